"""The search of all loop-free routes at once, for the earliest arrival.

A label is a way to a node, with the set of *delays* at which it is clear. A delay is the wait plus the detour so
far, so it is how late the vehicle would arrive if it went on by the shortest way. Labels are taken in order of
detour, and the first to reach a node at some delay therefore makes every later one needless at that delay. That
bounds a sweep by nodes times delays, however many routes there are.

It also lets a loop through now and then. The nodes that the winner repeats are then *watched*: labels remember
having passed them, and the sweep runs again (decremental state-space relaxation: Righini and Salani 2008).
"""

import math
from collections import Counter
from heapq import heappop, heappush
from typing import Any, NamedTuple

from solvers.prt.graph import GoalTree, NumberedArc, Route, length
from solvers.prt.problem import TripProblem
from solvers.prt.projection import MAX_DELAY

_FIRST_WIDTH = 2048  # delays. A wider sweep is needed only behind a long closure

# Its node, the watched nodes passed, its delays, its last link and the label before. A named tuple is slower to make.
Label = tuple[int, int, int, NumberedArc | None, Any]


class Best(NamedTuple):
    """The best route so far, with its delay and detour."""

    delay: int
    detour: int
    route: Route


class Sweep:
    """The search for one trip's earliest arrival."""

    def __init__(self, problem: TripProblem, tree: GoalTree, budget: int) -> None:
        self.problem, self.tree, self.budget = problem, tree, budget
        self.most_detour = min(problem.most_travel, problem.graph.longest) - problem.shortest
        self.best: Best | None = None  # always loop-free
        self.watched: dict[int, int] = {}  # a bit for each node, above those of the node's number
        self.work = 0

    def run(self, shortest: Route, wait: int | None) -> bool:
        """Try to beat the shortest route and its `wait`. Returns whether the search was complete."""
        if wait is None:
            bound = min(self._last_wait() + self.most_detour, self.problem.most_total - self.problem.shortest) + 1
        else:
            bound = wait
            self.best = Best(wait, 0, shortest) if wait < MAX_DELAY else None
        width = min(bound, _FIRST_WIDTH)
        while not self._settle(width) and self.work < self.budget and width < min(bound, MAX_DELAY):
            width = min(bound, width * 8, MAX_DELAY)
        return self.work < self.budget and (self.best is not None or bound < MAX_DELAY)

    def _last_wait(self) -> int:
        """The wait after which nothing changes, so that no longer one can help."""
        problem = self.problem
        changes = [tick for spans in problem.closed.values() for span in spans for tick in span if tick < math.inf]
        return min(problem.most_wait, max(0, int(max(problem.ledger.horizon(), *changes, 0)) - problem.tick))

    def _settle(self, width: int) -> bool:
        """Make `best` the best route with a delay under `width`, and say whether there is one."""
        while (winner := self._sweep(width)) is not None:
            if not _has_loop(winner):
                return True
            for node, times in Counter(link.head for link in winner).items():
                if times > 1:
                    self.watched[node] = 1 << (len(self.tree.distance).bit_length() + len(self.watched))
            if self.best:
                width = min(width, self.best.delay + 1)
        return False

    def _sweep(self, width: int) -> Route | None:
        """The best way with a delay under `width` that repeats no watched node. Most of a run's time is spent here."""
        problem, watched, most_detour = self.problem, self.watched, self.most_detour
        origin, goal, closed, free_at = problem.origin, problem.goal, problem.closed, problem.ledger.free
        distance, out, due = self.tree.distance, problem.graph.out, problem.tick + problem.shortest
        # Delay only grows, so none above the goal's last free one is wanted.
        arrivals = free_at(goal, due, (1 << width) - 1)
        width = arrivals.bit_length()
        wanted = (1 << width) - 1
        launches = free_at(origin, problem.tick, (1 << min(width, problem.most_wait + 1)) - 1)
        free: dict[int, int] = {}  # by node and watched nodes passed: the delays that are clear and not yet reached
        level: list[Label] = [(origin, 0, launches, None, None)]  # the labels with the present detour
        later: dict[int, list[Label]] = {}
        detours: list[int] = []  # a heap of the keys of `later`
        detour, left, winner = 0, self.budget - self.work, None
        while left > 0:
            for label in level:
                node, passed, delays, _, _ = label
                if node == goal:
                    if delays := delays & wanted:
                        delay = (delays & -delays).bit_length() - 1
                        winner, width = self._note(label, delay), (arrivals & (1 << delay) - 1).bit_length()
                        wanted = (1 << width) - 1
                    continue
                if node != origin:
                    delays &= (clear := free[node | passed]) & wanted
                    if not delays:
                        continue
                    free[node | passed] = clear ^ delays
                left -= 1
                run = detour - distance[node]  # the travel so far, less the shortest
                for head, sectors, link in out[node]:
                    if (then := run + sectors + distance[head]) >= width or head == origin:
                        continue
                    state, after = head, passed
                    if watched:
                        if passed & (bit := watched.get(head, 0)):
                            continue
                        state, after = head | passed | bit, passed | bit
                    if state not in free:
                        free[state] = free_at(head, due - distance[head], wanted)
                    onward = free[state] & delays << (then - detour)
                    if closed and link.arc in closed:
                        onward &= self._open_delays(link, width)
                    if not onward:
                        continue
                    if then == detour:
                        level.append((head, after, onward, link, label))
                    elif then in later:
                        later[then].append((head, after, onward, link, label))
                    elif then <= most_detour:
                        later[then] = [(head, after, onward, link, label)]
                        heappush(detours, then)
            if not detours or (detour := heappop(detours)) >= width:
                break
            level = later.pop(detour)
        self.work = self.budget - left
        return winner if left > 0 else None

    def _open_delays(self, link: NumberedArc, width: int) -> int:
        """The delays, at the end of an arc, of the vehicles that entered it while it was open."""
        on_time = self.problem.tick + self.problem.shortest - self.tree.distance[link.head] - link.sectors
        delays = (1 << width) - 1
        for first, end in self.problem.closed[link.arc]:
            if (low := max(0, first - on_time)) < (high := int(min(width, end - on_time))):
                delays &= ~((1 << high) - (1 << low))
        return delays

    def _note(self, label: Label, delay: int) -> Route:
        """The way that a label came, which becomes `best` if it is loop-free and better."""
        links = []
        while link := label[3]:
            links.append(link)
            label = label[4]
        route = tuple(reversed(links))
        found = Best(delay, length(route) - self.problem.shortest, route)
        if not _has_loop(route) and (self.best is None or found[:2] < self.best[:2]):
            self.best = found
        return route


def _has_loop(route: Route) -> bool:
    return len({link.head for link in route}) < len(route)
