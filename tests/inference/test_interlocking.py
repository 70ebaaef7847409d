"""Interlocking tables: worked cases, the rules behind them, and the published plans."""

import csv
from dataclasses import replace

import pytest

import pointsman
from inference.checkers.interlocking import check_interlocking_route
from kb.errors import CheckError
from kb.model.layout import Layout
from tests.support.stations import ROOT, station

STATION = pointsman.load_layout(pointsman.example("signalled-station.yaml"))


def table(layout=STATION, **choices):
    return pointsman.interlocking(layout, audit=False, **choices)


def altered(layout=STATION, **sections):
    """With some keys of some things changed, as in `signals={"P2": {"virtual": True}}`."""
    data = layout.to_data()
    for key, things in sections.items():
        for name, keys in things.items():
            data.setdefault(key, {})[name] = data.get(key, {}).get(name, {}) | keys if isinstance(keys, dict) else keys
    return Layout.model_validate(data)


def protection(route):
    return {flank.junction: [(one.id, one.positions[0]) for one in flank.by] for flank in route.flanks}


def test_a_train_route_runs_through_a_shunt_signal_and_a_shunt_route_ends_at_the_limit():
    routes = table().routes
    assert (routes["F-P1"].signals, routes["F-P1"].way.points) == (("L4",), (("W2", "normal"),))
    assert [id for id in routes if id.startswith("N1")] == ["N1-east", "N1-LimitEast/S"]
    assert "F-end3" not in routes and "L4-end3/S" in routes


def test_a_signal_says_which_routes_it_begins_and_ends():
    routes = table(altered(signals={"L4": {"ends": ["train"], "starts": []}, "P1": {"ends": ["shunt"]}})).routes
    assert [id for id in routes if id.startswith(("F", "L4"))] == ["F-L4", "F-P2", "F-west"]


@pytest.mark.parametrize(
    ("speed", "gradient", "required"),
    [
        (120, 0, 200),
        (61, 0, 200),
        (60, 0, 100),
        (40, 0, 50),
        (120, -2.5, 250),
        (120, -8, 300),
        (60, 2, 90),
        (40, -0.9, 55),
    ],
)
def test_a_german_overlap_goes_by_speed_and_gradient(speed, gradient, required):
    slope = {"speed_kmh": speed, "gradient_permille": gradient}
    assert table(altered(tracks={"West": slope, "1": slope})).routes["A-N1"].overlaps[0].required_m == required


@pytest.mark.parametrize(("practice", "lengths"), [("german", [200, 100, 50]), ("british", [183]), ("korean", [200])])
def test_each_practice_has_its_own_overlaps(practice, lengths):
    assert [one.required_m for one in table(practice=practice).routes["A-N1"].overlaps] == lengths


def test_facing_points_give_an_overlap_each_way():
    overlaps = table(altered(signals={"A": {"offset_m": 100}}), practice="british").approaches[0].overlaps
    assert [one.way.points for one in overlaps] == [(("W1", "normal"),), (("W1", "reverse"),)]


def test_a_buffer_stop_in_the_overlap_lowers_the_speed():
    line = station("a w j 900, b j e 70", signals="A a j 800, B a j 0", boundaries=["w"])
    route = table(line).routes["A-B"]
    assert [(one.speed_kmh, one.short) for one in route.overlaps] == [(40, False)]
    assert route.warnings == ("e leaves 70 m for an overlap of 200 m, so trains must approach at 40 km/h",)
    assert "There is no room for an overlap beyond B." in table(line, practice="korean").summary


def test_an_overlap_runs_to_the_end_of_its_section_but_not_past_a_fouling_point():
    def lengths(to_m):
        layout = altered(sections={"G": [{"track": "1", "from_m": 700, "to_m": to_m}]})
        return table(layout).routes["A-N1"].overlaps[-1].way.length_m

    assert (lengths(753), lengths(790)) == (53, 55)


