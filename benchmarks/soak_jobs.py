"""The random jobs of the soak run. Each takes a seeded generator, its seed, and the choice of rules and log."""

import os
import random
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import pointsman
from kb.model.links import Link
from kb.units import clock
from pointsman import Decision, Layout, LinkNetwork, State
from tests.support import disruptions, journeys, simulation, stations, timetables, yards
from tests.support import prt as guideways
from tests.support.dispatch import random_data

_REAL_ONE_IN = 8
_BUDGETS = {"SHUNT.budget": 3000, "FIND-REMEDY.budget": 3000}


@cache
def _real_stations() -> list[Layout]:
    """Those of the field data that are small enough for thousands of jobs, each with a new state."""
    if "POINTSMAN_FIELD_DATA" not in os.environ:
        return []
    folder = Path(os.environ["POINTSMAN_FIELD_DATA"], "layouts")
    patterns = ("railml*/*ml", "*/*.json", "osm/karlsruhe*", "osm/london*")
    return [pointsman.load_layout(file) for pattern in patterns for file in sorted(folder.glob(pattern))]


def _station(draw: random.Random) -> Layout:
    return draw.choice([stations.random_station, stations.untidy_station])(draw, draw.choice(["signals", "anywhere"]))


def _real_station(draw: random.Random) -> Layout | None:
    return draw.choice(_real_stations()) if not draw.randrange(_REAL_ONE_IN) and _real_stations() else None


def _state(draw: random.Random, layout: Layout, spare: str) -> State:
    state = stations.random_state(draw, layout, spare)
    fitting = {
        name: wagons for name, wagons in state.occupied.items() if wagons.length_m <= layout.tracks[name].length_m
    }
    return state.model_copy(update={"occupied": fitting})


def shunt(draw: random.Random, seed: int, **shared: Any) -> Decision:
    layout = _real_station(draw) or _station(draw)
    home = draw.choice(list(layout.tracks))
    state = _state(draw, layout, home)
    return pointsman.shunt(
        layout,
        home,
        draw.choice([*layout.tracks, *layout.signals]),
        length_m=draw.choice([15, 20, 60, 100, 180]),
        state=state,
        fetch=list(state.occupied)[: draw.random() < 0.3],
        why_not=[draw.choice(list(layout.tracks))][: draw.random() < 0.2],
        k=draw.randint(1, 5),
        params={"SHUNT.margin_m": draw.choice([0, 0, 7]), **_BUDGETS},
        **shared,
    )


def reroute(draw: random.Random, seed: int, **shared: Any) -> Decision:
    method: dict[str, Any] = {"theta": draw.choice([0, 0.05, 0.5, 1e6]), "test": draw.choice(["both", "origin"])}
    if draw.random() < 0.4:
        pairs = [*pairwise(range(8)), *(draw.sample(range(8), 2) for _ in range(draw.randint(4, 20)))]
        network = LinkNetwork(tuple(Link(str(a), str(b), draw.choice([0, 1, 2, draw.random() * 9])) for a, b in pairs))
        return pointsman.reroute(network, "0", "7", block=[str(draw.randint(1, 6))], **method, **shared)
    if layout := _real_station(draw):
        origin, goal = draw.sample(list(layout.tracks), 2)
    else:
        layout, origin, goal = journeys.random_throat(draw)
        layout = journeys.roughened(layout, draw) if draw.random() < 0.5 else layout
    return pointsman.reroute(layout, origin, goal, state=_state(draw, layout, origin), **method, **shared)


def simulate(draw: random.Random, seed: int, **shared: Any) -> Decision:
    if draw.random() < 0.3:
        return pointsman.simulate(disruptions.anything(seed), runs=draw.choice([0, 0, 2]), workers=1, **shared)
    scenario = draw.choice([simulation.random_line, simulation.random_station])(seed, troubled=draw.random() < 0.5)
    layout = scenario.layout.model_copy(update={"clearance_m": draw.choice([None, None, 15, 42, 120])})
    scenario = simulation.resignalled(scenario, seed) if draw.random() < 0.5 else scenario.changed(layout=layout)
    return pointsman.simulate(scenario, params=_locks(draw), **shared)


