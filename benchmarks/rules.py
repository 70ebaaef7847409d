"""A decision under the user's own rules, beside the same decision under the shipped ones."""

import random
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pointsman
from benchmarks.shunting import YARD, timed
from pointsman import Layout

RULES = 500
JOBS = 100
COMMANDS = 5


def local_instructions(layout: Layout, count: int) -> str:
    """Seeded rules of ten kinds. Most name a place, as real ones do."""
    rng, lines = random.Random(1), ["format: rules/1", "attributes: {consist.heavy: false}", "rules:"]
    for number in range(count):
        track, other = rng.sample(list(layout.tracks), 2)
        signal, node, limit = rng.choice(list(layout.signals)), rng.choice(list(layout.switches)), rng.randint(100, 600)
        when, then = [
            (f'[track.id == "{track}", consist.length_m > {limit}]', "forbid"),
            (f'[consist.heavy, \'track.id in ["{track}", "{other}"]\']', "forbid"),
            (f'[track.id == "{track}", track.length_m < {limit}]', "warn"),
            (f"[track.length_m > {limit}, track.platform]", "{penalty: 1}"),
            (f'[passage.node == "{node}", passage.to == "{track}"]', "{penalty: 2}"),
            (f'[signal.id == "{signal}", known(job.now), "between(job.now, 22:00, 06:00)"]', "forbid"),
            (f'[track.id == "{track}", reversal.room_m < {limit}]', "warn"),
            (f'[track.id == "{track}"]', f"{{conclude: track.class_{number % 7}}}"),
            (f"['\"{track}\" in segment.tracks', segment.length_m > {10 * limit}]", "warn"),
            (f"['any(t.length_m > {10 * limit} for t in route.tracks)']", "warn"),
        ][number % 10]
        lines.append(f'  - {{id: L{number}, when: {when}, then: {then}, because: "instruction {number} applies"}}')
    return "\n".join(lines) + "\n"


def command(*options: object) -> float:
    line = [Path(sys.executable).with_name("pointsman"), "shunt", YARD, "--from", "T3", "--to", "T16", *options]
    return timed(lambda: subprocess.run(list(map(str, line)), stdout=subprocess.DEVNULL, check=True))


def works_table(layout: Layout, count: int) -> str:
    """A seeded decision table of bans and speeds."""
    rng, rows = random.Random(1), ["track.id,consist.length_m,then"]
    for _ in range(count):
        then = rng.choice(["forbid", "speed_kmh: 15", "warn"])
        rows.append(f"{rng.choice(list(layout.tracks))},> {rng.randint(100, 3000)},{then}")
    return "\n".join(rows) + "\n"


def compare(name: str, layout: Layout, file: Path, jobs: list[tuple[str, str, int]]) -> None:
    layout, log = layout.model_copy(), ("--audit", file.with_name("audit.sqlite"))  # a copy has no caches
    start = time.perf_counter()
    books = pointsman.load_rules(), pointsman.load_rules(file)
    print(f"{name}: loaded in {(time.perf_counter() - start) * 1000:.0f} ms")
    times = [
        [timed(partial(pointsman.shunt, layout, a, b, length_m=m, rules=book, audit=False)) for book in books]
        for a, b, m in jobs
    ]
    commands = [(command(*log), command(*log, "--rules", file)) for _ in range(COMMANDS)]
    for label, pairs, middle in (
        ("First job", times[:1], statistics.mean),
        ("Mean job", times, statistics.mean),
        ("Whole command, median", commands, statistics.median),
    ):
        shipped, own = (middle(column) for column in zip(*pairs, strict=True))
        print(f"  {label}: {shipped:.0f} ms shipped, {own:.0f} ms with them ({own / shipped:.2f}x)")


def main() -> None:
    layout, rng = pointsman.load_layout(YARD), random.Random(2)
    berths = [name for name, track in layout.tracks.items() if track.length_m >= 150]
    jobs = [(rng.choice(berths[::2]), rng.choice(berths[1::2]), rng.choice((20, 80, 150))) for _ in range(JOBS)]
    one_rule = "format: rules/2\nrules: [{id: X, about: throw, then: {extra_s: 30}}]\n"
    with tempfile.TemporaryDirectory() as folder:
        for name, file, text in (
            (f"{RULES} rules", "local.yaml", local_instructions(layout, RULES)),
            (f"A table of {RULES} rows", "works.csv", works_table(layout, RULES)),
            ("One rule that decides every job", "one.yaml", one_rule),
        ):
            (path := Path(folder, file)).write_text(text)
            compare(name, layout, path, jobs)
