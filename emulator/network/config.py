"""The description of a network. Nodes go by their ids."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from emulator import HEADER
from emulator.network.delays import UNIT, Delays
from emulator.network.faults import Delay, Duplicate, Fault, Join, Part
from emulator.network.losses import Losses
from emulator.network.mobility import Walk


@dataclass(frozen=True)
class LinkConfig:
    """One direction of one link."""

    delay: Delays = UNIT
    loss: Losses = field(default_factory=Losses)
    duplicate: float = 0
    bandwidth: float = math.inf
    """In bits a unit of time. A payload waits for those before it."""
    fifo: bool = False

    @property
    def only_delays(self) -> bool:
        """Whether each message arrives once, whatever the others do."""
        ordered = self.fifo and not self.delay.constant
        return not (self.loss.mean or self.duplicate or ordered or self.bandwidth < math.inf)


@dataclass(frozen=True)
class Network:
    quality: LinkConfig = LinkConfig()
    links: Mapping[tuple[int, int], LinkConfig] = field(default_factory=dict)
    """The exceptions to `quality`, by sender and receiver."""
    drift: float = 0
    """Each clock's rate is drawn from 1 - drift to 1 + drift."""
    stagger: float = 0
    """Each node starts at a time drawn from 0 to this."""
    faults: tuple[Fault, ...] = ()
    draw: int = 0
    """Which of the seed's many fault schedules to draw."""
    coins: int = 0
    """Likewise for the nodes' own random numbers."""

    timeout: float | None = None
    """The length of a round that closes by the clock. With None, alpha provides the rounds."""
    retry: float | None = None
    """How long alpha waits for an acknowledgment, if not `retry_timeout`'s default."""
    detect: float | None = None
    """How long alpha's failure detector takes, if there is one."""

    radio: bool = False
    """Whether what neighbors send in one round collides."""
    walk: Walk | None = None
    header: int = HEADER
    """What each transmission adds to `air_bits`, besides its payload. It changes nothing else."""
    exact_order: bool = False
    """Whether `fifo` holds even against rounding. See `keeps_exact_order`."""

    @property
    def keeps_exact_order(self) -> bool:
        """Whether a message outside rounds that waits for an earlier one is sure to come after it.

        The clock can round it to a moment before. With random delays alone that stays so, and gets a warning,
        since released runs have that order and a seed must keep giving the same run.
        """
        return self.exact_order or any(isinstance(fault, Delay | Duplicate) for fault in self.faults)

    @property
    def changes(self) -> bool:
        """Whether edges come or go."""
        return self.walk is not None or any(isinstance(fault, Part | Join) for fault in self.faults)

    @property
    def perfect(self) -> bool:
        """Whether every message takes one unit of time and nothing goes wrong."""
        return not (self.faults or self.drift or self.stagger or self.radio or self.walk) and all(
            quality.only_delays and quality.delay.least == quality.delay.most == 1
            for quality in (self.quality, *self.links.values())
        )

    @property
    def ties(self) -> bool:
        """Whether packets may well arrive at exactly the same time."""
        return any(quality.delay.ties for quality in (self.quality, *self.links.values())) or any(
            isinstance(fault, Delay | Duplicate) for fault in self.faults
        )

    @property
    def retry_timeout(self) -> float:
        """How long alpha waits before it sends again: by default, three long delays."""
        if self.retry is not None:
            return self.retry
        delays = {quality.delay for quality in (self.quality, *self.links.values())}
        return 3 * max(delay.long for delay in delays) or 1


PERFECT = Network()
