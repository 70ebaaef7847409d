"""A rule is in `decisive` exactly if leaving it out changes the first answer."""

import random

import pytest

import pointsman
from tests.support import disruptions, prt, timetables
from tests.support.stations import MODEL, ROOT, random_station, shunt, station

DOUBLE = pointsman.load_layout(ROOT / "kb" / "examples" / "double-track.yaml")
EFFECTS = ["forbid", "forbid", "{penalty: 40}", "{speed_kmh: 5}", "{extra_s: 90}"]


def on_tracks(rng, tracks, effects=EFFECTS):
    return [
        f"when: track.id == '{track}', then: {rng.choice(effects)}"
        for track in rng.sample(sorted(tracks), rng.randint(1, min(3, len(tracks))))
    ]


def shunting(rng):
    layout = random_station(rng, rng.choice(["signals", "anywhere"]))
    ends, length_m = rng.sample(sorted(layout.tracks), 2), rng.randint(10, 80)

    def first(decision):
        return [(route.stance, route.tracks, route.length_m, route.duration_s) for route in decision.routes[:1]]

    return lambda **options: shunt(layout, *ends, length_m=length_m, **options), first, on_tracks(rng, layout.tracks)


def rerouting(rng):
    block = rng.sample(["U2", "U3", "P1"], rng.randint(0, 1))

    def first(decision):
        return [(one.way.tracks, round(one.way.duration_s, 3)) for one in (*decision.routes, *decision.outside)[:1]]

    rules = on_tracks(rng, DOUBLE.tracks)
    return lambda **options: pointsman.reroute(DOUBLE, "U1", "U6", block=block, audit=False, **options), first, rules


def simulating(rng):
    given = disruptions.small(rng.randrange(99))

    def first(decision):
        return [[(one["track"], one["leave_s"]) for one in train["occupations"]] for train in decision.trains]

    rules = on_tracks(rng, given.layout.tracks, EFFECTS[2:])
    return lambda **options: pointsman.simulate(given, occupations=True, audit=False, **options), first, rules


def advising(rng):
    given = disruptions.small(rng.randrange(99), each_way=1)
    crossovers = [name for name in given.layout.tracks if name[0] == "X"]

    def first(decision):
        return sorted(action.text for action in decision.actions), decision.delay_after_s

    return (
        lambda **options: pointsman.advise(given, audit=False, **options),
        first,
        on_tracks(rng, crossovers, ["forbid"]),
    )


def on_stations(rng, line):
    kinds = ["about: wait, when: station.id == '{}', then: forbid", "when: section.from == '{}', then: {{extra_s: 60}}"]
    kinds.append("when: spacing.from == '{}', then: {{conclude: {{spacing.headway_min: 5}}}}")
    return [rng.choice(kinds).format(one.id) for one in rng.sample(line.stations, rng.randint(1, 2))]


def inserting(rng):
    line, asked = timetables.models(*timetables.small_case(rng.randrange(99), requests=2))

    def first(decision):
        return {one.id: one.times for one in decision.accepted}

    return lambda **options: pointsman.insert(line, asked, audit=False, **options), first, on_stations(rng, line)


def finding_slots(rng):
    line = pointsman.load_timetable(ROOT / "kb" / "examples" / "valley-timetable.yaml")
    job = line, "Local", "Aston", "Eyam", ("07:40", f"07:{rng.randint(41, 59)}")

    def first(decision):
        return [(slot.outcome, slot.to_dict()["arrive"], slot.path) for slot in decision.slots]

    return lambda **options: pointsman.slots(*job, audit=False, **options), first, on_stations(rng, line)


def routing_pods(rng):
    guideway, trips, *_ = prt.random_case(rng, False)
    rules = [f"when: arc.id == '{arc.start}>{arc.end}', then: forbid" for arc in rng.sample(guideway.arcs, 2)]

    def first(decision):
        return {one.trip.id: (one.nodes, one.depart) for one in decision.trips}

    return lambda **options: pointsman.prt(guideway, trips, audit=False, **options), first, rules


