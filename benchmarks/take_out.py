"""Take each real train out of its corridor in turn, and ask `insert` for it back with its own running times.

It needs `POINTSMAN_FIELD_DATA`. A train gets its path back if every time of it is within a minute of its own.
"""

import os
import warnings
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import pointsman
from inference.checkers.insertion import InsertionChecker
from kb.model.timetable import Timetable, Timing, Train
from kb.model.track_counts import fitted

CORRIDORS: dict[str, tuple[str, str, str, dict[str, Any]]] = {
    "Caltrain": ("caltrain_2017.gtfs.zip", "San Francisco", "San Jose Diridon", {"date": "2017-07-25"}),
    "Metro-North": ("metro_north_2026.gtfs.zip", "Grand Central", "Stamford", {"date": "2026-09-16"}),
    "DB": ("db_long_distance_2019.gtfs.zip", "Siegburg", "Limburg", {"date": "2019-03-13"}),
    "Korail": ("korail_conventional_2026.xlsx", "서울", "부산", {"date": "2026-03-25", "all_stations": True}),
}
# A feed has no headway or track count. Each of these is tried in turn, until enough trains get their paths back.
SETTINGS = ((3, False), (3, True), (2, True), (1, True))
ENOUGH = 0.95


def request_for(times: list[Timing]) -> dict[str, Any]:
    """New trains run on whole minutes, and take at least one over each section."""
    minutes = [(round(times[0].depart / 60),) * 2]
    for row in times[1:]:
        arrive = max(round(row.arrive / 60), minutes[-1][1] + 1)
        minutes.append((arrive, max(round(row.depart / 60), arrive)))
    asked = {
        "id": "back",
        "type": "own",
        "from": times[0].station,
        "to": times[-1].station,
        "depart": 60 * minutes[0][1],
    }
    asked["run_min"] = [arrive - depart for (_, depart), (arrive, _) in pairwise(minutes)]
    asked["stops_min"] = {row.station: b - a for row, (a, b) in zip(times[1:-1], minutes[1:-1], strict=True) if b > a}
    return asked | {"earlier_min": 1, "later_min": 1, "max_wait_min": 1, "max_delay_min": 1}


def gets_its_path(line: Timetable, train: Train) -> bool:
    """The portions that are coupled to it are taken out with it."""
    names = {train.id, *train.coupled_to}
    rest = tuple(one for one in line.trains if one.day or names.isdisjoint({one.id, *one.coupled_to}))
    times = line.full_times(train)
    asked = pointsman.Requests.model_validate({"format": "requests/1", "requests": [request_for(times)]})
    plan = pointsman.insert(line.model_copy(update={"trains": rest}), asked, without=["FIT-WIDER"], audit=False)
    pairs = (pair for one in plan.accepted for pair in zip(one.times[1:], times[1:], strict=True))
    return bool(plan.accepted) and all(abs(new.arrive - old.arrive) <= 60 for new, old in pairs)


def causes(line: Timetable) -> Counter[str]:
    """How many trains get their path back, and why the others do not."""
    conflicts = [one for places in InsertionChecker(line).conflicts() for one in places]
    found = Counter[str]()
    for train in (train for train in line.trains if not train.day):
        own = [one.estimated for one in conflicts if train.id in one.trains]
        why = "rounding" if not own else "estimated" if all(own) else "published"
        found["back" if gets_its_path(line, train) else why] += 1
    return found


def main() -> None:
    if "POINTSMAN_FIELD_DATA" not in os.environ:
        print("take_out: POINTSMAN_FIELD_DATA is not set.")
        return
    feeds = Path(os.environ["POINTSMAN_FIELD_DATA"], "timetables")
    warnings.simplefilter("ignore", pointsman.InputNote)
    print(
        "| Corridor | Trains | Headway | Tracks | Back | Too close as published | Too close by estimates | Rounding |"
    )
    print("|---" * 8 + "|")
    for name, (file, origin, goal, choices) in CORRIDORS.items():
        line = pointsman.import_timetable(feeds / file, origin=origin, goal=goal, **choices).timetable
        for headway_min, fit in SETTINGS:
            spaced = line.model_copy(update={"headway_min": headway_min})
            found = causes(fitted(spaced) if fit else spaced)
            share = found["back"] / found.total()
            cells = [name, found.total(), f"{headway_min} min", "fitted" if fit else "two", f"{share:.1%}"]
            cells += [found["published"], found["estimated"], found["rounding"]]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            if share >= ENOUGH:
                break


if __name__ == "__main__":
    main()
