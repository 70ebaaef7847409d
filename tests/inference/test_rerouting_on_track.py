"""Rerouting on layouts: against listing every way, among booked trains, and on real track."""

import math
import random
from dataclasses import replace

import pytest

import pointsman
from inference.checkers.rerouting import check_track_route
from inference.rerouting.ways import ways_round
from kb.model.rerouting import JourneyEnd, JourneyRequest
from pointsman import CheckError, Layout
from tests.support.journeys import every_way, journey_on, random_throat, reasonable, roughened
from tests.support.stations import MODEL, OSM_FILES, ROOT, random_state, random_station, state, station

LINE = pointsman.load_layout(ROOT / "kb" / "examples" / "double-track.yaml")


def reroute(layout, origin, goal, **options):
    if isinstance(options.get("state"), dict):
        options["state"] = state(**options["state"])
    return pointsman.reroute(layout, origin, goal, audit=False, **options)


def tracks(offers):
    return [" ".join(offer.way.tracks) for offer in offers]


def test_it_agrees_with_enumeration_on_random_stations():
    seen = {"impossible": 0, "several": 0, "outside": 0}
    rules = pointsman.load_rules(params={"OTHER-WAYS.enough": 999, "OTHER-WAYS.ways": 999, "OTHER-WAYS.budget": 9999})
    for seed in range(500):
        rng = random.Random(seed)
        layout = random_station(rng, "signals")
        layout, origin, goal = random_throat(rng) if seed % 2 else (layout, *rng.sample(sorted(layout.tracks), 2))
        if origin == goal:
            continue
        now = random_state(rng, layout, origin)
        ways = list(every_way(layout, now, origin, goal))
        weights = sorted((path, math.exp(-0.01 * stops[-1][1])) for stops, path in reasonable(ways))
        decision = reroute(layout, origin, goal, state=now, cost="length", theta=0.01, k=999, length_m=0, rules=rules)
        assert decision.path_count == len(weights), seed
        found, total = sorted((o.way.tracks, o.probability) for o in decision.routes), sum(w for _, w in weights)
        assert found == [(path, pytest.approx(weight / total)) for path, weight in weights]
        costs = sorted(offer.way.cost for offer in (*decision.routes, *decision.outside))
        assert costs == sorted(stops[-1][1] for stops, _ in ways), seed
        assert all(offer.unreasonable for offer in decision.outside)
        if not ways:
            assert bool(decision.obstacles) == bool(list(every_way(layout, state(), origin, goal))), seed
        seen["impossible"] += decision.status == "impossible"
        seen["several"] += len(found) > 1
        seen["outside"] += bool(decision.outside)
    assert min(seen.values()) > 20, seen


def test_any_two_places_give_checked_routes_and_answer_why_not(seeds=range(300)):
    found = 0
    for seed in seeds:
        rng = random.Random(seed)
        layout = random_station(rng, "signals")
        now, layout = random_state(rng, layout, None), roughened(layout, rng)
        now = now.model_copy(update={"occupied": {t: v for t, v in now.occupied.items() if layout.tracks[t].length_m}})
        origin, goal = rng.sample([*layout.tracks, *layout.tracks, *layout.signals, *layout.tracks_at], 2)
        asked = {"depart": "09:04:50", "length_m": rng.choice([0, 60, 400]), "why_not": rng.choice([*layout.tracks])}
        decision = reroute(layout, origin, goal, state=now, **asked)
        found += decision.status == "found"
        assert decision.status != "gave_up" and decision.why_not.text == decision.summary[-1]
    assert found > 100


def split(layout, name):
    data, track = layout.to_data(), layout.tracks[name]
    whole = {key: value for key, value in data["tracks"][name].items() if key != "normal_toward"}
    for part, ends, share in ((name, (track.start, "cut"), 0.3), ("rest", ("cut", track.end), 0.7)):
        normal = {"normal_toward": ends[track.normal_toward == track.end]} if track.normal_toward else {}
        data["tracks"][part] = whole | {"from": ends[0], "to": ends[1], "length_m": track.length_m * share} | normal
    if switch := data["switches"].get(track.end):
        switch |= {leg: "rest" for leg in switch if switch[leg] == name}
    return Layout.model_validate(data | {"signals": {}})