JOBS = {shunting: 80, rerouting: 60, simulating: 10, advising: 10, inserting: 15, finding_slots: 10, routing_pods: 25}


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.__name__)
def test_against_leaving_each_rule_out(job, own):
    decided = idle = 0
    for seed in range(JOBS[job]):
        decide, first, written = job(random.Random(seed))
        names = [f"R{number}" for number in range(len(written))]
        rules = own(*(f"id: {name}, {rule}" for name, rule in zip(names, written, strict=True)), name=f"{seed}.yaml")
        decision = decide(rules=rules)

        def changes(left_out, decide=decide, first=first, rules=rules, decision=decision):
            return first(decide(rules=rules, without=left_out)) != first(decision)

        listed = [one for one in decision.decisive if one.rule in names]
        assert all(one.confirmed for one in listed), seed
        alone = {name for name in names if changes([name])}
        assert {one.rule for one in listed if not one.together} == alone, seed
        for one in (one for one in listed if one.together and set(one.together) <= set(names)):
            assert changes([one.rule, *one.together]) and not changes(one.together), seed
        assert listed or not changes(names), seed
        decided, idle = decided + len(listed), idle + len(names) - len(listed)
    assert decided and idle


def test_two_rules_that_decide_only_together_are_given_together(own):
    rules = own(*(f"id: {name}, when: track.id == '{name}', then: forbid" for name in ("Xa", "Xd", "P2")))
    decision = pointsman.reroute(DOUBLE, "U1", "U6", block=["U3"], rules=rules, audit=False)
    found = {one.rule: one.together for one in decision.decisive}
    assert found == {"BLOCKED-TRACK": (), "Xa": ("Xd",), "Xd": ("Xa",)}


@pytest.mark.parametrize(
    ("state", "rule"),
    [
        ({"blocked": ["2T", "A2"]}, "BLOCKED-TRACK"),
        ({"occupied": {"2T": {"length_m": 50}}}, "OCCUPIED"),
        ({"failed_signals": ["17"]}, "FAILED-SIGNAL"),
        ({"now": "08:00", "reserved": [{"track": "2T", "from": "07:50", "until": "08:02"}]}, "BOOKED"),
    ],
)
def test_a_failure_is_listed_under_the_rule_that_objects_to_it(state, rule):
    assert "2T" in shunt(MODEL, "14", "B2").routes[0].tracks
    assert [(one.rule, one.failure) for one in shunt(MODEL, "14", "B2", state=state).decisive] in (
        [(rule, "2T")],
        [(rule, "17")],
    )


def test_a_shipped_penalty_that_turns_the_ranking_is_named():
    decision = shunt(ROOT / "tests" / "cases" / "faults" / "track" / "mainline.osm", "Y1", "Y2", length_m=200)
    assert "RUNNING-LINE" in [one.rule for one in decision.decisive]


def test_nothing_is_solved_again_unless_a_rule_of_the_users_fired(own, monkeypatch):
    monkeypatch.setattr("inference.engine.decisive.DecisiveSearch._answer", None)
    assert shunt(MODEL, "14", "B2", rules=own("id: X, when: track.length_m > 9 km, then: forbid")).decisive == ()


def test_it_says_so_when_there_is_no_time_to_confirm(monkeypatch):
    monkeypatch.setattr("solvers.time_limit.TimeLimit.seconds_left", lambda _: 0)
    cases = ROOT / "tests" / "cases" / "faults" / "rules"
    [one] = pointsman.advise(cases / "goods.scenario.yaml", rules=cases / "dangerous-goods.yaml", audit=False).decisive
    assert (one.rule, one.confirmed, "no time" in one.text) == ("DG", False, True)


def test_one_route_asked_for_is_not_called_the_only_one():
    assert "only" not in shunt(MODEL, "14", "B2", k=1).options[0].why
    assert "only" in shunt(station("a w 1 100, b 1 e 100"), "a", "b").options[0].why
