"""What the rules can read and call when extra trains are fitted into a timetable."""

from dataclasses import replace

from kb.facts.common import RESULT, SHARE
from kb.language.vocabulary import (
    BOOL,
    DWELL,
    NUMBER,
    SPEED,
    TEXT,
    TIME,
    TIMED,
    VERDICTS,
    Domain,
    Fact,
    Output,
    SolverSetting,
    list_of,
    one_of,
)

JOB = Fact(
    "job",
    "The whole job.",
    {"requests": (NUMBER, "How many trains are asked for, or how many departure minutes are tried.")},
    actions=("forbid", "warn", "conclude", "call"),
)

LINE = Fact(
    "line",
    "The timetable's line.",
    {"name": (TEXT, "Its name."), "headway_min": (NUMBER, "The headway that the timetable gives.")},
)

REQUEST = Fact(
    "request",
    "A train that is asked for. Conclude `request.worth` to replace its profit; a penalty comes off the profit.",
    {
        "id": (TEXT, "Its name."),
        "type": (TEXT, "Its type."),
        "from": (TEXT, "Where it begins."),
        "to": (TEXT, "Where it ends."),
        "direction": (one_of("down", "up"), "Down is with the order of the stations."),
        "depart": (TIME, "When it would leave, undelayed."),
        "arrive": (TIME, "When it would arrive, undelayed."),
        "wants": (one_of("depart", "arrive"), "Which of the two was asked for."),
        "profit": (NUMBER, "The profit that the files give it."),
        "stock_length_m": (NUMBER, "The length of the rolling stock that it is timed by, or else 0."),
        "stops": (list_of(TEXT), "The stations where it calls."),
        "tags": (list_of(TEXT), "Its own tags and its type's."),
    },
    actions=(*VERDICTS, SPEED),
)

SHIFT = Fact(
    "shift",
    "A move of the time that was asked for.",
    {"minutes": (NUMBER, "How much later it is. An earlier time is below 0.")},
    beside=("request",),
)

SECTION = Fact(
    "section",
    "The line between two neighbouring stations, judged for each request that runs over it.",
    {
        "from": (TEXT, "The station that the train leaves."),
        "to": (TEXT, "The station that it reaches."),
        "from_km": (NUMBER, "The first one's km, where the timetable gives it."),
        "to_km": (NUMBER, "The second one's."),
        "single_track": (BOOL, "Trains of both directions share it."),
        "tracks": (NUMBER, "How many it has: 1, 2 or 4."),
        "run_min": (NUMBER, "The request's running time over it."),
    },
    beside=("request",),
    actions=TIMED,
)

LEG = Fact(
    "leg",
    "A request's run over `section`, judged for each minute at which it could begin.",
    {
        "enter": (TIME, "When it leaves the first station. This may pass 24:00."),
        "leave": (TIME, "When it reaches the second."),
        "closed": (BOOL, "One of the timetable's closures is in force for some of that time."),
        "closure": (TEXT, "That closure's hours and reason, or empty."),
        "lost_min": (NUMBER, "The minutes that it loses in starting from a wait, and in braking for the next."),
    },
    beside=("request", "section"),
)

STATION = Fact(
    "station",
    "A station, judged for each request that calls there or runs through.",
    {
        "id": (TEXT, "Its name."),
        "km": (NUMBER, "Its km, where the timetable gives it."),
        "tracks": (NUMBER, "How many trains of one direction it holds, which is infinite where none is given."),
        "loop_m": (NUMBER, "The longest train that can wait there, which is infinite where none is given."),
        "calls": (BOOL, "The request is booked to call here."),
        "tags": (list_of(TEXT), "Its tags."),
    },
    beside=("request",),
    actions=(*VERDICTS, DWELL),
)

WAIT = Fact(
    "wait",
    "A wait in `station` beyond the booked stop, judged for each length that the limits allow.",
    {"minutes": (NUMBER, "Its length, from 1.")},
    beside=("request", "station"),
)

STANDING = Fact(
    "standing",
    "One minute of such a wait, by the clock.",
    {"time": (TIME, "When the minute begins. This may pass 24:00.")},
    beside=("request", "station"),
    actions=("forbid", "warn", "conclude"),
)

_TRAIN = {
    "id": (TEXT, "Its name."),
    "type": (TEXT, "Its type."),
    "new": (BOOL, "It is one of the requests."),
    "tags": (list_of(TEXT), "Its own tags and its type's."),
}
LEADER = Fact("leader", "The first of two trains over a section.", _TRAIN, actions=("conclude",))
FOLLOWER = Fact("follower", "The second of them.", _TRAIN, actions=("conclude",))

SPACING = Fact(
    "spacing",
    "Two trains over one section. Conclude `spacing.headway_min` to replace the timetable's headway between them.",
    {
        "from": (TEXT, "The station that the follower leaves."),
        "to": (TEXT, "The station that it reaches."),
        "single_track": (BOOL, "Trains of both directions share the section."),
        "opposing": (BOOL, "The leader came the other way, so the headway counts from its arrival."),
    },
    beside=("leader", "follower"),
    actions=("conclude",),
)

MARGIN = Fact(
    "margin",
    "Two opposing trains at one end of a station: one arrives from a section, and the other departs onto it. "
    "Conclude `margin.minutes` where their moves conflict.",
    {
        "station": (TEXT, "The station."),
        "toward": (TEXT, "The station at the section's other end."),
        "leader": (one_of("arrives", "departs"), "What the first of the two does."),
    },
    beside=("leader", "follower"),
    actions=("conclude",),
)

REOCCUPATION = Fact(
    "reoccupation",
    "A station's tracks. Conclude `reoccupation.minutes` to keep each free for that long after its train has left.",
    {
        "station": (TEXT, "The station."),
        "both_ways": (BOOL, "They are its `tracks_both_ways`, and not the `tracks` of one direction."),
    },
    actions=("conclude",),
)

_SUBJECTS = (
    REQUEST,
    SHIFT,
    SECTION,
    LEG,
    STATION,
    WAIT,
    STANDING,
    LEADER,
    FOLLOWER,
    SPACING,
    MARGIN,
    REOCCUPATION,
    RESULT,
)

INSERT = Domain(
    "insert",
    context=(JOB, LINE),
    subjects=_SUBJECTS,
    train="request",
    outputs={
        ("request", "worth"): Output(),
        ("spacing", "headway_min"): Output(strictest=max),
        ("margin", "minutes"): Output(strictest=max),
        ("reoccupation", "minutes"): Output(strictest=max),
    },
    solvers={
        "fit_alone": {},
        "widening": {
            "most_min": SolverSetting("How much wider a limit may be made.", least=1, most=720),
            "share": SHARE,
        },
        "column_generation": {
            "rounds": SolverSetting("How many rounds of pricing it may take.", least=1),
            "share": SHARE,
        },
        "neighbourhood_search": {
            "steps": SolverSetting("How many steps it may take.", least=1),
            "share": SHARE,
            "windows": SolverSetting(
                "How many windows of time the second core replans during each step. With 0, it is not used.",
                most=10,
                optional=True,
            ),
            "fine": SolverSetting(
                "The steps spent on who waits for whom, for each step spent on which trains run.",
                most=10,
                optional=True,
            ),
        },
    },
)

SLOTS = replace(INSERT, name="slots", solvers={"fit_alone": {}})
