"""Takes the track, the platforms and their nodes out of an OpenStreetMap file."""

import bz2
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, cast

import osmium

from kb.errors import refuse
from kb.formats.files import HEAD_BYTES, PathLike, check_size, read_bytes, typed
from kb.formats.osm.packing import check_unpacked
from kb.formats.osm.railways import RAILWAYS
from kb.formats.osm.ways import OsmWay, read_way
from kb.formats.xmlfile import MAX_XML_BYTES, plain_xml

File = osmium.io.File | osmium.io.FileBuffer

_DELETED = re.compile(rb"""\saction\s*=\s*["']delete["']""")
_UNPACKERS: dict[str, Any] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
_OUTLINES = ("platform", "platform_edge", "turntable")


class OsmNode(NamedTuple):
    """A mapped node, with its position and tags."""

    lon: float
    lat: float
    tags: dict[str, str]


class Outline(NamedTuple):
    """A platform or a turntable, as it is drawn beside or round the track."""

    tags: dict[str, str]
    rings: list[list[int]]  # the nodes of each of its ways


@dataclass(frozen=True)
class Extract:
    """The railway's ways and nodes from one map file."""

    source: str
    ways: list[OsmWay]
    nodes: dict[int, OsmNode]  # those of the ways and outlines, and the stations
    outlines: list[Outline]
    unread: Counter[str]  # the ways of other kinds of railway
    deleted: set[int]  # the nodes of ways that an editor has deleted


def extract(path: PathLike, container: str, railways: Collection[str]) -> Extract:
    """`railways` are the values of the `railway` tag that count as track."""
    ways: dict[int, OsmWay] = {}
    outlines, unread, deleted = list[Outline](), Counter[str](), set[int]()
    members: dict[int, list[Outline]] = {}  # by way: the outlines that are drawn as several
    try:
        file = _opened(path, container)
        things = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION)
        for thing in things.with_filter(osmium.filter.KeyFilter("railway")):
            kind = thing.tags["railway"]
            if not getattr(thing, "visible", True):
                deleted.update(node.ref for node in getattr(thing, "nodes", ()) if kind in railways)
            elif kind in _OUTLINES:
                outlines.append(outline := Outline({key: typed(value) for key, value in thing.tags}, []))
                if isinstance(thing, osmium.osm.Way):
                    outline.rings.append([node.ref for node in thing.nodes])
                for member in thing.members if isinstance(thing, osmium.osm.Relation) else ():
                    if member.type == "w" and member.role != "inner":
                        members.setdefault(member.ref, []).append(outline)
            elif isinstance(thing, osmium.osm.Way) and kind in railways:
                ways[thing.id] = read_way(thing)
            elif isinstance(thing, osmium.osm.Way) and kind in RAILWAYS:
                unread[kind] += 1
        for way in osmium.FileProcessor(file, osmium.osm.WAY) if members else ():
            for outline in members.get(way.id, ()):
                outline.rings.append([node.ref for node in cast(osmium.osm.Way, way).nodes])
        lines = (*(way.nodes for way in ways.values()), *(ring for outline in outlines for ring in outline.rings))
        nodes = _nodes(file, {node for line in lines for node in line})
    except (RuntimeError, ValueError, OSError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
        cause = f"This OpenStreetMap file is cut off or damaged ({error})"
        raise refuse(cause, "Download or export it again.", path) from None
    return Extract(str(path), [ways[key] for key in sorted(ways)], nodes, outlines, unread, deleted)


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
        if node.id in wanted or node.tags.get("railway") in ("station", "halt")
        if isinstance(node, osmium.osm.Node) and (at := node.location).valid()
    }


def _opened(path: PathLike, container: str) -> File:
    check_size(path, size := Path(path).stat().st_size)
    if container != "osm":
        check_unpacked(path, container)
    if container != "pbf" and size <= MAX_XML_BYTES:  # a larger one has not been through an editor
        with _UNPACKERS[container](path, "rb") as stream:
            head = stream.read(HEAD_BYTES)
            if container == "osm" or b"JOSM" in head:
                xml = read_bytes(path) if container == "osm" else head + stream.read()
                return osmium.io.FileBuffer(_without_deleted(plain_xml(xml, str(path))), "osm")
    return osmium.io.File(str(Path(path).resolve()), container)


def _without_deleted(xml: bytes) -> bytes:
    """An editor keeps what was deleted, and only marks it. pyosmium knows that by another attribute."""

    def hidden(tag: re.Match[bytes]) -> bytes:
        return _DELETED.sub(b' visible="false"', re.sub(rb"""\svisible\s*=\s*("[^"]*"|'[^']*')""", b"", tag[0]))

    if not _DELETED.search(xml):
        return xml
    return re.sub(
        rb"<(?:node|way|relation)\b[^<>]*>", lambda tag: hidden(tag) if _DELETED.search(tag[0]) else tag[0], xml
    )
