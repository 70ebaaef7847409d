"""What the rules can read and call when an interlocking table is derived.

No fact has the name of another job's, so that an operating instruction never changes a table by accident.
"""

from kb.facts.common import RESULT
from kb.language.vocabulary import BOOL, NUMBER, TEXT, Domain, Fact, Output, SolverSetting, list_of, one_of

_KIND = (one_of("train", "shunt"), "The kind of route.")
_SAYS = one_of("yes", "no", "nothing")
_PART = one_of("route", "overlap", "flank")
_PLACES = ("main", "shunt", "block", "route mark", "limit of shunt")
_VIRTUAL = (BOOL, "No signal stands there on the ground.")

INTERLOCKING = Fact(
    "interlocking",
    "The layout as a whole. A rule concludes whose `practice` is followed.",
    {
        "name": (TEXT, "The layout's name."),
        "signals": (NUMBER, "How many signals it has."),
        "shunt_signals": (NUMBER, "How many of those are for shunting."),
    },
    actions=("forbid", "warn", "conclude", "call"),
)

ROUTE_START = Fact(
    "route_start",
    "A signal or route mark, judged for each kind of route. Such routes begin there if a rule concludes `begins`.",
    {
        "route_kind": _KIND,
        "id": (TEXT, "Its name."),
        "kind": (one_of(*_PLACES[:4]), "Its kind."),
        "says": (_SAYS, "Whether its `starts` in the layout has this kind of route."),
    },
    actions=("conclude",),
)

ROUTE_END = Fact(
    "route_end",
    "A signal or other place that a route meets. With `ends` the route ends there, and with `runs_on` another goes on.",
    {
        "route_kind": _KIND,
        "id": (TEXT, "Its name."),
        "kind": (one_of(*_PLACES), "Its kind."),
        "says": (_SAYS, "Whether its `ends` in the layout has this kind of route."),
        "passable": (BOOL, "The layout says that a train route may run through it."),
        "run_m": (NUMBER, "How far it is from the start of the route."),
        "next_alike_m": (NUMBER, "How far on the next of its kind is. Past 1 km it is infinite."),
        "buffer_m": (NUMBER, "How far on a buffer stop is, if its own track ends at one. Otherwise it is infinite."),
    },
    actions=("conclude",),
)

ROUTE_TRACK = Fact(
    "route_track",
    "A track that a route would enter, or a derailer that it would pass.",
    {
        "route_kind": _KIND,
        "id": (TEXT, "The track."),
        "tags": (list_of(TEXT), "Its tags."),
        "derailer": (TEXT, "The derailer, or empty."),
    },
    actions=("forbid", "conclude"),
)

TABLE_ROUTE = Fact(
    "table_route",
    "A route from its start to its end. A rule about it calls for its overlaps and its flank protection.",
    {
        "kind": _KIND,
        "start": (TEXT, "Where it begins."),
        "end": (TEXT, "Where it ends."),
        "end_kind": (one_of("signal", *_PLACES[3:], "buffer stop", "boundary"), "What is there."),
        "start_virtual": (BOOL, "No signal stands at its start."),
        "end_virtual": (BOOL, "No signal stands at its end."),
        "end_tags": (list_of(TEXT), "The tags of its last track."),
        "tracks": (list_of(TEXT), "The names of the tracks that it enters."),
        "length_m": (NUMBER, "Its length."),
        "speed_kmh": (NUMBER, "The speed on the approach to its end: the line's, or the lowest over points there."),
    },
    actions=("forbid", "warn", "conclude", "call"),
)

OVERLAP = Fact(
    "overlap",
    "An overlap that is called for. A rule concludes its `length_m`, and of several the longest holds.",
    {
        "signal": (TEXT, "The signal that it lies beyond."),
        "speed_kmh": (NUMBER, "The speed of approach that it is for."),
        "gradient_permille": (NUMBER, "The gradient on the approach, rising toward the signal."),
    },
    actions=("conclude", "warn"),
)

FLANK = Fact(
    "flank",
    "Something that a vehicle would meet on its way to a route's side. The nearest with `protects` is used.",
    {
        "route_kind": _KIND,
        "speed_kmh": (NUMBER, "The highest speed limit on the route."),
        "junction": (TEXT, "The junction whose flank it is."),
        "id": (TEXT, "Its name."),
        "kind": (one_of("points", "derailer", "main", "shunt", "block"), "Points that can lead away, or what stands."),
        "virtual": _VIRTUAL,
        "unlocked": (BOOL, "They are hand points that cannot be locked."),
        "foul": (BOOL, "It is a signal or derailer that stands short of the junction's fouling point."),
        "wanted_otherwise": (BOOL, "The route, its overlap or another of its flanks needs it in another position."),
        "distance_m": (NUMBER, "How far it is from the junction."),
    },
    actions=("conclude",),
)

FLANK_GAP = Fact(
    "flank_gap",
    "An end of a line with no protection between it and a flank. It is always listed, but a rule can call it `waived`.",
    {
        "route_kind": _KIND,
        "junction": (TEXT, "The junction whose flank it is."),
        "id": (TEXT, "The end of the line."),
        "kind": (one_of("buffer stop", "boundary"), "What is there."),
        "tags": (list_of(TEXT), "The tags of its track."),
        "distance_m": (NUMBER, "How far it is from the junction."),
    },
    actions=("conclude",),
)

CLASH = Fact(
    "clash",
    "Something that two routes both want. A ban means that they cannot be set together.",
    {
        "over": (
            one_of("track", "junction", "section", "fouling", "points", "signal", "derailer"),
            "Something that both run over, the space between two legs of a junction, or a thing wanted both ways.",
        ),
        "at": (TEXT, "Its name."),
        "parts": (list_of(_PART), "The part of each that wants it. An overlap's flank is a flank."),
        "kinds": (list_of(_KIND[0]), "The kinds of the two routes."),
        "opposing": (BOOL, "They run over the track in opposite directions."),
        "trailing": (BOOL, "It is about points that an overlap meets from behind."),
        "follows": (BOOL, "One wants it for an overlap, and the other is a train route on from that overlap's signal."),
    },
    actions=("forbid", "conclude"),
)

INTERLOCK = Domain(
    "interlocking",
    context=(INTERLOCKING,),
    subjects=(ROUTE_START, ROUTE_END, ROUTE_TRACK, TABLE_ROUTE, OVERLAP, FLANK, FLANK_GAP, CLASH, RESULT),
    outputs={
        ("route_start", "begins"): Output(),
        ("route_end", "ends"): Output(),
        ("route_end", "runs_on"): Output(),
        ("overlap", "length_m"): Output(strictest=max),
        ("flank", "protects"): Output(),
        ("flank_gap", "waived"): Output(),
    },
    solvers={
        "routes": {
            "kind": SolverSetting("The kind of route to find.", _KIND[0]),
            "approach_m": SolverSetting(
                "How much of a route's end its speed and gradient are taken from.", least=1, most=10_000
            ),
            "ways": SolverSetting("The most that are listed between the same two places.", least=1, most=10_000),
        },
        "overlaps": {
            "speed_kmh": SolverSetting("The speed of approach that they are for.", least=0.1, most=1e6),
            "section_m": SolverSetting(
                "How much further one may run, to reach the end of its detection section.", most=5000
            ),
        },
        "flanks": {},
        "conflicts": {},
    },
)
