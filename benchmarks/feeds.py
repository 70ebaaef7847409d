"""Whole `import` commands on real timetables, each beside a program that only reads the same file."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

IMPORT = "from pointsman.cli import main; main()"
READ_GTFS = """
import csv, io, sys, zipfile
feed = zipfile.ZipFile(sys.argv[1])
names = [n for n in feed.namelist() if n.startswith(("routes", "trips", "stops", "stop_times", "calendar"))]
tables = [list(csv.DictReader(io.TextIOWrapper(feed.open(name), "utf-8-sig"))) for name in names]
"""
READ_WORKBOOK = """
import sys, openpyxl
sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(sys.argv[1], read_only=True)]
"""
CORRIDORS = (
    ("metro_north_2026.gtfs.zip", "Grand Central", "Stamford", "--date=2026-09-16"),
    ("metro_north_2026.gtfs.zip", "Grand Central", "Stamford", "--all-days"),
    ("romania_2026.gtfs.zip", "Ploiești Vest", "Brașov", "--date=2026-03-18"),
    ("caltrain_2017.gtfs.zip", "San Francisco", "San Jose Diridon", "--date=2017-07-25"),
    ("korail_conventional_2026.xlsx", "서울", "부산", "--date=2026-03-25"),
    ("korail_ktx_2026.xlsx", "서울", "부산", "--date=2026-05-06"),
)


def measured(program: str, *arguments: object) -> tuple[float, float]:
    """The seconds and megabytes of the quickest of three runs."""
    runs = []
    for _ in range(3):
        start, command = time.perf_counter(), [sys.executable, "-c", program, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"This failed: {arguments}")
        runs.append((time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(runs)


def main() -> None:
    if not (data := os.environ.get("POINTSMAN_FIELD_DATA")):
        print("feeds: skipped, since POINTSMAN_FIELD_DATA is not set")
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, origin, goal, days in CORRIDORS:
            feed, output = Path(data, "timetables", name), Path(folder, "timetable.yaml")
            seconds, megabytes = measured(IMPORT, "import", feed, "--from", origin, "--to", goal, days, "-o", output)
            peer, _ = measured(READ_GTFS if feed.suffix == ".zip" else READ_WORKBOOK, feed)
            print(f"{name} {days}: {seconds:.2f} s, {megabytes:.0f} MB, {seconds / peer:.2f}x the {peer:.2f} s to read")
