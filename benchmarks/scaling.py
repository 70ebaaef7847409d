"""Each whole command at a usual size and at ten times that. Words on the command line choose among them."""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import pointsman
from benchmarks import audit, sized_files
from benchmarks.feeds import IMPORT
from benchmarks.rules import local_instructions
from benchmarks.seeded_corridors import corridor
from kb.formats.document import dump_document
from kb.formats.scenario import write_scenario
from tests.support.disruptions import double_line, scenario, service

ROOT = Path(__file__).parents[1]
YARD = ROOT / "tests" / "cases" / "shunting" / "yard-large.yaml"
CITY = ROOT / "tests" / "cases" / "prt" / "city"
UNIT = ROOT / "kb" / "examples" / "regional-unit.yaml"
CORRIDOR = ("--from", "S0", "--to", "S19", "--date", "2026-03-04", "-o", "out.yaml")

# A small process starts each command, since a child's peak of memory begins at its parent's.
_WATCH = """
import resource, subprocess, sys
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""

Line = tuple[object, ...]


def saved(content: str | bytes, name: str = "given.yaml") -> str:
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def end_to_end(tracks: int) -> Line:
    return saved(sized_files.layout(tracks)), "--from", "U0", "--to", f"U{tracks // 6 - 1}"


def rules(count: int) -> str:
    return saved(local_instructions(pointsman.load_layout(YARD), count), "rules.yaml")


def traffic(trains: int, sections: int = 12, *incidents: dict[str, str]) -> str:
    draw = random.Random(1)
    given = scenario(double_line(sections, draw), service(sections, trains // 2, 480, draw, freight=0.15), incidents)
    write_scenario(given, "given.yaml")
    return "given.yaml"


def timetable(stations: int, requests: int) -> tuple[str, str]:
    line, asked = corridor(1, stations, 20, requests)
    pointsman.write_timetable(line, "given.yaml")
    return "given.yaml", saved(dump_document(asked.to_data()), "requests.yaml")


def slots(hours: int) -> Line:
    ends = "--from", "K01", "--to", "K30"
    return "slots", timetable(30, 1)[0], "--type", "F", *ends, "--between", "02:00", f"{2 + hours}:00"


def among(trains: int) -> Line:
    feed = saved(sized_files.feed(trains), "feed.zip")
    pointsman.import_timetable(feed, "given.yaml", origin="S0", goal="S19", all_days=True)
    return "slots", "given.yaml", "--type", "Local", "--from", "S0", "--to", "S19", "--between", "03:00", "06:00"


def trips(count: int) -> str:
    return saved("\n".join((CITY / "trips.csv").read_text().splitlines()[: count + 1]), "trips.csv")


def log(records: int) -> Line:
    audit.RECORDS = records
    audit.fill(pointsman.AuditLog(f"{records}.sqlite"))
    return "--audit", f"{records}.sqlite"


def book(pairs: int) -> Line:
    berths = (f"--berth=T{n}" for n in range(3, round(pairs**0.5 + 0.5) + 3))
    return "book", YARD, *berths, "--workers", 1


def loading(pairs: int) -> Line:
    return "reroute", saved(sized_files.roads(4000), "a.csv"), "--trips", saved(sized_files.demand(pairs), "b.csv")


# The command, what grows, its usual size, and the command line for a size.
JOBS: tuple[tuple[str, str, int, Callable[[int], Line]], ...] = (
    ("shunt", "tracks, end to end", 120, lambda n: ("shunt", *end_to_end(n))),
    ("shunt", "routes", 10, lambda n: ("shunt", YARD, "--from", "T3", "--to", "T16", "-k", n)),
    ("shunt", "rules", 200, lambda n: ("shunt", YARD, "--from", "T3", "--to", "T16", "--rules", rules(n))),
    ("reroute", "tracks, end to end", 300, lambda n: ("reroute", *end_to_end(n), "--block", "U5")),
    ("reroute", "links", 10_000, lambda n: ("reroute", saved(sized_files.roads(n), "a.csv"), "--from=0", "--to=end")),
    ("reroute", "pairs in `--trips`", 1000, loading),
    ("advise", "trains", 20, lambda n: ("advise", traffic(n, 6, {"block": "U2", "from": "06:10", "until": "06:40"}))),
    ("insert", "requests", 10, lambda n: ("insert", *timetable(30, n), "--time-limit", 10)),
    ("insert", "stations", 10, lambda n: ("insert", *timetable(n, 10), "--time-limit", 10)),
    ("slots", "hours", 2, slots),
    ("slots", "trains in the timetable", 100, among),
    ("run", "km", 100, lambda n: ("run", "--train", UNIT, "--path", saved(sized_files.running_path(n)))),
    ("simulate", "trains", 100, lambda n: ("simulate", traffic(n))),
    ("simulate", "sections", 12, lambda n: ("simulate", traffic(20, n))),
    ("simulate", "runs", 20, lambda n: ("simulate", traffic(20), "--runs", n, "--workers", 1)),
    ("prt", "trips", 2000, lambda n: ("prt", CITY / "guideway.csv", trips(n))),
    ("prt-study", "hours", 2, lambda n: ("prt-study", CITY.parent / "guideway.csv", "--scale", 10, "--hours", n)),
    ("import", "RailJSON sidings", 300, lambda n: ("import", saved(sized_files.railjson(n)), "-o", "out.yaml")),
    ("import", "railML sidings", 300, lambda n: ("import", saved(sized_files.railml(n)), "-o", "out.yaml")),
    ("import", "OSM sidings", 300, lambda n: ("import", saved(sized_files.osm(n)), "-o", "out.yaml")),
    ("import", "GTFS trains", 200, lambda n: ("import", saved(sized_files.feed(n)), *CORRIDOR)),
    ("import", "Korail trains", 200, lambda n: ("import", saved(sized_files.korail(n)), *CORRIDOR)),
    ("tracks", "tracks", 600, lambda n: ("tracks", saved(sized_files.layout(n)))),
    ("check", "tracks", 300, lambda n: ("check", saved(sized_files.layout(n)))),
    ("table", "tracks", 300, lambda n: ("table", saved(sized_files.layout(n)), "-o", "out.csv")),
    ("book", "pairs of berths", 12, book),
    ("rules check", "rules", 200, lambda n: ("rules", "check", rules(n))),
    ("audit verify", "decisions", 1000, lambda n: ("audit", "verify", *log(n))),
)


def measured(line: Line) -> tuple[float, float]:
    """The seconds of CPU time and the most megabytes in use."""
    surroundings = os.environ | {"PYTHONPATH": str(ROOT), "POINTSMAN_AUDIT": "audit.sqlite"}
    command = [sys.executable, "-c", _WATCH, sys.executable, "-c", IMPORT, *map(str, line)]
    status, seconds, kilobytes = subprocess.check_output(command, env=surroundings).split()
    if int(status) not in (0, 1):
        print(f"This gave up or failed: {line}", file=sys.stderr)
    return float(seconds), int(kilobytes) / 1024


def main(*words: str) -> None:
    print("| Command | Usual size | CPU s | At ten times | Ratio | MB | At ten times |\n|---|---|--:|--:|--:|--:|--:|")
    for command, what, size, line in JOBS:
        if not words or any(word in f"{command} {what}" for word in words):
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                (seconds, held), (longer, more) = (measured(line(n)) for n in (size, 10 * size))
            figures = f"{seconds:.1f} | {longer:.1f} | {longer / seconds:.1f} | {held:.0f} | {more:.0f}"
            print(f"| `{command}` | {size:,} {what} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
