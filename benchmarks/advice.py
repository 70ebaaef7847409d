"""`advise`: the delay that it leaves beside two baselines, its gap to trying everything, and its time and memory.

The baselines are doing nothing, and sending each train the shortest way round with first come, first served. Times
are of the whole process, with start-up, the checks, the audit log and the JSON, beside `simulate` on the same file.

Name some of `closure`, `busy`, `variations`, `gap` and `cologne` to measure only those.
"""

import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

import pointsman
from benchmarks.simulation import CASES, measured
from kb.formats.scenario import write_scenario
from pointsman.api.simulation import load_scenario
from tests.support import disruptions

VARIATIONS = 30
HBF, APPROACHES = "Köln Hauptbahnhof", ("1-601-qyt", "21-604")
SMALL_CASES = range(2000, 2120)


def timed(title: str, path: Path, folder: Path) -> None:
    environment = os.environ | {"POINTSMAN_AUDIT": str(folder / "audit.sqlite")}
    program, output = str(Path(sys.executable).with_name("pointsman")), folder / "answer.json"
    peer, own = (measured([program, job, str(path), "--json"], output, environment) for job in ("simulate", "advise"))
    answer, baseline = json.loads(output.read_text()), disruptions.shortest_way_round(load_scenario(path))
    print(f"{title}: {own}, which is {own.wall_s / peer.wall_s:.1f} times `simulate`")
    print(f"  {answer['plans_tried']} plans, {len(answer['actions'])} actions{', cut short' * answer['cut_short']}")
    print(f"  Delay: {delays(answer['delay_before_s'], baseline, answer['delay_after_s'])}", flush=True)


def delays(nothing: float, baseline: float, advised: float) -> str:
    return f"{nothing:,.0f} s doing nothing, {baseline:,.0f} s by the shortest way round, {advised:,.0f} s advised"


def variations() -> None:
    rows = []
    for scenario in map(disruptions.closure, range(VARIATIONS)):
        advice = pointsman.advise(scenario, audit=False)
        rows.append((advice.delay_before_s, disruptions.shortest_way_round(scenario), advice.delay_after_s))
    means = map(statistics.mean, zip(*rows, strict=True))
    print(f"{VARIATIONS} variations of the closure, on average: {delays(*means)}")
    print(f"  The least share removed is {min(1 - after / before for before, _, after in rows):.1%}", flush=True)


def gap() -> None:
    """Actions are free here, since trying everything counts nothing but delay."""
    rows = []
    for scenario in map(disruptions.small, SMALL_CASES):
        advice = pointsman.advise(scenario, without=["WEIGH-ACTIONS"], audit=False)
        figures = advice.delay_before_s, disruptions.shortest_way_round(scenario), advice.delay_after_s
        rows.append((*figures, *disruptions.try_everything(scenario), advice.answer["plans_tried"]))
    *means, least, everything, tried = map(statistics.mean, zip(*rows, strict=True))
    gaps = [after / best - 1 for _, _, after, best, *_ in rows if after > best + 1]
    print(f"{len(rows)} small cases, on average: {delays(*means)}, {least:,.0f} s at best")
    print(f"  {tried:.0f} plans against {everything:.0f}. The gap is {means[2] / least - 1:.2%} in all")
    print(f"  {len(rows) - len(gaps)} are within 1 s of the best, and the worst gap is {max(gaps, default=0):.1%}")


def cologne(data: Path, folder: Path) -> None:
    """An hour of Köln Hbf, with each of some platforms closed, and then each of two tracks that lead to it."""
    environment = os.environ | {"POINTSMAN_AUDIT": str(folder / "audit.sqlite")}
    program, output = str(Path(sys.executable).with_name("pointsman")), folder / "answer.json"
    layout, hour = str(folder / "cologne.yaml"), str(folder / "hour.yaml")
    plan = str(data / "timetables" / "koeln_hbf_2024-09-10_08.csv")
    measured([program, "import", str(data / "layouts" / "osm" / "cologne.osm.pbf"), "-o", layout], output, environment)
    measured([program, "scenario", layout, plan, "--station", HBF, "-o", hour], output, environment)
    peer = measured([program, "simulate", hour, "--json"], output, environment)
    usual_s = json.loads(output.read_text())["call_delay_s"]
    print(f"Köln Hbf: {usual_s:,.0f} s of delay at all calls with nothing closed, and `simulate` takes {peer}")
    for place in (*(f"platform:{HBF}/{number}" for number in (1, 4, 8, 10)), *APPROACHES):
        own = measured([program, "advise", hour, "--block", f"{place}@08:00-09:00", "--json"], output, environment)
        answer = json.loads(output.read_text())
        before, after = (answer[f"call_delay_{when}_s"] for when in ("before", "after"))
        print(f"  {place}: {before:,.0f} s, then {after:,.0f} s. {(after - usual_s) / (before - usual_s):.1%} is left")
        print(f"    {answer['left_s']}, {len(answer['actions'])} actions{', cut short' * answer['cut_short']}")
        print(f"    {own}, which is {own.wall_s / peer.wall_s:.1f} times `simulate`", flush=True)


def main(wanted: list[str] | None = None) -> None:
    wanted = wanted or ["closure", "busy", "variations", "gap", "cologne"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "closure" in wanted:
            timed("closure.yaml", CASES / "closure.yaml", folder)
        if "busy" in wanted:
            write_scenario(disruptions.busy(), folder / "busy.yaml")
            timed("100 trains and three incidents", folder / "busy.yaml", folder)
        if "cologne" in wanted and "POINTSMAN_FIELD_DATA" in os.environ:
            cologne(Path(os.environ["POINTSMAN_FIELD_DATA"]), folder)
    if "variations" in wanted:
        variations()
    if "gap" in wanted:
        gap()


if __name__ == "__main__":
    main(sys.argv[1:])
