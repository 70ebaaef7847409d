"""Incidents, orders, holds and rescues, and the causes that delay is put down to."""

import pytest

from kb.errors import InputError
from tests.support.simulation import SIX, by_id, junction, plain_line, scenario, simulated, single_line, train, visits


def causes(decision, name):
    return {(cause["kind"], cause["name"]): cause["delay_s"] for cause in by_id(decision)[name]["causes"]}


def on_a_line(*incidents, **more):
    return simulated(scenario(plain_line(8), [train("T", SIX, "b0", "b7")], incidents=incidents, **more))


def test_a_train_waits_out_a_closure_and_the_closure_is_blamed():
    done = on_a_line({"block": "b4", "from": SIX, "until": SIX + 600})
    assert visits(done, "T")["b4"]["enter_s"] == SIX + 600
    # From rest at the signal it runs 6 km: 180 s at speed, and what it loses in starting and stopping.
    assert by_id(done)["T"]["calls"][1]["arrive_s"] == pytest.approx(SIX + 600 + 180 + 100 / 3 / 1.6 + 100 / 3 / 1.4)
    assert causes(done, "T") == {("incident", "the closure of b4 from 06:00 until 06:10"): done.total_delay_s}


@pytest.mark.parametrize(("begins", "waits"), [(-1, True), (1, False)])
def test_a_train_on_a_track_as_it_closes_runs_off_it_and_none_enters_after(begins, waits):
    enters = round(visits(on_a_line(), "T")["b4"]["enter_s"])
    done = on_a_line({"block": "b4", "from": enters + begins, "until": SIX + 900})
    assert (done.total_delay_s > 0) == waits
    assert (visits(done, "T")["b4"]["enter_s"] == SIX + 900) == waits


def test_a_closed_loop_track_is_gone_round():
    given = scenario(single_line(1), [train("T", SIX, "W", "E")], incidents=[{"block": "P1a"}])
    done = simulated(given)
    assert list(visits(done, "T")) == ["W", "L0", "P1b", "L1", "E"] and done.total_delay_s == 0


def test_trains_do_not_meet_at_a_loop_that_is_half_closed():
    trains = [train("Up", SIX, "W", "E"), train("Down", SIX, "E", "W")]
    done = simulated(scenario(single_line(1), trains, incidents=[{"block": "P1b"}]))
    assert done.status == "found" and all(one["finished"] for one in done.trains)


def test_a_closure_with_no_end_says_who_waits_for_whom():
    trains = [train("A", SIX, "b0", "b7"), train("B", SIX + 300, "b0", "b7"), train("C", SIX, "b5", "b7")]
    done = simulated(scenario(plain_line(8), trains, incidents=[{"block": "b4"}]))
    assert done.status == "impossible"
    assert [one["finished"] for one in done.trains] == [False, False, True]
    assert "A waits on b3 for the end of the closure of b4." in done.summary
    assert "B waits on b2 for train A at b3." in done.summary
    assert visits(done, "A")["b3"]["leave_s"] is None


def test_failed_points_stop_only_the_train_that_needs_them_moved():
    trains = [train("Normal", SIX, "A", "D"), train("Reverse", SIX + 400, "B", "D")]
    done = simulated(scenario(junction(), trains, incidents=[{"points": "j", "from": SIX - 60, "until": SIX + 900}]))
    assert by_id(done)["Normal"]["delay_s"] == 0
    assert visits(done, "Reverse")["C"]["enter_s"] == SIX + 906  # they then take 6 s to move
    assert causes(done, "Reverse") == {
        ("incident", "the failure of points j from 05:59 until 06:15"): 500,
        ("rule", "SIMULATE"): 6,
    }


def test_a_temporary_limit_holds_over_the_length_of_the_train():
    done = on_a_line({"slow": "b3", "speed_kmh": 36, "from": SIX, "until": SIX + 3600})
    visit = visits(done, "T")["b3"]
    assert visit["leave_s"] - visit["enter_s"] == pytest.approx(1650 / 10, abs=0.002)
    fast, slow = 100 / 3, 10
    lost = 1650 * (1 / slow - 1 / fast) + (fast - slow) ** 2 / (2 * fast) * (1 / 0.8 + 1 / 0.7)
    assert list(causes(done, "T").values()) == [pytest.approx(lost, abs=0.002)]
    assert on_a_line({"slow": "b3", "speed_kmh": 36, "until": SIX}).total_delay_s == 0


def test_a_held_train_stops_at_the_next_signal_or_where_it_is_told():
    assert visits(on_a_line({"hold": "T", "from": SIX + 70, "until": SIX + 400}), "T")["b3"]["enter_s"] == SIX + 400
    assert visits(on_a_line({"hold": "T", "at": "b5", "until": SIX + 400}), "T")["b6"]["enter_s"] == SIX + 400
    with pytest.raises(InputError, match="T is to be held at b7, where it meets no signal"):
        on_a_line({"hold": "T", "at": "b7", "until": SIX + 400})


def test_a_rescue_ends_a_failure_once_help_has_come_and_the_train_is_then_slow():
    trains = [train("T", SIX, "b0", "b7"), train("Help", SIX + 600, "b0", "b2")]
    failure = {"hold": "T", "at": "b3", "failed": True}
    rescue = {"train": "T", "by": "Help", "takes_s": 300, "speed_kmh": 36}
    done = simulated(scenario(plain_line(8), trains, incidents=[failure], rescues=[rescue]))
    came = by_id(done)["Help"]["calls"][1]["arrive_s"]
    assert visits(done, "T")["b4"]["enter_s"] == came + 300
    arrives = came + 300 + 6000 / 10 + 10 / 1.6 + 10 / 1.4
    assert by_id(done)["T"]["calls"][1]["arrive_s"] == pytest.approx(arrives, abs=0.002)
    assert list(causes(done, "T")) == [("incident", "the failure of T at b3")]


