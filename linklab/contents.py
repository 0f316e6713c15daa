"""`linklab list`: everything that goes by a name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import topologies
from emulator.delays import DELAYS
from emulator.faults import FAULTS
from emulator.losses import LOSSES
from emulator.values import plain
from linklab.catalog import POLICIES, PROTOCOLS
from linklab.checking.invariants import INVARIANTS
from linklab.planning.planner import plan_settings
from linklab.planning.stability import capacity_settings
from linklab.reproducing import EXPERIMENTS
from linklab.settings import settings_of
from topologies.radio.settings import MEANINGS, Radio


def listing() -> dict[str, Any]:
    """The protocols with their settings, and all else that goes by a name."""
    return {
        "format": 1,
        "protocols": {name: _program(entry.function, 1) for name, entry in PROTOCOLS.items()},
        "policies": {name: _program(entry.function, 2) for name, entry in POLICIES.items()},
        "solvers": {"capacity": _program(capacity_settings, 0), "plan": _program(plan_settings, 0)},
        "radio": {key: {"default": getattr(Radio, key), "meaning": text} for key, text in MEANINGS.items()},
        "generators": _usages(topologies.GENERATORS),
        "interference": _usages(topologies.MODELS),
        "formats": _usages(topologies.FORMATS),
        "delays": list(DELAYS),
        "losses": ["P", *LOSSES],
        "faults": list(FAULTS),
        "experiments": list(EXPERIMENTS),
        "invariants": list(INVARIANTS),
    }


def _program(function: Callable[..., Any], given: int) -> dict[str, Any]:
    return {
        "summary": (inspect.getdoc(function) or "").partition("\n")[0],
        "needs": list(getattr(function, "needs", ())),
        "settings": {
            name: {"default": plain(setting.default), "accepts": setting.accepts, "meaning": setting.meaning}
            for name, setting in settings_of(function, given).items()
        },
    }


def _usages(table: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    return {name: {"usage": item.usage, "summary": item.summary} for name, item in table.items()}
