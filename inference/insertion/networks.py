"""Turns requests, the existing trains and the rules' verdicts into the solvers' numbers."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inference.checkers.insertion import InsertionChecker
from inference.insertion.existing_trains import ExistingTrains, existing
from inference.insertion.policy import Policy
from kb.errors import refuse
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import Timetable, Train
from solvers.insertion.paths import Floats, Ints, TimeSpaceNetwork, longest_stay
from solvers.insertion.problem import NONE, InsertionProblem

MAX_NODES = 20_000_000
CENTS = 100  # costs and profits are reckoned in hundredths
_BAN = 3  # in the search for what is in the way, a ban weighs as much as this many trains


class FamilyNetwork(NamedTuple):
    """The network that like requests share. Its nodes are named by the departure minute of an undelayed train."""

    cost: Floats
    longest: Ints
    hold: Floats


class Corridor:
    """The line in one job, with its trains and rules. It builds the solvers' networks."""

    def __init__(self, timetable: Timetable, policy: Policy) -> None:
        self.timetable, self.policy = timetable, policy
        self.existing = ExistingTrains(timetable, policy, existing(timetable, policy))

    def checker(self) -> InsertionChecker:
        """A checker for this line. All that it takes from the rules is the headways that they set."""
        policy = self.policy

        def headway(
            section: int, down: bool, leader: Train | ResolvedRequest, follower: Train | ResolvedRequest, opposing: bool
        ) -> float:
            return policy.headway_s(section, down, policy.class_of(leader), policy.class_of(follower), opposing)

        return InsertionChecker(self.timetable, headway if policy.sets_headways else None)

    def worth(self, requests: Sequence[ResolvedRequest]) -> Floats:
        return np.array([CENTS * self.policy.worth(request) for request in requests], dtype=np.float64).round()

    def network(self, requests: Sequence[ResolvedRequest], *, lenient: bool = False) -> TimeSpaceNetwork:
        """The requests' time-space networks. Node 0 of each is its least delay.

        A `lenient` network forbids nothing, and counts what is in the way instead.
        """
        legs, width = (
            max(len(request.run_min) for request in requests),
            max(len(request.delays) for request in requests),
        )
        waits = 1 + min(max(request.limits.max_wait_min for request in requests), width - 1)
        if len(requests) * max(legs, waits) * width > MAX_NODES:
            cause = f"{len(requests):,} trains with {width:,} minutes of leeway pass the limit of {MAX_NODES:,} nodes"
            raise refuse(cause, "Ask for fewer at a time, or narrow their limits.")
        cost, hold = np.zeros((len(requests), legs, width)), np.full((len(requests), legs, waits), np.inf)
        longest = np.full(cost.shape, waits - 1, dtype=np.int16)
        hold[:, :, 0] = 0
        families = defaultdict[Hashable, list[int]](list)
        for number, request in enumerate(requests):
            families[self.policy.family(request), request.limits, request.wants_arrival, request.delays].append(number)
        for members in families.values():
            request = requests[members[0]]
            own, delays = len(request.run_min), request.delays
            firsts = np.array([requests[member].depart_min for member in members]) + delays.start
            first = int(firsts.min())
            strip = self._family_network(request, first, int(firsts.max()) - first + len(delays), lenient)
            for table, wide in ((cost, strip.cost), (longest, strip.longest.astype(np.int16))):
                windows = sliding_window_view(wide, len(delays), axis=1).swapaxes(0, 1)
                table[members, :own, : len(delays)] = windows[firsts - first]
            cost[members, :own, len(delays) :] = np.inf
            cost[members, own - 1 if request.wants_arrival else 0, : len(delays)] += self._shifts(request, lenient)
            hold[members, :own, : strip.hold.shape[1]] = strip.hold[:, :waits]
        return TimeSpaceNetwork(cost, longest, hold)

    def _shifts(self, request: ResolvedRequest, lenient: bool) -> Floats:
        delays = request.delays
        allowed = range(max(-request.limits.earlier_min, delays.start), min(request.limits.later_min + 1, delays.stop))
        costs = np.full(len(delays), np.inf)
        at = slice(allowed.start - delays.start, allowed.stop - delays.start)
        costs[at] = _priced(self.policy.shift_costs(request, allowed), lenient)
        return costs

    def _family_network(self, request: ResolvedRequest, first: int, count: int, lenient: bool) -> FamilyNetwork:
        legs, minutes = len(request.run_min), np.arange(count)
        cost, longest = np.zeros((legs, count)), np.full((legs, count), request.limits.max_wait_min)
        hold = np.zeros((legs, request.limits.max_wait_min + 1))
        for leg in range(legs):
            enter, stop = first + request.leaves[leg], request.stop_min[leg]
            blockers = self.existing.blockers(request, leg, enter, count)
            cost[leg] += _priced(self.policy.leg_costs(request, leg, enter + minutes), lenient)
            cost[leg] += blockers if lenient else np.where(blockers > 0, np.inf, 0)
            # Whatever bars a stay, in two slots to a minute, and how long the stay is without a wait.
            barriers = []
            if (room := self.existing.room(request.places[leg], request.down, enter - stop, stop + count)) is not None:
                barriers.append((room <= 0, stop))
            if leg:
                hold[leg] = _priced(np.array(self.policy.wait_costs(request, leg), dtype=float), lenient)
                if (banned := self.policy.no_standing(request, leg, enter + minutes)).any():
                    barriers.append((np.column_stack([np.zeros_like(banned), banned]).ravel(), 0))
            for full, booked in barriers:
                if lenient:  # the slots barred up to its leaving, less those before it came
                    so_far = np.concatenate([[0], full.cumsum()])
                    cost[leg] += so_far[2 * (minutes + booked) + 1]
                    cost[max(leg - 1, 0)] -= so_far[2 * minutes]
                else:
                    spare = longest_stay(full, minutes + booked) - booked
                    cost[leg, spare < 0] = np.inf
                    longest[leg] = np.clip(spare, 0, longest[leg])
        arrive = first + request.leaves[-1] + request.run_min[-1]
        if (room := self.existing.room(request.places[-1], request.down, arrive, count)) is not None:
            cost[-1, room[::2] <= 0] += 1 if lenient else np.inf
        return FamilyNetwork(cost, longest, hold)

    def problem(self, requests: Sequence[ResolvedRequest], network: TimeSpaceNetwork) -> tuple[InsertionProblem, int]:
        """The packing problem for requests that each fit alone, and how many hundredths its unit of profit is."""
        count, legs, width = network.cost.shape
        section, berth = np.full((count, legs), NONE), np.full((count, legs + 1), NONE)
        style, start, run, stop = (np.zeros((count, legs), dtype=np.int64) for _ in range(4))
        styles: list[dict[tuple[bool, int, int], int]] = [{} for _ in self.timetable.stations[1:]]
        berths: dict[tuple[int, bool], int] = {}
        for train, request in enumerate(requests):
            own, kind = len(request.run_min), self.policy.class_of(request)
            section[train, :own], run[train, :own], stop[train, :own] = (
                request.sections,
                request.run_min,
                request.stop_min,
            )
            start[train] = request.depart_min + request.delays.start
            start[train, :own] += request.leaves
            for leg, (over, minutes) in enumerate(zip(request.sections, request.run_min, strict=True)):
                style[train, leg] = styles[over].setdefault((request.down, minutes, kind), len(styles[over]))
            for at, place in enumerate(request.places):
                if self.timetable.stations[place].tracks:
                    berth[train, at] = berths.setdefault((place, request.down), len(berths))
        gap = self._gaps(styles)
        margin = int(max(gap.max(), run.max(), stop.max())) + 2
        zero = int(start.min()) - margin
        horizon = int((start + run).max()) + width + margin - zero
        room = np.array([self.existing.room(*key, zero, horizon) for key in berths], dtype=np.int64)
        worth = self.worth(requests)
        whole = all((part[np.isfinite(part)] % CENTS == 0).all() for part in (worth, network.cost, network.hold))
        unit = CENTS if whole else 1
        problem = InsertionProblem(
            network=TimeSpaceNetwork(network.cost / unit, network.longest, network.hold / unit),
            profit=worth / unit,
            legs=np.array([len(request.run_min) for request in requests]),
            down=np.array([request.down for request in requests]),
            section=section,
            style=style,
            start=start - zero,
            run=run,
            stop=stop,
            gap=gap,
            berth=berth,
            room=np.maximum(room, 0).reshape(len(berths), 2 * horizon),
            horizon=horizon,
        )
        return problem.pruned(), unit

    def _gaps(self, styles: Sequence[dict[tuple[bool, int, int], int]]) -> Ints:
        most = max(map(len, styles))
        gap = np.zeros((len(styles), most, most), dtype=np.int64)
        for section, known in enumerate(styles):
            single = self.timetable.stations[section].single_track_to_next
            for (down, run, leader), a in known.items():
                for (also_down, their_run, follower), b in known.items():
                    if (opposing := down != also_down) and not single:
                        continue
                    headway = math.ceil(self.policy.headway_s(section, also_down, leader, follower, opposing) / 60)
                    gap[section, a, b] = headway + (run if opposing else max(0, run - their_run))
        return gap


def path_of(request: ResolvedRequest, nodes: Ints) -> list[int]:
    """The delay on each leg."""
    path: list[int] = (nodes[: len(request.run_min)] + request.delays.start).tolist()
    return path


def _priced(costs: Floats, lenient: bool) -> Floats:
    return np.where(np.isinf(costs), float(_BAN), 0.0) if lenient else np.round(CENTS * costs)
