"""The tables of `graph` and `optimum`."""

from rich.console import RenderableType

from linklab.description import Description
from linklab.tables.cells import facts, listed, number
from linklab.yardsticks.mwis import Optimum
from topologies.errors import counted


def description_table(about: Description) -> RenderableType:
    kind = "a conflict graph"
    if about.devices is not None:
        kind = f"a network of {counted(about.devices, 'device')}, under {about.interference} interference"
    return facts(
        [
            ("input", about.input),
            ("read as", f"{about.read_as}: {kind}"),
            ("nodes", number(about.nodes) + ("" if about.devices is None else " (the links)")),
            ("edges", number(about.edges) + ("" if about.devices is None else " (the conflicts)")),
            ("components", number(about.components)),
            ("max degree", number(about.max_degree)),
            ("weights", f"{about.weights}; {number(about.total_weight)} in all"),
            *(("note", note) for note in about.notes),
            *(("warning", warning) for warning in about.warnings),
        ]
    )


def optimum_table(best: Optimum) -> RenderableType:
    return facts(
        [
            ("selected", listed(best.selected)),
            ("set", counted(len(best.selected), "node")),
            ("weight", number(best.weight)),
            ("bound", number(best.bound)),
            ("proved", "yes" if best.proved else "no: the time limit was reached"),
        ]
    )
