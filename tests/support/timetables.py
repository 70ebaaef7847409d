"""Small seeded lines, and insertion by trying everything. It works on plain data, with none of the solvers' code."""

import json
import random
from itertools import combinations, pairwise, product
from pathlib import Path

from kb.model.requests import Requests
from kb.model.timetable import Timetable

RULED = ("margins", "reoccupation_min")  # what a line has that only rules can say


def rules_of(line, folder):
    """The rule files for a line's margins and reoccupation."""
    rules = [
        {
            "when": [f'margin.station == "{name}"', f'margin.leader == "{move}"'],
            "then": {"conclude": {"margin.minutes": m}},
        }
        for (name, move), m in line.get("margins", {}).items()
    ]
    rules += [
        {"when": f'reoccupation.station == "{name}"', "then": {"conclude": {"reoccupation.minutes": minutes}}}
        for name, minutes in line.get("reoccupation_min", {}).items()
    ]
    rules = [{"id": f"R{number}", "because": "the case says so", **rule} for number, rule in enumerate(rules)]
    (path := Path(folder, "rules.yaml")).write_text(json.dumps({"format": "rules/2", "rules": rules}))
    return [path] if rules else []


def models(line, asked):
    return (
        Timetable.model_validate(
            {"format": "timetable/2", **{key: value for key, value in line.items() if key not in RULED}}
        ),
        Requests.model_validate({"format": "requests/1", "requests": asked}),
    )


def small_case(seed, requests=4, spread=14):
    """Four stations with every feature now and then. Times are in seconds, around midnight or at 08:00."""
    draw, names = random.Random(seed), list("ABCD")
    noon, both_ways = draw.choice([8 * 3600, 8 * 3600, 23 * 3600 + 50 * 60]), draw.random() < 0.5

    def way():
        first, last = (0, 3) if draw.random() < 0.6 else sorted(draw.sample(range(4), 2))
        return names[first : last + 1][:: -1 if both_ways and draw.random() < 0.5 else 1]

    def train(number):
        time, times = noon + draw.randint(-15, 25) * 60 + draw.choice([0, 0, 15, 30]), []
        for name in way():
            times.append([name, time, time := time + draw.choice([0, 0, 30, 60, 300])])
            time += draw.randint(4, 12) * 30
        return {"id": f"T{number}", "times": times}

    def request(number):
        stations, arrives = way(), draw.random() < 0.25
        return {
            "id": f"X{number}",
            "type": draw.choice("SF"),
            "from": stations[0],
            "to": stations[-1],
            "arrive" if arrives else "depart": noon + 60 * (draw.randint(0, spread) + 10 * arrives),
            "earlier_min": draw.choice([0, 0, 2]),
            "later_min": draw.randint(0, 3),
            "max_wait_min": draw.randint(0, 4),
            "max_delay_min": draw.randint(1, 6),
        }

    line = {
        "headway_min": draw.choice([1, 2, 2, 2.5]),
        "stations": [
            {"id": name, "tracks": draw.choice([None, None, 1, 2]), "single_track_to_next": draw.random() < 0.3}
            for name in names
        ],
        "types": {
            "S": {"profit": 40, "run_min": [draw.randint(1, 3) for _ in "abc"], "stops_min": {"B": draw.randint(0, 2)}},
            "F": {"profit": draw.choice([5, 25]), "run_min": [draw.randint(3, 6) for _ in "abc"], "stops_min": {}},
        },
        "closures": [
            {"between": draw.sample(names, 2), "from": noon + 300, "until": noon + 450, "one_way": draw.random() < 0.5}
        ][: draw.random() < 0.25],
        "trains": [train(number) for number in range(draw.randint(0, 2))],
    }
    asked = [request(number) for number in range(requests)]
    if seed % 2:
        _enrich(line, draw)
        line["trains"] += [train(number) for number in range(2, draw.randint(2, 4))]
    return line, asked


def _enrich(line, draw):
    """Four tracks, tracks for both ways, the cost of stopping, margins and reoccupation, each now and then."""
    four, both = draw.choice([0, 0.6]), draw.choice([0, 0.5])
    for station in line["stations"]:
        if draw.random() < four:
            station |= {"single_track_to_next": False, "tracks_to_next": 4}
        if draw.random() < both:
            station["tracks_both_ways"] = draw.randint(1, 2)
    for kind in line["types"].values():
        if draw.random() < 0.5:
            kind["stop_penalty_min"] = draw.randint(1, 2)
    moves = draw.sample(list(product("ABCD", ("arrives", "departs"))), draw.choice([0, 3]))
    line["margins"] = {move: draw.choice([1, 2.5, 4]) for move in moves}
    line["reoccupation_min"] = {name: draw.randint(1, 3) for name in draw.sample("ABCD", draw.choice([0, 0, 2]))}


