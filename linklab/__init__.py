"""An emulator for distributed wireless link scheduling, by real message passing.

result = linklab.run("two-phase", "grid:8x8", weights="uniform:1,100", exact=True)
result.selected, result.weight, result.optimum, result.rounds, result.messages
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from linklab.usercode import hidden_packages
from linklab.version import __version__ as __version__

# The public names. Type checkers follow these lines. At run time each name is imported on first use, by
# `_HOMES`, so that `linklab --help` does not wait for NetworkX.
if TYPE_CHECKING:
    from emulator.counters import Counters as Counters
    from emulator.errors import ProtocolError as ProtocolError, SetupError as SetupError
    from emulator.node import (
        Message as Message,
        Node as Node,
        NodeId as NodeId,
        Program as Program,
        needs as needs,
        promises as promises,
    )
    from linklab.checking.api import check as check
    from linklab.checking.result import Report as Report
    from linklab.experiments.papers.api import Reproduction as Reproduction, reproduce as reproduce
    from linklab.experiments.sweeps.api import sweep as sweep
    from linklab.experiments.sweeps.result import Sweep as Sweep
    from linklab.live.api import Lab as Lab, lab as lab
    from linklab.names import listing as listing
    from linklab.planning.api import plan as plan
    from linklab.planning.result import Plan as Plan
    from linklab.queueing.api import schedule as schedule
    from linklab.queueing.capacity import Capacity as Capacity, capacity as capacity
    from linklab.queueing.result import Schedule as Schedule
    from linklab.queueing.sustained import SustainedLoad as SustainedLoad
    from linklab.running.api import run as run
    from linklab.running.compare import Comparison as Comparison, compare as compare
    from linklab.running.compare_policies import PolicyComparison as PolicyComparison
    from linklab.running.describe import Description as Description, graph as graph
    from linklab.running.optimum import optimum as optimum
    from linklab.running.seed_comparison import SeedComparison as SeedComparison
    from linklab.solvers.mwis import Optimum as Optimum
    from linklab.trials.graph_input import load as load
    from linklab.trials.result import Result as Result
    from linklab.watching.stepper.api import Stepper as Stepper, step as step
    from linklab.watching.viewer.api import Page as Page, view as view
    from protocols.link import Link as Link
    from topologies import InputError as InputError


_HOMES = {
    "Counters": "emulator.counters",
    "ProtocolError": "emulator.errors",
    "SetupError": "emulator.errors",
    "Message": "emulator.node",
    "Node": "emulator.node",
    "NodeId": "emulator.node",
    "Program": "emulator.node",
    "needs": "emulator.node",
    "promises": "emulator.node",
    "check": "linklab.checking.api",
    "Report": "linklab.checking.result",
    "Reproduction": "linklab.experiments.papers.api",
    "reproduce": "linklab.experiments.papers.api",
    "sweep": "linklab.experiments.sweeps.api",
    "Sweep": "linklab.experiments.sweeps.result",
    "Lab": "linklab.live.api",
    "lab": "linklab.live.api",
    "listing": "linklab.names",
    "plan": "linklab.planning.api",
    "Plan": "linklab.planning.result",
    "schedule": "linklab.queueing.api",
    "Capacity": "linklab.queueing.capacity",
    "capacity": "linklab.queueing.capacity",
    "Schedule": "linklab.queueing.result",
    "SustainedLoad": "linklab.queueing.sustained",
    "run": "linklab.running.api",
    "Comparison": "linklab.running.compare",
    "compare": "linklab.running.compare",
    "PolicyComparison": "linklab.running.compare_policies",
    "SeedComparison": "linklab.running.seed_comparison",
    "Description": "linklab.running.describe",
    "graph": "linklab.running.describe",
    "optimum": "linklab.running.optimum",
    "Optimum": "linklab.solvers.mwis",
    "load": "linklab.trials.graph_input",
    "Result": "linklab.trials.result",
    "Stepper": "linklab.watching.stepper.api",
    "step": "linklab.watching.stepper.api",
    "Page": "linklab.watching.viewer.api",
    "view": "linklab.watching.viewer.api",
    "Link": "protocols.link",
    "InputError": "topologies",
}
"""The module of each of those names."""

if not TYPE_CHECKING:  # they take the names from above, and could not follow this
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'linklab' has no attribute {name!r}")
    for package in ("emulator", "topologies"):  # all needs these, while `protocols` may never be wanted
        hidden_packages.check_not_hidden(package)
    try:
        return getattr(import_module(_HOMES[name]), name)
    except ImportError:
        for package in hidden_packages.PACKAGES:
            hidden_packages.check_not_hidden(package)
        raise


def __dir__() -> list[str]:
    return sorted(_HOMES)
