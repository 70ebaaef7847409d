"""The packing problem in numbers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solvers.insertion.paths import Flags, Floats, Ints, TimeSpaceNetwork, cheapest, through

NONE = -1


@dataclass(frozen=True, eq=False)
class InsertionProblem:
    """The packing problem: each train may take one path through its network, and paths must not clash.

    The networks already keep clear of the existing trains. Profits and costs are whole numbers. Minutes count from well
    before any train, and all lie well within `horizon`. A short journey is padded with legs whose section is `NONE`.

    Trains that run alike over a section share a *style* there. A train of style b enters at least `gap[section, a, b]`
    minutes after one of style a, or else at least `gap[section, b, a]` before it. Both are 0 where they never meet.
    The first gap is the headway. Any others are the margins between opposing trains at the section's two ends.
    """

    network: TimeSpaceNetwork
    profit: Floats  # [train]
    legs: Ints  # [train]
    down: Flags  # [train]
    section: Ints  # [train, leg]
    style: Ints  # [train, leg, variant]
    start: Ints  # [train, leg]: the first minute of its network
    run: Ints  # [train, leg]
    stop: Ints  # [train, leg]: the booked stop before it
    gap: Ints  # [section, style, style, gap]
    four_track: Flags  # [section]: two trains may be within a headway of each other there, but not three
    beside: NDArray[np.uint64]  # [train, leg, node]: on four tracks, a bit for each existing train within a headway
    berth: Ints  # [train, station on its way, 2]: its rows of `room`, and then NONE
    room: Ints  # [berth, slot]: the tracks that the existing trains leave free, in two slots to a minute
    tail: Ints  # [berth]: the slots for which a track stays taken, from when its train leaves
    horizon: int

    def __len__(self) -> int:
        return len(self.profit)

    def only(self, trains: Ints) -> "InsertionProblem":
        own = ("profit", "legs", "down", "section", "style", "start", "run", "stop", "beside", "berth")
        part = replace(self, network=self.network.only(trains), **{name: getattr(self, name)[trains] for name in own})
        vars(part)["rivals"] = self.rivals[np.ix_(trains, trains)]  # it is costly to work out again
        return part

    def pruned(self) -> "InsertionProblem":
        """A copy without the nodes that lie on no profitable path."""
        dead = through(self.network) > self.profit[:, None, None]
        return replace(self, network=self.network._replace(cost=np.where(dead, np.inf, self.network.cost)))

    @cached_property
    def least_cost(self) -> Floats:
        """What each train pays when it runs alone."""
        return cheapest(self.network)[0]

    @cached_property
    def span(self) -> tuple[Ints, Ints]:
        """Each train's first and last allowed minute on each leg."""
        allowed = np.isfinite(self.network.cost.reshape(*self.network.longest.shape, -1).min(axis=3))
        return allowed.argmax(axis=2), allowed.shape[2] - 1 - allowed[..., ::-1].argmax(axis=2)

    @cached_property
    def leg_on(self) -> Ints:
        """[train, section]: its leg there, or NONE."""
        legs = np.full((len(self), len(self.gap)), NONE)
        trains, numbers = np.nonzero(self.section != NONE)
        legs[trains, self.section[trains, numbers]] = numbers
        return legs

    @cached_property
    def outermost(self) -> tuple[Ints, Ints]:
        """`span` as nodes: the quickest variant of each first minute, and the slowest of each last."""
        (first, last), variants = self.span, self.network.variants
        return first * variants, (last + 1) * variants - 1

    def padded(self, nodes: Ints) -> Ints:
        """The nodes of all trains, with those beyond each one's goal filled in."""
        trains, variants = np.arange(len(self)), self.network.variants
        minute, variant = np.divmod(nodes[trains, self.legs - 1], variants)
        arrive = minute + self.network.lost[trains, self.legs - 1, variant]
        return np.where(self.section == NONE, variants * arrive[:, None], nodes)

    def meetings(self, train: int, others: Ints, nodes: Ints) -> tuple[Ints, Ints]:
        """[other, leg of `train`, variant, gap]: the minutes from and to which it is too close to others on `nodes`."""
        section = self.section[train, : self.legs[train]]
        legs, rows = self.leg_on[others][:, section], np.arange(len(others))[:, None]
        minute, variant = np.divmod(nodes[rows, legs], self.network.variants)
        own, theirs = self.style[train, : len(section)], self.style[others[:, None], legs, variant][..., None]
        apart = (self.start[others[:, None], legs] + minute - self.start[train, : len(section)])[..., None, None]
        ahead, behind = self.gap[section[:, None], own, theirs], self.gap[section[:, None], theirs, own]
        low, high = apart - ahead + 1, apart + behind - 1
        return low, np.where((legs == NONE)[..., None, None] | (ahead + behind == 0), low - 1, high)

    def clashing(self, train: int, own: Ints, others: Ints, nodes: Ints) -> Flags:
        """[other]: whether `train` on its `own` nodes is too close, for one track, to that train on its `nodes`."""
        legs = np.arange(self.legs[train])
        minute, variant = np.divmod(own[legs], self.network.variants)
        low, high = (edge[:, legs, variant] for edge in self.meetings(train, others, nodes))
        return np.asarray(((low <= minute[:, None]) & (minute[:, None] <= high)).any(axis=(1, 2)))

    def stays(self, train: int, first: Ints, last: Ints) -> list[tuple[int, int, int]]:
        """Each berth on a train's way, with the slots from its arrival by `first` until it is free after `last`."""
        legs, start, run, lost = self.legs[train], self.start[train], self.run[train], self.network.lost[train]
        variants, found = self.network.variants, []

        def enter(leg: int, nodes: Ints) -> int:
            return int(start[leg] + nodes[leg] // variants)

        def reach(leg: int, nodes: Ints) -> int:
            return enter(leg, nodes) + int(run[leg] + lost[leg, nodes[leg] % variants])

        for at, which in np.argwhere(self.berth[train] != NONE).tolist():
            berth = int(self.berth[train, at, which])
            arrive = reach(at - 1, first) if at else enter(0, first)
            leave = enter(at, last) if at < legs else reach(at - 1, last)
            found.append((berth, 2 * arrive, 2 * leave + int(self.tail[berth])))
        return found

    def hours(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """[train, berth]: `stays` for all trains.

        A train that is never there comes at the horizon, and goes at 0.
        """
        come = np.full((len(self), len(self.room)), 2 * self.horizon)
        go = np.zeros_like(come)
        for train in range(len(self) if len(self.room) else 0):
            for berth, begins, ends in self.stays(train, first[train], last[train]):
                come[train, berth], go[train, berth] = begins, ends
        return come, go

    @cached_property
    def rivals(self) -> Flags:
        """[train, train]: whether some paths of the two could be in each other's way."""
        (first, last), everyone = self.span, np.arange(len(self))
        rivals, lost = np.zeros((len(self), len(self)), dtype=bool), self.network.lost[..., -1]
        for train, legs in enumerate(self.legs):
            low, high = (edge[:, :, 0] for edge in self.meetings(train, everyone, self.outermost[0]))
            theirs = everyone[:, None], self.leg_on[:, self.section[train, :legs]]
            slack = (lost[theirs] + lost[train, :legs])[..., None]  # no variant moves a gap by more
            begins = np.maximum(low - slack, first[train, :legs, None])
            ends = np.minimum(high + slack + (last - first)[theirs][..., None], last[train, :legs, None])
            rivals[train] = ((low <= high) & (begins <= ends)).any(axis=(1, 2))
        come, go = self.hours(*self.outermost)
        for berth in range(len(self.room)):
            rivals |= (come[:, None, berth] < go[:, berth]) & (come[:, berth] < go[:, None, berth])
        np.fill_diagonal(rivals, False)
        return rivals

    @cached_property
    def groups(self) -> list[Ints]:
        """The trains in groups that cannot affect each other, smallest group first."""
        label = np.arange(len(self))
        while ((least := np.where(self.rivals, label, label[:, None]).min(axis=1)) != label).any():
            label = least
        return sorted((np.flatnonzero(label == name) for name in np.unique(label)), key=len)
