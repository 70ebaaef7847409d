"""Speeds, added time and dwell, overriding, and the facts that rule books speak of."""

import random

import pytest

import pointsman
from pointsman import InputError
from tests.support.stations import ROOT, shunt, station, untidy_station

EXAMPLES = ROOT / "kb" / "examples"
STATION = EXAMPLES / "operator" / "station.yaml"
LINE = station("a w 1 100, b 1 2 250, c 2 e 100")
FAST = 3.6 / 25  # seconds for a metre


@pytest.mark.parametrize(
    ("rules", "seconds"),
    [
        (["then: {speed_kmh: 10}, for: shunt"], 270 * 0.36),
        (["when: track.id == 'b', then: {speed_kmh: 5}", "when: track.id == 'b', then: {speed_kmh: 10}"], 270 * 0.72),
        (["when: track.id == 'a', then: {speed_kmh: 5}"], 20 * 0.72 + 250 * FAST),
        (["when: passage.node == '2', then: {speed_kmh: 5}"], 20 * 0.72 + 250 * FAST),
        (["when: segment.length_m > 200, then: {speed_kmh: 5}"], 270 * 0.72),
        (["when: track.id == 'b', then: {speed_kmh: 5 mph}"], 270 * 0.72 / 1.609344),
        (["when: track.id == 'b', then: {speed_kmh: 90}"], 270 * FAST),
        (
            ["when: track.id == 'b', then: {extra_s: 1 min}", "when: passage.node == '1', then: {extra_s: 5}"],
            270 * FAST + 65,
        ),
        (["when: segment.number == 1, then: {extra_s: 7}"], 270 * FAST + 7),
    ],
)
def test_shunting_times(own, rules, seconds):
    written = own(*(f"id: R{number}, {rule}" for number, rule in enumerate(rules)))
    assert shunt(LINE, "a", "c", rules=written).routes[0].duration_s == pytest.approx(seconds, abs=1e-3)


@pytest.mark.parametrize(
    "rule", ["about: segment, then: {speed_kmh: 5}", "when: track.id == 'b', then: {extra_s: 150}"]
)
def test_a_slowed_consist_meets_a_later_booking_and_misses_an_earlier(own, rule):
    def status(start, until):
        state = {"now": "08:00", "reserved": [{"track": "c", "from": start, "until": until}]}
        return shunt(LINE, "a", "c", state=state, rules=own(f"id: X, {rule}")).status

    assert (status("08:00", "08:02"), status("08:03", "08:04")) == ("found", "impossible")


def test_added_time_counts_in_a_ranking_by_time(own):
    rank = "id: QUICK, for: shunt, then: {rank: {order: 1, least: route.duration_s}}"
    slow = "id: SLOW, when: track.id == '1T', then: {extra_s: 5}"
    assert "1T" in shunt(STATION, "West", "East", rules=own(rank)).routes[0].tracks
    assert "1T" not in shunt(STATION, "West", "East", rules=own(rank, slow)).routes[0].tracks


def test_rerouting_times(own):
    rules = own(
        "id: A, when: track.id == 'U3', then: {speed_kmh: 100}", "id: B, when: passage.node == 'c1', then: {extra_s: 9}"
    )
    job = EXAMPLES / "double-track.yaml", "U1", "U6"
    plain, ruled = (pointsman.reroute(*job, rules=r, depart="08:00", audit=False).routes[0].way for r in ((), rules))
    added = 3000 * 3.6 * (1 / 100 - 1 / 120) + 9
    assert ruled.duration_s - plain.duration_s == ruled.cost - plain.cost == pytest.approx(added)
    assert ruled.timing.arrive - plain.timing.arrive == pytest.approx(added)


def arrival(rules=(), train="R1"):
    given = pointsman.load_scenario(EXAMPLES / "single-line.yaml")
    alone = given.changed(trains=tuple(one for one in given.trains if one.id == train), incidents=())
    return pointsman.simulate(alone, rules=rules, audit=False).trains[0]["calls"][-1]["arrive_s"]


