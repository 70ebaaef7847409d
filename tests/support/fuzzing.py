"""Damages the sample files at random. A reader may give a result or an `InputError`, and nothing else.

A long run: python -m tests.support.fuzzing FIRST_SEED COUNT
"""

import io
import random
import re
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

from pointsman import InputError, InputNote
from tests.support.samples import KORAIL_SAMPLE, SAMPLES, TABLE_SAMPLES, Sample, as_workbook, zipped

NAME = "서울"
NUMBERS = [
    "0",
    "-0",
    "-1",
    "1",
    "2",
    "0.0001",
    "1e-320",
    "1e9",
    "1e18",
    "1e308",
    "-1e308",
    "1e999",
    "9" * 30,
    "9" * 5000,
]
ODD = [
    *(
        "",
        " ",
        "nan",
        "inf",
        "NaN",
        "Infinity",
        "true",
        "null",
        "~",
        "[]",
        "{}",
        "[[]]",
        "[null]",
        "{a: 1}",
        "[1, 2, 3]",
    ),
    *("²", "٣", "1,5", "1_0", "0x10", "99:99", "999:59", "00:00", "0001-01-01", "99991231", "x" * 300, "..", "/", "."),
    *(r"\u0000", r'"\0"', r"\ud800", "&#0;", "&a", "*a", "<<", "!!x", "%s", "{0}", "{", "=1", "\0", "\x85", "\u2028"),
]
MARKS = [*"\n\r\t ,;:\"'[]{}<>/&*#-|\\()=."]
_TOKEN = re.compile(r"[\w.+-]+(?::\d\d)*")
_GROUP = re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*/>|\"[^\"\n]*\"| \w+=\"[^\"]*\"")


def mutated(text, draw):
    for _ in range(draw.choice([1, 1, 1, 2, 2, 4])):
        text = draw.choice([_value, _value, _number, _number, _group, _line, _letter])(text, draw)
    return text


def _swap(text, draw, pattern, others):
    if not (found := list(re.finditer(pattern, text))):
        return text
    old, new = draw.choice(found), draw.choice(others or [draw.choice(found)[0]])
    return text.replace(old[0], new) if draw.random() < 0.15 else text[: old.start()] + new + text[old.end() :]


def _value(text, draw):
    return _swap(text, draw, _TOKEN, draw.choice([ODD, None]))


def _number(text, draw):
    return _swap(text, draw, r"(?<![\w.])-?\d+(\.\d+)?", NUMBERS)


def _group(text, draw):
    return _swap(text, draw, _GROUP, draw.choice([["", "[]", "{}", "null", "1", '"a"', '""'], None]))


def _line(text, draw):
    lines = text.split("\n")
    start = draw.randrange(len(lines))
    part = slice(start, start + draw.choice([1, 1, 2, 5, 99]))
    taken, at = lines[part], draw.randrange(len(lines))
    if draw.random() < 0.6:
        del lines[part]
    if draw.random() < 0.5:
        lines[at:at] = taken
    return "\n".join(lines)


def _letter(text, draw):
    at = draw.randrange(len(text) + 1)
    return text[:at] + draw.choice(["", *MARKS]) + text[at + draw.choice([0, 1, 1, 8]) :]


def _bytes(data, draw):
    data = bytearray(data)
    for _ in range(draw.choice([1, 2, 8]) if data else 0):
        data[draw.randrange(len(data))] = draw.choice([0, 255, draw.randrange(256)])
    return bytes(data[: draw.randrange(len(data) + 1)] if draw.random() < 0.2 else data)


def _workbook(text, draw):
    """Damaged in its cells, or in the XML of one of its parts."""
    if draw.random() < 0.5:
        return as_workbook(re.sub(r"[\x00-\x08\r]", "", mutated(text, draw)))
    with zipfile.ZipFile(io.BytesIO(as_workbook(text))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist() if not name.startswith("docProps")}
    name = draw.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9])
    return zipped(parts | {name: mutated(parts[name], draw)})


WORKBOOKS = {"Korail": KORAIL_SAMPLE, "workbook": TABLE_SAMPLES["request table"], "km workbook": TABLE_SAMPLES["km"]}
READERS: dict[str, Sample] = SAMPLES | WORKBOOKS


def damaged(reader, seed):
    draw, sample = random.Random(f"{reader} {seed}"), READERS[reader]
    if reader in WORKBOOKS:
        data = _workbook(sample.filled(NAME), draw)
    else:
        encoding = draw.choice([*["utf-8"] * 18, "utf-16", "cp949"])
        data = sample.pack(mutated(sample.filled(NAME), draw).encode(encoding, "replace"), NAME)
    return _bytes(data, draw) if draw.random() < 0.08 else data


def outcome(reader, seed, folder):
    sample = READERS[reader]
    (path := folder / f"sample{sample.suffix}").write_bytes(damaged(reader, seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNote)
        try:
            sample.read(path, NAME)
        except InputError as error:
            assert error.problems and all(problem.cause for problem in error.problems), error
            return "refused"
    return "read"


def main(first, count):
    faults = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed, reader in ((seed, reader) for seed in range(first, first + count) for reader in READERS):
            try:
                outcome(reader, seed, Path(folder))
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # a panic in a library written in Rust is no Exception
                *_, frame = (f for f in traceback.extract_tb(error.__traceback__) if "site-packages" not in f.filename)
                place = f"{Path(frame.filename).name}:{frame.lineno} {type(error).__name__}"
                if faults.setdefault(place, (reader, seed)) == (reader, seed):
                    print(f"{reader}, seed {seed}: {place}: {str(error)[:200]!r}", flush=True)
    print(f"{count * len(READERS):,} files, {len(faults)} kinds of fault")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
