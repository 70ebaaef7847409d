"""Reading text however it was saved, and writing a file whole or not at all."""

import codecs
import os
import secrets
import shutil
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from kb.errors import InputNote, refuse

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 500_000_000

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_FOLDERS: ContextVar[tuple[Path, ...] | None] = ContextVar("folders", default=None)


@contextmanager
def confined(*folders: PathLike) -> Iterator[None]:
    """Meanwhile, only files in these folders are read or written, whatever paths a file names."""
    token = _FOLDERS.set(tuple(Path(folder).resolve() for folder in folders))
    try:
        yield
    finally:
        _FOLDERS.reset(token)


def check_reach(path: PathLike) -> None:
    """Refuse a path that `confined` rules out, in the same words whether or not it exists."""
    if (folders := _FOLDERS.get()) is None:
        return
    try:
        real = Path(path).resolve()
        below = [real.relative_to(folder).parts for folder in folders if real.is_relative_to(folder)]
        plain = real.is_file() or real.is_dir() or not real.exists()
    except (OSError, RuntimeError, ValueError):
        below, plain = [], False
    if not plain or all(any(part.startswith(".") for part in parts) for parts in below):
        raise refuse("This is outside the folder that is served", "Name a file in that folder.", path)


def read_bytes(path: PathLike, most: int = -1, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The first `most` bytes, or else the whole file, which is refused if it is longer than `limit`."""
    check_reach(path)
    try:
        with Path(path).open("rb") as file:
            return file.read(most) if most >= 0 else _read_all(file, path, limit)
    except FileNotFoundError:
        raise refuse("There is no such file", "Check the name and the folder.", path) from None
    except IsADirectoryError:
        raise refuse("This is a folder", "Name a file in it.", path) from None
    except OSError as error:
        raise refuse(f"It cannot be read ({error.strerror})", "Check its permissions.", path) from None


def _read_all(file: BinaryIO, path: PathLike, limit: int) -> bytes:
    size = os.fstat(file.fileno()).st_size
    check_size(path, size, limit)
    data = file.read() if size else file.read(limit + 1)  # a pipe or a device has no size, and may have no end
    check_size(path, len(data), limit)
    return data


def check_size(path: object, size: int, limit: int = MAX_FILE_BYTES, what: str = "It is") -> None:
    if size > limit:
        raise refuse(f"{what} past the limit of {limit // 1_000_000:,} MB", "Give only the part that you need.", path)


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit=limit), str(path))


def decode(data: bytes, source: str) -> str:
    """Text with composed characters and plain line ends. A guessed encoding raises an `InputNote` warning."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refuse("This line is not text in a known encoding", "Save it as UTF-8.", source, line) from None
    if not encoding.startswith("utf"):
        name = "CP949 (Korean)" if encoding == "cp949" else "Windows-1252"
        warnings.warn(f"{source} is not UTF-8, so it was read as {name}.", InputNote, stacklevel=2)
    return tidy(text).replace("\r\n", "\n").replace("\r", "\n")


def tidy(text: str) -> str:
    """One spelling for names that look the same."""
    return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our files begin with ASCII, so UTF-16 without a mark shows as a zero in every second byte.
    if data[1:4:2] == b"\0\0" and data[0]:
        return "utf-16-le"
    if data[0:4:2] == b"\0\0" and data[1]:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if _is_common_hangul(data):
            return "cp949"
        # UTF-8 with a stray byte is refused at that byte, since a code page would garble all the rest.
        return "cp1252" if data.decode("utf-8", errors="ignore").isascii() else "utf-8"
    return "utf-8"


def _is_common_hangul(data: bytes) -> bool:
    # Many Western byte pairs are valid CP949 too, but as rare syllables, outside EUC-KR's 2,350.
    try:
        return any("가" <= character <= "힣" for character in data.decode("euc-kr"))
    except UnicodeDecodeError:
        return False


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: PathLike, data: bytes | Iterable[bytes]) -> None:
    """Write through a temporary file, so that a failure leaves what was there before."""
    check_reach(path)
    target, pieces = Path(path), [data] if isinstance(data, bytes) else data
    try:
        if target.exists() and not target.is_file():
            with target.open("wb") as file:  # a pipe or a device must not be replaced
                file.writelines(pieces)
        else:
            _replace(target.resolve(), pieces)
    except OSError as error:
        remedy = "Check that the folder exists, can be written to and has room."
        raise refuse(f"It cannot be written ({error.strerror})", remedy, path) from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    draft = target.with_name(f".pointsman-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def same_file(a: PathLike, b: PathLike) -> bool:
    try:
        return Path(a).samefile(b)
    except OSError:
        return False