@pytest.mark.parametrize(
    ("rule", "train", "added_s"),
    [
        ("when: track.station == 'Birch', then: {dwell_s: 120}", "R1", 75),
        ("when: track.station == 'Birch', then: {dwell_s: 10}", "R1", 0),
        ("when: consist.length_m > 1, then: {dwell_s: 1 min}", "R1", 15),
        ("when: track.id == 'BC', then: {extra_s: 60}", "R1", 60),
        ("when: passage.node == 'C2', then: {extra_s: 20}", "R1", 20),
    ],
)
def test_simulated_times(own, rule, train, added_s):
    assert arrival(own(f"id: X, {rule}"), train) - arrival((), train) == pytest.approx(added_s, abs=0.01)


def test_a_simulated_limit_is_as_good_as_the_layouts(own):
    given = pointsman.load_scenario(EXAMPLES / "single-line.yaml")
    tracks = given.layout.tracks | {"BC": given.layout.tracks["BC"].model_copy(update={"speed_kmh": 50})}
    slower = given.changed(layout=given.layout.model_copy(update={"tracks": tracks}))
    ruled = pointsman.simulate(given, rules=own("id: X, when: track.id == 'BC', then: {speed_kmh: 50}"), audit=False)
    calls = [[train["calls"] for train in one.trains] for one in (ruled, pointsman.simulate(slower, audit=False))]
    assert calls[0] == calls[1]


def test_timetable_times(own):
    rules = own(
        "id: A, when: section.from == 'Aston', then: {extra_s: 30}",
        "id: B, when: station.id == 'Dale', then: {dwell_s: 3 min}",
        "id: C, when: section.from == 'Brook', then: {speed_kmh: 60}",
    )
    job = EXAMPLES / "valley-timetable.yaml", "Express", "Aston", "Eyam", ("12:00", "12:00")
    assert [pointsman.slots(*job, rules=r, audit=False).run_min for r in ((), rules)] == [27, 27 + 1 + 2 + 8]


GENERAL = "id: G, when: track.platform, then: forbid"


@pytest.mark.parametrize(
    ("special", "track"),
    [
        ("when: track.id == params.t, params: {t: 1T}, then: allow, overrides: G", "1T"),
        ("when: passage.node == 'd', then: warn, overrides: G", "1T"),
        ("when: consist.length_m < 50, then: allow, overrides: [G]", "1T"),
        ("when: consist.length_m > 50, then: allow, overrides: G", "3T"),
        ("when: track.id == '2T', then: allow, overrides: G, valid_until: 2020-01-01", "3T"),
    ],
)
def test_a_special_rule_beats_a_general_one(own, special, track):
    decision = shunt(STATION, "West", "East", rules=own(GENERAL, f"id: S, {special}"), without=["RUNNING-LINE"])
    assert track in decision.routes[0].tracks
    assert ("S" in [one.rule for one in decision.decisive]) == (track != "3T")


def test_a_special_speed_may_be_higher_than_the_general_one(own):
    rules = own(
        "id: G, for: shunt, then: {speed_kmh: 5}", "id: S, when: track.id == 'b', then: {speed_kmh: 10}, overrides: G"
    )
    assert shunt(LINE, "a", "c", rules=rules).routes[0].duration_s == pytest.approx(40 * 0.72 + 230 * 0.36)
    assert "unless rule S applies" in pointsman.rules_list(rules)["rules"][0]["sentence"] + str(
        pointsman.rules_list(rules)
    )


def test_rules_cannot_override_each_other(own):
    with pytest.raises(InputError, match="overrides itself, in a circle"):
        pointsman.load_rules(own(f"{GENERAL}, overrides: S", "id: S, when: track.platform, then: warn, overrides: G"))


def test_another_track_is_looked_up_by_name(own):
    rules = own("""id: X, when: [track.id == '1T', 'track("3T").occupied'], then: forbid""")
    wagons = {"occupied": {"3T": {"length_m": 50}}}
    assert [
        "1T" in shunt(STATION, "West", "East", state=s, rules=rules).routes[0].tracks for s in ({}, wagons, {})
    ] == [True, False, True]
    rules = own("id: X, when: track(job.to).gradient_permille > 5, then: forbid", name="goal.yaml")
    assert [shunt(STATION, "3T", goal, rules=rules).status for goal in ("Bank", "East")] == ["impossible", "found"]


def test_a_verdict_follows_the_wagons_on_the_next_track(own):
    rules = own("id: X, when: 'any(t.occupied for t in track.neighbours)', then: forbid")
    states = [pointsman.State(format="state/2", occupied=wagons) for wagons in ({}, {"2T": {"length_m": 50}}, {})]
    layout = pointsman.load_layout(STATION)
    for job in (pointsman.shunt, pointsman.reroute):
        assert [job(layout, "wC", "1T", state=s, rules=rules, audit=False).status for s in states] == [
            "found",
            "impossible",
            "found",
        ]


