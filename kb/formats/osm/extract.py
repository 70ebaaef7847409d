"""Takes the `railway=rail` ways, and their nodes, out of an OpenStreetMap file."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import osmium

from kb.errors import refuse
from kb.formats.files import PathLike, check_size, read_bytes, typed
from kb.formats.osm.packing import check_unpacked
from kb.formats.xmlfile import MAX_XML_BYTES, plain_xml

File = osmium.io.File | osmium.io.FileBuffer

_SPEED = re.compile(r"([0-9]+(?:\.[0-9]+)?)\s*(mph|km/h|kmh)?")


class OsmWay(NamedTuple):
    """A mapped way, with the tags that we read."""

    id: int
    nodes: list[int]
    track_ref: str
    service: str
    structures: list[str]  # bridge or tunnel
    speeds_kmh: set[float]
    electrified: bool | None
    normally_forward: bool | None


class OsmNode(NamedTuple):
    """A mapped node, with its position and tags."""

    lon: float
    lat: float
    tags: dict[str, str]


@dataclass(frozen=True)
class Extract:
    """The railway's ways and nodes from one map file."""

    source: str
    ways: list[OsmWay]
    nodes: dict[int, OsmNode]


def extract(path: PathLike, container: str) -> Extract:
    file = _opened(path, container)
    try:
        rails = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.TagFilter(("railway", "rail")))
        ways = {way.id: _way(way) for way in rails if isinstance(way, osmium.osm.Way) and way.visible}
        nodes = _nodes(file, {node for way in ways.values() for node in way.nodes})
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        cause = f"This OpenStreetMap file is cut off or damaged ({error})"
        raise refuse(cause, "Download or export it again.", path) from None
    return Extract(str(path), [ways[key] for key in sorted(ways)], nodes)


def _nodes(file: File, wanted: set[int]) -> dict[int, OsmNode]:
    """Read the wanted nodes. Most have no tags, and pyosmium can store their positions without calling Python.

    Its id filter is no use here, since that takes memory in proportion to the range of the ids.
    """
    indexed = osmium.FileProcessor(file, osmium.osm.NODE).with_locations()
    nodes, index = _among(indexed.with_filter(osmium.filter.EmptyTagFilter()), wanted), indexed.node_location_storage
    for id in wanted - nodes.keys():
        with suppress(KeyError):
            if id > 0 and index is not None and (at := index.get(id)).valid():
                nodes[id] = OsmNode(at.lon, at.lat, {})
    if lacking := wanted - nodes.keys():  # the index misses an editor's negative ids, and some of those out of order
        nodes |= _among(osmium.FileProcessor(file, osmium.osm.NODE), lacking)
    return nodes


def _among(objects: osmium.FileProcessor, wanted: set[int]) -> dict[int, OsmNode]:
    return {
        node.id: OsmNode(at.lon, at.lat, {key: typed(value) for key, value in node.tags})
        for node in objects
        if node.id in wanted and isinstance(node, osmium.osm.Node) and (at := node.location).valid()
    }


def _opened(path: PathLike, container: str) -> File:
    check_size(path, size := Path(path).stat().st_size)
    if container != "osm":
        check_unpacked(path, container)
    elif size <= MAX_XML_BYTES:  # a larger one has not been through an editor
        return osmium.io.FileBuffer(plain_xml(read_bytes(path), str(path)), container)
    return osmium.io.File(str(Path(path).resolve()), container)


def _way(way: osmium.osm.Way) -> OsmWay:
    """Read a way. Asking for the few tags that we need is far quicker than going through them all."""

    def tag(key: str) -> str:
        return typed(value) if (value := way.tags.get(key)) else ""

    speeds = filter(None, (_SPEED.fullmatch(tag(f"maxspeed{side}")) for side in ("", ":forward", ":backward")))
    return OsmWay(
        way.id,
        [node.ref for node in way.nodes],
        track_ref=tag("railway:track_ref"),
        service=tag("service"),
        structures=[key for key in ("bridge", "tunnel") if tag(key) not in ("", "no")],
        speeds_kmh={round(float(speed[1]) * (1.609344 if speed[2] == "mph" else 1), 1) for speed in speeds} - {0},
        electrified=wires != "no" if (wires := tag("electrified")) else None,
        normally_forward={"forward": True, "backward": False}.get(tag("railway:preferred_direction")),
    )
