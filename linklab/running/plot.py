"""Drawing a graph or a network, and how a run has left it."""

import math
import os
import textwrap
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from emulator.observe.events import Change, Event
from linklab.display.cells import printable
from linklab.display.figures import BLUE, GRAY, GREEN, RED, figure
from linklab.display.layout import Points, place
from linklab.trials.result import Result
from linklab.watching.trace.header import outline
from topologies.graphs import Graph

LABELED_UP_TO = 70
WEIGHED_UP_TO = 80
"""The most edges that are drawn with their weights."""
_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "crashed": ("x", {"color": RED}),
    "traitor": ("s", {"facecolor": "none", "edgecolor": "#8459b3"}),
}


def draw_result(path: str | os.PathLike[str], result: Result) -> None:
    """The graph as it is at the end, which is the one that the run is judged on."""
    title = f"{result.protocol} on {result.graph.graph['source']}"
    if result.selected is not None:
        title += f": {len(result.selected):,} selected, of weight {result.weight:,.6g}"
    remarks = [
        f"{name} is BROKEN: {why}"
        if why
        else f"{name} holds{', apart from the traitors' * bool(result.traitors)}"
        for name, why in result.promised.items()
    ]
    if result._outcome.changed_edges or result._trial.network.walk:
        remarks.append("the graph as it is at the end")
    colliding = [end for pair in result.collisions or () for end in pair]
    marked = {"crashed": result.crashed, "traitor": result.traitors}
    draw_graph(path, _moved(result), title, result.selected, colliding, marked, "; ".join(remarks))


def _moved(result: Result) -> Graph:
    """A result does not hold where its nodes have walked, so the run is watched once more."""
    if not result._trial.network.walk:
        return result.graph
    graph, labels = result.graph.copy(), list(result.graph)

    def follow(event: Event) -> None:
        if type(event) is Change and event.kind == "move":
            graph.nodes[labels[event.node]]["pos"] = event.value

    result._trial.replay([follow])
    return graph


def draw_graph(
    path: str | os.PathLike[str],
    graph: Graph,
    title: str,
    selected: Collection[Hashable] | None = None,
    colliding: Collection[Hashable] = (),
    marked: Mapping[str, Collection[Hashable]] | None = None,
    remark: str = "",
) -> None:
    """A network gets two panels: its devices with their links, and its conflict graph."""
    drawn, chosen, clashing = outline(graph), set(selected or ()), set(colliding)
    nodes, devices = place(drawn)
    rest = BLUE if selected is None else GRAY
    colors = [RED if label in clashing else GREEN if label in chosen else rest for label in graph]
    with figure(path, 8 if devices is None else 13, 6.5) as picture:
        picture.suptitle("\n".join([printable(title), *textwrap.wrap(printable(remark), 90, max_lines=2)]))
        panels = picture.subplots(1, 1 if devices is None else 2, squeeze=False)[0]
        _edges(panels[-1], nodes, drawn["edges"], "#d3d8df", 0.8)
        _nodes(panels[-1], nodes, drawn["labels"] if devices is None else (), colors)
        _arcs(panels[-1], nodes, drawn.get("arcs", []))
        _weights(panels[-1], nodes, drawn)
        for name, labels in (marked or {}).items():
            if points := [point for label, point in zip(graph, nodes, strict=True) if label in labels]:
                marker, style = _MARKS[name]
                size = 30 + _area(nodes)
                panels[-1].scatter(
                    *np.transpose(points), size, marker=marker, lw=2, zorder=3, label=name, **style
                )
        if any((marked or {}).values()):
            picture.legend(loc="outside lower center", ncols=2, markerscale=0.6)
        if devices is not None:
            widths = [3 if label in chosen else 1.1 for label in graph]
            _edges(panels[0], devices, drawn["devices"]["ends"], colors, widths)
            _nodes(panels[0], devices, drawn["devices"]["labels"], ["#39424e"] * len(devices), 0.35)
            panels[0].set_title("Devices and links")
            panels[1].set_title("Conflict graph: a node for each link")
            panels[1].update_datalim(devices)


def _edges(
    axes: Axes,
    points: Points,
    pairs: Sequence[Sequence[int]],
    colors: str | list[str],
    widths: float | list[float],
) -> None:
    segments = points[np.array(pairs, dtype=int).reshape(-1, 2)]
    axes.add_collection(LineCollection(list(segments), colors=colors, linewidths=widths, zorder=1))


def _arcs(axes: Axes, points: Points, arcs: Sequence[Sequence[Any]]) -> None:
    """An arrow along the first three quarters of each, so that no node hides its head."""
    if arcs:
        tails, heads = (points[[arc[end] for arc in arcs]] for end in (0, 1))
        style: dict[str, Any] = {"width": 0.0015, "headwidth": 9, "headlength": 12, "headaxislength": 11}
        axes.quiver(
            *tails.T, *(heads - tails).T, angles="xy", scale_units="xy", scale=4 / 3, color=GRAY, **style
        )


def _weights(axes: Axes, points: Points, drawn: dict[str, Any]) -> None:
    """Each in the middle of its edge. Where two arcs differ, each has its own, nearer to its head."""
    arcs = {(tail, head): weight for tail, head, weight in drawn.get("arcs", ())}
    for (u, v), weight in zip(drawn["edges"], drawn.get("edge_weights", ()), strict=False):
        there, back = arcs.get((u, v), weight), arcs.get((v, u), weight)
        written = [(0.5, weight)] if there == back else [(0.62, there), (0.38, back)]
        for share, value in written if len(drawn["edges"]) <= WEIGHED_UP_TO else ():
            x, y = points[u] + share * (points[v] - points[u])
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(x, y, f"{value:.3g}", ha="center", va="center", size=8, color="#5d6b7c", bbox=box)


def _area(points: Points) -> float:
    return min(150, max(2, 7000 / max(1, len(points))))


def _nodes(axes: Axes, points: Points, labels: Sequence[str], colors: list[str], scale: float = 1) -> None:
    area = scale * _area(points)
    axes.scatter(points[:, 0], points[:, 1], s=area, c=colors, zorder=2, linewidths=0)
    for point, label in zip(points, labels, strict=False) if len(points) <= LABELED_UP_TO else ():
        text, offset = printable(label)[:24], (0, math.sqrt(area) / 2 + 2)
        axes.annotate(text, tuple(point), offset, textcoords="offset points", ha="center", fontsize=8)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.06)
    axes.set_axis_off()
