"""Takes the `railway=rail` ways, and their nodes, out of an OpenStreetMap file."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import osmium

from kb.errors import refuse
from kb.formats.files import PathLike, check_size, read_bytes, typed
from kb.formats.osm.packing import check_unpacked
from kb.formats.xmlfile import MAX_XML_BYTES, plain_xml


class Way(NamedTuple):
    id: int
    nodes: list[int]
    tags: dict[str, str]


class Node(NamedTuple):
    lon: float
    lat: float
    tags: dict[str, str]


@dataclass(frozen=True)
class Extract:
    source: str
    ways: list[Way]
    nodes: dict[int, Node]


def extract(path: PathLike, container: str) -> Extract:
    file = _opened(path, container)
    try:
        rails = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.TagFilter(("railway", "rail")))
        ways = {
            way.id: Way(way.id, [node.ref for node in way.nodes], _tags(way.tags))
            for way in rails
            if isinstance(way, osmium.osm.Way) and way.visible
        }
        wanted = {node for way in ways.values() for node in way.nodes}
        # pyosmium's own id filter takes memory by the range of the ids, and refuses an editor's negative ones.
        nodes = {
            node.id: Node(node.location.lon, node.location.lat, _tags(node.tags))
            for node in osmium.FileProcessor(file, osmium.osm.NODE)
            if node.id in wanted and isinstance(node, osmium.osm.Node) and node.location.valid()
        }
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        cause = f"This OpenStreetMap file is cut off or damaged ({error})"
        raise refuse(cause, "Download or export it again.", path) from None
    return Extract(str(path), [ways[key] for key in sorted(ways)], nodes)


def _opened(path: PathLike, container: str) -> osmium.io.File | osmium.io.FileBuffer:
    check_size(path, size := Path(path).stat().st_size)
    if container != "osm":
        check_unpacked(path, container)
    elif size <= MAX_XML_BYTES:  # a larger one has not been through an editor
        return osmium.io.FileBuffer(plain_xml(read_bytes(path), str(path)), container)
    return osmium.io.File(str(Path(path).resolve()), container)


def _tags(tags: osmium.osm.TagList) -> dict[str, str]:
    return {tag.k: typed(tag.v) for tag in tags} if len(tags) else {}
