"""`scenario` on real timetables and maps, and how the trains then run. It needs POINTSMAN_FIELD_DATA.

Each time is given beside that of networkx for a plain shortest path between each two calls of the same trains.
"""

import os
import statistics
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import networkx

import pointsman
from benchmarks.simulation import measured
from kb.model.network import Network
from kb.model.scenario import Scenario
from tests.support.placing import hops_in_time, wrong_line_share

TRENORD = ("milan", "trenord_2026.gtfs.zip", "--date", "2026-05-13")
CASES = {
    "The Köln hour": ("cologne", "koeln_hbf_2024-09-10_08.csv", "--station", "Köln Hauptbahnhof"),
    "DB's long-distance day": ("cologne", "db_long_distance_2019.gtfs.zip", "--date", "2019-03-13"),
    "Trenord, 07:00 to 09:00": (*TRENORD, "--between", "07:00", "09:00"),
    "Trenord's whole day": TRENORD,
}
PROGRAM = [sys.executable, "-c", "from pointsman.cli import main; main()"]


def peer_s(scenario: Scenario) -> float:
    network, graph = scenario.layout.derived(Network), networkx.DiGraph()
    start = time.perf_counter()
    ways = (passage for passages in network.passages for passage in passages if passage.connected)
    graph.add_weighted_edges_from((one.before, one.onto, network.length[one.onto]) for one in ways)
    for track in network.names:
        for course in (2 * network.index[track], 2 * network.index[track] + 1):
            graph.add_weighted_edges_from([(("from", track), course, 0), (course, ("to", track), 0)])
    for here, there in (pair for train in scenario.trains for pair in pairwise(train.calls)):
        networkx.dijkstra_path_length(graph, ("from", here.track), ("to", there.track))
    return time.perf_counter() - start


def report(title: str, file: Path, placing_s: float, peak_mb: float) -> None:
    scenario, times = pointsman.load_scenario(file), []
    for _ in range(4):
        start = time.perf_counter()
        done = pointsman.simulate(scenario, audit=False)
        times.append(time.perf_counter() - start)
    assert done.traffic is not None
    peer, again, hops = peer_s(scenario), statistics.median(times[1:]), hops_in_time(scenario, done.traffic)
    late = [call["delay_s"] for train in done.trains for call in train["calls"][1:] if call["stops"]]
    print(f"{title}: {len(scenario.trains):,} trains, {sum(train['finished'] for train in done.trains):,} arrive")
    print(f"  placed in {placing_s:.1f} s ({placing_s / peer:.1f} times networkx's {peer:.2f} s), {peak_mb:.0f} MB")
    print(f"  simulated in {times[0]:.2f} s, and again in {again:.2f} s ({again / peer:.2f} times networkx)")
    print(f"  {sum(delay <= 120 for delay in late):,} of {len(late):,} arrivals within 2 min, all {max(late):.0f} s")
    print(
        f"  {wrong_line_share(scenario, done.traffic):.1%} on the wrong line; {sum(hops):,} of {len(hops):,} hops kept"
    )


def main() -> None:
    if "POINTSMAN_FIELD_DATA" not in os.environ:
        print("placing: POINTSMAN_FIELD_DATA is not set.")
        return
    data = Path(os.environ["POINTSMAN_FIELD_DATA"])
    with tempfile.TemporaryDirectory() as name:
        folder, costs = Path(name), {}
        for number, (title, (place, timetable, *options)) in enumerate(CASES.items()):
            if not (layout := folder / f"{place}.yaml").exists():
                importing = ["import", str(data / "layouts" / "osm" / f"{place}.osm.pbf"), "-o", str(layout), "--json"]
                measured([*PROGRAM, *importing], folder / "out.txt", dict(os.environ))
            asked = [str(layout), str(data / "timetables" / timetable), *options, "-o", str(folder / f"{number}.yaml")]
            costs[title] = measured([*PROGRAM, "scenario", *asked], folder / "out.txt", dict(os.environ))
        for number, (title, cost) in enumerate(costs.items()):
            report(title, folder / f"{number}.yaml", cost.wall_s, cost.peak_mb)
