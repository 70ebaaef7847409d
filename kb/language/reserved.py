"""The field names that a user's attribute or conclusion may not take.

This list never grows. A field that is added later gives way to a user's own of the same name, in that user's rules, so
that stored rules keep their meaning.
"""

_RESERVED = {
    "action": "kind place at tracks moved_calls moves_start missed_calls else_stranded",
    "arc": "from to id sectors tags barred closed_from closed_until",
    "arrival": "finished delay_s",
    "booking": "train from until earliest",
    "claim": "now asked booked delay_s waited_s clear_s rival_asked rival_waited_s rival_delay_s",
    "consist": "length_m id",
    "encounter": "place due reached own stops_there diverted",
    "follower": "id type new tags",
    "goal": "remedy about trains diverted stops_there lost_s cuts_short",
    "guideway": "name",
    "incident": "kind subject name from until",
    "job": "from to start_track goal_track fetch now kind k cost asked_theta test depart requests max_wait "
    "max_detour spacing tick_s",
    "layout": "name reverse_at",
    "leader": "id type new tags",
    "leg": "enter leave closed closure",
    "line": "name headway_min",
    "link": "from to cost length toll tags blocked failure",
    "meeting": "train from until avoidable wait_s",
    "node": "id zone",
    "obstacle": "kind place length_m",
    "passage": "node kind from to connected blocked failed lies_right",
    "plan": "stranded weighted_delay_s delay_s worst_delay_s missed_calls changes",
    "refusal": "of bans connected",
    "request": "id type from to direction depart arrive wants profit stops tags",
    "result": "solver status count",
    "reversal": "behind kind room_m needed_m shortfall_m",
    "review": "solver follows round improved changes delay_s",
    "rival": "id stock priority tags length_m max_speed_kmh from to",
    "route": "tracks segment_count reversals slack_s point_throws fault_rate length_m duration_s detour_m "
    "overhang_m fouls nodes cost extra_cost reasonable wait_s arcs wait travel total detour travel_s "
    "total_s",
    "run": "toward cost gradient_permille wrong_way delay_s stranded missed_calls holds_up_s",
    "scenario": "name trains incidents runs locomotives spare_trains now",
    "section": "from to from_km to_km single_track",
    "segment": "number start end tracks length_m reverses repeated closes_loop loops",
    "shift": "minutes",
    "signal": "id kind failed",
    "spacing": "from to single_track opposing",
    "standing": "time",
    "start": "toward room_m shortfall_m limit",
    "station": "id km tracks calls tags",
    "stop": "kind back_at_start",
    "track": "id length_m speed_kmh gradient_permille radius_m fault_rate electrified platform station tags "
    "blocked occupied",
    "train": "id stock priority tags length_m max_speed_kmh from to",
    "trip": "id from to goes_nowhere tick time kind empty priority tags",
    "visit": "enter leave enter_tick leave_tick",
    "wait": "place lost_s opposing stops_there minutes",
}


def is_reserved(fact: str, name: str) -> bool:
    return name == "attributes" or name in _RESERVED.get(fact, "").split()
