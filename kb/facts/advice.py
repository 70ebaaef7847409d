"""What the rules can read, rank and call when they advise in a disruption."""

from dataclasses import replace
from typing import get_args

from kb.facts.common import LAYOUT, RESULT
from kb.facts.simulation import TRAIN
from kb.language.vocabulary import (
    ACTIONS,
    BOOL,
    NUMBER,
    TEXT,
    TIME,
    Domain,
    Fact,
    Output,
    SolverSetting,
    list_of,
    one_of,
)
from kb.model.advice import ActionKind

_GOALS = ("call", "warn", "conclude")

_WAYS = SolverSetting("How many ways Dial's method is asked for.", least=1, most=100)
_PLACES = SolverSetting("How many places are tried.", least=1, most=100)
_NEAR = SolverSetting("How near a platform must be, where the layout names no station.", most=100_000)
_PREPARE = SolverSetting("How long after the incident begins a spare can set off.", most=86_400)
_HEADWAY = SolverSetting("The time between the new path and any other train.", least=0.1, most=240)
_WINDOW = SolverSetting("For how long departures are tried.", least=1, most=1440)
_SCREEN = SolverSetting(
    "In a long scenario, a change must first help among the trains that run within this time of its own. "
    "With 0, every change is tried on the whole scenario."
)

# Each of these sets a goal, and proposes changes that would reach it.
REMEDIES = {
    "way_round": {"ways": _WAYS},
    "other_platform": {"ways": _WAYS, "platforms": _PLACES, "near_m": _NEAR},
    "way_past": {"places": _PLACES, "ways": _WAYS, "platforms": _PLACES, "near_m": _NEAR},
    "skip_call": {"ways": _WAYS},
    "draw_clear": {
        "refuges": SolverSetting("How many tracks that no train needs are tried as a refuge.", most=100),
        "prepare_s": _PREPARE,
        "couple_s": SolverSetting("The time to couple and test the brakes.", most=86_400),
        "approach_kmh": SolverSetting("The speed of the locomotive up to the failed train.", least=1, most=1000),
        "tow_kmh": SolverSetting("The most that the failed train is drawn at.", least=1, most=1000),
    },
    "relief": {"prepare_s": _PREPARE, "headway_min": _HEADWAY, "window_min": _WINDOW},
    "cancel": {},
    "turn_short": {"places": _PLACES, "near_m": _NEAR},
}

# Each of these sets a goal too, and `dispatch` works on it. Their settings are accepted, and are not used.
_UNUSED = SolverSetting("It is not used, since `dispatch` does this solver's work.")
BY_DISPATCH = {
    "reorder": dict.fromkeys(("places", "flight_s"), _UNUSED),
    "rearrange": dict.fromkeys(("trains", "within_s"), _UNUSED),
    "hold": {"places": _UNUSED},
    "new_path": dict.fromkeys(("headway_min", "window_min"), _UNUSED),
}

SCENARIO = Fact(
    "scenario",
    "What advice is asked for.",
    {
        "name": (TEXT, "Its name."),
        "trains": (NUMBER, "How many trains it has."),
        "incidents": (NUMBER, "How many incidents it has."),
        "locomotives": (NUMBER, "How many spare locomotives it has."),
        "spare_trains": (NUMBER, "How many spare trains it has."),
        "now": (TIME, "The time, if it is given."),
    },
    actions=ACTIONS,
)

INCIDENT = Fact(
    "incident",
    "Something that has gone wrong. A call on it is for all the trains that it hits, where there are several.",
    {
        "kind": (
            one_of("block", "points", "slow", "late", "hold", "failure", "none"),
            "What it is. A wait may have none.",
        ),
        "subject": (TEXT, "The track, points or train that it happens to."),
        "name": (TEXT, "It, in words."),
        "from": (TIME, "When its place goes out of use. For a train, that is when it comes to a stand."),
        "until": (TIME, "When its place is free again. It is not known if that is never."),
    },
    actions=_GOALS,
)

RUN = Fact(
    "run",
    "How `train` fares under a plan. Its penalties are seconds of weighted delay. "
    "Beside another fact, it is the run under the best plan so far.",
    {
        "delay_s": (NUMBER, "How late it is at its last call."),
        "call_delay_s": (NUMBER, "Its delay at all its calls together."),
        "stranded": (BOOL, "It would wait for ever."),
        "missed_calls": (NUMBER, "Its stops that neither it nor a relief train makes."),
        "holds_up_s": (NUMBER, "The delay of other trains that is put down to it."),
        "arrives": (TIME, "When it reaches its last call. It is not known if it never does."),
        "stood_s": (NUMBER, "Its longest stand that was not booked."),
    },
    beside=("train",),
)

ENCOUNTER = Fact(
    "encounter",
    "The booked way of `train` lies over the place of `incident`, and it runs at about that time. "
    "It is hit if a rule concludes `encounter.hit`.",
    {
        "place": (TEXT, "The track or points."),
        "due": (TIME, "When it would be there, running alone."),
        "reached": (TIME, "When it gets there, or abreast of it. It is not known if it never does."),
        "own": (BOOL, "It is the train that is held, or has failed."),
        "stops_there": (BOOL, "It is booked to stop there."),
        "diverted": (BOOL, "The best plan so far takes it round."),
    },
    beside=("incident", "train", "run"),
    actions=_GOALS,
)

WAIT = Fact(
    "wait",
    "Under the best plan so far, `train` loses time to `rival`.",
    {
        "place": (TEXT, "Where it loses most."),
        "lost_s": (NUMBER, "How much it loses to that train in all."),
        "opposing": (BOOL, "They run opposite ways there."),
        "stops_there": (BOOL, "It is booked to stop there."),
    },
    beside=("incident", "train", "rival", "run"),
    actions=_GOALS,
)

