"""The two studies of Kim and Rim (2014) on today's Gyeongbu line, Seoul to Busan, as tables like their 3 and 4."""

import os
import random
import statistics
import time
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import pointsman
from inference.insertion.answers import InsertDecision
from kb.model.requests import Requests
from kb.model.timetable import Timetable, TrainType
from kb.units import clock, parse_clock

ORIGIN, GOAL, WEDNESDAY = "서울", "부산", "2026-03-25"
PROFITS = {"ITX-새마을": 3500, "무궁화": 2800, "Freight": 1750}
FREIGHT_KMH = 65  # assumed, since no freight times are published
DRAWS = 10


def line(folder: Path, sheets: Iterable[str] = ()) -> Timetable:
    workbook, km = folder / "korail_conventional_2026.xlsx", folder / "korail_distances.xlsx"
    timetable = pointsman.import_timetable(
        workbook, origin=ORIGIN, goal=GOAL, date=WEDNESDAY, sheets=[*sheets], all_stations=True, km=km
    ).timetable
    minutes = [round(km / FREIGHT_KMH * 60) for km in timetable.positions()]
    types = {name: TrainType(profit=profit) for name, profit in PROFITS.items()}
    types["Freight"] = TrainType(profit=PROFITS["Freight"], run_min=[b - a for a, b in pairwise(minutes)], stops_min={})
    return timetable.model_copy(update={"types": types})


def hours(timetable: Timetable) -> range:
    """The minutes from the day's first departure from Seoul to its last."""
    starts = [t.times[0].depart // 60 for t in timetable.trains if not t.day and t.times[0].station == ORIGIN]
    return range(min(starts), max(starts) + 1)


def inserted(timetable: Timetable, kind: str, count: int, seed: int) -> InsertDecision:
    """Five requests are the first five of the ten, as in the paper. Every type asks for the same times."""
    minutes = random.Random(seed).sample(hours(timetable), 10)[:count]
    requests = [
        {"id": f"X{number}", "type": kind, "from": ORIGIN, "to": GOAL, "depart": clock(60 * minute)}
        for number, minute in enumerate(minutes, 1)
    ]
    return pointsman.insert(timetable, Requests(format="requests/1", requests=requests), audit=False)


def requested_trains(timetable: Timetable) -> Iterator[list[object]]:
    yield ["Type", "Requests", "Ideal profit", "Profit", "Accepted", "Trains (profit)", f"Accepted in {DRAWS} draws"]
    for kind, profit in PROFITS.items():
        for count in (5, 10):
            draws = [inserted(timetable, kind, count, seed).to_dict() for seed in range(1, DRAWS + 1)]
            first, counts = draws[0], [len(draw["accepted"]) for draw in draws]
            trains = sorted((int(train["id"][1:]), train["profit"]) for train in first["accepted"])
            earned = f"{first['profit']:,}" + ("" if all(draw["proved"] for draw in draws) else " (not all proved)")
            spread = f"{statistics.mean(counts):.1f} ({min(counts)} to {max(counts)})"
            each = ", ".join(f"{number} ({value})" for number, value in trains)
            yield [kind, count, f"{count * profit:,}", earned, counts[0], each, spread]


def free_slots(timetables: dict[str, Timetable]) -> Iterator[list[object]]:
    yield ["Existing trains", "Type", "Running time", "Possible slots", "Accepted", "Without delay", "With delay"]
    for name, timetable in timetables.items():
        window = clock(60 * hours(timetable)[0]), clock(60 * hours(timetable)[-1])
        for kind in PROFITS:
            slots = pointsman.slots(timetable, kind, ORIGIN, GOAL, window, audit=False).to_dict()["slots"]
            clear, usable = sum(slot["clear"] for slot in slots), [slot for slot in slots if slot["feasible"]]
            late = sum(slot["delay_min"] > 0 for slot in usable)
            run = {(parse_clock(s["arrive"]) - parse_clock(s["depart"])) // 60 - s["delay_min"] for s in usable}
            accepted = f"{len(usable)} ({len(usable) / clear:.0%})"
            yield [name, kind, f"{min(run)} min" if run else "", clear, accepted, len(usable) - late, late]


def show(rows: Iterator[list[object]]) -> None:
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if not number:
            print("|---" * len(row) + "|")
    print()


def main() -> None:
    if not (data := os.environ.get("POINTSMAN_FIELD_DATA")):
        print("gyeongbu: skipped, since POINTSMAN_FIELD_DATA is not set")
        return
    start, folder = time.perf_counter(), Path(data, "timetables")
    whole = line(folder)
    show(requested_trains(whole))
    show(free_slots({"All sheets": whole, "Gyeongbu sheet": line(folder, ["경부선"])}))
    print(f"Both studies took {time.perf_counter() - start:.0f} s.")