@pytest.mark.parametrize("name", ["U2", "U3", "P2", "Xa", "D3", "U5"])
@pytest.mark.parametrize("block", [(), ["U4"], ["a2"]])
def test_splitting_a_track_changes_nothing(name, block):
    def figures(layout):
        decision = reroute(layout, "U1", "U6", block=block, theta=0.05, test="origin")
        return [(round(o.way.cost, 6), round(o.probability, 9)) for o in decision.routes]

    assert figures(split(LINE, name)) == figures(LINE) != []


def test_the_cost_is_running_time_or_length():
    quick, slow = reroute(LINE, "U5", "U6").routes
    assert (quick.way.cost, slow.way.cost) == pytest.approx((2400 / 120 * 3.6, 420 / 100 * 3.6 + 2000 / 120 * 3.6))
    assert [offer.way.cost for offer in reroute(LINE, "U5", "U6", cost="length").routes] == [2400, 2420]


def test_a_limit_that_changes_along_a_track_counts_in_each_direction():
    data = station("a w x 10, b x y 1000, c y z 10").to_data()
    data["tracks"]["b"]["profile"] = [{"at_m": 0, "speed_kmh": 36}, {"at_m": 400, "speed_kmh": 72, "back_kmh": 18}]
    layout = Layout.model_validate(data)
    assert [reroute(layout, end, "b").routes[0].way.cost for end in "ac"] == [40 + 30, 40 + 120]


def test_a_one_way_joint_is_kept_to():
    layout = station("a w x 10, b x y 10", one_way=[{"node": "x", "from": "a", "to": "b"}])
    assert [reroute(layout, *ends).status for ends in ("ab", "ba")] == ["found", "impossible"]


def test_stuck_points_leave_one_way_open():
    assert tracks(reroute(MODEL, "S14", "B2", state={"failed_points": ["54"]}).routes) == ["S14 wC 2T eA B2"]
    stuck = {"failed_points": ["54"], "points": {"54": "reverse"}}
    assert tracks(reroute(MODEL, "S14", "B2", state=stuck).routes) == ["S14 wC 1T eA B2"]


def test_there_is_no_reversal_and_no_move_from_branch_to_branch():
    decision = reroute(MODEL, "1T", "2T")
    assert decision.status == "impossible" and "without reversing" in decision.summary[0]


def test_the_direction_can_be_given_by_a_node_or_a_signal():
    assert reroute(LINE, "U3", "U1").status == reroute(LINE, "U3", "U1", toward="a2").status == "found"
    assert reroute(LINE, "U3", "U1", toward="b1").status == reroute(LINE, "S3", "U1").status == "impossible"
    assert reroute(LINE, "up-west", "S5").routes[0].way.length_m == 2000 + 260 + 3000 + 260 + 1000 + 400


def test_a_train_runs_off_a_blocked_track_and_one_that_is_there_already_stays():
    assert reroute(LINE, "U1", "U6", block="U1").status == "found"
    [there] = reroute(LINE, "U3", "U3").routes
    assert (there.way.tracks, there.way.cost, there.probability) == (("U3",), 0, 1)


def test_every_failure_that_cuts_it_off_is_named_and_no_other():
    decision = reroute(LINE, "U1", "U6", block=["P1", "P2", "b2", "D1", "D5"])
    assert [ban.because for ban in decision.obstacles] == ["switch b2 is blocked", "P1 is blocked", "P2 is blocked"]
    assert decision.status == "impossible" and "P2 is blocked [BLOCKED-TRACK]" in decision.summary[0]


