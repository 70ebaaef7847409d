"""A small mapped line, and timetables for it."""

import csv
import math

import pointsman
from tests.support.simulation import Plan

LAT, LON = 50, 8
STOPS = {"Farwest": -30_000, "Ash": 1000, "Mid Hbf": 5250, "Cedar": 8000, "Fareast": 40_000}  # metres east
DAY = "2026-03-04"


def mapped_line():
    """Two lines from west to east, with no signals. Mid has three platforms, Ash has two and Cedar has none."""
    plan, nodes = Plan(), {}
    for line, y, onward in (("up", -2, 1), ("down", 2, 0)):
        xs = [0, 4500, 4600 if line == "up" else 4700, 5000, 5500, 10_000]
        nodes |= {f"{line}{n}": {"x": x, "y": y} for n, x in enumerate(xs)}
        for n in range(5):
            plan.track(
                f"{line}-{n}", f"{line}{n}", f"{line}{n + 1}", xs[n + 1] - xs[n], normal_toward=f"{line}{n + onward}"
            )
    plan.track("loop", "up3", "up4", 505).switch("up3", "up-2", "up-3", "loop").switch("up4", "up-4", "up-3", "loop")
    plan.track("cross", "down1", "up2", 100).switch("down1", "down-0", "down-1", "cross").switch(
        "up2", "up-2", "up-1", "cross"
    )
    platforms = [("Ash", "1", "up-0", 900), ("Ash", "2", "down-0", 900)]
    platforms += [("Mid Hauptbahnhof", str(n), track, 50) for n, track in enumerate(("down-3", "up-3", "loop"), 1)]
    platforms = [{"station": s, "number": n, "track": t, "from_m": m, "to_m": m + 400} for s, n, t, m in platforms]
    ends = ["up0", "up5", "down0", "down5"]
    data = plan.data(nodes=nodes, platforms=platforms, boundaries=ends, origin={"lat": LAT, "lon": LON})
    return pointsman.Layout.model_validate(data | {"format": "layout/2", "reverse_at": "anywhere"})


def feed(folder, trips, stops=STOPS, north_m=0):
    """Each trip is an id, and perhaps a block after a slash, with its calls as in `Ash 08:00 08:01`."""
    degrees = 111_320 * math.cos(math.radians(LAT))
    calls = {trip: [call.rsplit(" ", 2) for call in its] for trip, its in trips.items()}
    tables = {
        "agency": [["agency_name", "agency_timezone"], ["Valley Rail", "Europe/Berlin"]],
        "stops": [
            ["stop_id", "stop_name", "stop_lat", "stop_lon"],
            *([name, name, LAT + north_m / 111_200, LON + east / degrees] for name, east in stops.items()),
        ],
        "routes": [["route_id", "route_short_name", "route_type"], ["r", "RB5", 2]],
        "calendar_dates": [["service_id", "date", "exception_type"], ["s", "20260304", 1], ["s", "20260306", 1]],
        "trips": [
            ["route_id", "service_id", "trip_id", "block_id"],
            *(["r", "s", *trip.partition("/")[::2]] for trip in trips),
        ],
        "stop_times": [
            ["trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time"],
            *([trip.partition("/")[0], n, *call] for trip, its in calls.items() for n, call in enumerate(its)),
        ],
    }
    (folder := folder / "feed").mkdir(exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.txt").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def wrong_line_share(scenario, traffic):
    """Of the distance that the trains ran."""
    runs = [
        (min(stride.end_m, journey.motion[-1][1]) - max(stride.start_m, heading.start_m), stride)
        for journey in traffic.journeys
        for heading in journey.headings
        for stride in heading.strides
    ]
    tracks = scenario.layout.tracks
    wrong = (metres for metres, one in runs if metres > 0 and tracks[one.track].normal_toward not in (None, one.toward))
    return sum(wrong) / sum(metres for metres, _ in runs if metres > 0)


def hops_in_time(scenario, traffic):
    """For each hop between two stations, whether the train alone takes no longer than it is booked to."""
    return [
        journey.alone[number][0] - journey.alone[number - 1][1] <= call.arrive - train.calls[number - 1].depart
        for train, journey in zip(scenario.trains, traffic.journeys, strict=True)
        for number, call in enumerate(train.calls)
        if number and call.station and train.calls[number - 1].station
    ]
