"""Trains stop at platforms, keep to their own line, and come and go at speed."""

import random

import pytest

import pointsman
from inference.checkers.simulation import check_simulation
from kb.errors import CheckError, InputError
from tests.support.commands import run
from tests.support.simulation import (
    EMU,
    SIX,
    Plan,
    by_id,
    plain_line,
    random_line,
    random_station,
    scenario,
    simulated,
    single_line,
    traffic_of,
    train,
    visits,
)

HALTS = {"Ash": 1000, "Birch": 4000, "Cedar": 9000}


def halts(**more):
    """Three halts on one track, each with a platform of 200 m."""
    plan = Plan().track("in", "a", "b", 2000, ">").track("long", "b", "c", 12_000, "<>").track("out", "c", "d", 2000)
    platforms = [{"station": s, "number": "1", "track": "long", "from_m": m, "to_m": m + 200} for s, m in HALTS.items()]
    return plan.data(format="layout/2", platforms=platforms, **more)


def at(station, **more):
    return {"station": station, "platform": "1", **more}


def places(given):
    journey = traffic_of(given.on_tracks()).journeys[0]
    return [round(journey.place_at(time), 3) for _, time in sorted(journey.arrivals.items())]


def test_a_train_stops_at_each_platform_of_a_long_track():
    assert places(scenario(halts(), [train("T", SIX, "in", *map(at, HALTS), "out")])) == [0, 1200, 4200, 9200, 14_000]
    assert places(scenario(halts(), [train("T", SIX, *map(at, reversed(HALTS)))])) == [0, 5000, 8000]
    calls = simulated(scenario(halts(), [train("T", SIX, "platform:Ash/1", {"station": "cedar"}, "out")])).trains[0][
        "calls"
    ]
    assert [(call["track"], call["station"], call["platform"]) for call in calls] == [
        ("long", "Ash", "1"),
        ("long", "Cedar", "1"),
        ("out", None, None),
    ]


def test_it_turns_back_at_a_halt():
    assert places(scenario(halts(), [train("T", SIX, at("Ash"), at("Birch"), at("Ash"))])) == [0, 3000, 6050]


def test_run_stops_where_the_simulator_does():
    given = scenario(halts(), [train("T", SIX, at("Ash"), at("Birch", dwell_s=0), at("Cedar"))])
    ends = {"origin": "platform:Ash/1", "stops": ["platform:Birch/1"], "goal": "platform:Cedar/1"}
    alone = pointsman.run(given.stock["emu"], given.layout, **ends)
    assert alone.line.length_m == 8000
    assert simulated(given).trains[0]["calls"][-1]["arrive_s"] - SIX == pytest.approx(alone.running_time_s, abs=0.01)


def test_a_train_waits_at_the_platform_for_the_signal_at_its_end():
    layout = halts()
    layout["signals"]["starter"] = {"track": "long", "toward": "c", "offset_m": 12_000 - 1260}
    trains = [train("Slow", SIX, at("Birch"), at("Cedar", dwell_s=600), "out"), train("T", SIX + 60, at("Ash"), "out")]
    assert by_id(simulated(scenario(layout, trains)))["T"]["calls"][0]["depart_s"] > SIX + 600


def test_a_train_that_is_longer_than_its_platform_is_warned_of():
    summary = simulated(scenario(halts(), [train("T", SIX, "in", at("Ash"), stock="hauled")])).summary
    assert "Warning: hauled is 280 m long, and a platform at Ash has 200 m [SHORT-PLATFORM]." in summary


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"station": "Birk"}, "no such station. Did you mean Birch?"),
        ({"station": "Birch", "platform": "4"}, "platform 4, which Birch does not have. Use 1."),
        ({"platform": "1"}, "has a call with no station"),
        ({"track": "platform:Birch/2"}, "no such platform. Did you mean platform:Birch/1"),
        ({"station": "Birch", "track": "out"}, "calls at Birch, which is not on out"),
        (at("Ash"), "calls at Ash twice in a row"),
    ],
)
def test_a_place_that_is_not_there_is_refused(call, message):
    with pytest.raises(InputError) as refusal:
        simulated(scenario(halts(), [train("T", SIX, at("Ash"), call)]))
    assert message in str(refusal.value)


def test_the_checker_refuses_a_stop_away_from_the_platform():
    given = scenario(halts(), [train("T", SIX, "in", at("Birch"), "out")]).on_tracks()
    moved = given.layout.model_copy(
        update={
            "platforms": [
                p.model_copy(update={"station": "Birch" * (p.station == "Ash")}) for p in given.layout.platforms
            ]
        }
    )
    with pytest.raises(CheckError, match="did not come to its place on long"):
        check_simulation(given.changed(layout=moved), traffic_of(given))


def through(name, time, *calls):
    first, *between, last = calls
    return {
        "id": name,
        "stock": "emu",
        "calls": [{"track": first, "pass": time}, *between, {"track": last, "pass": time}],
    }


def test_a_train_comes_and_goes_at_speed():
    [journey] = traffic_of(scenario(plain_line(4), [through("T", SIX, "b0", "b3")])).journeys
    assert (journey.motion[0][2], journey.motion[-1][2]) == (pytest.approx(120 / 3.6),) * 2
    assert journey.gone_s - SIX == pytest.approx((6000 - EMU["length_m"]) / (120 / 3.6))


