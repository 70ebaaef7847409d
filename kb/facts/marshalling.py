"""What the rules can read, rank and call when a train is made up. Each move's route is under the `shunt` rules."""

from dataclasses import replace

from kb.facts.common import LAYOUT, SHARE, TRACK
from kb.language.vocabulary import BOOL, NUMBER, TEXT, TIME, Domain, Fact, Output, SolverSetting, list_of, one_of

JOB = Fact(
    "job",
    "The request.",
    {
        "start_track": (TEXT, "The track where the locomotive begins."),
        "wanted": (NUMBER, "How many wagons are wanted."),
        "any_order": (BOOL, "Their order does not matter."),
        "put_back": (BOOL, "The other wagons must end where they began."),
        "now": (TIME, "The state's `now`. It is not known where the state gives none."),
    },
    actions=("forbid", "warn", "conclude", "rank", "call"),
)

WAGON = Fact(
    "wagon",
    "A wagon. A ban means that it may be neither picked up nor pushed.",
    {
        "id": (TEXT, "Its id."),
        "length_m": (NUMBER, "Its length."),
        "weight_t": (NUMBER, "Its weight, if the state gives it."),
        "tags": (list_of(TEXT), "Its tags."),
        "wanted": (BOOL, "It is to be in a train."),
    },
    actions=("forbid", "warn", "conclude"),
)

NEIGHBOUR = Fact(
    "neighbour",
    "The vehicle next to `wagon` in a `pair`.",
    {**WAGON.fields, "is_locomotive": (BOOL, "It is the locomotive, which has no id and no tags.")},
    actions=("conclude",),
)

PAIR = Fact(
    "pair",
    "Two vehicles that a move brings together, judged with each wagon as `wagon` and the other as `neighbour`.",
    {"in_train": (BOOL, "They are judged again with this true, if they are side by side in a finished train.")},
    beside=("wagon", "neighbour"),
)

LEAVING = Fact(
    "leaving",
    "A `wagon` that is set down on a `track`.",
    {
        "at_end": (BOOL, "It is judged again with this true, if it stays there when the job is done."),
        "wanted": (BOOL, "It is wanted on this track."),
        "in_use": (BOOL, "Wagons stand on the track as the job begins, or a train is wanted there."),
        "lead": (BOOL, "The track is at the toe of a switch, and other track goes on from its far end."),
        "headshunt": (BOOL, "It is at the toe of a switch and ends in buffers, or it leads out of the layout."),
        "crossover": (BOOL, "It branches off at both ends, and is not one side of a loop."),
        "cramped": (BOOL, "It is a through track with no fouling point, and too short to stand well back on."),
        "booked": (BOOL, "The track is booked for a train that has yet to pass."),
        "shuts_in": (BOOL, "It is hauled in, so that the locomotive is between it and the buffers."),
    },
    beside=("wagon", "track"),
)

LOAD = Fact(
    "load",
    "The wagons that the locomotive has after picking some up.",
    {
        "wagon_count": (NUMBER, "How many there are."),
        "length_m": (NUMBER, "Their length, without the locomotive."),
        "weight_t": (NUMBER, "Their weight. A wagon with none given counts as 0."),
        "tags": (list_of(TEXT), "Their tags."),
    },
)

SEARCH = Fact(
    "search",
    "How things stand after a solver has run. A rule about it chooses what is tried next.",
    {
        "solver": (
            one_of("hindrance_search", "two_way_search", "deepening_search", "beam_search"),
            "The one that ran.",
        ),
        "round": (NUMBER, "How many times that solver has run."),
        "width": (NUMBER, "The width of the last beam search, or 0."),
        "settled": (BOOL, "No further search could find a better plan."),
        "bounded": (BOOL, "An exact search has run to its end, so the bound can rise no further."),
        "move_count": (NUMBER, "The moves of the best plan, if there is one."),
        "bound": (NUMBER, "No plan on the tracks that are searched has fewer moves."),
    },
    actions=("call", "warn", "conclude"),
)

PLAN = Fact(
    "plan",
    "A whole plan, with a route for each move.",
    {
        "move_count": (NUMBER, "How often it picks up or sets down."),
        "penalty": (NUMBER, "The sum of the penalties on its routes and its wagons."),
        "duration_s": (NUMBER, "The time that it takes."),
        "length_m": (NUMBER, "The distance run."),
    },
    actions=("forbid", "warn", "conclude"),
)

_EXACT = {
    "positions": SolverSetting("How many positions of the wagons it may hold.", least=1, most=1e8),
    "plans": SolverSetting("How many of the plans with fewest moves are routed and ranked.", least=1, most=100),
    "share": SHARE,
}

MARSHAL = Domain(
    "marshal",
    context=(JOB, LAYOUT),
    subjects=(
        replace(
            TRACK,
            meaning="The track of a `leaving`. To keep moves off one, write a `shunt` rule.",
            actions=("conclude",),
        ),
        *(WAGON, NEIGHBOUR, PAIR, LEAVING, LOAD, SEARCH, PLAN),
    ),
    outputs={
        ("job", "within_m"): Output(max),
        ("job", "most_tracks"): Output(max),
        ("job", "stand_back_m"): Output(max),
        ("job", "route_budget"): Output(max),
    },
    measures=dict.fromkeys(("plan.move_count", "plan.penalty", "plan.duration_s", "plan.length_m"), "least"),
    solvers={
        "hindrance_search": {},
        "two_way_search": _EXACT,
        "deepening_search": _EXACT,
        "beam_search": {
            "width": SolverSetting("How many positions it keeps after each move.", least=1, most=1e6),
            "blocks": SolverSetting("It keeps together the wagons that can stay together.", BOOL),
            "share": SHARE,
        },
    },
)