def test_a_spare_that_does_not_run_rescues_from_the_time_given():
    more = {
        "spares": [{"id": "Loco", "stock": "emu", "track": "b0"}],
        "rescues": [{"train": "T", "by": "Loco", "from": SIX + 500, "takes_s": 100, "speed_kmh": 36}],
    }
    assert visits(on_a_line({"hold": "T", "at": "b3", "failed": True}, **more), "T")["b4"]["enter_s"] == SIX + 600
    assert on_a_line({"hold": "T", "at": "b3", "failed": True, "until": SIX}, **more).total_delay_s == 0


def test_an_order_puts_the_later_train_first():
    trains = [train("Early", SIX, "A", "D"), train("Late", SIX + 900, "B", "D")]
    done = simulated(scenario(junction(), trains, orders=[{"track": "C", "trains": ["Late", "Early"]}]))
    assert visits(done, "Early")["C"]["enter_s"] >= visits(done, "Late")["C"]["leave_s"]
    assert max(causes(done, "Early"), key=causes(done, "Early").get) == ("train", "Late")


def test_orders_can_have_one_train_overtake_another_at_a_loop():
    trains = [train("Slow", SIX, "W", "E", stock="hauled"), train("Fast", SIX + 900, "W", "E")]
    orders = [{"track": "L0", "trains": ["Slow", "Fast"]}, {"track": "L2", "trains": ["Fast", "Slow"]}]
    done = simulated(scenario(single_line(2), trains, orders=orders))
    assert done.status == "found" and by_id(done)["Fast"]["delay_s"] == 0
    assert visits(done, "Slow")["L2"]["enter_s"] >= visits(done, "Fast")["L2"]["leave_s"]


def test_a_train_stays_off_the_layout_rather_than_block_one_that_is_ordered_first():
    trains = [train("A", SIX, "b0", "b7"), train("B", SIX + 600, "b0", "b7")]
    done = simulated(scenario(plain_line(8), trains, orders=[{"track": "b5", "trains": ["B", "A"]}]))
    assert done.status == "found" and visits(done, "A")["b0"]["enter_s"] > SIX + 600


def test_orders_that_contradict_each_other_cannot_finish():
    trains = [train("A", SIX, "A", "D"), train("B", SIX, "B", "D")]
    orders = [{"track": "C", "trains": ["A", "B"]}, {"track": "D", "trains": ["B", "A"]}]
    done = simulated(scenario(junction(), trains, orders=orders))
    assert done.status == "impossible"
    assert {"A waits on C for train B at D.", "B waits on B for train A at C."} <= set(done.summary)


def test_a_search_that_gives_up_on_the_orders_is_no_proof_against_them(monkeypatch):
    names = [f"T{n}" for n in range(20)]
    trains = [train(name, SIX + 60 * n, "W", "E") for n, name in enumerate(names)]
    orders = [{"track": "L0", "trains": names[-2:]}, {"track": "L2", "trains": names[::-1]}]
    given = scenario(single_line(2), trains, orders=orders)
    assert simulated(given).status == "found"
    monkeypatch.setattr("solvers.simulation.deadlock._FIRST_EFFORT", 0)
    assert simulated(given).status == "gave_up"


def test_slack_in_the_timetable_makes_up_delay():
    calls = "b0", {"track": "b3", "depart": SIX + 600}, "b7"
    given = scenario(plain_line(8), [train("T", SIX, *calls)])
    for held_s, late_s in ((200, 0), (500, 500 + 135 + 30 + 100 / 3 / 1.6 + 100 / 3 / 1.4 - 600)):
        done = simulated(scenario(plain_line(8), given.trains, incidents=[{"hold": "T", "until": SIX + held_s}]))
        assert done.total_delay_s == pytest.approx(late_s, abs=0.001)
        assert sum(causes(done, "T").values()) == pytest.approx(late_s, abs=0.001)


def test_delay_is_counted_against_a_booked_arrival():
    def late(arrive):
        return simulated(scenario(plain_line(8), [train("T", SIX, "b0", {"track": "b7", "arrive": arrive})]))

    alone = 315 + 100 / 3 / 1.6 + 100 / 3 / 1.4
    assert late(SIX + 400).total_delay_s == 0
    assert late(SIX + 300).total_delay_s == pytest.approx(alone - 300, abs=0.001)
    assert [kind for kind, _ in causes(late(SIX + 300), "T")] == ["timetable"]


def test_an_order_holds_though_a_train_in_the_middle_of_it_takes_the_other_track_of_a_loop():
    stop = {"track": "P1a"}
    trains = [train("A", SIX + 1800, "W", stop, "E"), train("B", SIX, "W", "E"), train("C", SIX + 300, "W", stop, "E")]
    done = simulated(scenario(single_line(1), trains, orders=[{"track": "P1a", "trains": ["A", "B", "C"]}]))
    assert "P1b" in visits(done, "B")
    assert visits(done, "C")["P1a"]["enter_s"] >= visits(done, "A")["P1a"]["leave_s"]
