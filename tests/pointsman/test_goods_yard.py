"""Platforms, rakes, the locomotive's end and lower limits, on the shipped goods yard."""

import shutil

import pytest

import pointsman
from pointsman import InputError
from tests.support.commands import run
from tests.support.stations import MODEL_FILE, ROOT, shunt

YARD = ROOT / "kb" / "examples" / "goods-yard.yaml"
RAKES = [
    {"offset_m": 100, "wagons": [{"id": "7", "length_m": 14}, {"id": "2", "length_m": 20, "tags": "dangerous"}]},
    {"offset_m": 200, "length_m": 16},
]


def test_a_consist_stops_at_the_platform_and_not_at_the_start_of_its_track():
    at_platform, on_track = (shunt(YARD, "Approach", goal, length_m=100) for goal in ("platform:fenwick/1", "Station"))
    assert (at_platform.routes[0].length_m, on_track.routes[0].length_m) == (400, 148)
    assert shunt(YARD, "platform:Fenwick/1", "Approach").routes[0].stance.short_of_m == 300


def test_a_platform_stands_for_its_track_everywhere():
    assert shunt(YARD, "Approach", "Station", state={"blocked": ["platform:Fenwick/1"]}).status == "impossible"
    state = pointsman.load_state(
        pointsman.State(format="state/2", occupied={"platform:Fenwick/1": {"length_m": 100}}), YARD
    )
    assert state.rakes("Station")[0].offset_m == 350
    assert pointsman.reroute(YARD, "Approach", "platform:Fenwick/1", audit=False).status == "found"
    assert "platform:Fenwick/1" in run("tracks", YARD, "fenwick").stdout
    with pytest.raises(InputError, match="Did you mean platform:Fenwick/1"):
        shunt(YARD, "Approach", "platform:Fenwik/1")


def test_all_the_rakes_on_a_track_are_fetched_with_their_tags(own):
    rules = own(
        'id: D, for: shunt, when: [\'"dangerous" in consist.tags\', track.id == "Neck"], then: warn, because: care'
    )
    [option, *_] = shunt(YARD, "Lead", "Neck", state={"occupied": {"Y2": RAKES}}, fetch=["Y2"], rules=rules).options
    up_to_them, away = option.route.segments
    assert (up_to_them.length_m, away.consist_m) == (50 + 216 - 50, 20 + 50)
    assert "care [D]" in option.warnings


@pytest.mark.parametrize(("loco", "propelled"), [("3", [False, True]), ("to", [True, False]), (None, [None, None])])
def test_each_move_is_hauled_or_propelled(loco, propelled):
    decision = shunt(YARD, "Y1", "Y2", length_m=100, loco=loco)
    assert [segment.propelled for segment in decision.routes[0].segments] == propelled


def test_a_rule_can_forbid_propelling(own):
    rules = own("id: P, for: shunt, when: segment.propelled, then: forbid, because: no propelling")
    assert [shunt(YARD, "Y1", "Neck", loco=end, rules=rules).status for end in ("3", "X")] == ["found", "impossible"]


def test_the_time_keeps_to_a_lower_limit():
    # It runs 50 m at 25 km/h, and then 62 m on Y2 at 10 km/h.
    assert shunt(YARD, "Lead", "Y2").routes[0].duration_s == pytest.approx(50 * 3.6 / 25 + 62 * 3.6 / 10, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("to_m: 500}", "to_m: 801}", "Platform 1 reaches 801 m along Station, which is 800 m long"),
        ("from_m: 300", "from_m: 600", "runs from 600 m to 500 m"),
        ("at_m: 50}", "at_m: 350}", "D1 reaches 350 m along Y2"),
        ("clearance_m: 48", "clearance_m: 4800", "clearance_m cannot be '4800'"),
        ("gauge_mm: 1520", "gauge_mm: 1.52", "must be a whole number"),
    ],
)
def test_a_bad_layout_is_refused_at_its_line(write, old, new, said):
    text = YARD.read_text()
    line = text[: text.index(old)].count("\n") + 1
    result = run("tracks", write(text.replace(old, new, 1)))
    assert (result.exit_code, f"file.yaml:{line}: " in result.output, said in result.output) == (2, True, True)


@pytest.mark.parametrize(
    ("rakes", "said"),
    [
        ("[{offset_m: 10, length_m: 50}, {offset_m: 59, length_m: 10}]", "Two rakes on Y2 overlap"),
        ("[{offset_m: 10, length_m: 50}, {offset_m: 295, length_m: 10}]", "do not fit its 300 m"),
        ("[{length_m: 50}, {offset_m: 5, length_m: 10}]", "one has no offset_m"),
        ("[{offset_m: 10, lenght_m: 50}]", "Did you mean length_m"),
        ("{length_m: 30, wagons: [{id: a, length_m: 14}]}", "its wagons come to 14 m, not 30 m"),
        ("{wagons: [{id: a, length_m: 14}, {id: a, length_m: 14}]}", "Wagon a is listed twice"),
    ],
)
def test_a_bad_state_is_refused_at_its_line(write, rakes, said):
    state = write(f"format: state/2\noccupied:\n  Y2: {rakes}\n")
    result = run("shunt", YARD, "--from", "Lead", "--to", "Y1", "--state", state)
    assert (result.exit_code, result.output.count("\n")) == (2, 1)
    assert "file.yaml:3: " in result.output and said in result.output, result.output


def test_a_layout_with_no_guesses_has_no_assumptions():
    assert shunt(MODEL_FILE, "16", "23").to_dict()["explanation"]["assumptions"] == []


def test_what_the_last_release_logged_wrongly_replays_as_different_and_says_why(tmp_path):
    log = pointsman.AuditLog(shutil.copy(ROOT / "tests" / "stored" / "audit-2-corrected.sqlite", tmp_path))
    replays = [log.replay(row["id"]) for row in log.decisions()]
    assert [(one.same, [why["rule"] for why in one.corrections]) for one in replays] == [
        (False, ["VEHICLES-ACROSS"]),  # through a rake on the diamond
        (False, ["BOOKED-JUNCTION"]),  # across a booked train's way
        (False, ["VEHICLES-ACROSS"]),  # the same rake, in reroute
        (False, [None]),  # at 25 km/h where the limit is 10
        (True, []),  # past wagons near the points, which is now a warning
    ]
    assert "The new rule VEHICLES-ACROSS" in run("audit", "replay", 1, "--audit", log.path).stdout


def test_an_arrival_draws_on_past_a_level_crossing_where_there_is_room():
    short, long = (shunt(YARD, "Y1", "Neck", length_m=length).options[0] for length in (100, 150))
    assert not short.warnings
    assert short.route.length_m == 42 + 60 + 130 + 5 + 100
    assert "Mill Lane" in long.warnings[0]
