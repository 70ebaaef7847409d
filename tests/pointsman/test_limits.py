"""Past a limit, a command refuses at once and names it, in a process with little memory and CPU time."""

import ast
import gzip
import io
import os
import re
import resource
import subprocess
import sys
import zipfile
from functools import cache
from importlib import import_module

import pytest

from tests.support.published import ONE_TRAIN, gtfs_files
from tests.support.samples import as_workbook, zipped
from tests.support.stations import ROOT

MEMORY_BYTES = 1 << 30
CPU_S = 4  # the promise is 2 s. A test must pass on a slow machine too, and each of these would otherwise take far more
PAGE = ROOT / "docs" / "limits.md"
EXAMPLES = ROOT / "kb" / "examples"

SHUNT = "shunt @model-station.yaml --from 1 --to 23"
FEED = "import FILE --from A --to D --all-days -o out.yaml"
ARCS = "reroute FILE --from a --to b"
INSERT = "insert @valley-timetable.yaml @valley-requests.yaml"
LAYOUT = "format: layout/1\n"
LAUGHS = "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(12))
ENTITIES = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12))
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def huge(head, megabytes):
    """A file that takes no room on the disk."""

    def write(path):
        with path.open("wb") as file:
            file.write(head.encode())
            file.truncate(megabytes * 1_000_000 + 1)

    return write


def inflated(data, member):
    """The zip file, in which `member` says that it unzips to 2 GB."""
    at = data.rindex(b"PK\x01\x02", 0, data.rindex(member.encode())) + 24
    return data[:at] + (2_000_000_000).to_bytes(4, "little") + data[at + 4 :]


def sheet(old=b"", new=b""):
    with zipfile.ZipFile(io.BytesIO(as_workbook("from,to,cost\na,b,1"))) as book:
        return zipped({name: book.read(name).replace(old, new) for name in book.namelist()})


def pbf_block(kind):
    """It says that it unpacks to 16 MB."""
    block = b"\x10\x80\x80\x80\x08\x1a\x02ab"
    header = bytes([0x0A, len(kind)]) + kind.encode() + bytes([0x18, len(block)])
    return len(header).to_bytes(4) + header + block


def rules(count, when="track.platform"):
    rows = (f"  - {{id: R{n}, when: '{when}', then: warn, because: b}}\n" for n in range(count))
    return "format: rules/1\nrules:\n" + "".join(rows)


