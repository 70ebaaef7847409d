"""The earliest arrival over all loop-free routes, with ties going to less travel.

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
from typing import Any

from solvers.prt.graph import FAR, Graph, Link, Route, length
from solvers.prt.projection import MAX_DELAY, Ledger, Query, Result

_FIRST_WIDTH = 2048  # delays. A wider sweep is needed only behind a long closure


def earliest_arrival(graph: Graph, ledger: Ledger, query: Query, budget: int) -> Result:
    """After `budget` labels it stops, and gives the best route so far as not proven."""
    tree = graph.tree(query.goal)
    shortest = tree.distance[query.origin]
    if shortest == FAR or shortest > query.most_travel or shortest > query.most_total or query.most_wait < 0:
        return Result(None, 0, True, 0)
    route = tree.route(query.origin)
    wait = ledger.wait(query, route)
    if wait == 0:
        return Result(route, 0, True, 1)

    search = _Search(graph, ledger, query, budget)
    if wait is not None and wait <= query.most_wait and wait + shortest <= query.most_total:
        bound = wait
        if wait < MAX_DELAY:
            search.best = wait, 0, route
    else:
        bound = min(search.last_wait() + search.most_detour, query.most_total - shortest) + 1
    width = min(bound, _FIRST_WIDTH)
    while not search.settle(width) and search.work < budget and width < min(bound, MAX_DELAY):
        width = min(bound, width * 8, MAX_DELAY)
    if search.best is None:
        return Result(None, 0, search.work < budget and bound < MAX_DELAY, search.work)
    delay, detour, route = search.best
    return Result(route, delay - detour, search.work < budget, search.work)


class _Search:
    def __init__(self, graph: Graph, ledger: Ledger, query: Query, budget: int) -> None:
        self.graph, self.ledger, self.query, self.budget = graph, ledger, query, budget
        self.distance = graph.tree(query.goal).distance
        self.shortest = self.distance[query.origin]
        self.most_detour = min(query.most_travel, graph.longest) - self.shortest
        self.best: tuple[int, int, Route] | None = None  # the delay and detour of the best loop-free route
        self.watched: dict[int, int] = {}  # a bit for each node, above those of the node's number
        self.work = 0

    def last_wait(self) -> int:
        """Nothing changes after this wait, so no longer one can help."""
        changes = [tick for spans in self.query.closed.values() for span in spans for tick in span if tick < math.inf]
        return min(self.query.most_wait, max(0, int(max(self.ledger.horizon(), *changes, 0)) - self.query.tick))

    def settle(self, width: int) -> bool:
        """Make `best` the best route with a delay under `width`, and say whether there is one."""
        while (winner := self.sweep(width)) is not None:
            repeated = [node for node, times in Counter(link.head for link in winner).items() if times > 1]
            if not repeated:
                return True
            for node in repeated:
                self.watched[node] = 1 << (len(self.graph.out).bit_length() + len(self.watched))
            if self.best:
                width = min(width, self.best[0] + 1)
        return False

    def sweep(self, width: int) -> Route | None:
        """The best way with a delay under `width` that repeats no watched node."""
        origin, goal, tick, closed, most_wait, _, _ = self.query
        out, distance, held, watched = self.graph.out, self.distance, self.ledger.held, self.watched
        due, spread = tick - self.ledger.base + self.shortest, self.ledger.spacing - 1
        most_detour, left, winner = self.most_detour, self.budget - self.work, None
        # Delay only grows, so none above the goal's last free one is wanted.
        arrivals = ~self.ledger.project(goal, (), tick + self.shortest) & (1 << width) - 1
        width = arrivals.bit_length()
        wanted = (1 << width) - 1
        launches = ~self.ledger.project(origin, (), tick) & (1 << min(width, most_wait + 1)) - 1
        free: dict[int, int] = {}  # by node and watched nodes passed: the delays that are clear and not yet reached
        level: list[Any] = [(origin, 0, launches, None, None)]  # the labels with the present detour
        later: dict[int, list[Any]] = {}
        detours: list[int] = []
        detour = 0
        while left > 0:
            for label in level:
                node, passed, delays, _, _ = label
                if node == goal:
                    if delays := delays & wanted:
                        delay = (delays & -delays).bit_length() - 1
                        winner, width = self.note(label, delay), (arrivals & (1 << delay) - 1).bit_length()
                        wanted = (1 << width) - 1
                    continue
                if node != origin:
                    delays &= (clear := free[node | passed]) & wanted
                    if not delays:
                        continue
                    free[node | passed] = clear ^ delays
                left -= 1
                to_go = distance[node]
                for head, sectors, link in out[node]:
                    further = sectors + distance[head] - to_go
                    if detour + further >= width or head == origin:
                        continue
                    state, after = head, passed
                    if watched:
                        if passed & (bit := watched.get(head, 0)):
                            continue
                        state, after = head | passed | bit, passed | bit
                    if state in free:
                        onward = free[state] & delays << further
                    else:
                        taken = held[head] << distance[head] >> due
                        free[state] = onward = wanted & ~(taken | taken >> spread if spread else taken)
                        onward &= delays << further
                    if closed and link.arc in closed:
                        onward &= self.open_delays(link, width)
                    if not onward:
                        continue
                    if not further:
                        level.append((head, after, onward, link, label))
                    elif detour + further <= most_detour:
                        if detour + further not in later:
                            later[detour + further] = []
                            heappush(detours, detour + further)
                        later[detour + further].append((head, after, onward, link, label))
            if not detours or (detour := heappop(detours)) >= width:
                break
            level = later.pop(detour)
        self.work = self.budget - left
        return winner if left > 0 else None

    def open_delays(self, link: Link, width: int) -> int:
        """The delays, at the end of an arc, of the vehicles that entered it while it was open."""
        on_time = self.query.tick + self.shortest - self.distance[link.head] - link.sectors
        delays = (1 << width) - 1
        for first, end in self.query.closed[link.arc]:
            if (low := max(0, first - on_time)) < (high := int(min(width, end - on_time))):
                delays &= ~((1 << high) - (1 << low))
        return delays

    def note(self, label: Any, delay: int) -> Route:
        """The way that a label came, which becomes `best` if it is loop-free and better."""
        links = []
        while label[3]:
            links.append(label[3])
            label = label[4]
        route = tuple(reversed(links))
        rank = delay, length(route) - self.shortest
        if len({link.head for link in route}) == len(route) and (self.best is None or rank < self.best[:2]):
            self.best = *rank, route
        return route