def _locks(draw: random.Random) -> dict[str, bool]:
    return dict.fromkeys(("SIMULATE.overlaps", "SIMULATE.flanks"), True) if draw.random() < 0.3 else {}


def advise(draw: random.Random, seed: int, **shared: Any) -> Decision:
    kind = draw.choice([disruptions.small, disruptions.anything, disruptions.anything, simulation.random_scenario])
    scenario = simulation.resignalled(kind(seed), seed) if draw.random() < 0.3 else kind(seed)
    return pointsman.advise(scenario, time_limit_s=3, params=_locks(draw), **shared)


def dispatch(draw: random.Random, seed: int, **shared: Any) -> Decision:
    return pointsman.dispatch(random_data(seed, trains=draw.randint(1, 5)), **shared)


def marshal(draw: random.Random, seed: int, **shared: Any) -> Decision:
    job = (draw.random() < 0.6 and yards.tangled_job(seed)) or yards.SmallJob.seeded(seed).arguments()
    return pointsman.marshal(**job | shared, time_limit_s=3)


def interlocking(draw: random.Random, seed: int, **shared: Any) -> Decision:
    layout = _real_station(draw) or _station(draw)
    return pointsman.interlocking(layout, practice=draw.choice(["german", "british", "korean"]), **shared)


def insert(draw: random.Random, seed: int, **shared: Any) -> Decision:
    return pointsman.insert(*timetables.models(*timetables.small_case(seed, draw.randint(1, 6))), **shared)


def slots(draw: random.Random, seed: int, **shared: Any) -> Decision:
    line, [request] = timetables.small_case(seed, 1)
    start = request.get("depart") or request["arrive"]
    timetable, window = timetables.models(line, [request])[0], (clock(start - 600), clock(start + 600))
    return pointsman.slots(timetable, request["type"], request["from"], request["to"], window, **shared)


def prt(draw: random.Random, seed: int, **shared: Any) -> Decision:
    case = guideways.random_case(draw, crowded=draw.random() < 0.5)
    limits: dict[str, Any] = {"k": draw.choice([None, 2]), "max_wait": draw.choice([None, 5])}
    return pointsman.prt(*case, spacing=draw.randint(1, 3), **limits, **shared)


def table(draw: random.Random) -> str:
    layout = _station(draw)
    return pointsman.table(layout, state=_state(draw, layout, ""), length_m=draw.choice([20, 100])).status


def book(draw: random.Random) -> str:
    layout = _station(draw)
    berths = draw.sample(list(layout.tracks), 3)
    return pointsman.book(layout, berths=berths, length_m=draw.choice([20, 100]), params=_BUDGETS).status


def check(draw: random.Random) -> str:
    return "sound" if pointsman.check_layout(_station(draw), length_m=draw.choice([20, 100])).ok else "faulty"


def run(draw: random.Random) -> str:
    layout = _real_station(draw) or _station(draw)
    longest = sorted(layout.tracks, key=lambda name: -layout.tracks[name].length_m)
    origin, goal = draw.sample(longest[: max(len(longest) // 3, 2)], 2)
    driver: dict[str, Any] = {"coast_m": draw.choice([0, 300]), "allowance_percent": draw.choice([0, 0, 7])}
    result = pointsman.run(stations.ROOT / "kb/examples/regional-unit.yaml", layout, origin=origin, goal=goal, **driver)
    profile = result.to_dict(profile=True)["profile"]
    assert all(row["speed_kmh"] <= row["limit_kmh"] + 0.01 for row in profile), "It breaks a speed limit."
    assert profile[-1]["speed_kmh"] == 0, "It does not stop."
    return "found"
