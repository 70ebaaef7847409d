"""What the rules can read and call when routes are sought round a failure."""

import math
from dataclasses import replace

from kb.facts.common import ELECTRIC, GAUGE, LAYOUT, OBSTACLE, OCCUPATION, PASSAGE, RESULT, RUN, SIGNAL, TRACK_IN_STATE
from kb.language.vocabulary import BOOL, NUMBER, SPEED, TEXT, TIME, Domain, Fact, SolverSetting, list_of, one_of

_NO_PRICE = ("forbid", "warn", "conclude")  # Dial's probabilities rest on costs that add up arc by arc

JOB = Fact(
    "job",
    "The request.",
    {
        "kind": (one_of("routes", "demand"), "Whether it asks for one train's routes, or loads a table of trips."),
        "from": (TEXT, "The track, signal or node where it begins."),
        "to": (TEXT, "The track, signal or node where it ends."),
        "k": (NUMBER, "How many routes are asked for."),
        "cost": (one_of("time", "length", "given"), "What a cost is: seconds, metres, or the network's own."),
        "asked_theta": (NUMBER, "The value of `--theta`. It is not known where none is given."),
        "test": (one_of("both", "origin"), "The test of a reasonable arc that is asked for."),
        "now": (TIME, "The state's `now`. It is not known where the state gives none."),
        "depart": (TIME, "When the train leaves: `--depart`, or else `now`."),
    },
    actions=(*_NO_PRICE, "call", SPEED),
)

CONSIST = Fact(
    "consist",
    "The train.",
    {
        "id": (TEXT, "Its name, from `--train`, or empty."),
        "length_m": (NUMBER, "Its length."),
        "rail_gauge_mm": GAUGE,
        "electric": ELECTRIC,
    },
)

PRICED_RUN = replace(
    RUN,
    meaning=f"{RUN.meaning} A penalty on it, as on a track, passage or signal, adds to the cost.",
    fields={**RUN.fields, "cost": (NUMBER, "Its time at the track's own limit, or its metres where that is the cost.")},
)

LINK = Fact(
    "link",
    "A one-way link of a CSV or TNTP network. A penalty on it adds to its cost.",
    {
        "from": (TEXT, "The node that it leaves."),
        "to": (TEXT, "The node that it enters."),
        "cost": (NUMBER, "Its cost in the file. In TNTP that is the free-flow time."),
        "length": (NUMBER, "Its length in the file's unit, or 0."),
        "toll": (NUMBER, "Its toll in the file's unit, or 0."),
        "tags": (list_of(TEXT), "The words in its `tags` column."),
        "blocked": (BOOL, "It is blocked, or a node at one of its ends is."),
        "failure": (TEXT, "What is blocked, in words, or empty."),
    },
)

NODE = Fact(
    "node",
    "A node of a CSV or TNTP network, judged as a place to pass through. A route may begin or end at any.",
    {"id": (TEXT, "Its name."), "zone": (BOOL, "It is numbered below TNTP's first through node.")},
    actions=_NO_PRICE,
)

MEETING = Fact(
    "meeting",
    "A booking of `track` that a route would run into.",
    {
        "train": (TEXT, "The booked train."),
        "from": (TIME, "When the booking begins."),
        "until": (TIME, "When it ends."),
        "avoidable": (BOOL, "Waiting avoids it. That is not so on the track where the journey begins."),
        "wait_s": (NUMBER, "The wait before entering the track."),
    },
    beside=("track",),
    actions=_NO_PRICE,
)

ROUTE = Fact(
    "route",
    "A whole route, judged before it is offered. A ban on it leaves the probabilities of the others as they are.",
    {
        "tracks": (list_of("track"), "The tracks that it enters. There are none in a network of links."),
        "nodes": (list_of(TEXT), "The nodes along it."),
        "cost": (NUMBER, "Its cost, with penalties."),
        "extra_cost": (NUMBER, "How much more it costs than the cheapest."),
        "reasonable": (BOOL, "Every arc of it passes the test."),
        "length_m": (NUMBER, "The distance run, or 0 in a network of links."),
        "duration_s": (NUMBER, "Its time at the speed limits, or 0 in a network of links."),
        "wait_s": (NUMBER, "Its waits for booked trains."),
        "added_s": (NUMBER, "How much longer it takes, with its waits, than the cheapest way with nothing failed."),
        "reversals": (NUMBER, "Its changes of direction. A route round a failure has none."),
    },
    actions=_NO_PRICE,
)

_BUDGET = SolverSetting("How many routes it may try before it gives up.", least=1)
_DIAL = {
    "theta": SolverSetting("How strongly cheap routes are favoured, for each unit of cost.", most=math.inf),
    "test": SolverSetting("Whether a reasonable arc must also lead toward the goal.", one_of("both", "origin")),
}

REROUTE = Domain(
    "reroute",
    context=(JOB, CONSIST, LAYOUT),
    train="consist",
    called_once=("dial", "dial_loading"),
    subjects=(
        TRACK_IN_STATE,
        PRICED_RUN,
        PASSAGE,
        SIGNAL,
        OBSTACLE,
        replace(OCCUPATION, actions=_NO_PRICE),
        LINK,
        NODE,
        MEETING,
        ROUTE,
        RESULT,
    ),
    solvers={
        "dial": {
            **_DIAL,
            "margin_s": SolverSetting("The time kept clear before and after each booked train.", most=86_400),
            "budget": _BUDGET,
        },
        "dial_loading": _DIAL,
        "other_ways": {"ways": SolverSetting("How many to offer, at most.", least=1, most=10_000), "budget": _BUDGET},
        "cut_search": {},
    },
)