def test_neighbours_on_a_map(osm_folder):
    from kb.model.neighbours import Neighbours

    beside = Neighbours(pointsman.load_layout(osm_folder / "helsinki.osm.pbf")).of
    assert "008" in beside("007") and "007" in beside("008") and "011" not in beside("007")


def test_a_consist_draws_on_past_a_level_crossing(own):
    equipment = {"Lane": {"kind": "level_crossing", "track": "neck", "at_m": 370}}
    layout = station("neck w 1 400, a 1 x 200, b 1 y 200", "1 neck a b", reverse_at="anywhere", equipment=equipment)
    rules = own("id: X, when: stand.level_crossing != '', then: forbid")
    assert [shunt(layout, "a", "b", length_m=50, rules=r).routes[0].segments[0].length_m for r in ((), rules)] == [
        50,
        85,
    ]


@pytest.mark.parametrize("about", ["reversal", "stand"])
def test_a_price_on_one_place_finds_the_place_further_on(own, about):
    layout = station("far w j 400, neck j 1 100, a 1 x 200, b 1 y 200", "1 neck a b", reverse_at="anywhere")
    rules = own(f"id: X, about: {about}, when: track.id == 'neck', then: {{penalty: 5}}")
    routes = shunt(layout, "a", "b", length_m=50, rules=rules).routes
    assert [(route.penalty, route.segments[0].length_m) for route in routes] == [(0, 150), (5, 50)]


def test_a_run_round_is_found_so_that_the_locomotive_leads(own):
    loop = station(
        "in w 1 200, a 1 2 300, b 1 3 300, c 2 3 100, x 2 e 200, y 3 f 200",
        "1 in a b, 2 x a c, 3 y b c",
        reverse_at="anywhere",
    )
    rules = own("id: X, when: [track.id == 'x', run.entered, run.propelled], then: forbid")
    route = shunt(loop, "in", "x", loco="w", rules=rules).routes[0]
    assert (route.reversals, route.segments[0].propelled, route.segments[-1].propelled) == (1, True, False)
    assert "--loco" in shunt(loop, "in", "x", rules=rules).assumptions[0].what


@pytest.mark.parametrize("declared", ["track.vehicle_tags", "track.gauge_known", "consist.priority"])
def test_a_users_attribute_keeps_working_beside_a_later_field_of_that_name(own, declared):
    rules = own(
        f"id: X, when: [track.id == '1T', {declared} == 'mine'], then: forbid", more=f"attributes: {{{declared}: mine}}"
    )
    assert "1T" not in shunt(STATION, "West", "East", rules=rules).routes[0].tracks
    assert shunt(EXAMPLES / "goods-yard.yaml", "Y1", "Dock", rules=rules).obstacles[0].rule == "SAME-GAUGE"


def test_so_does_a_users_conclusion(own):
    rules = own(
        "id: A, when: track.id == '1T', then: {conclude: track.neighbours}",
        "id: B, when: track.neighbours, then: forbid",
    )
    assert "1T" not in shunt(STATION, "West", "East", rules=rules).routes[0].tracks


def test_the_quick_way_to_reverse_sees_every_track_too(own):
    """A ban on runs that never fires makes the search work out every reversal in full."""
    routes = 0
    for seed in range(30):
        rng = random.Random(seed)
        layout = untidy_station(rng, "anywhere")
        tracks = sorted(layout.tracks)
        rule = f'id: X, about: reversal, when: "track.id in {rng.sample(tracks, 2)}", then: forbid'
        books = (
            own(rule, name="a.yaml"),
            own(rule, "id: Y, when: run.gradient_permille > 999, then: forbid", name="b.yaml"),
        )
        for _ in range(5):
            job, length_m = rng.sample(tracks, 2), rng.randint(1, 200)
            quick, full = (shunt(layout, *job, length_m=length_m, k=1, rules=book).routes for book in books)
            assert [(r.penalty, r.segment_count, r.length_m) for r in quick] == [
                (r.penalty, r.segment_count, r.length_m) for r in full
            ], seed
            routes += len(quick)
    assert routes > 50
