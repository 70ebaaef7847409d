"""What the rules can read, rank and call in a shunting job."""

from dataclasses import replace

from kb.facts.common import GAUGE, LAYOUT, OBSTACLE, OCCUPATION, PASSAGE, RESULT, RUN, SIGNAL, TRACK_IN_STATE
from kb.language.vocabulary import (
    ACTIONS,
    BOOL,
    EXTRA,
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
    "The request.",
    {
        "from": (TEXT, "The track or signal where it begins."),
        "to": (TEXT, "The track or signal where it ends."),
        "start_track": (TEXT, "The track where it begins."),
        "goal_track": (TEXT, "The track where it ends."),
        "fetch": (list_of(TEXT), "The tracks where wagons are picked up."),
        "now": (TIME, "The state's `now`. It is not known where the state gives none."),
    },
    actions=(*ACTIONS, SPEED, EXTRA),
)

CONSIST = Fact(
    "consist",
    "The vehicles being moved. A job has one *leg*, and one more after each `--fetch`.",
    {
        "id": (TEXT, "Its name, which is empty here."),
        "length_m": (NUMBER, "Its length on this leg."),
        "rail_gauge_mm": GAUGE,
    },
)

START = Fact(
    "start",
    "One way for the consist to stand as the job begins.",
    {
        "toward": (TEXT, "The node that it faces."),
        "room_m": (NUMBER, "How much of it can be placed."),
        "shortfall_m": (NUMBER, "How much of it cannot."),
        "limit": (TEXT, "What the rest would run into."),
    },
    beside=("track",),
)

REVERSAL = Fact(
    "reversal",
    "A change of direction, judged with each `track` that it is made on. A rule fires once for it.",
    {
        "behind": (TEXT, "The signal that sends it back, or the switch that it takes the other way."),
        "kind": (one_of("signal", "switch"), "Which of the two that is."),
        "room_m": (NUMBER, "How far it can draw clear, up to what it needs."),
        "needed_m": (NUMBER, "The consist's length and the margin."),
        "shortfall_m": (NUMBER, "How much room is lacking."),
    },
    beside=("track",),
    actions=(*VERDICTS, EXTRA),
)

STOP = Fact(
    "stop",
    "The end of a segment. `track` is where the leading end stops.",
    {
        "kind": (one_of("signal", "reversal", "coupling", "arrival"), "Why the segment ends here."),
        "back_at_start": (BOOL, "It has left the track where the job began, and is on it again."),
        "foul_of": (TEXT, "At the arrival: a junction whose fouling point the consist is not clear of. Else empty."),
        "foul_m": (NUMBER, "How much of the consist is then on the wrong side of fouling points."),
    },
    beside=("track",),
    actions=(*VERDICTS, EXTRA),
)

STAND = Fact(
    "stand",
    "The consist at a stand, judged with each `track` that it stands on. Where the job begins is not judged.",
    {
        "kind": (one_of("reversal", "coupling", "arrival"), "Why it stands."),
        "length_m": (NUMBER, "How much of it is on the track."),
        "duration_s": (NUMBER, "How long it stands, before any `extra_s`. At the arrival it is infinite."),
        "level_crossing": (TEXT, "A level crossing of the track that it stands on, or empty."),
    },
    beside=("track",),
)

SHUNTING_RUN = replace(
    RUN,
    fields={
        **RUN.fields,
        "propelled": (BOOL, "The locomotive is not at the leading end. It is false unless `--loco` is given."),
        "loco_uphill": (BOOL, "The track has a gradient, and the locomotive is at the upper end."),
    },
)

THROW = Fact(
    "throw",
    "Points that must be thrown for the move, each time. `track` is the one that they are set for.",
    {
        "node": (TEXT, "The points."),
        "kind": (one_of("switch", "slip", "turntable"), "What they are."),
        "facing": (BOOL, "The move could go more than one way there."),
        "on_blades": (BOOL, "They are a slip, and the consist sets off from within its clearance."),
    },
    beside=("track",),
    actions=(*VERDICTS, EXTRA),
)

EQUIPMENT = Fact(
    "equipment",
    "A derailer, level crossing or limit of shunt, judged each time that the leading end passes it.",
    {"id": (TEXT, "Its name."), "kind": (one_of("derailer", "level_crossing", "limit_of_shunt"), "What it is.")},
    beside=("track",),
    actions=(*VERDICTS, EXTRA),
)

