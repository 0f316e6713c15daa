"""What the routing daemons olsrd and batadv-vis print. Always a network.

A device has an address for each of its interfaces, and goes by its main one.
"""

import ipaddress
import re
from collections.abc import Iterable, Mapping
from typing import Any

from topologies.builder import GraphBuilder
from topologies.errors import counted, listed, quoted
from topologies.files.json_text import parse_json
from topologies.files.numerals import finite
from topologies.files.text import Text
from topologies.formats.format import Fit, Format

_Link = tuple[Any, Any, Mapping[str, Any]]

_HTTP = re.compile(r"\s*HTTP/\d.*\n(?:.+\n)*\n")
_TOPOLOGY = r"dest(?:\.|ination) ip\W+last hop ip"
_TABLES = re.compile(
    rf"^\W*(?:table: (?:links|neighbors|topology|mid)\W*\n\W*(?:local )?ip\b|{_TOPOLOGY})", re.I | re.M
)
_VIS_LINE = re.compile(r'\s*\{\s*"(?:primary|router|secondary)"\s*:\s*"[^"]*"[^{}\[\n]*\}')
_BROKEN = 1 << 22
"""The cost that olsrd gives a link that it cannot use."""


def _fill(
    builder: GraphBuilder, devices: Iterable[Any], owners: Mapping[Any, Any], links: list[_Link]
) -> None:
    builder.is_network = True
    for device in devices:
        builder.nodes.setdefault(_text(builder, device), {})
    for *ends, about in links:
        u, v = (_text(builder, owners.get(_text(builder, end), end)) for end in ends)
        builder.add_edge(u, v, {key: value for key, value in about.items() if key != "weight"})
    if merged := {end for link in links for end in link[:2] if owners.get(end, end) != end}:
        builder.notes.append(f"merged {counted(len(merged), 'further interface')} with their devices")


def _text(builder: GraphBuilder, address: Any) -> str:
    if not isinstance(address, str) or not address or not address.isprintable():
        raise builder.error(f"expected an address, found {quoted(address)}")
    return address


def _objects(builder: GraphBuilder, record: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    items = record.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise builder.error(f'"{key}" must be a list of objects')
    return items


def _document(text: Text) -> dict[str, Any]:
    """The JSON object, which follows an HTTP header if it was fetched with netcat."""
    if header := _HTTP.match(text.opening):
        text = Text(text.name, "\n" * header[0].count("\n") + text.content[header.end() :])
    return text.json or {}


def _fit_olsr(text: Text) -> Fit:
    if _TABLES.search(text.opening):
        return Fit.SURE
    document = _document(text)
    has_tables = "nodes" not in document and document.keys() & {"data", "links", "topology", "neighbors"}
    known = has_tables and re.search(r'"(?:lastHopIP|remoteIP)"\s*:', text.content)
    return Fit.SURE if known else Fit.NO


def _read_olsr(text: Text, builder: GraphBuilder) -> None:
    document = _document(text)
    links, owners = _olsr_json(builder, document) if document else _olsr_tables(text)
    if links is None:
        raise text.error(
            'this dump of OLSR has no table "Topology"; ask olsrd for /all, or for /topology/mid'
        )
    broken = [link for link in links if _is_broken(link[2])]
    _fill(builder, (), owners, [link for link in links if not _is_broken(link[2])])
    if broken:
        shown = listed([f"{u}--{v}" for u, v, _ in broken])
        builder.warnings.append(f"left out {counted(len(broken), 'link record')} of infinite cost: {shown}")


def _is_broken(link: Mapping[str, Any]) -> bool:
    cost = link.get("cost", link.get("tcEdgeCost"))
    return str(cost).upper() == "INFINITE" or (finite(cost) or 0) >= _BROKEN


def _olsr_json(builder: GraphBuilder, document: dict[str, Any]) -> tuple[list[_Link] | None, dict[str, Any]]:
    for part in _objects(builder, document, "data"):  # before version 0.6.4
        document = document | part
    owners: dict[str, Any] = {}
    for device in _objects(builder, document, "mid"):
        main = device["main"] if isinstance(device.get("main"), dict) else device
        owners |= {
            str(alias.get("ipAddress")): main.get("ipAddress")
            for alias in _objects(builder, device, "aliases")
        }
    links = [
        (link.get("lastHopIP"), link.get("destinationIP"), link)
        for link in _objects(builder, document, "topology")
    ]
    return (list(links) if "topology" in document else None), owners


def _olsr_tables(text: Text) -> tuple[list[_Link] | None, dict[str, Any]]:
    links: list[_Link] = []
    owners: dict[str, Any] = {}
    table, found = "", False
    for line, content in text.each_line():
        words = re.findall(r'[^\s,;"]+', content.partition("#")[0])
        if len(words) > 1 and words[0].lower() == "table:":
            table = words[1].lower()
        elif re.match(_TOPOLOGY, " ".join(words), re.I):
            table, found = "topology", True
        elif table == "topology" and words:
            if len(words) < 2 or not all(map(_address, words[:2])):
                raise text.error(f"expected two addresses in OLSR's topology, found {quoted(content)}", line)
            links.append((words[1], words[0], dict(zip(("lq", "nlq", "cost"), words[2:], strict=False))))
        elif table == "mid" and words and _address(words[0]):
            owners |= {alias: words[0] for word in words[1:] if (alias := _address(word))}
    return (links if found or links else None), owners


def _address(word: str) -> str | None:
    """An IP address, without the time of validity that may follow it."""
    for address in (word, word.rpartition(":")[0]):
        try:
            ipaddress.ip_address(address)
        except ValueError:
            continue
        return address
    return None


def _fit_batman(text: Text) -> Fit:
    known = _VIS_LINE.match(text.opening) or (
        not _TABLES.search(text.opening)
        and "vis" in (document := _document(text))
        and "nodes" not in document
    )
    return Fit.SURE if known else Fit.NO


def _read_batman(text: Text, builder: GraphBuilder) -> None:
    """`-f jsondoc` prints one object, and `-f json` one on each line. Clients are no part of the mesh."""
    if _VIS_LINE.match(text.opening):
        records = [
            parse_json(text.name, content, line) for line, content in text.each_line() if content.strip()
        ]
        records = links = _objects(builder, {"lines": records}, "lines")
        owners = {str(item["secondary"]): item.get("of") for item in records if "secondary" in item}
    elif "vis" in (document := _document(text)):
        records, links, owners = _objects(builder, document, "vis"), [], {}
        for device in records:
            own, others = _objects(builder, device, "neighbors"), device.get("secondary")
            addresses = [*(link.get("router") for link in own), *(others if isinstance(others, list) else ())]
            owners |= dict.fromkeys(map(str, addresses), device.get("primary"))
            links += own
    else:
        raise text.error('expected what batadv-vis prints, a JSON object with "vis"', 1)
    devices = [item["primary"] for item in records if "primary" in item]
    _fill(
        builder,
        devices,
        owners,
        [(link.get("router"), link["neighbor"], link) for link in links if "neighbor" in link],
    )


OLSR = Format(".txt .json", "What olsrd's txtinfo or jsoninfo prints; a network", (), _fit_olsr, _read_olsr)
BATMAN = Format(".json", "What batadv-vis prints as JSON; a network", (), _fit_batman, _read_batman)
