"""Five shunting routes with rules, checker and explanation, beside one networkx shortest path."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import networkx as nx

import pointsman
from pointsman import Layout

JOBS = 200
YARD = Path(__file__).parents[1] / "tests" / "cases" / "shunting" / "yard-large.yaml"


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1000


def p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]


def jobs(name: str, layout: Layout, lengths: Sequence[int] = (20, 80, 150), within_m: float | None = None) -> None:
    """Seeded jobs between tracks of 150 m or more, each with a consist of one of these lengths."""
    rng, graph = random.Random(1), nx.MultiGraph()
    graph.add_weighted_edges_from((t.start, t.end, t.length_m) for t in layout.tracks.values())
    berths = [name for name, track in layout.tracks.items() if track.length_m >= 150]
    times: dict[str, list[float]] = {}
    peers, first = [], 0.0
    for index in range(JOBS + 1):
        origin = rng.choice(berths)
        source = layout.tracks[origin].start
        near = nx.single_source_dijkstra_path_length(graph, source, within_m)
        goal = rng.choice([t for t in berths if not within_m or layout.tracks[t].start in near])
        start = time.perf_counter()
        decision = pointsman.shunt(layout, origin, goal, length_m=rng.choice(lengths), audit=False)
        decision.to_dict()
        taken = (time.perf_counter() - start) * 1000
        if not index:
            first = taken
            continue
        times.setdefault(decision.status if decision.complete else "cut short", []).append(taken)
        if (target := layout.tracks[goal].start) in near:
            peers.append(timed(partial(nx.shortest_path, graph, source, target, "weight")))
    peer = p95(peers)
    print(f"{name}: networkx p95 {peer:.2f} ms; first job {first:.0f} ms ({first / peer:.0f}x)")
    for status, taken_ms in {"all": [t for group in times.values() for t in group], **times}.items():
        slow = p95(taken_ms * 2)
        figures = f"median {statistics.median(taken_ms):.0f} ms, p95 {slow:.0f} ms ({slow / peer:.0f}x)"
        print(f"  {status} ({len(taken_ms)}): {figures}, worst {max(taken_ms):.0f} ms", flush=True)


def command(label: str, *arguments: object) -> None:
    start = time.perf_counter()
    line = [Path(sys.executable).with_name("pointsman"), *map(str, arguments)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    print(f"{label}: {time.perf_counter() - start:.2f} s, {usage.ru_maxrss / 1024:.0f} MB, exit {process.returncode}")


def main() -> None:
    data = os.environ.get("POINTSMAN_FIELD_DATA")
    maps = Path(data or "") / "layouts" / "osm"
    with tempfile.TemporaryDirectory() as folder:
        log, layout = ("--audit", Path(folder, "audit.sqlite")), Path(folder, "layout.yaml")
        command("Command on yard-large", "shunt", YARD, "--from", "T3", "--to", "T16", *log)
        if data:
            command("Import of Helsinki", "import", maps / "helsinki.osm.pbf", "-o", layout)
            command("Command on Helsinki", "shunt", layout, "--from", "005", "--to", "012", "--length", 150, *log)
            command("Import of Cologne", "import", maps / "cologne.osm.pbf", "-o", layout)
            command("Command on Cologne", "shunt", layout, "--from", "1", "--to", "9", *log)
        jobs("yard-large", pointsman.load_layout(YARD))
        jobs("yard-large, any length", pointsman.load_layout(YARD), range(20, 151))
        if data:
            jobs("Helsinki", pointsman.load_layout(maps / "helsinki.osm.pbf"))
            jobs("Cologne, any two tracks", pointsman.load_layout(layout))
            jobs("Cologne, any length", pointsman.load_layout(layout), range(20, 151))
            jobs("Cologne, within 2 km", pointsman.load_layout(layout), within_m=2000)
