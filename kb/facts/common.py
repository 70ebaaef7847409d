"""Facts that mean the same in every job that has them."""

import math
from typing import Any

from kb.language.vocabulary import BOOL, NUMBER, TEXT, Fact, list_of, one_of
from kb.model.layout import Layout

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
        "platform": (BOOL, "It has a platform."),
        "station": (TEXT, "Its station, or empty."),
        "tags": (list_of(TEXT), "Its tags, such as `crossover` or your own."),
        "blocked": (BOOL, "The state blocks it."),
        "occupied": (BOOL, "The state has vehicles standing on it."),
    },
)

PASSAGE = Fact(
    "passage",
    "A way through a node, from one track to the next.",
    {
        "node": (TEXT, "The node."),
        "kind": (one_of("switch", "slip", "diamond", "joint"), "What is there."),
        "from": (TEXT, "The track that is left."),
        "to": (TEXT, "The track that is entered."),
        "connected": (BOOL, "The rails lead this way."),
        "blocked": (BOOL, "The state blocks the node."),
        "failed": (BOOL, "The points have failed."),
        "lies_right": (BOOL, "The points lie this way as the job begins, or there are none."),
    },
    beside=("track",),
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
)

OBSTACLE = Fact(
    "obstacle",
    "Something on the track that a move would run through. Running up to it is not judged.",
    {
        "kind": (one_of("standing vehicles", "its own tail"), "What it is."),
        "place": (TEXT, "The track of the vehicles, or the node that the tail still covers."),
        "length_m": (NUMBER, "The vehicles' length, or how much of the tail is not yet clear."),
    },
)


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
        "platform": bool(track.platform),
        "station": track.station or "",
        "tags": track.tags,
        "attributes": track.attributes,
        "blocked": blocked,
        "occupied": occupied,
    }
