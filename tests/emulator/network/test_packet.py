"""`packet.py` against its oracle, and against itself when a run is observed, stepped or recorded."""

import ast
import random
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import linklab
from emulator.network import packet
from emulator.observe.events import Delivery
from emulator.stepping import Stepped
from linklab.scenario.network_options import build, entries_of
from tests.emulator.network import reference
from tests.support import emulate, listen


def by_rounds(node, order, rounds=5):
    log = []
    for round in range(rounds + node.rng.randrange(3)):
        coin = node.rng.random()
        some = {id: round * id for id in node.neighbors if node.rng.random() < 0.6}
        with node.phase("heads" if coin < 0.5 else "tails"):
            inbox = yield node.exchange((node.id, round)) if coin < 0.7 else node.exchange(to=some)
        order.append(node.id)
        log.append((list(inbox.items()), node.now))
    return log


def in_two_lanes(node, order):
    return (yield from node.together(by_rounds(node, order, 2), by_rounds(node, order, 4)))


def by_events(node, order):
    log = []
    node.broadcast(0)
    for turn in range(12):
        if node.rng.random() < 0.15:
            yield node.sleep(node.rng.choice([0, 0.5, 2]))
        log.append(((yield node.receive(timeout=node.rng.choice([None, 0, 1, 8, 8]))), node.now))
        order.append(node.id)
        if node.neighbors:
            node.send(node.rng.choice(node.neighbors), turn)
    return log


def random_options(rng, graph):
    u, v = rng.choice(list(graph.edges))
    which, at = rng.choice(["round=2", "message=2", "round=1 attempt=2"]), rng.choice([0, 1, 2.5])
    faults = [
        f"lose {u} {v} {which}", f"delay {u} {v} {which} takes=7", f"duplicate {u} {v} {which} takes=2",
        f"crash {u} at={at}", f"crash {u} round=2 reaches={v}", f"cut {u} {v}", f"slow {u} by=1",
        f"cut {u} {v} at={at} until=9",
    ]  # fmt: skip
    own = ["loss=0.4", "delay=exp:2", "fifo=true", "loss=burst:0.3,2", "bandwidth=9"]
    alpha = {"retry": (0.3, [0.5, 2]), "detect": (0.5, [0, 2])}
    choices = {
        "delay": (0.8, ["exp:1", "pareto:0.5,1.5", "uniform:0,3", "const:2", 0, lambda r: r.choice([1, 5])]),
        "loss": (0.6, [0.1, 0.5, "burst:0.3,3", "gilbert:4,2,0.1,0.8"]),
        "duplicate": (0.3, [0.3]),
        "drift": (0.2, [0.2]),
        "stagger": (0.2, [3]),
        "fifo": (0.15, [True]),
        "bandwidth": (0.1, [16]),
        "link": (0.25, [f"{u} {v} {how}" for how in own]),
        "fault": (0.5, [rng.sample(faults, rng.randint(1, 2))]),
        **rng.choice([{"sync": (1, ["timeout:2"])}, alpha, alpha, alpha]),
    }  # fmt: skip
    return {key: rng.choice(values) for key, (chance, values) in choices.items() if rng.random() < chance}


def everything(graph, protocol, kind=None, **options):
    """All that a run gives. Compare its `repr`: 2 equals 2.0, but they cost different bits."""
    order = []
    if kind:
        run = kind(graph, protocol, {"order": order}, **options).run()
    else:
        run = emulate(graph, protocol, {"order": order}, **options)
    return run.counters, run.status, run.outputs, run.phases, run.by_node, run.by_round, run.waiting, order


def observed(graph, protocol, **options):
    """The run, and its deliveries. Those of one time may come in any order."""
    events = []
    run = everything(graph, protocol, observers=[events.append], **options)
    assert [event.time for event in events] == sorted(event.time for event in events)
    return run, sorted(repr(it._replace(send=it.send.id)) for it in events if isinstance(it, Delivery))


def check_one(protocol, seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(*((24, 0.3) if seed % 40 == 0 else (rng.randint(2, 6), 0.6)), seed=seed)
    graph.add_edge(0, 1)
    network = build(list(entries_of(random_options(rng, graph))), graph)
    options = {"network": network, "seed": seed, "max_time": rng.choice([None, None, 9])}
    with pytest.MonkeyPatch.context() as patch:
        reference.install(patch)
        expected, deliveries = observed(graph, protocol, **options)
    assert repr(everything(graph, protocol, **options)) == repr(expected), seed
    assert repr(everything(graph, protocol, drawn=[], **options)) == repr(expected), seed
    assert repr(everything(graph, protocol, Stepped, **options)) == repr(expected), seed
    assert repr(observed(graph, protocol, **options)) == repr((expected, deliveries)), seed
    return expected


@pytest.mark.parametrize("protocol", [by_rounds, in_two_lanes, by_events])
def test_a_plain_an_observed_a_stepped_and_a_recorded_run_are_the_oracles_run(protocol):
    seen = Counter()
    for seed in range(50):
        counters, status, *_ = check_one(protocol, seed)
        seen.update([status, *(name for name in ("dropped", "duplicated") if getattr(counters, name))])
    assert min(seen[key] for key in ("finished", "limit", "stalled", "dropped", "duplicated")) >= 2


def tell_time(node):
    for _ in range(2):
        yield node.exchange(node.now)


@pytest.mark.parametrize(("delay", "bits"), [("const:2", 650), (None, 30)])
@pytest.mark.parametrize("fault", [[], "lose 0 1 round=99", "crash 0 round=99", "cut 0 1 at=99"])
def test_the_type_of_the_clock_depends_neither_on_watching_nor_on_an_unused_fault(
    tmp_path, delay, bits, fault
):
    options = {"delay": delay, "fault": fault, "sync": "alpha"}
    stepper = linklab.step(tell_time, "path:6", **options)
    stepper.finish()
    plain = linklab.run(tell_time, "path:6", **options)
    traced = linklab.run(tell_time, "path:6", trace=tmp_path / "run.jsonl", **options)
    assert plain.bits == traced.bits == stepper.counters.bits == bits


def test_a_fault_record_slows_only_its_own_link_and_bursts_slow_none(monkeypatch):
    carried, transmit = set(), packet.transmit

    def spy(sender, receiver, *rest):
        carried.add((int(sender.name), receiver))
        return transmit(sender, receiver, *rest)

    monkeypatch.setattr(packet, "transmit", spy)
    graph = nx.cycle_graph(8)
    options = {"delay": "exp:1", "loss": "burst:0.2,3", "fault": "lose 0 1 round=2"}
    emulate(graph, listen, network=build(list(entries_of(options)), graph), observers=[lambda _: None])
    assert carried == {(0, 1)}


def test_packet_imports_only_the_standard_library():
    imports = [
        it for it in ast.walk(ast.parse(Path(packet.__file__).read_text())) if "Import" in type(it).__name__
    ]
    names = {getattr(it, "module", it.names[0].name).partition(".")[0] for it in imports}
    assert {"hashlib"} < names <= sys.stdlib_module_names
