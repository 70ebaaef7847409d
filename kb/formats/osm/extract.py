"""Takes the `railway=rail` ways, and their nodes, out of an OpenStreetMap file."""

import bz2
import gzip
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import osmium

from kb.errors import refuse
from kb.formats.files import PathLike, check_size, tidy

MAX_UNPACK_RATIO = 200  # real maps are packed to between a tenth and a twentieth
_CHUNK_BYTES = 1 << 20
_UNPACKERS: dict[str, Callable[[BinaryIO], Any]] = {"osm.gz": gzip.open, "osm.bz2": bz2.open}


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
    check_size(path, Path(path).stat().st_size)
    if container in _UNPACKERS:
        _check_unpacked(path, container)
    file = osmium.io.File(str(Path(path).resolve()), container)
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


def _check_unpacked(path: PathLike, container: str) -> None:
    """Damage is left for pyosmium to name."""
    unpacked = 0
    with (
        Path(path).open("rb") as packed,
        _UNPACKERS[container](packed) as stream,
        suppress(OSError, EOFError, zlib.error),
    ):
        while chunk := stream.read(_CHUNK_BYTES):
            if (unpacked := unpacked + len(chunk)) > max(MAX_UNPACK_RATIO * packed.tell(), 20 * _CHUNK_BYTES):
                cause = f"It unpacks past the limit of {MAX_UNPACK_RATIO} times its size"
                raise refuse(cause, "A real map does not. Download or export it again.", path)


def _tags(tags: osmium.osm.TagList) -> dict[str, str]:
    return {tag.k: tidy(tag.v).strip() for tag in tags} if len(tags) else {}
