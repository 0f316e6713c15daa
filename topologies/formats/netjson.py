"""NetJSON's NetworkGraph, as mesh routing daemons export it. Always a network."""

from typing import Any

from topologies.draft import Draft
from topologies.formats.format import Fit, Format
from topologies.formats.nodelink import Record, add_records, records
from topologies.text import Text


def _fit(text: Text) -> Fit:
    return (
        Fit.SURE if text.json and text.json.get("type") in ("NetworkGraph", "NetworkCollection") else Fit.NO
    )


def _read(text: Text, draft: Draft) -> None:
    document = text.json
    if document is None:
        raise text.error("expected a JSON object, a NetJSON NetworkGraph", 1)
    if document.get("type") == "NetworkCollection":
        members = document["collection"] if isinstance(document.get("collection"), list) else []
        graphs = [item for item in members if isinstance(item, dict) and item.get("type") == "NetworkGraph"]
        if len(graphs) != 1:
            raise text.error(f"the NetworkCollection must hold one NetworkGraph, not {len(graphs)}")
        document = graphs[0]
    draft.is_network = True
    nodes, links = ([_flattened(record) for record in part] for part in records(draft, document))
    _resolve_addresses(draft, nodes, links)
    add_records(draft, nodes, links)


def _flattened(record: Record) -> Record:
    """Put the custom `properties` beside the standard members, where `--only` and positions look."""
    properties: Any = record.get("properties")
    if not isinstance(properties, dict):
        return dict(record)
    return properties | {key: value for key, value in record.items() if key != "properties"}


def _resolve_addresses(draft: Draft, nodes: list[Record], links: list[Record]) -> None:
    """A link that ends at one of a device's `local_addresses` ends at that device."""
    ids = {str(node.get("id")) for node in nodes}
    owners = {
        str(address): node.get("id")
        for node in nodes
        if isinstance(node.get("local_addresses"), list)
        for address in node["local_addresses"]
        if str(address) not in ids
    }
    aliased = [(link, end) for link in links for end in ("source", "target") if str(link[end]) in owners]
    for link, end in aliased:
        link[end] = owners[str(link[end])]
    if aliased:
        draft.notes.append('matched ends of links to devices by their "local_addresses"')


FORMAT = Format(".json", "NetJSON NetworkGraph from a mesh; a network", (), _fit, _read)
