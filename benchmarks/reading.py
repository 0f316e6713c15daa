"""Time and memory to load each format, at one and at ten times a size, and to refuse what is too large.

    python benchmarks/reading.py [--edges N] [FORMAT...]
    python benchmarks/reading.py --edges 10000000 --once dimacs
    python benchmarks/reading.py --refusals

Each load has a process of its own. Times are CPU seconds, and memory is the peak above that after imports.
"""

import argparse
import gzip
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path
from random import Random

DEGREE = 20


def steps(n):
    """A node is joined to those so far ahead in a ring, which scatters its neighbors in memory."""
    return Random(0).sample(range(1, n // 2), DEGREE // 2)


def edges(n):
    ahead = steps(n)
    return ((u + 1, (u + step) % n + 1) for u in range(n) for step in ahead)


def count(n):
    return n * DEGREE // 2


def metis(n):
    both = [sign * step for step in steps(n) for sign in (1, -1)]
    yield f"{n} {count(n)}"
    yield from (" ".join(str((u + step) % n + 1) for step in both) for u in range(n))


def node_link(n):
    yield json.dumps({"nodes": [{"id": u + 1} for u in range(n)]})[:-1] + ', "links": ['
    yield ",\n".join(f'{{"source": {u}, "target": {v}}}' for u, v in edges(n)) + "]}"


def positions(n):
    """With a range of 1 m, these give about as many conflicts as the others have edges."""
    rng, devices = Random(0), count(n) // 8
    side = math.sqrt(devices * math.pi / 4)
    yield "id,x,y"
    yield from (f"d{id},{rng.uniform(0, side):.4f},{rng.uniform(0, side):.4f}" for id in range(devices))


def marked_up(n, opening, node, edge, closing):
    nodes, links = map(node.format, range(1, n + 1)), (edge.format(*ends) for ends in edges(n))
    return chain([opening], nodes, links, [closing])


WRITERS = {
    "dimacs": lambda n: chain([f"p edge {n} {count(n)}"], (f"e {u} {v}" for u, v in edges(n))),
    "metis": metis,
    "matrix-market": lambda n: chain(
        ["%%MatrixMarket matrix coordinate pattern general", f"{n} {n} {count(n)}"],
        (f"{u} {v}" for u, v in edges(n)),
    ),
    "edgelist": lambda n: (f"{u} {v}" for u, v in edges(n)),
    "node-link": node_link,
    "graphml": lambda n: marked_up(
        n, "<graphml><graph>", '<node id="{}"/>', '<edge source="{}" target="{}"/>', "</graph></graphml>"
    ),
    "gml": lambda n: marked_up(n, "graph [", "node [ id {} ]", "edge [ source {} target {} ]", "]"),
    "positions": positions,
}


def peak():
    """In MB. Linux hands `ru_maxrss` down from the parent process, so its own figure comes first."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def child(source, options):
    import scipy.spatial  # noqa: F401

    from topologies import InputError, load

    before, start = peak(), time.process_time()
    try:
        graph = load(source, **json.loads(options))
    except InputError:
        graph = None
    seconds = time.process_time() - start
    print(json.dumps([graph and graph.number_of_edges(), seconds, peak() - before]))


def measured(source, **options):
    command = [sys.executable, __file__, "--child", str(source), json.dumps(options)]
    return json.loads(subprocess.check_output(command))


def sizes(path, formats, targets):
    print(f"{'format':14} {'edges':>11} {'seconds':>8} {'MB':>6} {'µs/edge':>8} {'bytes/edge':>10}")
    for name in formats:
        for target in targets:
            with path.open("w") as file:
                file.writelines(f"{line}\n" for line in WRITERS[name](2 * target // DEGREE))
            found, seconds, memory = measured(path, range=1 if name == "positions" else None)
            each = f"{seconds / found * 1e6:8.1f} {memory / found * 2**20:10.0f}"
            print(f"{name:14} {found:11,} {seconds:8.2f} {memory:6.0f} {each}", flush=True)


def refusals(path):
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(12))
    cases = {
        "header of 10^12 nodes": (b"p edge 1000000000000 0\n", {}),
        "complete:1000000": (None, {}),
        "mesh:1000000": (None, {}),
        "gzip of 10 GB": (gzip.compress(b"1 2\n" * 2_500_000) * 1000, {}),
        "XML entities": (f'<!DOCTYPE g [<!ENTITY e0 "x">{entities}]><graphml>&e12;</graphml>'.encode(), {}),
        "hub of 100,000 links": (
            b"".join(b"0 %d\n" % v for v in range(1, 100_001)),
            {"interference": "two-hop"},
        ),
        "field:100000": (None, {"range": 1e6}),
    }
    print(f"{'refusal':24} {'seconds':>8} {'MB':>6}")
    for name, (content, options) in cases.items():
        path.write_bytes(content or b"")
        found, seconds, memory = measured(path if content else name, **options)
        assert found is None, name
        print(f"{name:24} {seconds:8.2f} {memory:6.0f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=", ".join(WRITERS))
    parser.add_argument("--edges", type=int, default=50_000, help="the smaller size")
    parser.add_argument("--once", action="store_true", help="leave out the tenfold size")
    parser.add_argument("--refusals", action="store_true", help="measure the refusals instead")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        return child(*given.child)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input.txt"
        if given.refusals:
            return refusals(path)
        return sizes(path, given.formats or WRITERS, [given.edges, 10 * given.edges][: 2 - given.once])


if __name__ == "__main__":
    main()
