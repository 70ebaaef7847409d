"""What the rules can read, rank and call in a simulation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kb.facts.common import ELECTRIC, GAUGE, LAYOUT, PASSAGE, RESULT, RUN, TRACK
from kb.facts.shunting import REVERSAL
from kb.language.vocabulary import (
    ACTIONS,
    BOOL,
    DWELL,
    EXTRA,
    NUMBER,
    SPEED,
    TEXT,
    TIME,
    Domain,
    Fact,
    Output,
    SolverSetting,
    list_of,
    one_of,
)

if TYPE_CHECKING:  # every job loads the facts, and few need this model
    from kb.model.scenario import Scenario, Train

SCENARIO = Fact(
    "scenario",
    "What is simulated.",
    {
        "name": (TEXT, "Its name."),
        "trains": (NUMBER, "How many trains it has."),
        "incidents": (NUMBER, "How many incidents it has."),
        "runs": (NUMBER, "How many random runs are asked for."),
    },
    actions=(*ACTIONS, SPEED),
)

TRAIN = Fact(
    "train",
    "A train of the scenario, judged before it runs.",
    {
        "id": (TEXT, "Its name."),
        "stock": (TEXT, "The name of its rolling stock."),
        "priority": (NUMBER, "Its priority, which is 0 where the scenario gives none."),
        "tags": (list_of(TEXT), "Its tags."),
        "length_m": (NUMBER, "Its length."),
        "max_speed_kmh": (NUMBER, "Its top speed."),
        "rail_gauge_mm": GAUGE,
        "electric": ELECTRIC,
        "from": (TEXT, "The track where it starts."),
        "to": (TEXT, "The track where it ends."),
    },
    actions=("warn", "conclude", SPEED),
)


def train_fact(scenario: Scenario, train: Train) -> dict[str, Any]:
    stock = scenario.stock[train.stock]
    return {
        "id": train.id,
        "stock": train.stock,
        "priority": train.priority,
        "tags": train.tags,
        "length_m": stock.length_m,
        "max_speed_kmh": stock.max_speed_kmh,
        "rail_gauge_mm": scenario.layout.gauge_for(*(call.track for call in train.calls if call.track)),
        "electric": stock.electric,
        "from": train.calls[0].track,
        "to": train.calls[-1].track,
        "attributes": train.attributes,
    }


RIVAL = replace(TRAIN, name="rival", meaning="The other train in a conflict. It is read beside a `claim`.", actions=())

CLAIM = Fact(
    "claim",
    "The claim of `train` to take `track` before `rival` does. Each train has one. "
    "A forbidden claim loses, then the one with more penalties, and then the rank rules decide.",
    {
        "now": (TIME, "The time."),
        "asked": (TIME, "When the train asked, or will ask, for the route."),
        "booked": (TIME, "When it would have asked, running alone."),
        "delay_s": (NUMBER, "How late it is."),
        "waited_s": (NUMBER, "How long ago it asked."),
        "clear_s": (NUMBER, "About how long it would keep the route."),
        "rival_asked": (TIME, "When the rival asked, or will ask."),
        "rival_waited_s": (NUMBER, "How long ago the rival asked."),
        "rival_delay_s": (NUMBER, "How late the rival is."),
    },
    beside=("train", "rival", "track"),
    actions=("forbid", "penalty", "conclude"),
)

TRAIN_RUN = replace(
    RUN,
    meaning=f"{RUN.meaning} A penalty on it counts as so many seconds, in choosing the train's way.",
    fields={
        **RUN.fields,
        "cost": (NUMBER, "Its time at the track's own limit, to two figures."),
        "aside": (BOOL, "It is another track of a passing loop, which the train might take if its own is not free."),
    },
    beside=("track", "train"),
)

STAND = Fact(
    "stand",
    "A place where `train` could be held, judged with each `track` that it would stand on. "
    "If that is forbidden, it is held further back. A booked stop is not judged.",
    {
        "kind": (one_of("held"), "Why it stands."),
        "length_m": (NUMBER, "How much of it is on the track."),
        "level_crossing": (TEXT, "A level crossing of the track that it stands on, or empty."),
        "can_restart": (BOOL, "It could get away from there without stalling."),
    },
    beside=("track", "train"),
    actions=("forbid", "conclude"),
)

CALL = Fact(
    "call",
    "A stop of `train` on `track`. A dwell has no effect at its first or last.",
    {
        "kind": (one_of("first", "between", "last"), "Which of its calls it is."),
        "station": (TEXT, "Its station, or empty."),
        "platform": (TEXT, "The number of its platform, or empty."),
        "platform_m": (NUMBER, "The platform's length. It is infinite where the layout does not say where that is."),
        "dwell_given": (BOOL, "The scenario gives a least dwell."),
        "booked_dwell_s": (NUMBER, "That dwell, or 0."),
        "booked_s": (NUMBER, "From its booked arrival to its departure. It is infinite if either is not given."),
    },
    beside=("track", "train"),
    actions=(DWELL, "warn", "conclude"),
)

TURNROUND = Fact(
    "turnround",
    "The stock of other trains forms `train`, on `track`. A dwell is the least from their arrival to its departure.",
    {
        "kind": (one_of("turn", "join", "divide"), "One train forms one, several form it, or one forms several."),
        "station": (TEXT, "Its station, or empty."),
        "moves": (BOOL, "The stock must be moved from another track."),
        "given": (BOOL, "The scenario gives the least time."),
        "booked_s": (NUMBER, "The time that is booked for it. It is infinite if an arrival has no time."),
    },
    beside=("track", "train"),
    actions=(DWELL, "warn", "conclude"),
)

CONNECTION = Fact(
    "connection",
    "Passengers change to `train` from another. Conclude `hold_s`, the most that it is held past its time for them.",
    {
        "from": (TEXT, "The train that they come by."),
        "station": (TEXT, "Where they change."),
        "depart": (TIME, "When the train is booked to leave there. It is not known if the scenario does not say."),
        "change_s": (NUMBER, "How long they need."),
    },
    beside=("train",),
    actions=("warn", "conclude"),
)

ARRIVAL = Fact(
    "arrival",
    "How `train` ended its run.",
    {
        "finished": (BOOL, "It reached its last call."),
        "delay_s": (NUMBER, "How late it was there, or was when the simulation ended."),
        "call_delay_s": (NUMBER, "Its delay at all its calls together."),
        "time": (TIME, "When it got there. It is not known if it did not."),
        "stood_s": (NUMBER, "Its longest stand that was not booked."),
    },
    beside=("train",),
    actions=("warn", "conclude"),
)

PLACING = Fact(
    "placing",
    "Trains are to be given platforms: those of a timetable, by `scenario`, or those whose calls name only a station.",
    {"trains": (NUMBER, "How many.")},
    actions=("call", "warn", "conclude"),
)

SIMULATE = Domain(
    "simulate",
    context=(SCENARIO, LAYOUT),
    subjects=(
        TRAIN,
        RIVAL,
        replace(TRACK, beside=("train",), changing=("blocked", "occupied")),
        TRAIN_RUN,
        replace(PASSAGE, beside=("track", "train")),
        replace(REVERSAL, beside=("track", "train"), actions=("forbid", "warn", "conclude", EXTRA)),
        STAND,
        CALL,
        TURNROUND,
        CONNECTION,
        CLAIM,
        ARRIVAL,
        PLACING,
        RESULT,
    ),
    train="train",
    outputs={("connection", "hold_s"): Output(strictest=max)},
    called_once=("traffic", "platforms", "blocks"),
    measures={
        "train.priority": "most",
        "train.max_speed_kmh": "most",
        "claim.asked": "least",
        "claim.booked": "least",
        "claim.delay_s": "most",
        "claim.clear_s": "least",
    },
    solvers={
        "traffic": {
            "points_s": SolverSetting("The time that points take to move.", most=3600),
            "ahead_s": SolverSetting(
                "How long before its driver would have to brake a train asks for a route.", most=3600
            ),
            "look_ahead_s": SolverSetting("How far ahead a train that wants the same track is a rival.", most=86_400),
            "reverse_s": SolverSetting("The least that a train stands to reverse.", most=86_400),
            "keep_pass_times": SolverSetting("A train that is early for a timed pass runs slower.", BOOL),
            "budget": SolverSetting("How many places of trains one search for a deadlock may try.", least=1, most=1e7),
            "overlaps": SolverSetting("A train locks the overlap of the interlocking table.", BOOL, optional=True),
            "flanks": SolverSetting("A train locks the points that protect its flanks.", BOOL, optional=True),
            "release_s": SolverSetting("How long a train stands before it gives those up.", most=3600, optional=True),
            "caution_after_s": SolverSetting(
                "How long a train waits for another that is held up in them, before it goes on.",
                most=86_400,
                optional=True,
            ),
        },
        "platforms": {
            "own_line": SolverSetting("How many times the penalties on a `run` count.", most=1000),
            "reverse_s": SolverSetting("The price of a reversal.", most=86_400),
            "no_platform_s": SolverSetting("The price of a stop where the layout has no platform.", most=86_400),
            "clash_s": SolverSetting("The price of a clash at a platform, besides the wait.", most=86_400),
            "apart_s": SolverSetting("Trains at one platform clash if they are less far apart than this.", most=86_400),
            "near_m": SolverSetting("A station is on the map if a line comes this near to it.", most=5000),
            "stand_s": SolverSetting("How long a train stands before it begins its run.", most=86_400),
            "dwell_s": SolverSetting("The least dwell where the timetable has one time for a stop.", most=86_400),
            "allowance": SolverSetting("The share that is added to running times that have to be made up.", most=10),
            "stable_s": SolverSetting("Stock that waits longer for its next train is taken to go to sidings."),
        },
        "blocks": {
            "longest_m": SolverSetting("Plain line that is longer than this with no signal is divided.", least=500),
            "spacing_m": SolverSetting("About how long its blocks are made.", least=250),
        },
        "random_runs": {
            "entry_share": SolverSetting("The share of trains that appear late.", most=1),
            "entry_mean_s": SolverSetting("Their mean delay, which is exponentially distributed.", most=86_400),
            "stop_share": SolverSetting("The share of stops that take longer.", most=1),
            "stop_mean_s": SolverSetting("Their mean extra time, which is exponentially distributed.", most=86_400),
            "punctual_s": SolverSetting("The most that a punctual train is late by."),
        },
    },
)
