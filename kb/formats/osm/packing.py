"""How far a compressed map unpacks. Damage is left for pyosmium to name."""

import bz2
import gzip
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from kb.errors import refuse
from kb.formats.files import PathLike

MAX_UNPACK_RATIO = 200  # real maps are packed to between a tenth and a twentieth

_CHUNK_BYTES = 1 << 20
_LONGEST_HEADER = 1 << 16  # of a PBF block
_BLOCK_SIZE, _RAW_SIZE = 3, 2  # the numbers of those fields, in a block's header and in the block


def check_unpacked(path: PathLike, container: str) -> None:
    unpacked = 0
    with Path(path).open("rb") as packed, suppress(OSError, EOFError, ValueError, zlib.error):
        for size in _blocks(packed) if container == "pbf" else _chunks(packed, container):
            if (unpacked := unpacked + size) > max(MAX_UNPACK_RATIO * packed.tell(), 40 * _CHUNK_BYTES):
                cause = f"It unpacks past the limit of {MAX_UNPACK_RATIO} times its size"
                raise refuse(cause, "A real map does not. Download or export it again.", path)


def _chunks(packed: BinaryIO, container: str) -> Iterator[int]:
    with gzip.open(packed) if container == "osm.gz" else bz2.open(packed) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield len(chunk)


def _blocks(packed: BinaryIO) -> Iterator[int]:
    """The size that each block says it unpacks to. pyosmium does not let it exceed that."""
    while 0 < (length := int.from_bytes(packed.read(4))) <= _LONGEST_HEADER:
        end = packed.tell() + length
        size = _field(packed, end, _BLOCK_SIZE)
        yield _field(packed, end + size, _RAW_SIZE)


def _field(packed: BinaryIO, end: int, wanted: int) -> int:
    """A whole number in the Protocol Buffers message that runs from here to `end`, or 0."""
    found = 0
    while packed.tell() < end:
        (number, kind), value = divmod(_varint(packed), 8), _varint(packed)
        if kind:  # bytes, and this many of them
            packed.seek(min(packed.tell() + value, end))
        elif number == wanted:
            found = value
    return found


def _varint(packed: BinaryIO) -> int:
    value = 0
    for shift in range(0, 35, 7):
        [byte] = packed.read(1)
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError
