"""The dispatching search and its proof, against trying every order of events."""

from itertools import combinations

import pytest

from inference.checkers.dispatch import check_dispatch
from solvers.dispatch.solve import Dispatching, Settings, exact_proof, order_search
from solvers.time_limit import TimeLimit
from tests.support.dispatch import least_cost, random_problem

PROVE = Settings(effort=5, meetings=10_000)


def cost(job, plan=None):
    """Of a plan that the checker passes."""
    if plan := plan or job.plan:
        check_dispatch(job.network.problem, job.network.events(plan), plan.cost, job.bound)
    return plan.cost if plan else None


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_the_proof_finds_the_least_cost_or_that_there_is_no_plan(first):
    outcomes = set()
    for seed in range(first, first + 60):
        problem = random_problem(seed)
        job, least = Dispatching(problem, TimeLimit(), seed), least_cost(problem)
        if seed % 2:  # from a first plan, and else from none
            order_search(job, Settings(steps=0))
        result = exact_proof(job, PROVE)
        assert (result.complete, cost(job)) == (True, least), seed
        outcomes.add(result.status)
    assert outcomes == {"found", "impossible"}


def test_the_search_alone_finds_the_least_cost_and_its_bound_is_true():
    missed = []
    for seed in range(150):
        problem = random_problem(seed)
        job, least = Dispatching(problem, TimeLimit(), seed), least_cost(problem)
        result = order_search(job, Settings(steps=3))
        assert least is None or (job.bound <= least and result.status != "impossible"), seed
        missed += [seed] * (cost(job) != least)
    assert len(missed) <= 2, missed


@pytest.mark.parametrize("seed", range(25))
def test_groups_of_trains_add_up_to_the_bound_of_the_whole(seed):
    problem = random_problem(seed, trains=6, length=5, resources=12)
    grouped, whole = (Dispatching(problem, TimeLimit(), seed) for _ in range(2))
    order_search(grouped, Settings(steps=0))
    assert exact_proof(grouped, PROVE).complete and exact_proof(whole, PROVE).complete
    assert cost(grouped) == cost(whole)


def test_crossing_two_plans_gives_a_plan_and_often_a_better_one():
    better = 0
    for seed in range(40):
        problem = random_problem(seed, trains=7, length=6, resources=12)
        job = Dispatching(problem, TimeLimit(), seed)
        annealer, order, plans = job.search.spare, list(range(7)), []
        for attempt in range(6):
            annealer.random.shuffle(order)
            if annealer.build(order, attempt) and annealer.plan.cost < job.network.forfeit:
                plans.append(annealer.plan)
        for one, other in combinations(plans, 2):
            mixed = cost(job, job.search.crossing.cross(one, other))
            assert mixed <= min(one.cost, other.cost), seed
            better += mixed < min(one.cost, other.cost)
    assert better > 5


def test_times_kept_up_to_date_through_many_moves_are_those_worked_out_afresh():
    for seed in range(30):
        job = Dispatching(random_problem(seed, trains=8, length=9, resources=8), TimeLimit(), seed)
        job.search.make_first_plan()
        if job.search.best:
            job.search.spare.anneal(30_000, (5, 5), 10)
            annealed = job.search.spare.plan
            job.search.spare.load(annealed)
            order, afresh = annealed.in_order(), job.search.spare.plan
            assert afresh.cost == annealed.cost and (afresh.steps[order] == annealed.steps[order]).all(), seed
