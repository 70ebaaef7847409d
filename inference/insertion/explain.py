"""Why a train was moved, held or refused. Each reason is what another path of it would really have met."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np

from inference.checkers.insertion import TimetableConflict
from inference.engine.decision import Firing
from inference.engine.session import firings
from inference.insertion.answers import Accepted, Adjustment, Blocker, Rejected, amount, gap_of, rows, surest
from inference.insertion.existing_trains import Clash, ExistingTrains
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from inference.insertion.widening import Widening
from kb.errors import CheckError, listed
from kb.model.insertion import ResolvedRequest
from kb.units import clock, counted
from solvers.insertion.paths import cheapest
from solvers.insertion.plan import Plan

_NAMED = 4  # blockers in a sentence


def blockers(request: ResolvedRequest, clashes: Iterable[Clash]) -> tuple[Blocker, ...]:
    """Each train once, where it is first met."""
    found: dict[str, Blocker] = {}
    for at, time, train, kind in clashes:
        toward = None if kind == "station" else request.stations[at + 1]
        found.setdefault(train.id, Blocker(train.id, train.requested, kind, request.stations[at], toward, clock(time)))
    return tuple(found.values())


def bans_on(
    policy: Policy, request: ResolvedRequest, path: Sequence[int], legs: Iterable[int] | None = None
) -> list[Firing]:
    """The first firing of each rule that forbids a path."""
    return _one_of_each(firings((ruling for _, ruling in policy.along(request, path, legs)), "forbid"))


def _one_of_each(fired: Iterable[Firing]) -> list[Firing]:
    found: dict[str, Firing] = {}
    for firing in fired:
        found.setdefault(firing.rule, firing)
    return list(found.values())


def accepted(
    policy: Policy, existing: ExistingTrains, request: ResolvedRequest, path: Sequence[int], cents: float
) -> Accepted:
    fired = tuple(policy.firings_on(request, path))
    if bans := [firing for firing in fired if firing.action == "forbid"]:
        raise CheckError(f"The path found for {request.id} breaks a rule, so it is not offered: {bans[0]}.")
    return Accepted(request, tuple(path), amount(cents), tuple(_changes(policy, existing, request, path)), fired)


def _changes(
    policy: Policy, existing: ExistingTrains, request: ResolvedRequest, path: Sequence[int]
) -> Iterator[Adjustment]:
    """Each shift and wait of a path, with what prevents a shorter one, or none."""
    legs, shift, waits = len(path), request.shift(path), request.waits(path)

    def change(kind: Literal["moved", "held"], at: int, minutes: int, order: range) -> Adjustment:
        shorter = dict.fromkeys((0, minutes - int(np.sign(minutes))))
        others = (
            (less, waits) if kind == "moved" else (shift, [*waits[:at], less, *waits[at + 1 :]]) for less in shorter
        )
        met = [_first_met(policy, existing, request, path, request.path_with(*other), order) for other in others]
        trains = blockers(request, (clash for clashes, _ in met for clash in clashes))
        rules = tuple(_one_of_each(firing for _, fired in met for firing in fired))
        lost = (
            sum(request.losses(waits)) - sum(request.losses([*waits[:at], 0, *waits[at + 1 :]]))
            if kind == "held"
            else 0
        )
        return Adjustment(kind, request.stations[at], minutes, trains, rules, lost)

    if shift:
        at, order = (legs, range(legs, -1, -1)) if request.wants_arrival else (0, range(legs + 1))
        yield change("moved", at, shift, order)
    for at in (at for at, wait in enumerate(waits) if wait):
        # Without the wait, a train that wants an arrival would have left later. Any other would not have braked.
        first = at - bool(request.lost_min)
        order = range(at + bool(request.lost_min), -1, -1) if request.wants_arrival else range(first, legs + 1)
        yield change("held", at, waits[at], order)


def _first_met(
    policy: Policy,
    existing: ExistingTrains,
    request: ResolvedRequest,
    own: Sequence[int],
    path: Sequence[int],
    order: range,
) -> tuple[list[Clash], list[Firing]]:
    """The trains or bans that `path` meets first.

    If there are none, the penalties that the train's `own` path avoids.
    """
    clock_matters = policy.minds_the_clock
    for at in order:
        bans = bans_on(policy, request, path, [at]) if clock_matters and at < len(path) else []
        if bans:
            return [], bans
        if clashes := list(existing.clashes(request, path, [at])):
            return clashes, []
    return [], bans_on(policy, request, path) or _spared(policy, request, own, path)


def _spared(policy: Policy, request: ResolvedRequest, own: Sequence[int], other: Sequence[int]) -> list[Firing]:
    """A firing of the rule that charges most for the `other` path, beyond what it charges for the train's `own`."""
    charged, more = policy.firings_on(request, other, "penalty"), defaultdict[str, float](float)
    for sign, fired in ((1, charged), (-1, policy.firings_on(request, own, "penalty"))):
        for firing in fired:
            more[firing.rule] += sign * firing.effect["amount"]
    dearer = [firing for firing in charged if more[firing.rule] > 1e-9]
    return [max(dearer, key=lambda firing: (more[firing.rule], firing.effect["amount"]))] if dearer else []


