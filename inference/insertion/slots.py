"""Every departure minute in a window, each tried alone (the second experiment of Kim and Rim, 2014)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from inference.checkers.insertion import Checker
from inference.engine.decision import Decision, Firing, distinct, warning_lines
from inference.engine.solver_calls import Outcome, direct
from inference.insertion import explain
from inference.insertion.answers import Blocker
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from kb.language.rulebook import Rulebook
from kb.model.insertion import Wish
from kb.model.requests import Limits
from kb.model.timetable import Timetable
from kb.units import clock, counted
from solvers.insertion import solve

Verdict = Literal["undelayed", "delayed", "blocked", "no_headway"]

_BATCH = 2_000_000  # nodes that are searched together


@dataclass(frozen=True)
class Slot:
    wish: Wish
    outcome: Verdict
    path: tuple[int, ...] | None
    why: str
    blocked_by: tuple[Blocker, ...] = ()  # what an undelayed train would meet first
    fired: tuple[Firing, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        wish, path = self.wish, self.path or ()
        held = range(1, len(path)) if path and path[-1] else ()
        waits = ((at, path[at] - path[at - 1]) for at in held if path[at] != path[at - 1])
        return {
            "depart": clock(60 * wish.depart_min),
            "clear": self.outcome != "no_headway",
            "feasible": bool(path),
            "outcome": self.outcome,
            "delay_min": path[-1] if path else None,
            "arrive": clock(60 * (wish.arrive_min + path[-1])) if path else None,
            "waits": [{"station": wish.stations[at], "minutes": minutes} for at, minutes in waits],
            "blocked_by": [blocker._asdict() for blocker in self.blocked_by],
            "why": self.why,
        }


@dataclass(frozen=True, kw_only=True)
class SlotsDecision(Decision):
    slots: tuple[Slot, ...]
    run_min: int  # undelayed, with its stops

    @property
    def totals(self) -> dict[str, int]:
        return _totals(self.slots)

    def to_dict(self) -> dict[str, Any]:
        slots = [slot.to_dict() for slot in self.slots]
        return super().to_dict() | {"run_min": self.run_min, "totals": self.totals, "slots": slots}


def decide(timetable: Timetable, wish: Wish, minutes: range, rules: Rulebook, request: dict[str, Any]) -> SlotsDecision:
    """`wish` is tried in each of these minutes. Its limits must allow no move."""
    policy = Policy(timetable, rules, "slots", len(minutes))
    slots = list[Slot]()

    def fit_alone(_: object) -> Outcome:
        corridor = Corridor(timetable, policy)
        checker = corridor.checker()
        slots[:] = [_slot(corridor, checker, attempt) for attempt in _attempts(corridor, wish, minutes)]
        count = sum(slot.path is not None for slot in slots)
        return Outcome("found" if count else "impossible", count, len(slots))

    record = direct(policy.hearing, {"fit_alone": fit_alone})
    totals = _totals(slots)
    fired = distinct([*record.fired, *policy.spacings.values(), *(firing for slot in slots for firing in slot.fired)])
    summary = (
        f"Of {counted(len(minutes), 'minute')}, {totals['clear']:,} clear the headway at {wish.stations[0]}: "
        f"{totals['undelayed']:,} run undelayed to {wish.stations[-1]}, {totals['delayed']:,} with delay "
        f"and {totals['blocked']:,} not at all."
    )
    return SlotsDecision(
        command="slots",
        status=record.calls[-1].status if record.calls else "gave_up",
        request=request,
        summary=(summary if slots else "No rule called a solver to try the slots.", *warning_lines(fired)),
        fired=tuple(fired),
        calls=tuple(record.calls),
        slots=tuple(slots),
        run_min=wish.arrive_min - wish.depart_min,
    )


def _totals(slots: Sequence[Slot]) -> dict[str, int]:
    counts = Counter[str](slot.outcome for slot in slots)
    outcomes = {name: counts[name] for name in ("undelayed", "delayed", "blocked")}
    return {"minutes": len(slots), "clear": sum(outcomes.values()), **outcomes}


class _Attempt(NamedTuple):
    wish: Wish
    path: tuple[int, ...] | None
    furthest: int  # the station on its way that it can reach
    trouble: int | None  # the first leg that is barred to it undelayed


def _attempts(corridor: Corridor, asked: Wish, minutes: range) -> list[_Attempt]:
    """One for each minute. Only a train that can set out, and then meets something, needs a search."""
    legs, prompt = len(asked.run_min), Limits(later_min=0, max_wait_min=0, max_delay_min=0)
    wishes = [replace(asked, depart_min=minute, limits=prompt) for minute in minutes]
    undelayed = corridor.network(wishes).cost[:, :, 0]
    barred = np.isinf(undelayed)
    troubles = [int(row.argmax()) if row.any() else None for row in barred]
    attempts = [
        _Attempt(wish, None, 0, 0) if trouble == 0 else _Attempt(wish, (0,) * legs, legs, trouble)
        for wish, trouble in zip(wishes, troubles, strict=True)
    ]
    troubled = np.flatnonzero(undelayed.any(axis=1) & ~barred[:, 0]).tolist()
    together = max(1, _BATCH // (max(legs, asked.limits.max_wait_min) * len(asked.delays)))
    for first in range(0, len(troubled), together):
        batch = troubled[first : first + together]
        searched = _searched(corridor, [replace(wishes[number], limits=asked.limits) for number in batch])
        for number, attempt in zip(batch, searched, strict=True):
            attempts[number] = attempt._replace(trouble=troubles[number])
    return attempts


def _searched(corridor: Corridor, wishes: list[Wish]) -> Iterator[_Attempt]:
    result = solve.fit_alone(corridor.network(wishes).tidy(), solve.Settings())
    nodes, stuck = {fit.train: fit.nodes for fit in result.answers}, cast(dict[int, int], result.hindrance)
    for train, wish in enumerate(wishes):
        path = tuple(path_of(wish, nodes[train])) if train in nodes else None
        yield _Attempt(wish, path, stuck.get(train, len(wish.run_min)), None)


def _slot(corridor: Corridor, checker: Checker, attempt: _Attempt) -> Slot:
    policy, (wish, path, furthest, trouble) = corridor.policy, attempt
    forbidden = policy.bans(wish)
    trains, bans = ((), forbidden) if forbidden or trouble is None else _met_undelayed(corridor, wish, trouble)
    causes = "; ".join([*([f"it would meet {' and '.join(map(str, trains))}"] if trains else []), *map(str, bans)])
    if path and not forbidden:
        checker.check(wish, wish.times(path))
        # Judging every leg of a day's slots is dear, so it is done only if there could be a warning to find.
        fired = (*bans, *(policy.firings_on(wish, path, "warn") if policy.may_warn else ()))
        if not path[-1]:
            return Slot(wish, "undelayed", path, "It runs undelayed.", trains, fired)
        why = f"It arrives {path[-1]} min late. Undelayed, {causes or 'it would cost more'}."
        return Slot(wish, "delayed", path, why, trains, fired)
    if not furthest and (near := corridor.traffic.too_close_at_origin(wish)):
        return Slot(wish, "no_headway", None, f"It is within a headway of {near.id} at {wish.stations[0]}.", trains)
    if forbidden:
        return Slot(wish, "blocked", None, f"It is forbidden: {causes}.", (), tuple(bans))
    why = f"It gets no further than {wish.stations[furthest]}. Undelayed, {causes}."
    return Slot(wish, "blocked", None, why, trains, tuple(bans))


def _met_undelayed(corridor: Corridor, wish: Wish, leg: int) -> tuple[tuple[Blocker, ...], list[Firing]]:
    """The trains that bar this leg to the undelayed train, or else the rules that do."""
    undelayed = [0] * len(wish.run_min)
    stations = (leg, leg + 1) if leg == len(undelayed) - 1 else (leg,)
    trains = explain.blockers(wish, corridor.traffic.clashes(wish, undelayed, stations))
    return trains, [] if trains else explain.bans_on(corridor.policy, wish, undelayed, [leg])
