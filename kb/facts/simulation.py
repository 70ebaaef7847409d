"""What the rules can read, rank and call in a simulation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kb.facts.common import GAUGE, LAYOUT, PASSAGE, RESULT, RUN, TRACK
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
    SolverSetting,
    list_of,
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
        "rail_gauge_mm": scenario.layout.gauge_for(*(call.track for call in train.calls)),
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

CALL = Fact(
    "call",
    "A stop of `train` on `track`, between its first and its last.",
    {"booked_dwell_s": (NUMBER, "The dwell that the scenario gives.")},
    beside=("track", "train"),
    actions=(DWELL, "warn", "conclude"),
)

ARRIVAL = Fact(
    "arrival",
    "How `train` ended its run.",
    {
        "finished": (BOOL, "It reached its last call."),
        "delay_s": (NUMBER, "How late it was there, or was when the simulation ended."),
        "time": (TIME, "When it got there. It is not known if it did not."),
        "stood_s": (NUMBER, "Its longest stand that was not booked."),
    },
    beside=("train",),
    actions=("warn", "conclude"),
)

SIMULATE = Domain(
    "simulate",
    context=(SCENARIO, LAYOUT),
    subjects=(
        TRAIN,
        RIVAL,
        replace(TRACK, beside=("train",), changing=("blocked", "occupied")),
        replace(RUN, beside=("track", "train")),
        replace(PASSAGE, beside=("track", "train")),
        replace(REVERSAL, beside=("track", "train"), actions=("forbid", "warn", "conclude", EXTRA)),
        CALL,
        CLAIM,
        ARRIVAL,
        RESULT,
    ),
    train="train",
    called_once=("traffic",),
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
