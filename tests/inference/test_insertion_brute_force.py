"""`insert` and `slots`, and each solver by itself, against trying everything."""

import os
import tempfile
from dataclasses import replace
from functools import cache
from itertools import product

import pytest

import pointsman
from inference.insertion.networks import Corridor, path_of
from inference.insertion.packing import packing_problem
from inference.insertion.policy import Policy
from inference.insertion.requests import resolve_requests
from kb.model.requests import LIMITS
from kb.units import clock, parse_clock
from solvers.insertion import annealing, exact, generation, solve, windows
from solvers.insertion.crossing import cross
from solvers.insertion.incumbent import Incumbent
from solvers.insertion.plan import Plan
from solvers.time_limit import TimeLimit
from tests.support.timetables import all_paths, best_profit, existing, fits, free_paths, models, rules_of, small_case

SEEDS = range(int(os.environ.get("POINTSMAN_SEEDS", "120")))


def rulebook(line, **choices):
    with tempfile.TemporaryDirectory() as folder:
        return pointsman.load_rules(rules_of(line, folder), **choices)


@cache
def solved(seed):
    line, asked = small_case(seed)
    decision = pointsman.insert(
        *models(line, asked), rules=rulebook(line, params={"FIT-WIDER.most_min": 30}), audit=False
    )
    return line, {request["id"]: request for request in asked}, decision


@cache
def packing(seed):
    """Six requests that may crowd each other, as the solvers see them, with the best profit."""
    line, asked = small_case(seed, requests=6, spread=18)
    timetable = models(line, asked)[0]
    if brakes := seed % 4 == 3:  # as rolling stock does, on both sides of a wait
        line["types"]["F"] |= {"stop_penalty_min": 0, "brake_min": 1, "start_min": 2}
    asked = [r for r in asked if any(cost <= line["types"][r["type"]]["profit"] for cost, _ in free_paths(line, r))]
    if not asked:
        return None
    requests = resolve_requests(models(line | {"types": {}}, asked)[1], timetable)
    requests = [
        replace(r, lost_min=((0, 2, 1, 3),) * len(r.run_min)) if brakes and r.type == "F" else r for r in requests
    ]
    corridor = Corridor(timetable, Policy(timetable, rulebook(line), "insert", len(asked)))
    return line, requests, packing_problem(corridor, requests, corridor.network(requests))[0], best_profit(line, asked)


def packings():
    return filter(None, map(packing, SEEDS))


def assert_can_run(line, requests, plan):
    running = existing(line)
    for request, runs, nodes in zip(requests, plan.runs, plan.nodes, strict=True):
        if runs:
            times = request.times(path_of(request, nodes, plan.problem.network))
            assert fits(line, times, running)
            running.append(times)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_plan_is_the_best_and_can_run(seed):
    line, asked, decision = solved(seed)
    best, running, profit = best_profit(line, list(asked.values())), existing(line), 0
    assert (decision.profit, decision.bound, decision.cut_short) == (best, best, False)
    assert all(step["profit"] <= best <= step["bound"] for step in decision.history)
    for train in decision.accepted:
        [cost] = [cost for cost, times in all_paths(line, asked[train.id]) if times == train.times]
        assert fits(line, train.times, running)
        running.append(train.times)
        profit += line["types"][asked[train.id]["type"]]["profit"] - cost
    assert profit == best


def test_the_cases_hold_every_kind_of_answer():
    decisions = [solved(seed)[2] for seed in SEEDS]
    changes = [change for decision in decisions for train in decision.accepted for change in train.changes]
    assert {one.reason for decision in decisions for one in decision.rejected} >= {"fits_nowhere", "lost"}
    assert {(change.kind, change.minutes > 0) for change in changes} == {("moved", 0), ("moved", 1), ("held", 1)}
    kinds = {b.kind for decision in decisions for one in decision.rejected for b in one.blocked_by}
    assert kinds == {"following", "opposing", "margin", "station"}
    assert all(change.blocked_by or change.rules for change in changes)


def test_a_train_that_fits_nowhere_fits_once_its_blockers_are_gone():
    for line, asked, decision in map(solved, SEEDS):
        for one in decision.rejected:
            assert (one.reason == "fits_nowhere") == (not free_paths(line, asked[one.id]))
            if one.reason == "fits_nowhere":
                named = {blocker.train for blocker in one.blocked_by}
                cleared = line | {"trains": [train for train in line["trains"] if train["id"] not in named]}
                assert free_paths(cleared | ({"closures": []} if one.fired else {}), asked[one.id])


def test_a_train_that_lost_fits_without_the_winners_and_with_none_of_them():
    for line, asked, decision in map(solved, SEEDS):
        for one in (one for one in decision.rejected if one.reason == "lost"):
            winners, profit = one.to_dict()["lost_to"], one.request.profit
            for kept in [None, *winners]:
                others = [train.times for train in decision.accepted if train.id == kept or train.id not in winners]
                paths = free_paths(line, asked[one.id], existing(line) + others)
                assert any(cost <= profit for cost, _ in paths) == (kept is None)


