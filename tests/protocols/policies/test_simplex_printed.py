import pytest

import linklab

LONG_RUN = {"step": 0.0005, "period": 1000, "wait": 100}


def test_the_defaults_spare_a_lone_link_most_of_the_delay_of_the_long_run_settings():
    usual, slow = (
        linklab.schedule("simplex-printed", "path:1", chosen, load=0.5, slots=4000)
        for chosen in ({}, LONG_RUN)
    )
    assert usual.mean_delay < 200 < 600 < slow.mean_delay


@pytest.mark.parametrize(
    ("graph", "given", "meant"),
    [
        ("path:3", {}, {"wait": 40, "step": 0.0025, "period": 200}),
        ("path:3", {"wait": 1}, {"wait": 1, "step": 0.0025, "period": 200}),
        ("path:3", {"wait": 50}, {"wait": 50, "step": 0.002, "period": 250}),
        ("star:7", {}, {"wait": 100, "step": 0.001, "period": 500}),
    ],
)
def test_the_defaults_follow_the_size_and_a_longer_wait(graph, given, meant):
    one, other = (linklab.schedule("simplex-printed", graph, s, load=0.5, slots=550) for s in (given, meant))
    assert (one.history, one.collisions) == (other.history, other.collisions)
    assert one.delivered > 0