BOOKING = Fact(
    "booking",
    "A reservation of `track` that is not yet over, judged before the search.",
    {
        "train": (TEXT, "The train that it is for."),
        "from": (TIME, "When it begins."),
        "until": (TIME, "When it ends."),
        "earliest": (TIME, "The soonest that the consist could reach the track."),
        "junction": (TEXT, "The junction that the train holds, where that is what is judged and not its track."),
        "locked_for": (one_of("overlap", "flank", ""), "What it holds that junction for, if it does not run over it."),
    },
    beside=("track",),
)

VISIT = Fact(
    "visit",
    "The time that a route spends on a reserved track or junction, judged with each `booking` of it.",
    {"enter": (TIME, "When its leading end enters."), "leave": (TIME, "When its tail leaves, or the job ends.")},
    beside=("booking", "track"),
)

SEGMENT = Fact(
    "segment",
    "One segment of a route, judged when the search reaches its end.",
    {
        "number": (NUMBER, "Its place in the route, from 1."),
        "start": (TEXT, "The signal that it starts from, or else the track."),
        "end": (TEXT, "The track that it ends on."),
        "tracks": (list_of("track"), "The tracks that it enters."),
        "length_m": (NUMBER, "The distance run."),
        "move_m": (NUMBER, "The distance run since it set off or last reversed or coupled."),
        "from": (TIME, "When it begins. It is not known where the state gives no `now`."),
        "until": (TIME, "When it ends."),
        "duration_s": (NUMBER, "The time that it takes."),
        "reverses": (BOOL, "It ends by drawing up to reverse."),
        "propelled": (BOOL, "The locomotive is not at the leading end. It is false unless `--loco` is given."),
        "level_crossing": (TEXT, "A level crossing that the consist stands on at its end, or empty."),
        "repeated": (BOOL, "This leg has used it before."),
        "closes_loop": (BOOL, "This leg has stopped here before, facing the same way."),
        "loops": (NUMBER, "How many loops the route has closed, this one included."),
    },
    actions=TIMED,
)

ROUTE = Fact(
    "route",
    "A whole route, judged when the search reaches the goal.",
    {
        "tracks": (list_of("track"), "The tracks that it enters."),
        "segment_count": (NUMBER, "Its segments."),
        "reversals": (NUMBER, "Its changes of direction."),
        "slack_s": (NUMBER, "The least time from now until a booked train needs one of its tracks."),
        "point_throws": (NUMBER, "The throws that it needs, counted in order."),
        "fault_rate": (NUMBER, "The sum over the tracks that it enters."),
        "length_m": (NUMBER, "The distance run."),
        "duration_s": (NUMBER, "The time that it takes."),
        "from": (TIME, "When it begins. It is not known where the state gives no `now`."),
        "until": (TIME, "When it ends."),
        "detour_m": (NUMBER, "How much longer it is than the shortest route that the other rules allow."),
        "overhang_m": (NUMBER, "How far the consist stands out over points at the end."),
        "fouls": (list_of(TEXT), "The points and crossings that it then stands on."),
    },
)

REFUSAL = Fact(
    "refusal",
    "A job that has no route, or a way in `--why-not` that is forbidden.",
    {
        "of": (one_of("job", "way"), "Which of the two it is."),
        "bans": (NUMBER, "How many bans were found in its way."),
        "connected": (BOOL, "The rails would lead there, if all those bans were lifted."),
    },
    actions=("call", "warn", "conclude"),
)

_BUDGET = SolverSetting("How many steps it may take before it gives up.", least=1)

SHUNT = Domain(
    "shunt",
    context=(JOB, CONSIST, LAYOUT),
    subjects=(
        START,
        TRACK_IN_STATE,
        SHUNTING_RUN,
        PASSAGE,
        THROW,
        SIGNAL,
        EQUIPMENT,
        OBSTACLE,
        REVERSAL,
        STOP,
        STAND,
        OCCUPATION,
        BOOKING,
        VISIT,
        SEGMENT,
        ROUTE,
        RESULT,
        REFUSAL,
    ),
    train="consist",
    called_once=("route_search",),
    outputs={("job", "protects_trains"): Output()},
    measures={
        "route.segment_count": "least",
        "route.reversals": "least",
        "route.slack_s": "most",
        "route.point_throws": "least",
        "route.fault_rate": "least",
        "route.length_m": "least",
        "route.duration_s": "least",
    },
    solvers={
        "route_search": {
            "speed_kmh": SolverSetting("The shunting speed.", least=0.1, most=1000),
            "reverse_s": SolverSetting("The time to reverse.", most=86_400),
            "couple_s": SolverSetting("The time to couple.", most=86_400),
            "margin_m": SolverSetting("How far clear the consist draws to reverse.", most=10_000),
            "budget": _BUDGET,
        },
        "obstacle_search": {"budget": _BUDGET},
        "remedy_search": {"budget": _BUDGET},
    },
)
