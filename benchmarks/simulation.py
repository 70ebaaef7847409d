"""`simulate` beside Eclipse SUMO on the same line and trains, whole process against whole process; and `run`.

SUMO comes with the `benchmark` extra. Its network is built beforehand and is not timed, it is started without
its Python wrapper, and it keeps its default step of 1 s. Pointsman's time includes start-up, reading the YAML,
the rules, the independent check, the audit log and printing the JSON.

Name some of `busy`, `congested`, `tenfold`, `plans` and `run` to measure only those.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pointsman
from inference.simulation.simulator import Simulator
from kb.formats.lines import read_line
from kb.formats.rolling_stock import read_stock
from kb.formats.scenario import write_scenario
from kb.model.scenario import Scenario
from pointsman.api.simulation import load_scenario

CASES = Path(__file__).parents[1] / "tests" / "cases" / "simulation"
REPEATS = 3


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.2f} s ({self.cpu_s:.2f} s of CPU, {self.peak_mb:.0f} MB)"


def measured(command: list[str], output: Path, environment: dict[str, str]) -> Cost:
    with output.open("wb") as file:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=file, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command[0]} failed")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def every(scenario: Scenario, trains: int, headway_s: int, slow_every: int = 0) -> Scenario:
    """The first train again and again. Every so many may be a slower one, which those behind catch up."""
    model, made = scenario.trains[0], []
    for number in range(trains):
        first = model.calls[0].model_copy(update={"depart": number * headway_s})
        stock = "slow" if slow_every and number % slow_every == 0 else model.stock
        made.append(model.model_copy(update={"id": f"T{number}", "stock": stock, "calls": (first, *model.calls[1:])}))
    slow = scenario.stock[model.stock].model_copy(update={"max_speed_kmh": 90})
    return scenario.changed(trains=made, stock=scenario.stock | {"slow": slow})


def sumo_command(scenario: Scenario, folder: Path, home: Path) -> list[str]:
    """The same blocks with a rail signal between each two, and the same stock, departures and stops."""
    tracks = scenario.layout.tracks
    nodes, at = ['<node id="n0" x="0" y="0"/>'], 0.0
    for track in tracks.values():
        at += track.length_m
        kind = "dead_end" if track.end in scenario.layout.boundaries else "rail_signal"
        nodes.append(f'<node id="{track.end}" x="{at}" y="0" type="{kind}"/>')
    edges = [
        f'<edge id="{name}" from="{t.start}" to="{t.end}" speed="{t.speed_kmh / 3.6}" allow="rail"/>'
        for name, t in tracks.items()
    ]
    routes = [
        f'<vType id="{name}" vClass="rail" length="{s.length_m}" maxSpeed="{s.max_speed_kmh / 3.6}" sigma="0" '
        f'accel="{s.accel_ms2}" decel="{s.brake_ms2}" speedFactor="1" speedDev="0" carFollowModel="Krauss"/>'
        for name, s in scenario.stock.items()
    ]
    routes.append(f'<route id="line" edges="{" ".join(tracks)}"/>')
    for train in scenario.trains:
        first, *calls = train.calls
        stops = "".join(f'<stop edge="{call.track}" duration="{call.dwell_s}"/>' for call in calls)
        start = f'depart="{first.depart}" departPos="{tracks[first.track].length_m - 1}" departSpeed="0"'
        routes.append(f'<vehicle id="{train.id}" type="{train.stock}" route="line" {start}>{stops}</vehicle>')
    for name, rows in (("nodes", nodes), ("edges", edges), ("routes", routes)):
        (folder / f"{name}.xml").write_text("\n".join([f"<{name}>", *rows, f"</{name}>"]))
    build = [home / "bin" / "netconvert", "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", "--no-internal-links"]
    subprocess.run([*build, "-X", "never"], cwd=folder, check=True, capture_output=True)
    files = {"-n": "net.xml", "-r": "routes.xml", "--tripinfo-output": "trips.xml"}
    quiet = ["--no-step-log", "--no-warnings", "--time-to-teleport", "-1", "-X", "never"]
    return [
        str(home / "bin" / "sumo"),
        *(w for flag, name in files.items() for w in (flag, str(folder / name))),
        *quiet,
    ]


def contest(title: str, file: Path, folder: Path, *, with_sumo: bool = True, repeats: int = REPEATS) -> Cost:
    """The median of runs that take turns."""
    # As in an installed package, the byte code is compiled already.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPYCACHEPREFIX": str(folder / "pyc"), "POINTSMAN_AUDIT": str(folder / "audit.sqlite")}
    ours = [sys.executable, "-c", "from pointsman.cli import main; main()", "simulate", "--json"]
    measured([*ours, str(CASES / "closure.yaml")], folder / "out.json", environment)
    spec = find_spec("sumo") if with_sumo else None
    theirs = sumo_command(load_scenario(file), folder, Path(spec.origin).parent) if spec and spec.origin else None
    own, peer = [], []
    for _ in range(repeats):
        own.append(measured([*ours, str(file)], folder / "out.json", environment))
        peer += [measured(theirs, folder / "sumo.txt", environment)] if theirs else []
    cost, answer = sorted(own)[repeats // 2], json.loads((folder / "out.json").read_text())
    trains = answer["trains"]
    took = statistics.fmean(train["calls"][-1]["arrive_s"] - train["calls"][0]["depart_s"] for train in trains)
    late = sum(train["delay_s"] > 1 for train in trains)
    print(f"{title}: {len(trains):,} trains, {late:,} of them hindered\n  Pointsman {cost}; mean run {took:.0f} s")
    if peer:
        other, trips = sorted(peer)[repeats // 2], list(ElementTree.parse(folder / "trips.xml").iter("tripinfo"))
        took = statistics.fmean(float(trip.attrib["duration"]) for trip in trips)
        print(f"  SUMO      {other}; mean run {took:.0f} s of {len(trips):,} trains")
        print(f"  {other.wall_s / cost.wall_s:.1f} times as fast ({other.cpu_s / cost.cpu_s:.1f} by CPU time)")
    elif with_sumo:
        print("  SUMO is not installed.")
    return cost


def plans() -> None:
    """What a caller pays who tries one plan after another."""
    rules = pointsman.load_rules()
    for name in ("closure", "single-track"):
        scenario, times = load_scenario(CASES / f"{name}.yaml"), []
        for _ in range(21):
            start = time.perf_counter()
            Simulator(scenario, rules).run()
            times.append(time.perf_counter() - start)
        print(f"{name}.yaml again in one process, with rules and check: {statistics.median(times) * 1000:.1f} ms")


def running() -> None:
    if "POINTSMAN_FIELD_DATA" not in os.environ:
        print("run: POINTSMAN_FIELD_DATA is not set.")
        return
    data = Path(os.environ["POINTSMAN_FIELD_DATA"]) / "running"
    line = read_line(data / "paths" / "realworld.yaml")
    for name in ("local", "longdistance"):
        stock, times = read_stock(data / "trains" / f"{name}.yaml"), []
        for _ in range(21):
            start = time.perf_counter()
            pointsman.run(stock, line).to_dict()
            times.append(time.perf_counter() - start)
        print(f"run, {name} over {line.length_m / 1000:g} km, once loaded: {statistics.median(times) * 1000:.1f} ms")


def main(wanted: list[str] | None = None) -> None:
    wanted = wanted or ["busy", "congested", "tenfold", "plans", "run"]
    busy = CASES / "busy-line.yaml"
    with tempfile.TemporaryDirectory() as name:
        folder, line = Path(name), load_scenario(busy)
        made = folder / "scenario.yaml"
        if "busy" in wanted:
            contest("Busy line", busy, folder)
        if "congested" in wanted:
            write_scenario(every(line, 300, 150, slow_every=10), made)
            contest("Congested: one every 150 s, and each tenth at 90 km/h", made, folder)
        if "tenfold" in wanted:
            for title, headway_s, slow_every in (("Busy line", 240, 0), ("Congested", 150, 10)):
                costs = []
                for trains in (300, 3000):
                    write_scenario(every(line, trains, headway_s, slow_every), made)
                    costs.append(contest(title, made, folder, with_sumo=False, repeats=1))
                print(f"  Ten times the trains take {costs[1].cpu_s / costs[0].cpu_s:.1f} times the CPU time")
    if "plans" in wanted:
        plans()
    if "run" in wanted:
        running()


if __name__ == "__main__":
    main(sys.argv[1:])
