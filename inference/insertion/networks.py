"""Turns requests, the existing trains and the rules' verdicts into the solvers' numbers."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inference.checkers.insertion import Checker
from inference.insertion.existing_trains import Traffic, existing
from inference.insertion.policy import Policy
from kb.errors import refuse
from kb.model.insertion import Wish
from kb.model.timetable import Timetable, Train
from solvers.insertion.paths import Floats, Ints, Network, longest_stay
from solvers.insertion.problem import NONE, Problem

MAX_NODES = 20_000_000
CENTS = 100  # costs and profits are reckoned in hundredths
_BAN = 3  # in the search for what is in the way, a ban weighs as much as this many trains


class Strip(NamedTuple):
    """The network of a family of requests. Its nodes are named by the departure minute of an undelayed train."""

    cost: Floats
    longest: Ints
    hold: Floats


class Corridor:
    """The line as one job finds it."""

    def __init__(self, timetable: Timetable, policy: Policy) -> None:
        self.timetable, self.policy = timetable, policy
        self.traffic = Traffic(timetable, policy, existing(timetable, policy))

    def checker(self) -> Checker:
        """It knows nothing of the rules but the headways that they set."""
        policy = self.policy

        def headway(section: int, down: bool, leader: Train | Wish, follower: Train | Wish, opposing: bool) -> float:
            return policy.headway_s(section, down, policy.class_of(leader), policy.class_of(follower), opposing)

        return Checker(self.timetable, headway if policy.sets_headways else None)

    def worth(self, wishes: Sequence[Wish]) -> Floats:
        return np.array([CENTS * self.policy.worth(wish) for wish in wishes], dtype=np.float64).round()

    def network(self, wishes: Sequence[Wish], *, lenient: bool = False) -> Network:
        """Node 0 of each is its least delay. A `lenient` network bars nothing, and counts what is in the way."""
        legs, width = max(len(wish.run_min) for wish in wishes), max(len(wish.delays) for wish in wishes)
        waits = 1 + min(max(wish.limits.max_wait_min for wish in wishes), width - 1)
        if len(wishes) * max(legs, waits) * width > MAX_NODES:
            cause = f"{len(wishes):,} trains with {width:,} minutes of leeway pass the limit of {MAX_NODES:,} nodes"
            raise refuse(cause, "Ask for fewer at a time, or narrow their limits.")
        cost, hold = np.zeros((len(wishes), legs, width)), np.full((len(wishes), legs, waits), np.inf)
        longest = np.full(cost.shape, waits - 1, dtype=np.int16)
        hold[:, :, 0] = 0
        families = defaultdict[Hashable, list[int]](list)
        for number, wish in enumerate(wishes):
            families[self.policy.family(wish), wish.limits, wish.wants_arrival, wish.delays].append(number)
        for members in families.values():
            wish = wishes[members[0]]
            own, delays = len(wish.run_min), wish.delays
            firsts = np.array([wishes[member].depart_min for member in members]) + delays.start
            first = int(firsts.min())
            strip = self._strip(wish, first, int(firsts.max()) - first + len(delays), lenient)
            for table, wide in ((cost, strip.cost), (longest, strip.longest.astype(np.int16))):
                windows = sliding_window_view(wide, len(delays), axis=1).swapaxes(0, 1)
                table[members, :own, : len(delays)] = windows[firsts - first]
            cost[members, :own, len(delays) :] = np.inf
            cost[members, own - 1 if wish.wants_arrival else 0, : len(delays)] += self._shifts(wish, lenient)
            hold[members, :own, : strip.hold.shape[1]] = strip.hold[:, :waits]
        return Network(cost, longest, hold)

    def _shifts(self, wish: Wish, lenient: bool) -> Floats:
        delays = wish.delays
        allowed = range(max(-wish.limits.earlier_min, delays.start), min(wish.limits.later_min + 1, delays.stop))
        costs = np.full(len(delays), np.inf)
        at = slice(allowed.start - delays.start, allowed.stop - delays.start)
        costs[at] = _priced(self.policy.shift_costs(wish, allowed), lenient)
        return costs

    def _strip(self, wish: Wish, first: int, count: int, lenient: bool) -> Strip:
        legs, minutes = len(wish.run_min), np.arange(count)
        cost, longest = np.zeros((legs, count)), np.full((legs, count), wish.limits.max_wait_min)
        hold = np.zeros((legs, wish.limits.max_wait_min + 1))
        for leg in range(legs):
            enter, stop = first + wish.leaves[leg], wish.stop_min[leg]
            blockers = self.traffic.blockers(wish, leg, enter, count)
            cost[leg] += _priced(self.policy.leg_costs(wish, leg, enter + minutes), lenient)
            cost[leg] += blockers if lenient else np.where(blockers > 0, np.inf, 0)
            # Whatever bars a stay, in two slots to a minute, and how long the stay is without a wait.
            barriers = []
            if (room := self.traffic.room(wish.places[leg], wish.down, enter - stop, stop + count)) is not None:
                barriers.append((room <= 0, stop))
            if leg:
                hold[leg] = _priced(np.array(self.policy.wait_costs(wish, leg), dtype=float), lenient)
                if (banned := self.policy.no_standing(wish, leg, enter + minutes)).any():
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
        arrive = first + wish.leaves[-1] + wish.run_min[-1]
        if (room := self.traffic.room(wish.places[-1], wish.down, arrive, count)) is not None:
            cost[-1, room[::2] <= 0] += 1 if lenient else np.inf
        return Strip(cost, longest, hold)

    def problem(self, wishes: Sequence[Wish], network: Network) -> tuple[Problem, int]:
        """The packing problem for requests that each fit alone, and how many hundredths its unit of profit is."""
        count, legs, width = network.cost.shape
        section, berth = np.full((count, legs), NONE), np.full((count, legs + 1), NONE)
        style, start, run, stop = (np.zeros((count, legs), dtype=np.int64) for _ in range(4))
        styles: list[dict[tuple[bool, int, int], int]] = [{} for _ in self.timetable.stations[1:]]
        berths: dict[tuple[int, bool], int] = {}
        for train, wish in enumerate(wishes):
            own, kind = len(wish.run_min), self.policy.class_of(wish)
            section[train, :own], run[train, :own], stop[train, :own] = wish.sections, wish.run_min, wish.stop_min
            start[train] = wish.depart_min + wish.delays.start
            start[train, :own] += wish.leaves
            for leg, (over, minutes) in enumerate(zip(wish.sections, wish.run_min, strict=True)):
                style[train, leg] = styles[over].setdefault((wish.down, minutes, kind), len(styles[over]))
            for at, place in enumerate(wish.places):
                if self.timetable.stations[place].tracks:
                    berth[train, at] = berths.setdefault((place, wish.down), len(berths))
        gap = self._gaps(styles)
        margin = int(max(gap.max(), run.max(), stop.max())) + 2
        zero = int(start.min()) - margin
        horizon = int((start + run).max()) + width + margin - zero
        room = np.array([self.traffic.room(*key, zero, horizon) for key in berths], dtype=np.int64)
        worth = self.worth(wishes)
        whole = all((part[np.isfinite(part)] % CENTS == 0).all() for part in (worth, network.cost, network.hold))
        unit = CENTS if whole else 1
        problem = Problem(
            network=Network(network.cost / unit, network.longest, network.hold / unit),
            profit=worth / unit,
            legs=np.array([len(wish.run_min) for wish in wishes]),
            down=np.array([wish.down for wish in wishes]),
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


def path_of(wish: Wish, nodes: Ints) -> list[int]:
    """The delay on each leg."""
    path: list[int] = (nodes[: len(wish.run_min)] + wish.delays.start).tolist()
    return path


def _priced(costs: Floats, lenient: bool) -> Floats:
    return np.where(np.isinf(costs), float(_BAN), 0.0) if lenient else np.round(CENTS * costs)
