"""Signs that a plain graph is a map of devices, and so no conflict graph."""

import re

from topologies import geometry
from topologies.builder import GraphBuilder
from topologies.errors import quoted
from topologies.files.tables import column_name
from topologies.files.text import SAMPLE

LIKE_A_NETWORK = "read this as a conflict graph, but it looks like a network of devices"

_MEDIA = re.compile("wifi|wlan|wireless|radio|vpn|tunnel|cable|ethernet|fiber|fibre")
_QUALITIES = re.compile("(source|target)?tq|etx|n?lqi?|rssi|snr|pdr|link(speed|quality)|bandwidth|bitrate")


def report_network(builder: GraphBuilder) -> None:
    """Advise `--interference`, unless the nodes have weights, as a conflict graph's do."""
    if (
        builder.edges
        and not any("weight" in node for node in builder.nodes.values())
        and (sign := _sign(builder))
    ):
        advice = "to schedule its links, use --interference node-exclusive or another model"
        builder.warnings.append(f"{LIKE_A_NETWORK}, since {sign}; {advice}")


def _sign(builder: GraphBuilder) -> str:
    for _, _, attributes in builder.edges[:SAMPLE]:
        for key, value in attributes.items():
            if column_name(key) in ("type", "linktype", "medium") and _MEDIA.fullmatch(str(value).lower()):
                return f"an edge has the {key} {quoted(value)}"
            if _QUALITIES.fullmatch(column_name(key)):
                return f"its edges have {quoted(key)}"
    nodes = builder.nodes.values()
    is_map = any(map(geometry.on_globe, nodes)) or geometry.resemble_degrees(nodes)
    return "its nodes have places on a map" * is_map
