"""Seeded families of weighted graphs, for the benchmarks and the tests."""

from random import Random

import networkx as nx


def weighted(graph, draw):
    graph = nx.convert_node_labels_to_integers(graph)
    nx.set_node_attributes(graph, {node: draw() for node in graph}, "weight")
    return graph


def tree_lines(rng):
    return nx.line_graph(nx.random_labeled_tree(rng.randint(61, 81), seed=rng))


def grid(rng):
    return nx.grid_2d_graph(8, rng.randint(8, 10))


def intervals(rng):
    starts = [rng.uniform(0, 100) for _ in range(rng.randint(60, 80))]
    return nx.interval_graph([(start, start + rng.uniform(1, 12)) for start in starts])


PERFECT = {"line graph of a tree": tree_lines, "grid": grid, "interval graph": intervals}


def perfect(family, seed):
    """60 to 80 nodes. The weights are from 1 to 100: whole for an odd seed, so that some tie."""
    rng = Random(f"{family} {seed}")
    return weighted(PERFECT[family](rng), lambda: (rng.randint if seed % 2 else rng.uniform)(1, 100))


def tied_bipartite(seed):
    rng = Random(f"bipartite {seed}")
    graph = grid(rng) if seed % 2 else nx.bipartite.random_graph(30, 35, rng.uniform(0.04, 0.12), seed=rng)
    return weighted(graph, lambda: rng.randint(1, 3))