GOAL = Fact(
    "goal",
    "What a solver was called for. It is read beside a `result`, where `train` is the first of its trains.",
    {
        "remedy": (one_of(*REMEDIES, *BY_DISPATCH), "The solver that set it."),
        "about": (one_of("incident", "encounter", "wait"), "The fact on which the first goal of its chain was set."),
        "trains": (NUMBER, "How many trains it is for."),
        "diverted": (BOOL, "The best plan so far takes its first train round the trouble."),
        "stops_there": (BOOL, "That train is booked to stop at the place of the trouble."),
        "lost_s": (NUMBER, "What that train loses in the wait that the goal is about, or else 0."),
        "cuts_short": (BOOL, "One of its proposals ends a train's run early."),
    },
    actions=(),
)

REVIEW = Fact(
    "review",
    "How things stand when `find_hits`, `find_waits`, `dispatch` or `withdraw` has run, with all its goals.",
    {
        "solver": (one_of("find_hits", "find_waits", "dispatch", "withdraw"), "Which of them."),
        "follows": (one_of("find_hits", "find_waits", "dispatch", "withdraw", "nothing"), "Which ran before it."),
        "round": (NUMBER, "How many times `find_hits` has been called."),
        "improved": (BOOL, "A better plan has been found in this round."),
        "gain_s": (NUMBER, "By how much this round has changed the weighted delay."),
        "changes": (NUMBER, "How many actions the best plan has."),
        "delay_s": (NUMBER, "Its delay in all."),
        "call_delay_s": (NUMBER, "The same, counted at every call."),
        "lost_s": (NUMBER, "The part of its delay that is put down to other trains and to incidents."),
        "stranded": (NUMBER, "How many of its trains would wait for ever."),
        "new_ways": (NUMBER, "How many ways have been found since `dispatch` last ran."),
        "stock_moves": (NUMBER, "How many of its actions mean that stock must be brought to another track."),
        "disagreement_s": (NUMBER, "The most by which the simulator differed from `dispatch`, when that last ran."),
    },
    actions=_GOALS,
)

ACTION = Fact(
    "action",
    "One instruction of a plan, for `train`. Its penalties are seconds of weighted delay.",
    {
        "kind": (one_of(*get_args(ActionKind)), "What is done."),
        "place": (TEXT, "The track where it is done."),
        "station": (TEXT, "The station at which it moves a stop or turns a train short, or that `place` is in."),
        "at": (TIME, "When it must have been given. It is not known if the train never gets there."),
        "tracks": (list_of(TEXT), "The tracks that it sends a train over."),
        "moved_calls": (NUMBER, "How many stops it moves to another track."),
        "moves_start": (BOOL, "A train starts from another track than its stock is on."),
        "missed_calls": (NUMBER, "How many stops it takes from the train, and from one that it forms."),
        "blocked_s": (NUMBER, "The length of the longest closure or failure on the train's booked way, or else 0."),
        "else_stranded": (BOOL, "The train would wait for ever if nothing were done."),
    },
    beside=("train",),
)

PLAN = Fact(
    "plan",
    "A set of actions, or none, as it turned out in the simulator.",
    {
        "stranded": (NUMBER, "How many trains would wait for ever."),
        "weighted_delay_s": (NUMBER, "The penalties on all its runs and actions."),
        "delay_s": (NUMBER, "The delay of all its trains."),
        "call_delay_s": (NUMBER, "The same, counted at every call."),
        "worst_delay_s": (NUMBER, "The delay of its latest train."),
        "missed_calls": (NUMBER, "How many stops are not made."),
        "changes": (NUMBER, "How many actions it has."),
    },
    actions=("forbid", "warn", "conclude"),
)

ADVISE = Domain(
    "advise",
    context=(SCENARIO, LAYOUT),
    subjects=(
        replace(TRAIN, actions=("warn", "conclude")),
        replace(TRAIN, name="rival", meaning="The train that is waited for. It is read beside a `wait`.", actions=()),
        INCIDENT,
        RUN,
        ENCOUNTER,
        WAIT,
        GOAL,
        replace(RESULT, beside=("goal", "incident", "train", "run")),
        REVIEW,
        ACTION,
        PLAN,
    ),
    train="train",
    outputs={("encounter", "hit"): Output()},
    measures={f"plan.{field}": "least" for field in PLAN.fields},
    solvers={
        "find_hits": {},
        "find_waits": {"most": SolverSetting("How many waits are put before the rules, longest first.", least=1)},
        "dispatch": {
            "steps": SolverSetting("How many steps the search may take.", most=1_000_000),
            "trains": SolverSetting("The most trains that it takes on.", least=2, most=10_000),
            "others": SolverSetting("How many more plans are simulated, besides its best.", most=10_000),
            "within_s": SolverSetting("How much more weighted delay those may have than the best.", most=86_400),
        },
        "withdraw": {"window_s": _SCREEN},
        **REMEDIES,
        **BY_DISPATCH,
        "running_time": {
            "keep": SolverSetting("How many of each train's proposals are kept, quickest first.", least=1, most=1000),
            "astray_s": SolverSetting(
                "What each kilometre off its booked way counts as, in choosing them.", most=86_400
            ),
        },
        "traffic": {
            "together": SolverSetting("Try the first proposal of every train at once, not each in turn.", BOOL),
            "window_s": _SCREEN,
        },
    },
)
