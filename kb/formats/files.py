"""Reading text however it was saved, and writing a file whole or not at all."""

import os
import re
import secrets
import shutil
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, Literal

from kb.errors import InputNote, refuse
from kb.formats.code_pages import GUESSES, encoding_of, is_garbled, is_utf8, marked_encoding

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 500_000_000
HEAD_BYTES = 65_536  # by which a format is recognised
ZIP = b"PK\3\4"  # how a zip file begins, and so an .xlsx workbook
GZIP = b"\x1f\x8b"

_NAME_IT = "Save it as UTF-8, or name its code page with --encoding."
_INVISIBLE = re.compile("[\N{ZERO WIDTH SPACE}\N{WORD JOINER}\N{ZERO WIDTH NO-BREAK SPACE}]")  # pasted with a name
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,20}+[^\0-\x7f](?:\w|[^\0-\x7f]){0,20}")
_MANY_MARKS = re.compile(r"([^\w\0-\x7f]{64})")  # composing a run of accents takes time in its square

_FOLDERS: ContextVar[tuple[Path, ...] | None] = ContextVar("folders", default=None)
_ENCODING: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def text_encoding(encoding: str | None) -> Iterator[None]:
    """Within this block, read each text file that is not in UTF-8 or UTF-16 in the encoding that is named.

    Args:
        encoding: Python's name for a code page, such as cp932, gbk, cp1250 or cp1251. With `None`, it is guessed.

    Raises:
        InputError: There is no such encoding.

    Example:
        >>> import pointsman
        >>> with pointsman.text_encoding("cp1250"):
        ...     timetable = pointsman.load_timetable(pointsman.example("valley-timetable.yaml"))
    """
    try:
        if encoding is not None and b"a,1".decode(encoding) != "a,1":
            raise LookupError
    except (LookupError, ValueError):
        raise refuse(f"'{encoding}' is not a code page", "Give one such as cp932, gbk, cp1250 or cp1251.") from None
    token = _ENCODING.set(encoding)
    try:
        yield
    finally:
        _ENCODING.reset(token)


@contextmanager
def confined(*folders: PathLike) -> Iterator[None]:
    """Within this block, only files in these folders are read or written, whatever paths a file names."""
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


def on_disk(path: PathLike) -> PathLike:
    """The path as the disk spells it.

    A Mac decomposes accents in names, and Windows separates folders with backslashes.
    """
    given = os.fspath(path)
    forms: tuple[Literal["NFC", "NFD"], ...] = ("NFC", "NFD")
    spellings = (given, *(unicodedata.normalize(form, given.replace("\\", "/")) for form in forms))
    return next((found for found in spellings if os.path.lexists(found)), path)


def read_bytes(path: PathLike, most: int = -1, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The first `most` bytes, or else the whole file, which is refused if it is longer than `limit`."""
    check_reach(path)
    check_reach(found := on_disk(path))
    try:
        with Path(found).open("rb") as file:
            return file.read(most) if most >= 0 else _read_all(file, path, limit)
    except (FileNotFoundError, NotADirectoryError, ValueError):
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


def opening(data: bytes) -> str:
    """The start of a file as text, good enough to tell its format by. Nothing is refused, and nothing is noted."""
    head = data[:HEAD_BYTES]
    return _plain_lines(head.decode(marked_encoding(head) or "utf-8", errors="replace"))


def decode(data: bytes, source: str) -> str:
    """Text with composed characters and plain line ends. A guessed encoding raises an `InputNote` warning."""
    if data.startswith(ZIP):
        remedy = "Unzip it. If it is a GTFS feed or a Korail workbook, make a timetable of it with 'pointsman import'."
        raise refuse("This is a zip file or a workbook, and a text file is needed here", remedy, source)
    named = _ENCODING.get() if _ENCODING.get() and not (marked_encoding(data) or is_utf8(data)) else None
    encoding = named or encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _plain_lines(data[: error.start].decode(encoding, errors="ignore")).count("\n") + 1
        cause = "This line is not text in UTF-8, UTF-16, CP949 or Windows-1252, or not in the same one as the rest"
        raise refuse(f"This line is not text in {named}" if named else cause, _NAME_IT, source, line) from None
    text = _plain_lines(text)
    if encoding in GUESSES and not named:
        _tell_of_guess(text, GUESSES[encoding], is_garbled(data, encoding), source)
    return text


def _tell_of_guess(text: str, code_page: str, garbled: bool, source: str) -> None:
    """Warn of a guessed encoding, and show a word that depends on it.

    Only the file's author can tell if it is wrong.
    """
    found = _FOREIGN_WORD.search(text)
    word, line = (found[0], text.count("\n", 0, found.start()) + 1) if found else ("", None)
    if garbled:
        cause = f"It is not UTF-8, and as {code_page} it reads '{word}', so it seems to be in some other code page"
        raise refuse(cause, _NAME_IT, source, line)
    check = (
        f" If '{word}' on line {line} is wrong, save it as UTF-8, or name its code page with --encoding."
        if found
        else ""
    )
    warnings.warn(f"{source} is not UTF-8, so it was read as {code_page}.{check}", InputNote, stacklevel=3)


def _plain_lines(text: str) -> str:
    return tidy(text).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")  # how DOS ends a file


def tidy(text: str) -> str:
    """One spelling for text that looks the same but is encoded differently."""
    if text.isascii():
        return text
    pieces = _MANY_MARKS.split(_INVISIBLE.sub("", text).replace("\N{NO-BREAK SPACE}", " "))
    return "".join(unicodedata.normalize("NFC", piece) for piece in pieces)


def typed(name: object) -> str:
    """A name from the command line or from a caller, spelt as it would be in a file."""
    return tidy(str(name)).strip()


def typed_names(names: Iterable[object] | str | int) -> tuple[str, ...]:
    """Like `typed`, for a list of names or a single name."""
    return tuple(map(typed, [names] if isinstance(names, str | int) else names))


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
        return Path(on_disk(a)).samefile(on_disk(b))
    except OSError:
        return False
