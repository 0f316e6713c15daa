"""Files that are easily taken for something else."""

from pathlib import Path

import pytest

import linklab
from topologies import load, save

SAMPLES = Path(__file__).parents[2] / "samples" / "misread"
NEAR = {"interference": "distance:100"}


@pytest.mark.parametrize(
    ("name", "options", "size", "warning"),
    [
        ("minus-one.csv", {}, (3, 3), "read each -1 as an edge"),
        ("olsr-repeated-param.json", {}, (2, 1), ""),
        ("ffmap-graph.json", {}, (2, 1), ""),
        ("netjson-geometry.json", NEAR, (2, 0), ""),
        ("yed-group.graphml", {}, (3, 2), ""),
        (
            "lab-xy-degrees.json",
            NEAR,
            (2, 1),
            'if x is the latitude, rename x to "lat"',
        ),
        ("lab-xy-degrees.json", {}, (4, 2), 'the type "wifi"; to schedule its links, use --interference'),
    ],
)
def test_a_file_is_read_with_its_doubts(name, options, size, warning):
    graph = load(SAMPLES / name, **options)
    said = " ".join(graph.graph["warnings"])
    assert (len(graph), graph.number_of_edges(), warning in said, bool(said)) == (*size, True, bool(warning))


def test_a_foreign_file_is_named(refused, write):
    assert "OpenWifiMap" in refused(SAMPLES / "wifimap.json")
    assert "a trace of movement" in refused(SAMPLES / "one-movement.txt")
    assert "a trace of movement" in refused(write("# nodes: 2\n$node_(0) set X_ 1.5\n$node_(0) set Y_ 2\n"))


def test_a_repeated_key_is_still_refused_where_it_is_read(refused, write):
    assert 'two values for "id"' in refused(write('{"nodes": [{"id": 1, "id": 2}], "links": []}'))


def test_a_box_is_a_node_only_if_an_edge_ends_at_it(write):
    text = "graph [ node [ id 1 isGroup 1 ] node [ id 2 gid 1 ] node [ id 3 ] edge [ source %d target 3 ] ]"
    assert list(load(write(text % 2))) == ["2", "3"]
    assert "since an edge ends at its box" in load(write(text % 1)).graph["warnings"][0]


def test_a_map_of_devices_gets_a_hint_only_where_a_set_is_chosen(data, tmp_path, capsys):
    for name in ("freifunk-leipzig.json", "Geant2012.graphml"):
        assert "--interference" in linklab.graph(data / "networks" / name).warnings[0]
        links = load(data / "networks" / name, interference="node-exclusive")
        save(links, tmp_path / "links.json")
        again = load(load(data / "networks" / name), interference="node-exclusive")
        assert not any(
            "--interference" in text
            for it in (links, again, load(tmp_path / "links.json"))
            for text in it.graph["warnings"]
        )
    capsys.readouterr()
    linklab.run("election", data / "networks" / name)
    assert not capsys.readouterr().err
    linklab.run("greedy", data / "networks" / name)
    assert "--interference" in capsys.readouterr().err
