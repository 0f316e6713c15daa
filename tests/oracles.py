"""Naive central references. They share no code with the product."""

import networkx as nx
from scipy.optimize import linprog


def weight(graph, nodes):
    return sum(graph.nodes[node].get("weight", 1) for node in nodes)


def independent_sets(graph):
    return [[], *nx.enumerate_all_cliques(nx.complement(graph))]


def brute_force(graph):
    """The weight of the heaviest independent set."""
    return max(weight(graph, nodes) for nodes in independent_sets(graph))


def central_greedy(graph):
    chosen = []
    for node in sorted(graph, key=lambda node: -weight(graph, [node])):
        if weight(graph, [node]) > 0 and not any(other in chosen for other in graph[node]):
            chosen.append(node)
    return set(chosen)


def linear_program(graph, relaxation="clique", integral=False):
    """The value and the solution of the relaxation, over all maximal cliques or all edges."""
    groups = list(nx.find_cliques(graph)) if relaxation == "clique" else [*graph.edges, ()]
    rows = [[node in group for node in graph] for group in groups]
    costs = [-weight(graph, [node]) for node in graph]
    solved = linprog(
        costs, rows, [1] * len(rows), bounds=(0, 1), integrality=int(integral), options={"mip_rel_gap": 0}
    )
    return -solved.fun, dict(zip(graph, solved.x, strict=True))


def integer_program(graph):
    return linear_program(graph, integral=True)[0]


def is_independent(graph, nodes):
    return graph.subgraph(nodes).number_of_edges() == 0


def is_maximal(graph, nodes):
    nodes = set(nodes)
    return all(node in nodes or nodes & set(graph[node]) for node in graph if weight(graph, [node]) > 0)


def least_time(sets, demand):
    """The least time in which a mix of `sets` gives each link its share of `demand`, a dict."""
    rows = [[-(link in chosen) for chosen in sets] for link in demand]
    return linprog([1] * len(sets), rows, [-share for share in demand.values()]).fun
