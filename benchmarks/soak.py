"""Seeded decisions across all the deciding commands, each passed by its checker: python -m benchmarks.soak [COUNT]"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import pointsman
from kb.links import Link
from kb.units import clock
from pointsman import AuditLog, Decision, InputError, InputNote, LinkNetwork
from tests.support import disruptions, journeys, stations, timetables, traffic, transit

DECISIONS = 100_000
REPLAY_ONE_IN = 50


def shunt(draw: random.Random, seed: int, **audit: Any) -> Decision:
    layout = draw.choice([stations.random_station, stations.untidy_station])(draw, draw.choice(["signals", "anywhere"]))
    home = draw.choice(list(layout.tracks))
    state = stations.random_state(draw, layout, home)
    return pointsman.shunt(
        layout,
        home,
        draw.choice([*layout.tracks, *layout.signals]),
        length_m=draw.choice([15, 20, 60, 100, 180]),
        state=state,
        fetch=list(state.occupied)[: draw.random() < 0.3],
        why_not=[draw.choice(list(layout.tracks))][: draw.random() < 0.2],
        k=draw.randint(1, 5),
        params={"SHUNT.margin_m": draw.choice([0, 0, 7]), "SHUNT.budget": 3000, "FIND-REMEDY.budget": 3000},
        **audit,
    )


def reroute(draw: random.Random, seed: int, **audit: Any) -> Decision:
    method: dict[str, Any] = {"theta": draw.choice([0, 0.05, 0.5, 1e6]), "test": draw.choice(["both", "origin"])}
    if draw.random() < 0.4:
        pairs = [*pairwise(range(8)), *(draw.sample(range(8), 2) for _ in range(draw.randint(4, 20)))]
        network = LinkNetwork(tuple(Link(str(a), str(b), draw.choice([0, 1, 2, draw.random() * 9])) for a, b in pairs))
        return pointsman.reroute(network, "0", "7", block=[str(draw.randint(1, 6))], **method, **audit)
    layout, origin, goal = journeys.random_throat(draw)
    layout = journeys.roughened(layout, draw) if draw.random() < 0.5 else layout
    return pointsman.reroute(layout, origin, goal, state=stations.random_state(draw, layout, origin), **method, **audit)


def simulate(draw: random.Random, seed: int, **audit: Any) -> Decision:
    scenario = draw.choice([traffic.random_line, traffic.random_station])(seed, troubled=draw.random() < 0.5)
    return pointsman.simulate(scenario, **audit)


def advise(draw: random.Random, seed: int, **audit: Any) -> Decision:
    if draw.random() < 0.3:
        return pointsman.advise(disruptions.small(seed), **audit)
    return pointsman.advise(traffic.random_line(seed, troubled=True, trains=draw.randint(2, 4)), **audit)


def insert(draw: random.Random, seed: int, **audit: Any) -> Decision:
    return pointsman.insert(*timetables.models(*timetables.small_case(seed, draw.randint(1, 6))), **audit)


def slots(draw: random.Random, seed: int, **audit: Any) -> Decision:
    line, [request] = timetables.small_case(seed, 1)
    start = request.get("depart") or request["arrive"]
    timetable, window = timetables.models(line, [request])[0], (clock(start - 600), clock(start + 600))
    return pointsman.slots(timetable, request["type"], request["from"], request["to"], window, **audit)


def prt(draw: random.Random, seed: int, **audit: Any) -> Decision:
    case = transit.random_case(draw, crowded=draw.random() < 0.5)
    limits: dict[str, Any] = {"k": draw.choice([None, 2]), "max_wait": draw.choice([None, 5])}
    return pointsman.prt(*case, spacing=draw.randint(1, 3), **limits, **audit)


# Each job, and how many of every hundred decisions are its. The dearer jobs have fewer.
SHARES: dict[Callable[..., Decision], int] = {
    shunt: 20,
    reroute: 40,
    prt: 20,
    slots: 10,
    insert: 5,
    simulate: 4,
    advise: 1,
}


def soak(count: int, first: int = 0) -> int:
    """Returns how many went wrong. A random input that is refused is no decision, and another is drawn."""
    turns = [job for job, share in SHARES.items() for _ in range(share)]
    tally, seconds, faults, seed = Counter[tuple[str, str]](), Counter[str](), 0, first
    with tempfile.TemporaryDirectory() as folder:
        log = AuditLog(Path(folder, "audit.sqlite"))
        for number in range(count):
            job, start, status = turns[number % len(turns)], time.process_time(), "refused"
            while status == "refused":
                draw, seed = random.Random(seed), seed + 1
                try:
                    decision = job(draw, seed - 1, audit=number // len(turns) % REPLAY_ONE_IN == 0 and log)
                    status = decision.status
                    if decision.id:
                        replay = log.replay(decision.id)
                        assert replay.same_reasons, replay.differences[0]
                        tally[job.__name__, "replayed"] += 1
                except InputError:
                    status = "refused"
                except Exception:
                    status, faults = "wrong", faults + 1
                    print(f"{job.__name__}, seed {seed - 1}: {traceback.format_exc(-3)}", flush=True)
                tally[job.__name__, status] += 1
            seconds[job.__name__] += round((time.process_time() - start) * 1000)
        assert log.verify().ok
    for name, ms in seconds.items():
        counts = ", ".join(f"{n:,} {status}" for (job, status), n in sorted(tally.items()) if job == name)
        print(f"{name}: {counts}; {ms / 1000:.0f} s")
    print(f"{count:,} decisions, {faults} wrong")
    return faults


if __name__ == "__main__":
    warnings.simplefilter("ignore", InputNote)
    sys.exit(bool(soak(*map(int, sys.argv[1:] or [DECISIONS]))))
