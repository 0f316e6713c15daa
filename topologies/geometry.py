"""Positions: finding them among a node's attributes, putting them in meters, and who is near whom.

A placed node has `pos` (x, y). It may also have a height `z`, and the `lat` and `lon` that `pos` came from.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from topologies.files import limits
from topologies.files.numerals import finite

EARTH_RADIUS = 6_371_008.8

Point = tuple[float, ...]


def position(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The position under any of its usual names, as `pos`, `z`, `lat` and `lon`; empty if there is none.

    Raises `ValueError` if there is one that cannot be used.
    """
    location = attributes.get("location")
    given = {**location, **attributes} if isinstance(location, Mapping) else attributes
    found: dict[str, Any] = {}
    lat, lon = _first(given, "lat", "latitude"), _first(given, "lon", "lng", "longitude")
    if lat is None and "pos" not in given and "x" not in given:
        lon, lat = _point(given.get("geometry")) or _point(location) or (None, None)
    if lat is not None and lon is not None:
        lat, lon = _coordinates([lat, lon])
        if abs(lat) > 90 or abs(lon) > 180:
            raise ValueError(f"latitude {lat:g} and longitude {lon:g} are not on the globe")
        # A receiver with no fix reports 0, 0.
        if lat or lon:
            found = {"lat": lat, "lon": lon}
    height = given.get("z")
    if (pos := given.get("pos")) is not None:
        point = _coordinates(pos) if isinstance(pos, Iterable) and not isinstance(pos, str) else ()
        if len(point) not in (2, 3):
            raise ValueError("a position has two or three coordinates")
        found["pos"] = point[:2]
        height = point[2] if len(point) == 3 else height
    elif not found and given.get("x") is not None and given.get("y") is not None:
        found["pos"] = _coordinates([given["x"], given["y"]])
    if found and height is not None:
        (found["z"],) = _coordinates([height])
    return found


def project(nodes: Iterable[dict[str, Any]]) -> None:
    """Give nodes that have only `lat` and `lon` a `pos`: meters east and north of the middle one."""
    fixed = [node for node in nodes if on_globe(node) and "pos" not in node]
    if not fixed:
        return
    lat, lon = (sorted(node[key] for node in fixed)[len(fixed) // 2] for key in ("lat", "lon"))
    degree = math.radians(EARTH_RADIUS)
    for node in fixed:
        east = (node["lon"] - lon + 180) % 360 - 180
        node["pos"] = (degree * east * math.cos(math.radians(lat)), degree * (node["lat"] - lat))


def on_globe(node: Mapping[str, Any]) -> bool:
    return isinstance(node.get("lat"), float) and isinstance(node.get("lon"), float)


def in_meters(nodes: Sequence[Mapping[str, Any]]) -> list[Point]:
    """Points in space. No flat map keeps all distances, but the chord grows with that along the ground."""
    if all(map(on_globe, nodes)):
        return [_in_space(node) for node in nodes]
    return [(*node["pos"], node.get("z", 0.0)) for node in nodes]


def pairs_within(nodes: Sequence[Mapping[str, Any]], distance: float, source: str) -> list[tuple[int, int]]:
    """The sorted pairs of indices of placed nodes that are at most `distance` apart."""
    if len(nodes) < 2:
        return []
    from scipy.spatial import KDTree

    if all(map(on_globe, nodes)):
        distance = 2 * EARTH_RADIUS * math.sin(min(distance / (2 * EARTH_RADIUS), math.pi / 2))
    # Without the slack, rounding would decide whether 0.1 and 0.4 are within 0.3.
    tree, radius = KDTree(in_meters(nodes)), distance * (1 + 1e-9)
    if math.comb(len(nodes), 2) > limits.limit("edges"):
        _check_pairs(tree, radius, source)
    return sorted(tree.query_pairs(radius))


def nearest(
    nodes: Sequence[Mapping[str, Any]], among: Sequence[Mapping[str, Any]]
) -> list[tuple[float, int]]:
    """For each node, the distance along the ground to the nearest of `among`, and that one's index."""
    if not nodes or not among:
        return [(math.inf, 0)] * len(nodes)
    from scipy.spatial import KDTree

    asked, known = (in_meters([{**node, "z": 0.0} for node in part]) for part in (nodes, among))
    tree: Any = KDTree(known)
    found = tree.query(asked)
    return list(zip(found[0].tolist(), found[1].tolist(), strict=True))


def _check_pairs(tree: Any, radius: float, source: str) -> None:
    """Count without listing. A sample comes first, since even counting is slow when there are billions."""
    sample = tree.data[:: max(1, tree.n // 100)]
    around = tree.query_ball_point(sample, radius, return_length=True)
    if (estimate := int((around.mean() - 1) * tree.n / 2)) > 4 * limits.limit("edges"):
        limits.check(source, "edges", estimate, "about {} pairs in range")
    limits.check(
        source, "edges", (int(tree.count_neighbors(tree, radius)) - tree.n) // 2, "{} pairs in range"
    )


def resemble_degrees(nodes: Collection[Mapping[str, Any]]) -> bool:
    """Whether plain coordinates huddle far from the origin, as a town's latitudes and longitudes do."""
    points = [node["pos"] for node in nodes if "pos" in node and not on_globe(node)]
    if len(points) < 2:
        return False
    axes = list(zip(*points, strict=True))
    near, far = sorted(max(map(abs, axis)) for axis in axes)
    extent = max(max(axis) - min(axis) for axis in axes)
    fractional = any(value % 1 for axis in axes for value in axis)
    return bool(fractional and near <= 90 and 5 < far <= 180 and 0 < extent < min(2, far / 10))


def _point(geometry: Any) -> Sequence[Any]:
    """The longitude and the latitude of a GeoJSON point, or nothing."""
    point = (
        geometry.get("coordinates")
        if isinstance(geometry, Mapping) and geometry.get("type") == "Point"
        else None
    )
    return point[:2] if isinstance(point, list | tuple) and len(point) > 1 else ()


def _first(attributes: Mapping[str, Any], *keys: str) -> Any:
    return next((attributes[key] for key in keys if attributes.get(key) is not None), None)


def _coordinates(values: Iterable[object]) -> Point:
    point = []
    for value in values:
        number = finite(value)
        # The KD-tree squares them.
        if number is None or abs(number) > 1e100:
            raise ValueError("a coordinate must be a finite number")
        point.append(float(number))
    return tuple(point)


def _in_space(node: Mapping[str, Any]) -> Point:
    lat, lon = math.radians(node["lat"]), math.radians(node["lon"])
    radius = EARTH_RADIUS + node.get("z", 0.0)
    return (
        radius * math.cos(lat) * math.cos(lon),
        radius * math.cos(lat) * math.sin(lon),
        radius * math.sin(lat),
    )
