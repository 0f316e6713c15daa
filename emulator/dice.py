"""The network's randomness. Each draw is a hash of what it decides, so no draw can move another."""

import struct
from hashlib import shake_128

_STEP = 2.0**-32


class Dice:
    def __init__(self, seed: str) -> None:
        self._seed = f"{seed}/network/".encode()

    def roll(self, key: bytes, count: int) -> list[float]:
        """Independent uniform numbers strictly between 0 and 1, always the same for one key."""
        words = struct.unpack(f"<{count}I", shake_128(self._seed + key).digest(4 * count))
        return [(word + 0.5) * _STEP for word in words]
