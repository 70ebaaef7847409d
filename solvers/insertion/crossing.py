"""The best plan that can be made from the paths of two others.

Each cooling gets some hours of the day right and others wrong, so this keeps what each does better. Only paths of
different plans can clash, which makes the choice a minimum cut.
"""

import networkx as nx
import numpy as np

from solvers.insertion.paths import Flags
from solvers.insertion.plan import Plan


def cross(one: Plan, other: Plan) -> Plan:
    """A plan that earns at least as much as either."""
    count = len(one.problem)
    source, sink = -1, -2  # a path of `one` is named by its train, and a path of `other` by that plus `count`
    graph = nx.DiGraph()
    graph.add_edges_from((source, train, {"capacity": value}) for train, value in enumerate(one.values()))
    graph.add_edges_from((count + train, sink, {"capacity": value}) for train, value in enumerate(other.values()))
    graph.add_edges_from((a, count + b) for a, b in np.argwhere(_at_odds(one, other)).tolist())
    _, (near, _) = nx.minimum_cut(graph, source, sink)
    is_near = np.isin(np.arange(2 * count), list(near))
    first, second = one.runs & is_near[:count], other.runs & ~is_near[count:]
    return Plan(one.problem, first | second, np.where(first[:, None], one.nodes, other.nodes))


def _at_odds(one: Plan, other: Plan) -> Flags:
    """[train of `one`, train of `other`]: whether the two paths may not both be taken."""
    problem = one.problem
    odds = np.eye(len(problem), dtype=bool)
    for train in np.flatnonzero(one.runs).tolist():
        rivals = other.in_play(train)
        odds[train, rivals] = problem.clashing(train, one.nodes[train], rivals, other.nodes[rivals])
    # Where both plans together would overfill a station, the trains that are there must all come from one of them.
    room = one.room_left(np.flatnonzero(one.runs)) + other.room_left(np.flatnonzero(other.runs)) - problem.room
    overfull = np.pad(room < 0, ((0, 0), (1, 0))).cumsum(axis=1)  # the slots before each
    (come, go), (their_come, their_go) = (problem.hours(plan.nodes, plan.nodes) for plan in (one, other))
    for berth, so_far in enumerate(overfull):
        begins = np.maximum(come[:, berth, None], their_come[:, berth])
        ends = np.minimum(go[:, berth, None], their_go[:, berth])
        odds |= so_far[ends] > so_far[begins]
    return np.asarray(odds & one.runs[:, None] & other.runs)
