"""The search for the quickest way: what it leaves out could not have helped."""

import random

import networkx
import pytest

from kb.model.network import Network
from kb.model.stock import Stock
from solvers.simulation.problem import Settings
from solvers.simulation.solve import quickest_way
from solvers.simulation.way import Waypoint, WayProblem
from solvers.simulation.wayfinder import Connectivity
from tests.support import disruptions
from tests.support.simulation import EMU, Plan, random_station, scenario


def way(layout, waypoints):
    def toll(_, passage):
        return 0 if passage.connected else None

    return quickest_way(WayProblem(layout.derived(Network), Stock(**EMU), waypoints, toll, lambda *_: ""), Settings())


def balloon():
    plan = Plan().track("A", "a", "m", 900).track("B", "m", "j", 900).switch("j", "B", "Out", "Back")
    return scenario(plan.track("Out", "j", "k", 900).track("Back", "k", "j", 900), []).layout


def circle():
    plan = Plan().track("In", "a", "j", 900).track("One", "j", "k", 900).track("Two", "k", "j", 900)
    return scenario(plan.switch("j", "One", "Two", "In"), []).layout


@pytest.mark.parametrize("layout", [balloon(), circle(), *(random_station(seed).layout for seed in range(4))])
def test_no_course_that_can_be_reached_is_ruled_out(layout):
    onward = enumerate(layout.derived(Network).passages)
    graph = networkx.DiGraph([(course, p.onto) for course, passages in onward for p in passages if p.connected])
    assert all(
        Connectivity(layout).may_lead(course, goal) for course in graph for goal in networkx.descendants(graph, course)
    )


@pytest.mark.parametrize("stops", [False, True])
def test_ten_times_the_line_is_ten_times_the_work(stops):
    def work(sections):
        layout = disruptions.scenario(disruptions.double_line(sections, random.Random(1)), []).layout
        result = way(layout, [Waypoint(f"U{n}", stops or n in (0, sections - 1)) for n in range(sections)])
        assert result.status == "found"
        return result.work

    assert work(100) < 12 * work(10)


def test_no_way_is_a_result():
    result = way(circle(), [Waypoint("In", True), Waypoint("One", False), Waypoint("In", True)])
    assert (result.status, result.hindrance.waypoint, result.hindrance.cut_off) == ("impossible", 2, True)
