"""`marshal` against the Inglenook's published optima and a plain search, and against fetching one wagon at a time."""

import gzip
import os
import random
import re
import resource
import statistics
import time
from pathlib import Path

import pointsman
from tests.support.yards import REAL_YARDS, job_in, ladder, standing

STARTS, YARDS, JOBS = 1000, 4, 100
# The headshunt and each of the six sidings, in wagons, and whether the train's own siding begins empty.
FANS = (8, 14, True), (12, 12, False), (20, 20, False)


def inglenook(starts):
    lines = gzip.decompress(
        Path(os.environ["POINTSMAN_FIELD_DATA"], "marshalling", "inglenook-optima.txt.gz").read_bytes()
    )
    layout, want = ladder(40, (50, 30, 30)), {"S1": list("12345"), "S2": list("678")}
    ours, plain, right = [], [], 0
    for number, line in enumerate(random.Random(0).sample(lines.decode().splitlines(), starts + 1)):
        _, *sidings = (tuple(filter(None, one.split(","))) for one in re.findall(r"\[(.*?)\]", line))
        state, began = standing(dict(zip(("S1", "S2", "S3"), sidings, strict=True))), time.perf_counter()
        decision = pointsman.marshal(layout, "W", want, state=state, length_m=10, audit=False)
        middle = time.perf_counter()
        fewest = two_way(((), *sidings), ((), *map(tuple, want.values()), ()), (3, 5, 3, 3))
        if number:  # the first loads the solver
            ours.append(middle - began)
            plain.append(time.perf_counter() - middle)
            right += decision.proved and decision.move_count == fewest == int(line.rpartition(":")[2])
    print(f"Inglenook: {right} of {starts} starts are proved at the published optimum.")
    for name, measure in (
        ("median", statistics.median),
        ("95th percentile", lambda s: statistics.quantiles(s, n=20)[-1]),
    ):
        print(
            f"  {name}: {measure(ours):.3f} s, and {measure(plain):.3f} s plain: {measure(ours) / measure(plain):.2f}"
        )
    print(f"  ours is the quicker on {sum(map(float.__lt__, ours, plain))}")


def two_way(start, goal, room):
    """The fewest moves, by plain breadth-first search from both ends. It gives no routes."""
    seen, layers, moves = [{start}, {goal}], [[start], [goal]], 0
    while seen[0].isdisjoint(layers[1]) and seen[1].isdisjoint(layers[0]):
        side, moves = len(layers[1]) < len(layers[0]), moves + 1
        layer, layers[side] = layers[side], []
        for yard in layer:
            for track in range(1, len(yard)):
                line = yard[0] + yard[track]
                for cut in range(max(len(line) - room[track], 0), min(len(line), room[0]) + 1):
                    if (after := (line[:cut], *yard[1:track], line[cut:], *yard[track + 1 :])) not in seen[side]:
                        seen[side].add(after)
                        layers[side].append(after)
    return moves


def seeded_fan(seed, headshunt, siding, target_empty):
    dice, names = random.Random(seed), [f"W{number}" for number in range(1, 41)]
    wagons = {f"S{number}": [] for number in range(1, 7)}
    for name in dice.sample(names, len(names)):
        wagons[dice.choice([t for t, ids in wagons.items() if len(ids) < siding - 2][target_empty:])].append(name)
    job = {"layout": ladder(15 * (headshunt + 1), [15 * siding] * 6), "origin": "W", "length_m": 15, "audit": False}
    return job | {"state": standing(wagons, dict.fromkeys(names, 15)), "want": {"S1": dice.sample(names, 12)}}, wagons


def one_at_a_time(wagons, train, headshunt, siding):
    """The moves to clear S1, and then to dig out each wagon in turn. Those in the way go where there is most room."""
    tracks, moves = {track: list(ids) for track, ids in wagons.items()}, 0

    def draw(track, count):
        nonlocal moves
        taken, tracks[track], moves = tracks[track][:count], tracks[track][count:], moves + 1
        return taken

    def leave(held, barred):
        nonlocal moves
        while held:
            track = min(sorted(tracks.keys() - {"S1", barred}), key=lambda track: len(tracks[track]))
            count = min(siding - len(tracks[track]), len(held))
            tracks[track], held, moves = held[-count:] + tracks[track], held[:-count], moves + 1

    while tracks["S1"]:
        leave(draw("S1", headshunt), "S1")
    for wagon in reversed(train):
        track = next(track for track, ids in tracks.items() if wagon in ids)
        while (depth := tracks[track].index(wagon)) >= headshunt:
            leave(draw(track, min(depth - headshunt + 1, headshunt)), track)
        in_front, moves = draw(track, depth + 1)[:-1], moves + 1
        leave(in_front, "S1")
    return moves


def twelve_of_forty(yards):
    for headshunt, siding, target_empty in FANS:
        rows = []
        for seed in range(yards):
            job, wagons = seeded_fan(seed, headshunt, siding, target_empty)
            quick, full = (pointsman.marshal(**job, time_limit_s=seconds) for seconds in (2, 30))
            plain = one_at_a_time(wagons, job["want"]["S1"], headshunt, siding)
            rows.append((plain, quick.move_count, full.move_count, full.bound, 1 - full.move_count / plain))
        plain, quick, full, bound, shorter = map(statistics.mean, zip(*rows, strict=True))
        print(
            f"12 of 40, headshunt {headshunt}, sidings {siding}: one at a time {plain:.1f} moves, in 2 s {quick:.1f}, "
            f"in 30 s {full:.1f} ({shorter:.0%} shorter), bound {bound:.1f}"
        )
    print(f"  {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at most")


def real_yards(jobs):
    for name, (file, origin, tracks) in REAL_YARDS.items():
        layout, decisions, times = pointsman.load_layout(Path(os.environ["POINTSMAN_FIELD_DATA"], file)), [], []
        for seed in range(jobs):
            began = time.perf_counter()
            decisions.append(pointsman.marshal(**job_in(layout, tracks, origin, seed), time_limit_s=5, audit=False))
            times.append(time.perf_counter() - began)
        found = [one for one in decisions if one.status == "found"]
        print(
            f"{name}: {len(found)} of {jobs} found and checked, {sum(one.proved for one in found)} proved, "
            f"{statistics.mean(one.move_count for one in found):.1f} moves, bound "
            f"{statistics.mean(one.bound for one in found):.1f}, median {statistics.median(times):.2f} s, "
            f"worst {max(times):.1f} s"
        )


def main():
    twelve_of_forty(YARDS)
    if "POINTSMAN_FIELD_DATA" in os.environ:
        inglenook(STARTS)
        real_yards(JOBS)
