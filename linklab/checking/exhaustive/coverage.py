"""The progress of an exhaustive search, and its budget of time and memory."""

import sys
import time
from dataclasses import dataclass, field

from emulator.network.faults import Fault
from linklab.checking.time_limit import OUT_OF_TIME

MOST_BYTES = 2e9
MOST_STATES = 5_000_000
"""A limit on stored states, for platforms that do not report memory use."""


class BudgetExceeded(Exception):
    """The search has run out of time or memory."""


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@dataclass
class Coverage:
    """What a search has established so far. `deadline` is a value of `time.monotonic`."""

    deadline: float
    holds_up_to: int = -1
    """The largest K such that all schedules with at most K faults are known to hold, or -1."""
    schedules: int = 0
    """The number of schedules with at most `holds_up_to` faults."""
    violation: list[Fault] | None = None
    """The records of a violating schedule with `holds_up_to + 1` faults. A fault may need several."""
    auxiliary: set[Fault] = field(default_factory=set)
    """The records in `violation` that are not faults themselves: they keep messages behind a held one."""
    limit_factor: int = 1
    """By how much the run's limits must be raised for `violation` to show."""
    has_releases: bool = False
    """Whether a message was held back, or a node restarted, outside rounds."""
    skips_repeats: bool = False
    """Whether some run repeated itself until its limit, and was searched only in part."""
    is_cut_off: bool = False
    """Whether some run was stopped, as all nodes had long since decided, while more could happen."""
    stopped: str | None = None
    _bytes_before: int = field(default_factory=_peak_bytes)
    _steps: int = 0

    def check_budget(self, states: int, steps: int = 1) -> None:
        """Count some search steps with `states` states stored. Raise `BudgetExceeded` if over budget."""
        looks, self._steps = divmod(self._steps + steps, 256)
        if states > MOST_STATES or (looks and _peak_bytes() - self._bytes_before > MOST_BYTES):
            raise BudgetExceeded("out of memory")
        if time.monotonic() > self.deadline:
            raise BudgetExceeded(OUT_OF_TIME)
