"""Turns requests, the existing trains and the rules' verdicts into each request's network."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from inference.checkers.insertion import AnyTrain, InsertionChecker
from inference.insertion.existing_trains import ExistingTrains, existing
from inference.insertion.policy import Policy
from kb.errors import refuse
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import Timetable
from solvers.insertion.paths import Flags, Floats, Ints, TimeSpaceNetwork, longest_stay
from solvers.insertion.stopping import BRAKES, STARTS, VARIANTS, shifted

MAX_NODES = 20_000_000
CENTS = 100  # costs and profits are reckoned in hundredths
_BAN = 3  # in the search for what is in the way, a ban weighs as much as this many trains


class FamilyNetwork(NamedTuple):
    """The network that like requests share. Its nodes are named by the departure minute of an undelayed train."""

    cost: Floats  # [leg, minute, variant]
    longest: Ints
    hold: Floats


class Corridor:
    """The line in one job, with its trains and rules. It builds the solvers' networks."""

    def __init__(self, timetable: Timetable, policy: Policy) -> None:
        self.timetable, self.policy = timetable, policy
        self.existing = ExistingTrains(timetable, policy.spacings, existing(timetable, policy.spacings))

    def checker(self) -> InsertionChecker:
        """A checker for this line. All that it takes from the rules is the spacings that they set."""
        spacings, kind = self.policy.spacings, self.policy.spacings.class_of

        def headway(section: int, down: bool, leader: AnyTrain, follower: AnyTrain, opposing: bool) -> float:
            return spacings.headway_s(section, down, kind(leader), kind(follower), opposing)

        def margin(place: int, toward: int, departing: AnyTrain, arriving: AnyTrain) -> tuple[int, int]:
            return spacings.margin_s(place, toward, kind(departing), kind(arriving))

        return InsertionChecker(
            self.timetable,
            headway if spacings.are_ruled("spacing") else None,
            margin if spacings.are_ruled("margin") else None,
            spacings.reoccupation_min,
        )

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
        variants = VARIANTS if any(request.lost_min for request in requests) and waits > 1 else 1
        if len(requests) * max(legs * variants, waits) * width > MAX_NODES:
            cause = f"{len(requests):,} trains with {width:,} minutes of leeway pass the limit of {MAX_NODES:,} nodes"
            raise refuse(cause, "Ask for fewer at a time, or narrow their limits.")
        cost, hold = np.zeros((len(requests), legs, width, variants)), np.full((len(requests), legs, waits), np.inf)
        longest = np.full(cost.shape[:3], waits - 1, dtype=np.int16)
        lost = np.zeros((len(requests), legs, variants), dtype=np.int64)
        hold[:, :, 0], cost[..., 1:] = 0, np.inf
        families = defaultdict[Hashable, list[int]](list)
        for number, request in enumerate(requests):
            families[self.policy.family(request), request.limits, request.wants_arrival, request.delays].append(number)
        for members in families.values():
            request = requests[members[0]]
            own, delays = len(request.run_min), request.delays
            firsts = np.array([requests[member].depart_min for member in members]) + delays.start
            first = int(firsts.min())
            if request.lost_min:
                lost[members, :own] = np.minimum(request.lost_min, len(delays))[:, :variants]
            losses, count = lost[members[0], :own], int(firsts.max()) - first + len(delays)
            strip = self._family_network(request, losses, first, count, lenient)
            minutes = (firsts - first)[:, None] + np.arange(len(delays))
            cost[members, :own, : len(delays)] = strip.cost[:, minutes].swapaxes(0, 1)
            longest[members, :own, : len(delays)] = strip.longest[:, minutes].swapaxes(0, 1)
            cost[members, :own, len(delays) :] = np.inf
            shifts = self._shifts(request, lenient)[:, None]
            leaving, arriving = (0, shifts) if request.wants_arrival else (shifts, np.zeros_like(shifts))
            cost[members, 0, : len(delays)] += leaving
            cost[members, own - 1, : len(delays)] += shifted(np.tile(arriving, (1, 1, variants)), losses[None, -1])
            hold[members, :own, : strip.hold.shape[1]] = strip.hold[:, :waits]
        return TimeSpaceNetwork(cost.reshape(len(requests), legs, -1), longest, hold, lost)

    def _shifts(self, request: ResolvedRequest, lenient: bool) -> Floats:
        delays = request.delays
        allowed = range(max(-request.limits.earlier_min, delays.start), min(request.limits.later_min + 1, delays.stop))
        costs = np.full(len(delays), np.inf)
        at = slice(allowed.start - delays.start, allowed.stop - delays.start)
        costs[at] = _priced(self.policy.shift_costs(request, allowed), lenient)
        return costs

    def _family_network(
        self, request: ResolvedRequest, lost: Ints, first: int, count: int, lenient: bool
    ) -> FamilyNetwork:
        (legs, variants), minutes = lost.shape, np.arange(count)
        cost, longest = np.zeros((legs, count, variants)), np.full((legs, count), request.limits.max_wait_min)
        hold = np.zeros((legs, request.limits.max_wait_min + 1))
        cost[0, :, STARTS::2] = cost[-1, :, BRAKES:] = np.inf
        for leg in range(legs):
            enter = first + request.leaves[leg]
            for more in dict.fromkeys(lost[leg].tolist()):
                blockers = self.existing.blockers(request, leg, request.run_min[leg] + more, enter, count)
                costs = _priced(self.policy.leg_costs(request, leg, enter + minutes, more), lenient)
                costs += blockers if lenient else np.where(blockers > 0, np.inf, 0)
                cost[leg][:, lost[leg] == more] += costs[:, None]
            if leg:
                hold[leg] = _priced(np.array(self.policy.wait_costs(request, leg), dtype=float), lenient)
        for at in range(legs + 1):
            arrivals = minutes[:, None] + (lost[at - 1] if at else 0)
            for full, booked, tail in self._barriers(request, at, first, count + int(lost.max())):
                leg, leaves = (at, minutes[:, None] + booked) if at < legs else (at - 1, arrivals)
                if lenient:  # the slots barred up to its leaving, less those before it came
                    so_far = np.concatenate([[0], full.cumsum()])
                    cost[leg] += so_far[2 * leaves + tail]
                    cost[max(at - 1, 0)] -= so_far[2 * arrivals]
                    continue
                spare = longest_stay(full, leaves, tail) - booked
                cost[leg] += np.where(spare < 0, np.inf, 0)
                if at < legs:
                    longest[leg] = np.clip(spare[:, 0], 0, longest[leg])
        return FamilyNetwork(cost, longest, hold)

    def _barriers(self, request: ResolvedRequest, at: int, first: int, count: int) -> Iterator[tuple[Flags, int, int]]:
        """Whatever bars a stay, in two slots to a minute, with the stay's length without a wait, and its `tail`."""
        goal = at == len(request.run_min)
        stop, leave = (
            (0, request.arrive_min - request.depart_min) if goal else (request.stop_min[at], request.leaves[at])
        )
        for berths in self.policy.spacings.berths(request.places[at], request.down):
            room = self.existing.room(berths, first + leave - stop, stop + count + berths.reoccupation_min)
            yield room <= 0, stop, berths.tail
        if at and not goal and (banned := self.policy.no_standing(request, at, first + leave + np.arange(count))).any():
            yield np.column_stack([np.zeros_like(banned), banned]).ravel(), 0, 1


def path_of(request: ResolvedRequest, nodes: Ints, network: TimeSpaceNetwork) -> list[int]:
    """The delay on each leg."""
    path: list[int] = (nodes[: len(request.run_min)] // network.variants + request.delays.start).tolist()
    return path


def _priced(costs: Floats, lenient: bool) -> Floats:
    return np.where(np.isinf(costs), float(_BAN), 0.0) if lenient else np.round(CENTS * costs)