def test_a_loop_must_be_longer_than_the_train_and_a_circle_ends():
    balloon = station("in w s 100, a s m 150, b m s 150", "s in a b", "home in w")
    assert tracks(reroute(balloon, "in", "signal:home", toward="s", length_m=300).routes) == ["in a b in", "in b a in"]
    refused = reroute(balloon, "in", "signal:home", toward="s", length_m=301)
    assert refused.status == "impossible" and [ban.rule for ban in refused.obstacles] == ["ROOM-TO-TURN"]
    circle = station("a x y 100, b y z 100, c z x 500")
    assert tracks(reroute(circle, "a", "b", toward="x").routes) == ["a c b"]


def booked(*bookings, now="08:00"):
    keys = ("track", "from", "until", "train")
    return {"now": now, "reserved": [dict(zip(keys, booking.split(), strict=True)) for booking in bookings]}


def meets(bookings, **options):
    route = reroute(LINE, "U1", "U6", state=booked(*bookings), **options).to_dict()["routes"][0]
    return [(m["train"], m["track"], m["wait_s"]) for m in route["meets"]], route["arrive"]


def test_a_route_says_whom_it_meets_where_and_the_wait():
    # At 120 km/h, the head is on U3 from 7.8 s to 97.8 s, and the journey takes 207.6 s.
    assert meets(["U3 08:01 08:05 A"]) == ([("A", "U3", 292.2)], "08:08:20")
    assert meets(["U3 08:01 08:05 A"], depart="08:05") == ([], "08:08:28")
    assert meets(["U3 08:01 08:05 A"], train="A") == meets(["D3 08:01 08:05 A"]) == ([], "08:03:28")
    assert meets(["U3 08:01 08:05 A", "U3 08:06 08:07 B"])[0] == [("A", "U3", 292.2), ("B", "U3", 120)]
    assert meets(["U3 08:01 08:05 A"], params={"REROUTE.margin_s": 30})[0] == [("A", "U3", 322.2)]
    assert meets(["U1 07:50 08:05 A"]) == ([("A", "U1", None)], "08:03:28")


def test_the_tail_counts_and_so_does_the_track_that_it_waits_on():
    assert meets(["U3 08:01:45 08:05 A"], length_m=240)[0] == []
    assert meets(["U3 08:01:45 08:05 A"], length_m=241)[0] == [("A", "U3", 292.2)]
    assert meets(["U4 08:01 08:05 A", "U3 08:03 08:04 B"])[0] == [("B", "U3", 232.2), ("A", "U4", 0)]


def test_no_earlier_run_keeps_clear_of_the_bookings():
    """Against trying every wait in whole minutes, on tracks that take a minute each."""
    line = station(", ".join(f"t{n} n{n} n{n + 1} 1000" for n in range(5)))
    slow = {name: track.model_copy(update={"speed_kmh": 60}) for name, track in line.tracks.items()}
    line = line.model_copy(update={"tracks": slow})
    for seed in range(60):
        rng = random.Random(seed)
        slots = [(rng.randint(1, 4), (start := rng.randint(0, 12)), start + rng.randint(1, 4)) for _ in range(5)]
        runs = [(minute,) for minute in range(20)]
        for _ in range(3):
            runs = [(*run, minute) for run in runs for minute in range(run[-1] + 1, 21)]
        # With 1,000 m of train, a track is left a minute after the next is entered, or on arrival.
        clear = (r for r in runs if all(r[t - 1] >= until or r[min(t, 3)] + 1 <= start for t, start, until in slots))
        now = booked(*(f"t{t} 00:{start:02} 00:{until:02} X" for t, start, until in slots), now="00:00")
        timing = reroute(line, "t0", "t4", state=now, length_m=1000).routes[0].way.timing
        assert timing.arrive == 60 * (1 + min(run[3] for run in clear))