# The command, the file's suffix, what makes the file, and how the limit is named.
PAST = {
    "a YAML file": ("tracks FILE", ".yaml", huge(LAYOUT, 50), "limit of 50 MB"),
    "a file with no end": ("simulate /dev/zero", "", None, "limit of 50 MB"),
    "a file of requests": ("insert @valley-timetable.yaml FILE", ".yaml", huge("requests:", 400), "limit of 50 MB"),
    "a running path": ("run --train @regional-unit.yaml --path FILE", ".yaml", huge('{"speed limits"', 400), "50 MB"),
    "a rule file": (f"{SHUNT} --rules FILE", ".yaml", huge("format: rules/1\n", 2), "limit of 2 MB"),
    "a table": ("prt @prt-guideway.csv FILE", ".csv", huge("id", 50), "limit of 50 MB"),
    "a TNTP file": (ARCS, ".tntp", huge("<NUMBER OF ZONES> 1", 50), "limit of 50 MB"),
    "a JSON file": ("tracks FILE", ".json", huge('{"trackParts": [', 200), "limit of 200 MB"),
    "an XML file": ("tracks FILE", ".xml", huge("<railml>", 200), "limit of 200 MB"),
    "a map": ("tracks FILE", ".osm", huge("<osm>", 500), "limit of 500 MB"),
    "a feed": (FEED, ".zip", huge("PK", 500), "limit of 500 MB"),
    "YAML nesting": ("tracks FILE", ".yaml", lambda: LAYOUT + "name: " + "[" * 5_000_000, "limit of 50 levels"),
    "JSON nesting": ("tracks FILE", ".json", lambda: '{"trackParts": ' + "[" * 5_000_000, "nested past"),
    "XML nesting": ("tracks FILE", ".xml", lambda: "<railml>" + "<a>" * 2_000_000, "limit of 256 levels"),
    "aliases": ("tracks FILE", ".yaml", lambda: LAYOUT + LAUGHS, "limit of 1,000,000 values"),
    "aliases of a long text": (
        *("tracks FILE", ".yaml", lambda: f"{LAYOUT}name: &a {'x' * 1_000_000}\nboundaries: [{'*a, ' * 9999}]"),
        "limit of 1,000,000 values",
    ),
    "entities": ("tracks FILE", ".xml", lambda: f"<!DOCTYPE a [{ENTITIES}]><railml>&a12;</railml>", "entities are"),
    "columns": (ARCS, ".csv", lambda: "from,to,cost," + "x," * 2_000_000, "limit of 16,384 columns"),
    "a cell": (ARCS, ".csv", lambda: "from,to,cost\n" + "x" * 20_000_000, "limit of 131,072 characters"),
    "an unzipped feed": (FEED, ".zip", lambda: inflated(zipped(gtfs_files(ONE_TRAIN)), "stops.txt"), "limit of 500 MB"),
    "an unzipped workbook": (ARCS, ".xlsx", lambda: inflated(sheet(), "sheet1.xml"), "limit of 100 MB"),
    "an unzipped drawing": (
        *("prt FILE @prt-trips.csv", ".atscm", lambda: inflated(zipped({"atscm.xml": ""}), "atscm.xml")),
        "limit of 200 MB",
    ),
    "an unpacked map": ("tracks FILE", ".osm.gz", lambda: gzip.compress(b" " * 10_000_000) * 500, "limit of 200 times"),
    "an unpacked PBF map": ("tracks FILE", ".pbf", lambda: pbf_block("OSMHeader") * 1000, "limit of 200 times"),
    "files in a zip": (FEED, ".zip", lambda: zipped(dict.fromkeys(map(str, range(10_001)), ""), 0), "limit of 10,000"),
    "cells": (FEED, ".xlsx", lambda: sheet(b'r="C2"', b'r="XFD1048576"'), "limit of 5,000,000 cells"),
    "rows": (ARCS, ".xlsx", lambda: sheet(b'<row r="2"', b'<row r="999999999"'), "limit of 5,000,000 cells"),
    "repeats": (
        *(FEED, ".zip", lambda: zipped(gtfs_files(ONE_TRAIN, frequencies=FREQUENCIES + "1,0:00,999:00,1"))),
        "limit of 2,000 times",
    ),
    "rules": (f"{SHUNT} --rules FILE", ".yaml", lambda: rules(10_001), "limit of 10,000"),
    "a condition's depth": (f"{SHUNT} --rules FILE", ".yaml", lambda: rules(1, "(" * 5000), "limit of 40 levels"),
    "a condition's length": (f"{SHUNT} --rules FILE", ".yaml", lambda: rules(1, "1 + " * 400_000), "10,000 words"),
    "k of shunt": (f"{SHUNT} -k 1001", "", None, "1,000 at most"),
    "k of reroute": ("reroute @roads.tntp --from 1 --to 2 -k 10001", "", None, "to 10,000 routes"),
    "k of prt": ("prt @prt-guideway.csv @prt-trips.csv -k 10001", "", None, "10,000"),
    "k of advise": ("advise @disruption.yaml -k 101", "", None, "limit of 100 plans"),
    "runs": ("simulate @single-line.yaml --runs 100001", "", None, "limit of 100,000"),
    "trips of a study": ("prt-study @prt-guideway.csv --scale 999999", "", None, "limit of 500,000"),
    "the time of insert": (f"{INSERT} --time-limit 86401", "", None, "limit of 86,400 s"),
    "the time of advise": ("advise @disruption.yaml --time-limit 86401", "", None, "limit of 86,400 s"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))


@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(case, tmp_path):
    command, suffix, make, said = PAST[case]
    path = tmp_path / f"given{suffix}"
    if make and make.__code__.co_argcount:
        make(path)
    elif make:
        path.write_bytes(content if isinstance(content := make(), bytes) else content.encode())
    words = [word.replace("FILE", str(path)).replace("@", f"{EXAMPLES}/") for word in command.split()]
    done = subprocess.run(
        [sys.executable, "-c", "from pointsman.cli import main; main()", *words],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=capped,
    )
    path.unlink(missing_ok=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert said in done.stderr


@cache
def constants():
    """Each `MAX_` constant, by its module and name."""
    files = (file for package in ("kb", "solvers", "inference", "pointsman") for file in (ROOT / package).rglob("*.py"))
    return {
        (".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"), name.id)
        for file in files
        for line in re.findall(r"^MAX_.*?(?= =)", file.read_text("utf-8"), re.MULTILINE)
        for name in ast.walk(ast.parse(line))
        if isinstance(name, ast.Name)
    }


def test_the_manual_has_every_limit_with_its_figure():
    rows = re.findall(
        r"^\|.*\| ([\d,.e]+)( MB| km| h)?[^|]*\| `([\w.]+)\.(MAX_\w+)` \|$", PAGE.read_text(), re.MULTILINE
    )
    units = {"": 1, " MB": 1_000_000, " km": 1000, " h": 3600}
    stated = {(module, name): float(figure.replace(",", "")) * units[unit] for figure, unit, module, name in rows}
    assert stated == {(module, name): getattr(import_module(module), name) for module, name in constants()}