def all_paths(line, request):
    """Every path within a request's limits, as (cost, times), whether or not anything is in its way."""
    names, kind = [station["id"] for station in line["stations"]], line["types"][request["type"]]
    first, last = names.index(request["from"]), names.index(request["to"])
    places = range(first, last + 1) if first < last else range(first, last - 1, -1)
    runs = [kind["run_min"][min(pair)] for pair in pairwise(places)]
    stops = [kind["stops_min"].get(names[place], 0) for place in places[1:-1]]
    undelayed = request["depart"] if "depart" in request else request["arrive"] - 60 * (sum(runs) + sum(stops))
    for shift in range(-request["earlier_min"], request["later_min"] + 1):
        for waits in product(range(request["max_wait_min"] + 1), repeat=len(stops)):
            lost = [0] * len(runs)
            for at, wait in enumerate(waits, 1):
                if wait and names[places[at]] not in kind["stops_min"]:
                    lost[at] += kind.get("stop_penalty_min", 0) + kind.get("start_min", 0)
                    lost[at - 1] += kind.get("brake_min", 0)
            late, most = sum(waits) + sum(lost), request["max_delay_min"]
            start = shift if "depart" in request else shift - late
            if start + late <= most and start >= -max(most, request["earlier_min"]):
                time = undelayed + 60 * start
                times = [(names[first], time, time)]
                stays = [*map(sum, zip(stops, waits, strict=True)), 0]
                for place, run, stay in zip(places[1:], map(sum, zip(runs, lost, strict=True)), stays, strict=True):
                    times.append((names[place], time + 60 * run, time := time + 60 * (run + stay)))
                yield abs(shift) + late, times


def fits(line, times, others):
    """Whether a train can run at these times beside the others."""
    stations, headway = {station["id"]: station for station in line["stations"]}, 60 * line["headway_min"]

    def close(one, other):
        gaps = other[0] - one[0], other[1] - one[1]
        return min(gaps) < headway and max(gaps) > -headway

    def conflicting(name, departs, arrives):
        after, before = (60 * line.get("margins", {}).get((name, move), 0) for move in ("departs", "arrives"))
        return 0 <= arrives - departs < after or 0 <= departs - arrives < before

    for (here, _, enter), (there, leave, _) in pairwise(times):
        for closure in line["closures"]:
            a, b = closure["between"]
            inside = min(a, b) <= min(here, there) and max(here, there) <= max(a, b)
            applies = inside and (not closure["one_way"] or (a < b) == (here < there))
            if applies and enter < closure["until"] and leave > closure["from"]:
                return False
        near = []
        for other in others:
            for (a, _, enters), (b, leaves, _) in pairwise(other):
                if (a, b) == (here, there) and close((enter, leave), (enters, leaves)):
                    near.append((enters, leaves))
                if (b, a) != (here, there):
                    continue
                if (
                    stations[min(a, b)]["single_track_to_next"]
                    and enters < leave + headway
                    and enter < leaves + headway
                ):
                    return False
                if conflicting(here, enter, leaves) or conflicting(there, enters, leave):
                    return False
        four = stations[min(here, there)].get("tracks_to_next") == 4
        if any(close(*pair) for pair in combinations(near, 2)) if four else near:
            return False
    alike = [row for other in others if (other[0][0] < other[1][0]) == (times[0][0] < times[1][0]) for row in other]
    for name, arrive, depart in times:
        taken, station = max(1, 60 * line.get("reoccupation_min", {}).get(name, 0)), stations[name]
        both_ways = station.get("tracks_both_ways")
        one_way = station["tracks"] or (taken > 1 and not both_ways)
        for tracks, rows in ((one_way, alike), (both_ways, [row for other in others for row in other])):
            for moment in range(arrive, depart + taken, 15) if tracks else ():
                if sum(at == name and come <= moment < go + taken for at, come, go in rows) >= tracks:
                    return False
    return True


def existing(line):
    return [train["times"] for train in line["trains"]]


def free_paths(line, request, others=None):
    others = existing(line) if others is None else others
    return sorted((cost, times) for cost, times in all_paths(line, request) if fits(line, times, others))


def best_profit(line, asked):
    options = [
        [(profit - cost, times) for cost, times in free_paths(line, request) if cost <= profit]
        for request in asked
        for profit in [line["types"][request["type"]]["profit"]]
    ]
    best = 0

    def extend(left, profit, running):
        """`left` has the paths of each later request that still fit. One that has ceased to fit never will again."""
        nonlocal best
        best = max(best, profit)
        hope = sum(paths[0][0] for paths in left[1:] if paths)
        for value, times in left[0] if left else ():
            if profit + value + hope > best:
                more = [*running, times]
                extend([[one for one in paths if fits(line, one[1], more)] for paths in left[1:]], profit + value, more)
        if left and profit + hope > best:
            extend(left[1:], profit, running)

    extend(options, 0, existing(line))
    return best