def test_a_train_that_cannot_come_in_waits_off_the_layout():
    given = scenario(plain_line(4), [through("T", SIX, "b0", "b3")], incidents=[{"block": "b0", "until": SIX + 300}])
    [journey] = traffic_of(given).journeys
    assert journey.motion[0][:3] == (SIX + 300, 0, pytest.approx(120 / 3.6))
    with pytest.raises(CheckError, match="did not appear at rest"):
        check_simulation(scenario(plain_line(4), [train("T", SIX, "b0", "b3")]), traffic_of(given))


@pytest.mark.parametrize("made", [random_line, random_station])
@pytest.mark.parametrize("seed", range(30))
def test_seeded_traffic_with_platforms_and_flying_ends_passes_the_checker_and_all_arrives(made, seed):
    given, draw = made(seed, troubled=seed % 3), random.Random(seed)
    data = given.to_data()
    extents = {
        name: sorted(draw.uniform(0, track.length_m) for _ in "ab") for name, track in given.layout.tracks.items()
    }
    data["layout"]["platforms"] = [
        {"station": name, "track": name, "from_m": near, "to_m": far}
        for name, (near, far) in extents.items()
        if far - near > 20 and draw.random() < 0.6
    ]
    data["layout"]["clearance_m"] = draw.choice([None, 10])
    for one in data["trains"]:
        first, last = one["calls"][0], one["calls"][-1]
        if draw.random() < 0.5:
            one["calls"][0] = {"track": first["track"], "pass": first["depart"]}
        if draw.random() < 0.5:
            one["calls"][-1] = {"track": last["track"], "pass": "06:30"}
    done = simulated(pointsman.Scenario.model_validate(data), playback=True)
    assert done.status == "found"
    for one in done.trains:
        assert sum(cause["delay_s"] for cause in one["call_causes"]) == pytest.approx(one["call_delay_s"], abs=0.02)


def test_a_train_keeps_to_its_own_line_and_off_a_siding():
    def takes(other, **more):
        plan = single_line(1)
        plan.tracks["P1a"] |= {"speed_kmh": 90}
        plan.tracks["P1b"] |= other
        done = simulated(scenario(plan, [train("T", SIX, "W", "E")], **more))
        return next(track for track in visits(done, "T") if track.startswith("P"))

    closed = [{"block": "P1a", "until": SIX + 900}]
    assert [takes(other) for other in ({}, {"normal_toward": "w1"}, {"tags": "siding"})] == ["P1b", "P1a", "P1a"]
    assert [takes(other, incidents=closed) for other in ({"normal_toward": "w1"}, {"tags": "siding"})] == ["P1a", "P1b"]


def test_a_rule_can_forbid_standing_in_a_place(write):
    plan = plain_line(6)
    plan.tracks["b3"]["tags"] = "tunnel"
    given = scenario(plan, [train("T", SIX, "b0", "b5")], incidents=[{"block": "b4", "until": SIX + 900}])
    rules = write(
        "format: rules/2\nrules:\n  - {id: TUNNEL, about: stand, when: '\"tunnel\" in track.tags', then: forbid}"
    )
    assert visits(simulated(given), "T")["b3"]["enter_s"] < SIX + 900
    done = simulated(given, rules=rules)
    assert visits(done, "T")["b3"]["enter_s"] >= SIX + 900
    assert [one.rule for one in done.decisive] == ["TUNNEL"]


@pytest.fixture
def saved(tmp_path):
    trains = [train("RE 1", SIX, "in", at("Birch"), "out")]
    pointsman.write_scenario(scenario(halts(), trains).on_tracks(), tmp_path / "halts.yaml")
    assert "{station: Birch, platform: '1'}" in (tmp_path / "halts.yaml").read_text().replace('"', "'")
    return tmp_path / "halts.yaml"


def test_incidents_are_given_beside_the_scenario(saved):
    assert pointsman.simulate(saved, late="RE 1=7,5", audit=False).total_delay_s == 450
    assert pointsman.simulate(saved, block="platform:Birch/1@05:00-06:10", audit=False).total_delay_s == 600
    assert pointsman.simulate(saved, block=["out"], audit=False).status == "impossible"
    assert "RE 1 coming 5 min late" in run("advise", saved, "--late", "RE 1=5").output


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--block=platform:Birch/2", "Did you mean platform:Birch/1"),
        ("--block=lng@08:00-09:00", "Did you mean long?"),
        ("--block=long@09:00-08:00", "Count on past midnight"),
        ("--block=long@soon", "soon"),
        ("--fail-points=b", "no switch or slip 'b'"),
        ("--late=RE1=5", "Did you mean RE 1?"),
        ("--late=RE 1", "TRAIN=MINUTES"),
        ("--late=RE 1=-2", "limit of 10,000"),
    ],
)
def test_an_incident_that_cannot_be_read_is_refused(saved, option, message):
    result = run("simulate", saved, option)
    assert result.exit_code == 2 and message in result.output


def test_advice_moves_every_call_on_a_long_track():
    plan = Plan().track("in", "a", "b", 2000, ">").track("out", "c", "d", 2000)
    plan.track("own", "b", "c", 12_000, ">").track("other", "b", "c", 12_000, ">", speed_kmh=80)
    plan.switch("b", "in", "own", "other").switch("c", "out", "own", "other")
    platforms = [
        {"station": station, "number": number, "track": track, "from_m": at_m, "to_m": at_m + 200}
        for station, at_m in HALTS.items()
        for number, track in (("1", "own"), ("2", "other"))
    ]
    given = scenario(plan.data(platforms=platforms), [train("T", SIX, "in", *map(at, HALTS), "out")])
    advice = pointsman.advise(given, block="own@05:00-07:00", audit=False)
    assert [(call.station, call.platform) for call in advice.plan.trains[0].calls[1:-1]] == [(s, "2") for s in HALTS]