def test_protection_is_passed_on_to_both_branches():
    [flank] = table().routes["N1-east"].flanks
    assert {one.id: one.rule for one in flank.by} == {"N2": "DE-FLANK-SIGNAL", "Gs1": "FLANK-DERAILER"}


@pytest.mark.parametrize("change", [{"virtual": True}, {"offset_m": 20}])
def test_a_signal_that_is_not_there_or_stands_foul_does_not_protect(change):
    [flank] = table(altered(signals={"P2": change})).routes["A-N1"].flanks
    assert not {"P2"} & {one.id for one in flank.by} and flank.by[0][:3] == ("points", "W3", ("reverse",))


def test_hand_points_that_cannot_be_locked_pass_the_need_on():
    tracks = "a w p 500, b p e 500, x p q 80, c s q 300, d q t 300"
    crossover = station(tracks, "p a b x, q d c x", "A a p 100", boundaries=["w", "e", "t"])
    assert protection(table(crossover).routes["A-e"]) == {"p": [("q", "normal")]}
    decision = table(altered(crossover, switches={"q": {"unlocked": True}}))
    [flank] = decision.routes["A-e"].flanks
    assert (flank.by, flank.passed, [gap.id for gap in flank.gaps]) == ((), ("q",), ["t"])
    assert any(line.startswith("Train routes lack flank protection") for line in decision.summary)


def test_each_conflict_has_its_cause():
    conflicts = table().conflicts
    causes = {other: one.cause for other, one in conflicts["A-N1"].usual.items()}
    assert (causes["F-P1"], causes["A-N2"], causes["N2-east"]) == ("opposing moves", "points", "overlap")
    assert "N1-east" not in causes  # it takes the overlap's place
    assert conflicts["N1-east"].usual["N1-LimitEast/S"].cause == "shared track"
    assert "N2-east" not in conflicts["A-N1"].overlaps[-1]  # 50 m stop short of the fouling point


def test_two_flanks_that_want_points_both_ways_conflict():
    tracks = "a w p 500, b p e 500, c v q 500, d q f 500, x p r 80, y q r 80, z r s 300"
    layout = station(tracks, "p a b x, q c d y, r z x y", "A a p 100, C c q 100")
    assert table(layout).conflicts["A-e"].usual["C-f"] == ("flank", "r", "CLASH-FLANK")


def test_overlaps_may_share_track_only_in_german_practice():
    line = station("a w e 3000", signals="A a e 2900, B a e 1600, C a w 2900, D a w 1600", boundaries=["w", "e"])
    assert "C-D" not in table(line).conflicts["A-B"].usual
    assert table(line, practice="british").conflicts["A-B"].usual["C-D"].cause == "overlap"


def test_a_shared_detection_section_is_a_conflict():
    lines = station("a w e 900, b v f 900", signals="A a e 800, B b f 800")
    both = [{"track": track, "from_m": 300, "to_m": 400} for track in "ab"]
    assert table(altered(lines, sections={"G": both})).conflicts["A-e"].usual == {
        "B-f": ("shared track", "G", "CLASH-ROUTES")
    }


def test_a_rule_of_the_users_decides_and_is_named(own):
    rule = 'id: LONG, when: overlap.signal == "N1", then: {conclude: {overlap.length_m: 275}}, because: it is downhill'
    decision = table(rules=own(rule))
    assert (decision.routes["A-N1"].overlaps[0].required_m, decision.routes["A-N1"].overlaps[0].rule) == (275, "LONG")
    assert "has an overlap of 200 m" in decision.decisive[0].text


def test_an_operating_instruction_leaves_the_table_alone(own):
    assert table(rules=own('id: WORKS, when: track.id == "1", then: forbid, because: works')).routes == table().routes


def test_a_signal_with_too_many_routes_is_left_out_and_named():
    decision = table(limit=1)
    assert decision.status == "gave_up" and ("train", "A") in decision.left_out and "P1-west" in decision.routes