def test_no_smaller_widening_lets_a_train_in():
    tried = 0
    for line, asked, decision in map(solved, SEEDS):
        for one in (one for one in decision.rejected if one.widening):
            request, wider = asked[one.id], one.widening["limits"]
            times = [(name, *map(parse_clock, row)) for name, *row in one.widening["times"]]
            assert times in [times for _, times in free_paths(line, request | wider)]
            if (added := sum(wider[name] - request[name] for name in wider)) <= 7:
                tried += 1
                for more in (more for more in product(range(added), repeat=4) if sum(more) == added - 1):
                    narrower = {name: request[name] + extra for name, extra in zip(LIMITS, more, strict=True)}
                    assert not free_paths(line, request | narrower), (one.id, wider, narrower)
    assert tried > 10


@pytest.mark.parametrize("pivots", [0, 1500], ids=["volume", "simplex"])
def test_column_generation_never_bounds_below_the_best(pivots, monkeypatch):
    monkeypatch.setattr(generation, "_MOST_PIVOTS", pivots)
    first = last = least = 0
    for line, requests, problem, best in packings():
        incumbent = Incumbent(problem)
        first += incumbent.bound
        solve.column_generation(solve.PackingProblem(incumbent, TimeLimit()), solve.Settings(rounds=25))
        assert incumbent.profit <= best <= incumbent.bound
        assert_can_run(line, requests, incumbent.plan)
        last, least = last + incumbent.bound, least + best
    assert last - least < 0.8 * (first - least)


def test_cp_sat_proves_the_best():
    for line, requests, problem, best in packings():
        plan, bound = exact.prove(Plan.empty(problem), 10, seed=0, may_wait=lambda: True)
        assert plan.values().sum() == bound == best
        assert_can_run(line, requests, plan)


def test_annealing_finds_the_best_from_nothing():
    missed = []
    for line, requests, problem, best in packings():
        plan = Plan.empty(problem)
        list(annealing.cool(plan, steps=25, seed=0))
        assert plan.values().sum() <= best
        assert_can_run(line, requests, plan)
        missed += [] if problem.four_track.any() else [plan.values().sum() < best]  # there it tries only some plans
    assert sum(missed) <= len(missed) / 20


def test_fine_cooling_saves_minutes_and_keeps_the_plan_able_to_run():
    gains = []
    for line, requests, problem, best in packings():
        plan = Incumbent(problem).plan
        before = plan.values().sum()
        list(annealing.cool(plan, steps=2, seed=0, fine=True))
        assert plan.values().sum() <= best
        assert_can_run(line, requests, plan)
        gains.append(plan.values().sum() - before)
    assert min(gains) == 0 < max(gains)


def test_replanning_a_few_trains_at_a_time_keeps_the_plan_able_to_run(monkeypatch):
    monkeypatch.setattr(windows, "_SIZES", (2, 4))
    gains = []
    for line, requests, problem, best in (case for case in packings() if not case[2].four_track.any()):
        first = Incumbent(problem).plan
        plan = windows.improve(first.copy(), 2, seed=0, may_wait=lambda: True)
        assert plan.values().sum() <= best
        assert_can_run(line, requests, plan)
        gains.append(plan.values().sum() - first.values().sum())
    assert min(gains) == 0 < max(gains)


def test_crossing_two_plans_gives_one_that_can_run_and_is_no_worse():
    gains = []
    for line, requests, problem, best in packings():
        parents = [Plan.empty(problem), Plan.empty(problem)]
        for plan, order in zip(parents, (range(len(problem)), reversed(range(len(problem)))), strict=True):
            for train in order:
                if (nodes := plan.best_path(train, plan.in_play(train))) is not None:
                    plan.runs[train], plan.nodes[train] = True, nodes
        child = cross(*parents)
        assert child.values().sum() <= best
        assert_can_run(line, requests, child)
        gains.append(child.values().sum() - max(plan.values().sum() for plan in parents))
    assert min(gains) == 0 < max(gains)


@pytest.mark.parametrize("seed", SEEDS[:50])
def test_each_slot_has_the_least_delay(seed):
    line, [request, *_] = small_case(seed)
    start = request.get("depart") or request["arrive"]
    window, limits = (clock(start - 900), clock(start + 600)), {"max_wait_min": 4, "max_delay_min": 6}
    train = {key: request[key] for key in ("type", "from", "to")}
    found = pointsman.slots(
        models(line, [request])[0], *train.values(), window, **limits, rules=rulebook(line), audit=False
    ).to_dict()
    assert len(found["slots"]) == 26
    for slot in found["slots"]:
        depart = parse_clock(slot["depart"])
        paths = free_paths(line, train | limits | {"depart": depart, "earlier_min": 0, "later_min": 0})
        assert (slot["feasible"], slot["delay_min"]) == (bool(paths), paths[0][0] if paths else None)
        down = train["from"] < train["to"]
        leaving = [times[:-1] for times in existing(line) if (times[0][0] < times[1][0]) == down]
        gaps = [abs(leaves - depart) for times in leaving for name, _, leaves in times if name == train["from"]]
        if not any(station.get("tracks_to_next") for station in line["stations"]):
            assert slot["clear"] == all(gap >= 60 * line["headway_min"] for gap in gaps)
