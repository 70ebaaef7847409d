"""Facts that mean the same in every job that has them."""

import math
from dataclasses import replace
from typing import Any

from kb.language.vocabulary import (
    BOOL,
    EXTRA,
    NUMBER,
    TEXT,
    TIME,
    TIMED,
    VERDICTS,
    Fact,
    SolverSetting,
    list_of,
    one_of,
)
from kb.model.fouling import NO_VEHICLES, Foul, StandingVehicles
from kb.model.layout import Layout
from kb.model.network import Network, Passage
from kb.model.platforms import platforms_on
from kb.model.state import State

SHARE = SolverSetting("The share of the time that is left that it may take.", least=0.01, most=1)

RESULT = Fact(
    "result",
    "What a solver came back with. A rule about it chooses what is tried next.",
    {
        "solver": (TEXT, "The solver that was called."),
        "status": (one_of("found", "impossible", "gave_up"), "How it ended."),
        "count": (NUMBER, "How many answers it found."),
    },
    actions=("call", "warn", "conclude"),
)

LAYOUT = Fact(
    "layout",
    "The station or line.",
    {"name": (TEXT, "Its name."), "reverse_at": (one_of("signals", "anywhere"), "Where a consist may reverse.")},
)

TRACK = Fact(
    "track",
    "A track, judged each time that the leading end enters it.",
    {
        "id": (TEXT, "Its name."),
        "length_m": (NUMBER, "Its length."),
        "speed_kmh": (NUMBER, "Its speed limit."),
        "gradient_permille": (NUMBER, "Its gradient, rising from its `from` end."),
        "radius_m": (NUMBER, "Its curve radius, which is infinite where the layout gives none."),
        "fault_rate": (NUMBER, "Its fault rate."),
        "electrified": (BOOL, "The layout says that it is electrified."),
        "unwired": (BOOL, "The layout says that it is not electrified."),
        "platform": (BOOL, "It has a platform."),
        "station": (TEXT, "Its station, or empty."),
        "tags": (list_of(TEXT), "Its tags, such as `running_line`, `crossover` or your own."),
        "gauges_mm": (list_of(NUMBER), "Its gauges. Mixed gauge has several."),
        "gauge_known": (BOOL, "The layout gives its gauge."),
        "blocked": (BOOL, "The state blocks it."),
        "occupied": (BOOL, "The state has vehicles standing on it."),
        "platform_m": (NUMBER, "The length of its longest platform, or 0."),
    },
    actions=TIMED,
)
# Where a job has a state, it also knows what stands on a track and beside it.
TRACK_IN_STATE = replace(
    TRACK,
    fields={
        **TRACK.fields,
        "vehicle_tags": (list_of(TEXT), "The tags of the wagons that stand on it."),
        "neighbours": (list_of("track"), "The tracks beside it. On a map, those within 7 m."),
    },
)

RUN = Fact(
    "run",
    "A run along `track` in one direction.",
    {
        "toward": (TEXT, "The node that it runs toward."),
        "gradient_permille": (NUMBER, "The steepest gradient, rising in the direction of the run."),
        "wrong_way": (BOOL, "The track has a normal direction, and this is the other one."),
        "entered": (BOOL, "It comes onto the track from another. Otherwise it sets off there."),
    },
    beside=("track",),
    actions=TIMED,
)

OCCUPATION = Fact(
    "occupation",
    "The whole time that any part of the train is on `track`, at the start and the end too. `during` reads it.",
    {
        "from": (TIME, "When it begins. It is not known where the job has no time of day."),
        "until": (TIME, "When the tail leaves, or the job ends."),
        "duration_s": (NUMBER, "How long that is."),
        "at_start": (BOOL, "The train is on the track as the job begins."),
    },
    beside=("track",),
)

PASSAGE = Fact(
    "passage",
    "A way through a node, from one track to the next.",
    {
        "node": (TEXT, "The node."),
        "kind": (one_of("switch", "slip", "diamond", "turntable", "joint"), "What is there."),
        "from": (TEXT, "The track that is left."),
        "to": (TEXT, "The track that is entered."),
        "connected": (BOOL, "The rails lead this way."),
        "blocked": (BOOL, "The state blocks the node."),
        "failed": (BOOL, "The points have failed."),
        "lies_right": (BOOL, "The points lie this way as the job begins, or there are none."),
        "speed_kmh": (NUMBER, "The limit over the points this way, which is infinite where the layout gives none."),
        "joins_running_line": (BOOL, "It leads onto a running line from a track that is none."),
        "wrong_direction": (BOOL, "It enters a track against that track's normal direction."),
        "too_short": (BOOL, "It is a turntable, and the consist does not fit on it."),
        "turntable_m": (NUMBER, "The length of the turntable, or 0."),
        "sized": (BOOL, "The layout gives the junction's clearance, even if that is 0."),
        "spanned": (BOOL, "Vehicles stand across the junction, on another way through it."),
        "vehicles_m": (NUMBER, "How far off the nearest vehicles on its other legs are. Past 100 m it is infinite."),
        "vehicles_on": (TEXT, "The track of those vehicles, or empty."),
    },
    beside=("track",),
    actions=TIMED,
)

SIGNAL = Fact(
    "signal",
    "A signal, judged each time that a move passes it from the front.",
    {
        "id": (TEXT, "Its name."),
        "kind": (one_of("main", "shunt", "block"), "Its kind."),
        "failed": (BOOL, "It has failed."),
    },
    beside=("track",),
    actions=(*VERDICTS, EXTRA),
)