def test_a_layout_with_no_signals_says_so():
    decision = table(pointsman.example("goods-yard.yaml"))
    assert decision.status == "impossible" and "too few signals" in decision.summary[0]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda r: replace(r, flanks=()), "flank of W2 is not listed"),
        (lambda r: replace(r, flanks=(replace(r.flanks[0], by=r.flanks[0].by[:1]),)), "from end3 can reach"),
        (lambda r: replace(r, way=replace(r.way, points=(("W2", "reverse"),))), "wrong points"),
        (lambda r: replace(r, end="P2"), "does not begin or end at P2"),
        (lambda r: replace(r, overlaps=(replace(r.overlaps[0], required_m=999),)), "too short"),
        (lambda r: replace(r, signals=("N2",)), "runs past N2"),
    ],
)
def test_the_checker_finds_a_spoilt_route(spoil, words):
    with pytest.raises(CheckError, match=words):
        check_interlocking_route(STATION, "F-P1", spoil(table().routes["F-P1"]))


def test_a_route_from_main_signal_to_main_signal_is_the_same_as_the_files():
    found = table(ROOT / "tests" / "cases" / "faults" / "track" / "trainroute.railml").comparison
    assert found["agrees"] and found["same"] == [{"route": "r1", "segment": "Home-Exit"}]


def test_the_simple_example_has_its_overlaps_and_its_conflict(field_data):
    decision = table(field_data / "layouts" / "railml3" / "simple-example-3.1.xml")
    route, found = decision.routes["68N1-69A"], decision.comparison
    assert route.overlaps[0].way.points == (("69W03", "normal"),)
    assert route.overlaps[0].way.sections == ("entry B03", "Cstadt 69W03")
    assert decision.conflicts["68N1-69A"].usual["68N2-69A"][:2] == ("points", "68W02")
    assert [len(part["same"]) for part in (found, found["overlaps"], found["conflicts"])] == [3, 2, 1]


@pytest.fixture(scope="module")
def hausen(field_data):
    """The table of the layout alone, and a reader of the plan's own lists."""

    def rows(name):
        with (field_data / "interlocking" / f"{name}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return table(pointsman.load_layout(field_data / "interlocking" / "p-hausen.planpro")), rows


def test_p_hausen_has_the_plans_routes(hausen):
    decision, rows = hausen
    theirs = {("train" if row["kind"][0] == "Z" else "shunt", row["start"], row["end"]) for row in rows("routes")}
    ours = {(one.kind, one.start, one.end) for one in decision.routes.values()}
    assert theirs - ours == {("train", "60PHPM", "60AA")}
    assert {one[1:] for one in ours - theirs} == {
        *((start, "60G220X") for start in ("60ZR1", "60ZR2", "60ZR3", "60ZR4")),
        ("60LW52X", "end of 60W52L"),
        ("60P13", "end of 60W4R"),
    }


def test_p_hausen_has_the_plans_flank_protection(hausen):
    decision, rows = hausen
    ours, sides = {}, {"normal": "links", "reverse": "rechts"}
    for route in decision.routes.values():
        for flank in route.flanks:
            by = {" ".join([one.id, sides.get(one.positions[0], "")]).strip() for one in flank.by}
            ours.setdefault((flank.junction, sides[dict(route.way.points)[flank.junction]]), []).append(by)
    entries = [row for row in rows("flank") if row["run_over"] in sides.values()]
    for row in entries:
        theirs = {one.partition(" ")[2] for one in row["protected_by"].split("; ") if one}
        assert all(by == theirs for by in ours[row["asked_by"], row["run_over"]]), row
    assert len(entries) == 46


def test_p_hausen_has_the_plans_overlaps(hausen):
    decision, rows = hausen
    ours = {(one.end, o.required_m) for one in (*decision.routes.values(), *decision.approaches) for o in one.overlaps}
    assert ours >= {(row["signal"], float(row["required_m"])) for row in rows("overlaps")}