def test_another_job_can_ask_for_the_ways_round():
    rules = pointsman.load_rules()
    ways = ways_round(LINE, rules, "U1", "a1", "U5", ["U3"])
    assert [route.tracks for route in ways.routes] == [("U1", "Xa", "D2", "D3", "D4", "Xd", "U5")]
    assert [option.probability for option in ways_round(LINE, rules, "U1", "a1", "U3").options] == [1, None]
    cut_off = ways_round(LINE, rules, "U1", "a1", "U5", ["U3", "D3"])
    assert cut_off.status == "impossible" and len(cut_off.obstacles) == 2
    assert ways_round(LINE, rules, "U1", "up-west", "U5").routes == []


JOURNEY = JourneyRequest(JourneyEnd("track", "U1"), JourneyEnd("track", "U6"), depart=8 * 3600)


@pytest.mark.parametrize(
    ("now", "changes", "fault"),
    [
        ({"blocked": ["U3"]}, {}, "U3 is blocked"),
        ({"blocked": ["b1"]}, {}, "b1 is blocked"),
        ({"failed_points": ["c1"], "points": {"c1": "reverse"}}, {}, "lies the other way"),
        ({"failed_signals": ["S1"]}, {}, "signal S1 has failed"),
        ({"occupied": {"U6": {"length_m": 20}}}, {}, "vehicles stand on U6"),
        (booked("U3 08:01:38 08:05 A"), {}, "booked for train A"),
        ({}, {"cost": 200}, "cost is wrong"),
        ({}, {"length_m": 6900}, "length is wrong"),
        ({}, {"duration_s": 207}, "running time is wrong"),
        ({}, {"timing": None}, "not timed"),
        ({}, {"tracks": ("U1", "U3"), "nodes": ("up-west", "a1", "b1")}, "does not join"),
        ({}, {"tracks": ("P1", "P2"), "nodes": ("c1", "c2", "c1")}, "no way from P1 to P2"),
        ({}, {"tracks": ("U1", "U1"), "nodes": ("up-west", "a1", "up-west")}, "reverses"),
        ({}, {"tracks": ("U1", "U2"), "nodes": ("up-west", "a1", "a2")}, "misses U6"),
    ],
)
def test_the_checker_objects(now, changes, fault):
    way = reroute(LINE, "U1", "U6", depart="08:00").routes[0].way
    check_track_route(LINE, state(), JOURNEY, way)
    with pytest.raises(CheckError, match=fault):
        check_track_route(LINE, state(**now), JOURNEY, replace(way, **changes))


OTHER_FILES = ["railml2/asker.railml", "railml3/advanced-example-3.2.xml", "railjson/small_infra.json"]


@pytest.mark.parametrize("name", [*OSM_FILES, *OTHER_FILES, "tors/kleine-binckhorst.json"])
def test_seeded_failures_on_real_layouts(name, imported, field_data):
    """Every route that is offered has passed the checker, or `reroute` would have raised."""
    layout = imported(name).layout if name in OSM_FILES else pointsman.load_layout(field_data / "layouts" / name)
    rng, outcomes = random.Random(1), []
    for _ in range(25):
        origin, goal = journey_on(layout, rng)
        routes = reroute(layout, origin, goal, k=1).routes  # there is none if the ramble was over closed track
        if not routes or len((best := routes[0].way).tracks) < 3:
            continue
        stuck = [node for node in best.nodes[1:-1] if node in layout.switches and rng.random() < 0.05]
        now = booked(f"{rng.choice(best.tracks)} 08:00 08:10 A") | {"failed_points": stuck}
        failed = rng.choice(best.tracks[1:-1])
        decision = reroute(layout, origin, goal, block=failed, state=now, length_m=150)
        outcomes.append(decision.status)
        assert f"{failed} is blocked" in [ban.because for ban in decision.change.closed_by]
        assert all(failed not in offer.way.tracks and offer.way.cost >= best.cost - 1e-9 for offer in decision.routes)
        assert decision.routes or decision.outside or decision.obstacles
    assert "found" in outcomes and "gave_up" not in outcomes
