import math
from random import Random

from emulator.network.faults import Crash, Cut
from emulator.network.outages import Outages


def test_outages_agree_with_a_look_at_every_fault():
    for seed in range(200):
        rng = Random(seed)
        spans = [
            (at := rng.randrange(12), at + rng.choice([1, 1, 2, 3, math.inf]))
            for _ in range(rng.randrange(7))
        ]
        faults = [rng.choice([Cut(0, 1, *span), Cut(1, 0, *span, True), Crash(1, *span)]) for span in spans]
        outages, times = Outages(faults, [[1], [0]]), [half / 2 for half in range(34)]
        shut = [{it for it, (at, end) in zip(faults, spans, strict=True) if at <= t < end} for t in times]
        for index, time in enumerate(times):
            later = list(zip(times, shut, strict=True))[index:]
            assert outages.is_down(1, time) == any(type(it) is Crash for it in shut[index])
            assert outages.reopens(0, 1, time, True) == next((t for t, now in later if not now), math.inf)
