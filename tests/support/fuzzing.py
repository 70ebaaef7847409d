"""Damages the sample files at random. A reader may give a result or an `InputError`, and nothing else.

A long run: python -m tests.support.fuzzing FIRST_SEED COUNT [READER ...]
"""

import copy
import io
import json
import os
import random
import re
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from itertools import product
from pathlib import Path

from pointsman import InputError, InputNote
from tests.support.commands import run
from tests.support.samples import KORAIL_SAMPLE, SAMPLES, TABLE_SAMPLES, Sample, as_workbook, zipped
from tests.support.stations import ROOT

NAME = "서울"
PATIENCE_S = 20
NUMBERS = [*map(str, (0, -0.0, -1, 1, 2, 1e-4, 1e-320, 1e6, 1e9, 1e18, 1e308, -1e308)), "1e999", "9" * 30, "9" * 5000]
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


def reshaped(text, draw):
    """JSON that is still sound, with a part removed, replaced or copied from elsewhere."""

    def places(holder):
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            yield holder, key
            yield from places(holder[key]) if isinstance(holder[key], dict | list) else ()

    data = json.loads(text)
    for _ in range(draw.choice([1, 1, 2, 3])):
        (holder, key), (source, at) = draw.choices([*places(data), ([0], 0)], k=2)
        if draw.random() < 0.25:
            del holder[key]
        else:
            odd = [None, True, [], {}, [[]], draw.choice(ODD), *map(float, draw.sample(NUMBERS, 4))]
            alike = [other[name] for other, name in places(data) if name == key] or odd
            holder[key] = copy.deepcopy(draw.choice([source[at], draw.choice(alike), draw.choice(odd)]))
    return json.dumps(data)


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
        change = reshaped if sample.suffix == ".json" and draw.random() < 0.7 else mutated
        data = sample.pack(change(sample.filled(NAME), draw).encode(encoding, "replace"), NAME)
    return _bytes(data, draw) if draw.random() < 0.08 else data


# What is asked of a file that could be read. The other files are those that `Sample.read` leaves beside it.
_ON_A_LAYOUT = ["check FILE", "table FILE", "tracks FILE", "interlocking FILE"]
COMMANDS = dict.fromkeys(["RailJSON", "TORS", "railML 2", "railML 3", "PlanPro", "OSM"], _ON_A_LAYOUT) | {
    "layout": [
        *_ON_A_LAYOUT,
        *(f"{job} FILE --from 010 --to loop" for job in ("shunt", "reroute")),
        f"shunt FILE --from {NAME} --to loop",
        "run --train EXAMPLES/regional-unit.yaml --path FILE --from 010 --to loop",
    ],
    "state": [f"{job} FOLDER/other.yaml --from loop --to 010 --state FILE" for job in ("shunt", "reroute")],
    "wagon list": ["marshal FOLDER/other.yaml --wagons FILE --from loop --want loop=NO --time-limit 2"],
    "rules": ["shunt EXAMPLES/model-station.yaml --from 1 --to 23 --rules FILE", "rules check FILE"],
    "scenario": ["simulate FILE", "simulate FILE --runs 2 --workers 1", "advise FILE"],
    "timetable": [f"slots FILE --type Local --from 010 --to {NAME} --between 08:00 08:09"],
    "requests": ["insert FOLDER/other.yaml FILE"],
    "request table": ["insert FOLDER/other.yaml FILE"],
    "rolling stock": ["run --train FILE --path EXAMPLES/valley-path.yaml"],
    "running path": ["run --train EXAMPLES/regional-unit.yaml --path FILE"],
    "DISPLIB": ["dispatch FILE --time-limit 2"],
    "TTOBench": ["run --train EXAMPLES/regional-unit.yaml --path FILE"],
    "atscm": ["prt-study FILE --scale 1 --hours 0.1"],
    "guideway": ["prt-study FILE --scale 9"],
    "TNTP": ["reroute FILE --from 1 --to 12"],
    "arcs": ["reroute FILE --from 010 --to NO"],
}


COMMANDS |= {f"{kind}/2": COMMANDS[kind] for kind in ("layout", "state")}
COMMANDS["state/2"] = [*COMMANDS["state"], "marshal FOLDER/other.yaml --state FILE --from 010 --want loop=NO"]
COMMANDS |= dict.fromkeys(["decision table", "lookup table"], COMMANDS["rules"])


def outcome(reader, seed, folder, *, used=False):
    """With `used`, a file that can be read is given to a command too, which must answer or refuse."""
    sample = READERS[reader]
    (path := folder / f"sample{sample.suffix}").unlink(missing_ok=True)  # writing over it would wait for the disk
    path.write_bytes(damaged(reader, seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNote)
        try:
            sample.read(path, NAME)
        except InputError as error:
            assert error.problems and all(problem.cause for problem in error.problems), error
            return "refused"
    if used and (commands := COMMANDS.get(reader)):
        places = {"FILE": path, "FOLDER": folder, "EXAMPLES": ROOT / "kb" / "examples"}
        words = commands[seed % len(commands)].split()
        done = run(*(re.sub("|".join(places), lambda word: str(places[word[0]]), word) for word in words), "--json")
        answer = json.loads(done.stdout, parse_constant=_not_json)
        assert "error" not in answer or answer["problems"], answer["error"]  # or a checker has refused a plan
    return "read"


def _not_json(word):
    raise AssertionError(f"The answer holds {word}")


def _too_slow(*_):
    raise AssertionError(f"It took over {PATIENCE_S} s")


def main(first, count, *readers):
    faults, outcomes = {}, Counter()
    signal.signal(signal.SIGVTALRM, _too_slow)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["POINTSMAN_AUDIT"] = f"{folder}/audit.sqlite"
        for seed, reader in product(range(int(first), int(first) + int(count)), readers or READERS):
            signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE_S)
            try:
                outcomes[outcome(reader, seed, Path(folder), used=True)] += 1
            except KeyboardInterrupt:
                break
            except BaseException as error:  # a panic in a library written in Rust is no Exception
                frames = traceback.extract_tb(error.__traceback__)
                *_, frame = (f for f in frames if f.filename.startswith(str(ROOT)) and f.name != "_too_slow")
                place = f"{Path(frame.filename).relative_to(ROOT)}:{frame.lineno} {type(error).__name__}"
                outcomes["faults"] += 1
                if faults.setdefault((reader, place), seed) == seed:
                    print(f"{reader}, seed {seed}: {place}: {str(error)[:200]!r}", flush=True)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(dict(outcomes))
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
