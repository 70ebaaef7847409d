"""Situations that have broken other railway tools."""

import random

import pytest

from tests.support.stations import MODEL, ends, random_station, shunt, station, untidy_station

MODES = pytest.mark.parametrize("mode", ["signals", "anywhere"])


def fork(headshunt, mode):
    """Sidings A and B, and a headshunt that begins with H."""
    return station(f"A a p 500, B b p 500, {headshunt}", "p H A B", "sA A p, sB B p, sH H p", reverse_at=mode)


@MODES
def test_tail_on_the_points_is_refused_with_the_shortfall(mode):
    decision = shunt(fork("H p h 100", mode), "A", "B", length_m=112.5)
    assert decision.status == "impossible"
    [ban] = decision.obstacles
    assert (ban.rule, ban.values["reversal.shortfall_m"]) == ("ROOM-TO-REVERSE", 12.5)


@MODES
def test_equal_length_fits_unless_there_is_a_margin(mode):
    layout = fork("H p j 33.3, H2 j h 66.8", mode)
    assert shunt(layout, "A", "B", length_m=100.1).status == "found"
    assert shunt(layout, "A", "B", length_m=100.1, params={"SHUNT.margin_m": 0.001}).status == "impossible"


@MODES
@pytest.mark.parametrize("margin", [0, 45])
def test_a_headshunt_in_pieces_gives_the_same_answer(mode, margin):
    whole, pieces = (
        shunt(fork(headshunt, mode), "A", "B", length_m=100, params={"SHUNT.margin_m": margin}).routes
        for headshunt in ("H p h 300", "H p i 30, H2 i j 30, H3 j h 240")
    )
    assert [(r.segment_count, r.length_m, r.point_throws) for r in whole] == [(2, 200 + 2 * margin, 1)]
    assert [(r.segment_count, r.length_m, r.point_throws) for r in pieces] == [(2, 200 + 2 * margin, 1)]


@MODES
def test_a_reversal_in_a_long_track_costs_the_distance_run(mode):
    [route] = shunt(fork("H p h 9000", mode), "A", "B", length_m=50).routes
    assert (route.length_m, route.duration_s) == (100, pytest.approx(100 / (25 / 3.6) + 60))


@MODES
def test_standing_vehicles_take_up_room(mode):
    wagons = {"occupied": {"H": {"length_m": 100, "offset_m": 80}}}
    assert shunt(fork("H p h 300", mode), "A", "B", length_m=80, state=wagons).status == "found"
    refused = shunt(fork("H p h 300", mode), "A", "B", length_m=90, state=wagons)
    assert refused.obstacles[0].values["reversal.shortfall_m"] == 10


def test_a_consist_longer_than_its_track_is_placed_whole_or_refused():
    assert shunt(MODEL, "wC", "1T", length_m=100).routes[0].stance.tracks == ("S14", "wC")
    refused = shunt(MODEL, "25", "A2", length_m=100)
    assert [(ban.rule, ban.values["start.shortfall_m"]) for ban in refused.obstacles] == [("ROOM-TO-START", 10)]


def test_a_long_consist_draws_past_the_next_signal_to_reverse():
    layout = station("A a p 500, B b p 500, H p j 100, L j e 900", "p H A B", "sA A p, back H p, on H j")
    [route] = shunt(layout, "sA", "B", length_m=150).routes
    assert [(s.start, s.tracks) for s in route.segments] == [("sA", ("H",)), ("on", ("L",)), ("back", ("B",))]


def test_each_leg_of_a_fetch_has_its_own_length():
    wagons = {"occupied": {"3T": {"length_m": 120}}}
    assert "S24" in shunt(MODEL, "3T", "4T", k=20, why_not=["S24"]).why_not.option.route.tracks
    decision = shunt(MODEL, "A2", "4T", state=wagons, fetch=["3T"], why_not=["3T", "S24"])
    assert [segment.consist_m for segment in decision.routes[0].segments] == [20, 140, 140]
    assert decision.why_not.bans[0].values["reversal.shortfall_m"] == 50


@MODES
def test_wagons_are_fetched_out_of_a_dead_end(mode):
    wagons = {"occupied": {"A": {"length_m": 100, "offset_m": 0}}}
    route = shunt(fork("H p h 120", mode), "B", "H", state=wagons, fetch=["A"]).routes[0]
    moves = [(segment.ends_with, segment.length_m) for segment in route.segments]
    assert moves == [("reversal", 20), ("coupling", 400), ("arrival", 500)]


def test_wagons_at_one_end_send_it_out_of_the_other():
    assert shunt(MODEL, "3T", "A2").routes[0].segment_count == 1
    routes = shunt(MODEL, "3T", "A2", state={"occupied": {"3T": {"length_m": 120, "offset_m": 0}}}).routes
    assert {route.stance.toward for route in routes} == {"64"}


@MODES
def test_a_balloon_loop_turns_a_consist_that_fits_it(mode):
    layout = station("A a p 500, L1 p j 100, L2 j p 100", "p A L1 L2", "out A p, home A a", reverse_at=mode)
    assert shunt(layout, "out", "home", length_m=200).routes[0].reversals == 0
    assert shunt(layout, "out", "home", length_m=201).obstacles[0].rule == "ROOM-TO-TURN"


@MODES
def test_a_triangle_turns_a_consist(mode):
    tracks = "A a p 200, B b q 200, C c r 200, PQ p q 90, QR q r 90, RP r p 90"
    layout = station(tracks, "p A PQ RP, q B PQ QR, r C QR RP", "out A p, home A a, sB B q, sC C r", reverse_at=mode)
    assert {ends(route) for route in shunt(layout, "out", "home", k=9).routes} >= {"B C A", "C B A"}


@MODES
def test_a_circle_with_no_signal_ends_the_search(mode):
    layout = station("A a p 200, C1 p q 300, C2 q p 300, B b q 200", "p C1 C2 A, q C2 C1 B", reverse_at=mode)
    assert shunt(layout, "A", "B").status == {"signals": "impossible", "anywhere": "found"}[mode]


def test_a_start_on_a_track_of_no_length_does_not_slip_past_a_failed_signal():
    layout = station("A a j 100, Z j k 0, B k b 100", signals="S A j", reverse_at="anywhere")
    assert shunt(layout, "Z", "B").status == "found"
    assert [ban.rule for ban in shunt(layout, "Z", "B", state={"failed_signals": ["S"]}).obstacles] == ["FAILED-SIGNAL"]


def test_looking_for_an_obstacle_does_not_wind_the_consist_round_a_circle_of_no_length():
    rng = random.Random(36975)
    layout = rng.choice([random_station, untidy_station])(rng, rng.choice(["signals", "anywhere"]))
    assert [layout.tracks[name].length_m for name in ("t0", "t3", "t7")] == [0, 0, 0]
    decision = shunt(layout, "t2", "s8", k=1, params={"FIND-OBSTACLE.budget": 1500})
    assert "ROOM-TO-TURN" in {ban.rule for ban in decision.obstacles}