OBSTACLE = Fact(
    "obstacle",
    "Something on the track that a move would run through. Running up to it is not judged.",
    {
        "kind": (one_of("standing vehicles", "fouling vehicles", "its own tail"), "What it is."),
        "place": (TEXT, "The track of the vehicles, or the node that the tail still covers."),
        "length_m": (NUMBER, "The vehicles' length, or how much of the tail is not yet clear."),
        "junction": (TEXT, "The junction that vehicles on another track stand foul of, or empty."),
        "gap_m": (NUMBER, "How far they stand from it."),
        "clearance_m": (NUMBER, "How far from it its fouling point is."),
    },
)


GAUGE = (NUMBER, "Its gauge: that of the track where it begins. It is not known where the layout gives none.")
ELECTRIC = (BOOL, "Its rolling stock has no power but from a wire or a third rail.")


def layout_fact(layout: Layout) -> dict[str, Any]:
    return {"name": layout.name, "reverse_at": layout.reverse_at}


def track_fact(layout: Layout, name: str, *, blocked: bool, occupied: bool) -> dict[str, Any]:
    track = layout.tracks[name]
    return {
        "id": name,
        "length_m": track.length_m,
        "speed_kmh": track.speed_kmh,
        "gradient_permille": track.gradient_permille,
        "radius_m": track.radius_m or math.inf,
        "fault_rate": track.fault_rate,
        "electrified": bool(track.electrified),
        "unwired": track.electrified is False,
        "platform": bool(track.platform),
        "station": track.station or "",
        "tags": track.tags,
        "gauges_mm": track.gauge_mm,
        "gauge_known": bool(track.gauge_mm),
        "attributes": track.attributes,
        "blocked": blocked,
        "occupied": occupied,
        "platform_m": _platform_m(layout, name) if track.platform else 0,
    }


def _platform_m(layout: Layout, name: str) -> float:
    return max((one.to_m - one.from_m for one in platforms_on(layout, name)), default=layout.tracks[name].length_m)


def track_in_state(layout: Layout, state: State, name: str, *, fetched: bool = False) -> dict[str, Any]:
    """A track's fact, but for its neighbours. If its wagons are `fetched`, they are no longer there."""
    rakes = state.rakes(name) if name in state.occupied and not fetched else ()
    tags = tuple(dict.fromkeys(tag for rake in rakes for wagon in rake.wagons for tag in wagon.tags))
    fact = track_fact(layout, name, blocked=name in state.blocked, occupied=bool(rakes))
    return fact | {"vehicle_tags": tags, "neighbours": ()}


def run_fact(network: Network, course: int, *, entered: bool) -> dict[str, Any]:
    track, toward = network.layout.tracks[network.track(course)], network.toward[course]
    rise = 0 - track.gradient_permille if course & 1 else track.gradient_permille
    return {
        "toward": toward,
        "gradient_permille": max((reach[2] for reach in track.reaches(toward)), key=abs, default=rise)
        if track.profile
        else rise,
        "wrong_way": track.normal_toward not in (None, toward),
        "entered": entered,
    }


def occupation_fact(enter: float, leave: float, *, timed: bool, at_start: bool) -> dict[str, Any]:
    times = {"from": enter, "until": leave} if timed else {"from": None, "until": None}
    return times | {"duration_s": round(leave - enter, 3), "at_start": at_start}


def passage_fact(
    network: Network, course: int, passage: Passage, length_m: float, standing: StandingVehicles | None, **state: bool
) -> dict[str, Any]:
    """For a consist of this length. `state` has `blocked`, `failed` and `lies_right`."""
    layout, node, here, onto = network.layout, passage.node, network.track(course), network.track(passage.onto)
    track, table_m = layout.tracks[onto], layout.crossings[node].turntable_m if passage.kind == "turntable" else 0
    return {
        "node": node,
        "kind": passage.kind,
        "from": here,
        "to": onto,
        "connected": passage.connected,
        "speed_kmh": layout.limit_through(node, here, onto) or math.inf,
        "joins_running_line": "running_line" in track.tags and "running_line" not in layout.tracks[here].tags,
        "wrong_direction": track.normal_toward == node,
        "too_short": length_m > (table_m or math.inf),
        "turntable_m": table_m,
        "sized": layout.clearance(node) is not None,
        **(standing.at_passage(node, here, onto) if standing else NO_VEHICLES),
        **state,
    }


def turntables_taking(layout: Layout, length_m: float) -> int:
    """How many turntables take this length. Consists with the same count have the same `passage` facts."""
    return sum(length_m <= size for size in layout.derived(_turntable_sizes))


def _turntable_sizes(layout: Layout) -> list[float]:
    return [crossing.turntable_m for crossing in layout.crossings.values() if crossing.turntable_m]


def obstacle_fact(kind: str, place: str, length: int) -> dict[str, Any]:
    return {"kind": kind, "place": place, "length_m": length / 1000, "junction": "", "gap_m": 0, "clearance_m": 0}


def fouling_fact(layout: Layout, foul: Foul) -> dict[str, Any]:
    junction = {"junction": foul.node, "gap_m": foul.gap / 1000, "clearance_m": layout.clearance(foul.node)}
    return obstacle_fact("fouling vehicles", foul.track, foul.length) | junction