def forbidden(request: ResolvedRequest, bans: Sequence[Firing]) -> Rejected:
    return Rejected(request, "forbidden", f"It is forbidden: {'; '.join(map(str, bans))}.", fired=tuple(bans))


def unprofitable(policy: Policy, request: ResolvedRequest, path: Sequence[int], loss: float) -> Rejected:
    fired = [firing for firing in policy.firings_on(request, path) if firing.action in ("penalty", "conclude")]
    why = f"It fits, but its best path would lose {amount(loss):,}: {'; '.join(map(str, _one_of_each(fired)))}."
    return Rejected(request, "unprofitable", why, fired=tuple(fired))


def fits_nowhere(
    corridor: Corridor, request: ResolvedRequest, widening: Widening | None, sought_min: int | None
) -> Rejected:
    """Refuse a request, and name what is on its least blocked path.

    `sought_min` is how far a widening was looked for.
    """
    network = corridor.network([request], lenient=True).tidy()
    path = path_of(request, cheapest(network)[1][0], network)
    trains, bans = blockers(request, corridor.existing.clashes(request, path)), bans_on(corridor.policy, request, path)
    causes = [*([f"is blocked by {_named(trains)}"] if trains else []), *(f"is barred because {ban}" for ban in bans)]
    why = f"It fits nowhere. At best it {', and '.join(causes)}."
    offer = None
    if widening:
        times = widening.request.times(widening.path)
        offer = {"limits": widening.changes, "times": rows(times)}
        wider = listed(
            f"{name} {value} (now {getattr(request.limits, name)})" for name, value in widening.changes.items()
        )
        why += f" With {wider} it fits among the existing trains, from {clock(times[0].depart)}"
        why += f" to {clock(times[-1].arrive)}."
    elif sought_min:
        why += f" Widening each of its limits by {sought_min} min does not let it in."
    return Rejected(request, "fits_nowhere", why, trains, tuple(bans), offer)


def lost(plan: Plan, train: int, requests: Sequence[ResolvedRequest], existing: ExistingTrains) -> Rejected:
    """Refuse a request that fits alone, and name accepted ones that keep it out.

    It would fit without all of those, and not without fewer.
    """
    request, others, network = requests[train], plan.in_play(train), plan.problem.network.only([train])
    weights = (1 + plan.problem.profit[train]) * (1 + plan.problem.profit[others] / (1 + plan.problem.profit.max()))
    [_], [nodes] = cheapest(network._replace(cost=network.cost + plan.clashes(train, others, weights)))
    met = {clash.train.id for clash in existing.clashes(request, path_of(request, nodes, network))}
    absent = np.array([requests[other].id in met for other in others], dtype=bool)
    if (best := plan.best_path(train, others[~absent])) is None:  # that path would have lost money
        absent[:] = True
        best = plan.best_path(train, others[:0])
    for index in sorted(np.flatnonzero(absent), key=lambda index: -plan.problem.profit[others[index]]):
        absent[index] = False
        if absent.any() and (freed := plan.best_path(train, others[~absent])) is not None:
            best = freed
        else:
            absent[index] = True
    assert best is not None  # it fits alone
    winners = {requests[other].id for other in others[absent]}
    trains = blockers(
        request, (c for c in existing.clashes(request, path_of(request, best, network)) if c.train.id in winners)
    )
    return Rejected(request, "lost", f"It fits alone, but lost to {_named(trains)}.", trains)


def _named(trains: Sequence[Blocker]) -> str:
    names = [f"{blocker} at {blocker.time}" if blocker.toward else str(blocker) for blocker in trains[:_NAMED]]
    return "; ".join(names) + (f"; and {listed(one.train for one in trains[_NAMED:])}" if trains[_NAMED:] else "")


def headline(accepted: int, asked: int, profit: float, bound: float, cut_short: bool) -> str:
    if not accepted:
        return "The request is not accepted." if asked == 1 else f"None of the {asked:,} requests is accepted."
    text = f"Accepted {accepted:,} of {counted(asked, 'request')}, for a profit of {profit:,}."
    if profit == bound:
        return f"{text} No plan earns more."
    stopped = " The search was stopped before its end." if cut_short else ""
    return f"{text} No plan earns more than {bound:,}, so the gap is {gap_of(profit, bound):.2%}.{stopped}"


def of_conflicts(conflicts: Sequence[Sequence[TimetableConflict]]) -> Iterator[str]:
    if conflicts:
        examples = [surest(places) for places in conflicts]
        guessed = sum(example.estimated for example in examples)
        doubt = f" ({guessed:,} only by estimated passing times)" if guessed else ""
        yield (
            f"The existing trains have {counted(len(conflicts), 'conflict')} among themselves{doubt}, "
            f"and are left as they are. For example, {surest(examples)}."
        )
