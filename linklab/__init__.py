"""An emulator for distributed wireless link scheduling, by real message passing.

result = linklab.run("two-phase", "grid:8x8", weights="uniform:1,100", exact=True)
result.selected, result.weight, result.optimum, result.rounds, result.messages
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emulator.counters import Counters
    from emulator.errors import ProtocolError, SetupError
    from emulator.node import Message, Node, NodeId, Program, needs
    from linklab.checking.search import Report, check
    from linklab.comparison import Comparison, compare
    from linklab.contents import listing
    from linklab.description import Description, graph
    from linklab.inputs import load
    from linklab.planning.planner import plan
    from linklab.planning.plans import Plan
    from linklab.planning.stability import Capacity, capacity
    from linklab.queueing.outcome import Schedule
    from linklab.queueing.scheduling import schedule
    from linklab.reproducing.report import Reproduction, reproduce
    from linklab.result import Result
    from linklab.runner import run
    from linklab.stepping.stepper import Stepper, step
    from linklab.sweeping.sweeper import Sweep, sweep
    from linklab.viewer.page import Page, view
    from linklab.yardsticks.mwis import Optimum, optimum
    from protocols.link import Link
    from topologies import InputError

__all__ = [
    "Capacity",
    "Comparison",
    "Counters",
    "Description",
    "InputError",
    "Link",
    "Message",
    "Node",
    "NodeId",
    "Optimum",
    "Page",
    "Plan",
    "Program",
    "ProtocolError",
    "Report",
    "Reproduction",
    "Result",
    "Schedule",
    "SetupError",
    "Stepper",
    "Sweep",
    "capacity",
    "check",
    "compare",
    "graph",
    "listing",
    "load",
    "needs",
    "optimum",
    "plan",
    "reproduce",
    "run",
    "schedule",
    "step",
    "sweep",
    "view",
]

# Each name is imported on first use, so that `linklab --help` does not wait for NetworkX.
_HOMES = {
    "emulator.counters": "Counters",
    "emulator.errors": "ProtocolError SetupError",
    "emulator.node": "Message Node NodeId Program needs",
    "linklab.checking.search": "Report check",
    "linklab.comparison": "Comparison compare",
    "linklab.contents": "listing",
    "linklab.description": "Description graph",
    "linklab.inputs": "load",
    "linklab.reproducing.report": "Reproduction reproduce",
    "linklab.sweeping.sweeper": "Sweep sweep",
    "linklab.result": "Result",
    "linklab.runner": "run",
    "linklab.stepping.stepper": "Stepper step",
    "linklab.viewer.page": "Page view",
    "linklab.yardsticks.mwis": "Optimum optimum",
    "linklab.planning.planner": "plan",
    "linklab.planning.plans": "Plan",
    "linklab.planning.stability": "Capacity capacity",
    "linklab.queueing.outcome": "Schedule",
    "linklab.queueing.scheduling": "schedule",
    "protocols.link": "Link",
    "topologies": "InputError",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'linklab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
