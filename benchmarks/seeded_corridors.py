"""Seeded, made-up corridors with requests, for measuring `insert` on more than one timetable."""

import random
from typing import Any

import pointsman
from kb.model.requests import Requests
from kb.model.timetable import Timetable
from kb.units import clock

SPEEDS_KMH = {"S": 115, "M": 95, "F": 70}
PROFITS = {"S": 3500, "M": 2800, "F": 1750}
CALLS = {"S": 0.25, "M": 0.45, "F": 0}


def corridor(
    seed: int, stations: int, trains: int, requests: int, *, single: float = 0, tracks: int | None = None
) -> Any:
    """A timetable and its requests. With a share of `single` track, trains run both ways."""
    draw = random.Random(seed)
    lengths = [draw.randint(6, 18) for _ in range(stations - 1)]
    names = [f"K{number + 1:02}" for number in range(stations)]
    line = [
        {"id": name, "km": sum(lengths[:at]), "tracks": tracks, "single_track_to_next": draw.random() < single}
        for at, name in enumerate(names)
    ]
    types = {
        kind: {
            "profit": PROFITS[kind],
            "run_min": [max(2, round(60 * km / speed)) for km in lengths],
            "stops_min": {name: draw.randint(1, 2) for name in names if draw.random() < CALLS[kind]},
        }
        for kind, speed in SPEEDS_KMH.items()
    }

    def asked(prefix: str, count: int, kinds: str) -> Requests:
        rows = []
        for number in range(count):
            ends = [names[0], names[-1]] if draw.random() < 0.7 else sorted(draw.sample(names, 2))
            origin, goal = ends[::-1] if single and draw.random() < 0.5 else ends
            when = clock(60 * draw.randint(6 * 60, 17 * 60))
            rows.append(
                {"id": f"{prefix}{number + 1}", "type": draw.choice(kinds), "from": origin, "to": goal, "depart": when}
            )
        return Requests.model_validate({"format": "requests/1", "requests": rows})

    empty = Timetable.model_validate({"format": "timetable/1", "stations": line, "types": types})
    running = pointsman.insert(
        empty, asked("T", trains, "SM"), without=["PACK-TIGHTER"], params={"PACK-PATHS.rounds": 1}, audit=False
    )
    old = tuple(train.model_copy(update={"new": False}) for train in running.timetable.trains)
    return empty.model_copy(update={"trains": old}), asked("X", requests, "SMF")
