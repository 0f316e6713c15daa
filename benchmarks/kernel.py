"""The kernel's speed beside a bare SimPy loop, and its memory on a large graph. Run by `make bench`."""

import resource
import subprocess
import sys
import time

import networkx as nx
import simpy

from emulator.emulation import Emulation

ROUNDS = 200
REPEATS = 5


def flood_max(node, rounds):
    best = node.id
    for _ in range(rounds):
        inbox = yield node.exchange(best)
        best = max([best, *inbox.values()])
        node.show(best=best)
    return best


def with_linklab(graph, rounds):
    return list(Emulation(graph, flood_max, {"rounds": rounds}).run().outputs.values())


def with_bare_loop(graph, rounds):
    """The limit: a process for each node and one shared timeout a round. No counters, no checks."""
    env = simpy.Environment()
    ids = {label: id for id, label in enumerate(graph)}
    outputs = [None] * len(ids)
    arrived = arriving = tick = None

    def clock():
        nonlocal arrived, arriving, tick
        for _ in range(rounds + 1):
            arrived, arriving, tick = arriving, [{} for _ in ids], env.timeout(1)
            yield tick

    def node(id, neighbors):
        best = id
        for _ in range(rounds):
            inboxes = arriving
            for neighbor in neighbors:
                inboxes[neighbor][id] = best
            yield tick
            best = max([best, *arrived[id].values()])
        outputs[id] = best

    env.process(clock())
    for label, id in ids.items():
        env.process(node(id, [ids[other] for other in graph[label]]))
    env.run()
    return outputs


def speed():
    graph = nx.random_regular_graph(8, 1000, seed=0)
    messages = 2 * graph.number_of_edges() * ROUNDS
    best, outputs = {}, []
    for _ in range(REPEATS):
        for contender in (with_bare_loop, with_linklab):
            start = time.process_time()
            outputs.append(contender(graph, ROUNDS))
            best[contender] = max(best.get(contender, 0), messages / (time.process_time() - start))
    assert all(output == outputs[0] for output in outputs)
    print(f"{ROUNDS} rounds of flooding on regular:1000,8, messages a CPU second, best of {REPEATS}")
    print(f"  bare SimPy loop  {best[with_bare_loop]:12,.0f}")
    ratio = best[with_linklab] / best[with_bare_loop]
    print(f"  linklab          {best[with_linklab]:12,.0f}  {ratio:.2f} of it")


def memory(side):
    start = time.process_time()
    with_linklab(nx.grid_2d_graph(side, side), 50)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    seconds = time.process_time() - start
    print(f"  grid:{side}x{side}  {side * side:9,} nodes  {peak:6,.0f} MiB  {seconds:5.1f} s")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        memory(int(sys.argv[1]))
    else:
        speed()
        print("50 rounds of flooding, peak memory and CPU time, each in a new process", flush=True)
        for side in (100, 316):
            subprocess.run([sys.executable, __file__, str(side)], check=True)
