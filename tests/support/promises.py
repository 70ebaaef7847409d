"""What programs can rely on, as a flat list. `python -m tests.support.promises` adds what is new to the stored one."""

import dataclasses
import inspect
import json
import os
import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from typer.main import get_command

import pointsman
from pointsman.cli import program
from pointsman.workbench.app import create_app
from pointsman.workbench.serving import settings_for
from tests.support.commands import run
from tests.support.stations import ROOT

PINNED = ROOT / "tests" / "stored" / "promises.txt"

# Between them, these show each command's JSON.
SAMPLES = """
shunt model-station.yaml --from 16 --to 23 --why-not 3T
shunt model-station.yaml --from 16 --to 23 --length 312
reroute double-track.yaml --from U1 --to U6 --length 200 --state double-track-state.yaml --why-not U3
reroute roads.tntp --from 1 --to 2 --block 4:6
reroute roads.tntp --trips roads-trips.csv
advise disruption.yaml
advise turn-short.yaml --set train:2U01.tags=may_turn_short
insert valley-timetable.yaml valley-requests.yaml
slots valley-timetable.yaml --type Freight --from Aston --to Eyam --between 07:40 08:10
run --train regional-unit.yaml --path valley-path.yaml --allowance 5% --profile
simulate single-line.yaml --occupations --runs 2 --workers 1 --compare single-line-second-loop.yaml
dispatch crossing-loops.json
prt prt-guideway.csv prt-trips.csv
import junction.railml -o out.yaml
import valley-gtfs --from "Ashford Road" --to Elmhaven --date 2026-03-04 -o line.yaml
tracks model-station.yaml
table model-station.yaml
book model-station.yaml --workers 1
check model-station.yaml
demo
rules list operator
rules fields shunt
rules check operator --date 2050-01-01
rules test operator
rules impact --param SHUNT.speed_kmh=9 --command shunt
rules why BLOCKED-TRACK 1
audit take 1 2 --why staff
audit list
audit show 1
audit replay 1
audit verify
audit export -o out.jsonl
shunt missing.yaml --from a --to b
"""
# What is under these keys is named by the input, or is pinned where it first appears.
_NOT_LOOKED_INTO = {"values", "effect", "settings", "inputs", "input_hashes", "answer", "timetable", "types", "params"}
_NOT_LOOKED_INTO |= {
    "points",
    "then",
    "solvers",
    "measures",
    "attributes",
    "signals",
    "fired",
    "before",
    "after",
    "modes",
}


def names():
    for name in pointsman.__all__:
        yield f"name {name}"
        thing = getattr(pointsman, name)
        if inspect.isfunction(thing):
            yield from _arguments(name, thing)
        elif thing is pointsman.AuditLog:
            for method, function in inspect.getmembers(thing, inspect.isfunction):
                yield from _arguments(f"{name}.{method}", function) if method.strip("_") in (method, "init") else ()
        elif inspect.isclass(thing):
            fields = (
                thing.__dataclass_fields__ if dataclasses.is_dataclass(thing) else getattr(thing, "model_fields", ())
            )
            yield from (f"field {name}.{field}" for field in fields if not field.startswith("_"))


def _arguments(name, function):
    """With their places, and with how many must be given, so that a new one cannot be made compulsory."""
    parameters = inspect.signature(function).parameters.values()
    for place, one in enumerate(parameters, 1):
        yield f"argument {name} {one.name}" + (f" at {place}" if one.kind is one.POSITIONAL_OR_KEYWORD else "")
    needed = [one.name for one in parameters if one.default is one.empty and one.kind is not one.VAR_KEYWORD]
    yield f"needs {name} ({', '.join(needed)})"


def commands(command=None, path=()):
    command = command or get_command(program())
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


def flags():
    for path, command in commands():
        name = " ".join(("pointsman", *path))
        yield f"command {name} needs {sum(one.required for one in command.params)}"
        yield from (f"flag {name} {flag}" for one in command.params for flag in one.opts if flag.startswith("-"))


def routes(folder):
    paths = create_app(settings_for(folder, "127.0.0.1", (), None, 1, 1)).openapi()["paths"]
    return (f"route {method.upper()} {path}" for path, methods in paths.items() for method in methods)


def json_keys(folder):
    with chdir(folder):
        for line in SAMPLES.strip().splitlines():
            words = shlex.split(line)
            name = " ".join(words[: 2 if words[0] in ("rules", "audit") else 1])
            answer = json.loads(run(*words, "--json").stdout)
            assert ("error" in answer) == ("missing.yaml" in line), (line, answer)
            yield from (f"key {name} {key}" for key in _keys(answer))


def _keys(value, path=""):
    for item in value if isinstance(value, list) else [value]:
        for key, inner in item.items() if isinstance(item, dict) else ():
            yield path + key
            if key not in _NOT_LOOKED_INTO or path + key == "explanation.fired":
                yield from _keys(inner, f"{path}{key}.")


def surface():
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, POINTSMAN_AUDIT=f"{scratch}/audit.sqlite"):
        folder = Path(shutil.copytree(ROOT / "kb" / "examples", Path(scratch, "examples")))
        return {*names(), *flags(), *routes(folder), *json_keys(folder)}


if __name__ == "__main__":
    pinned = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*pinned, *surface()})))
