"""Every departure minute in a window, each tried alone (the second experiment of Kim and Rim, 2014)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from inference.checkers.insertion import InsertionChecker
from inference.engine.decision import Decision, Firing, distinct, warning_lines
from inference.engine.solver_calls import Outcome, run_job
from inference.insertion import explain
from inference.insertion.answers import Blocker, RequestAnswer, doubt_words
from inference.insertion.doubts import Doubts
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from kb.language.rulebook import Rulebook
from kb.model.insertion import ResolvedRequest
from kb.model.requests import Limits
from kb.model.timetable import Timetable
from kb.units import clock, counted
from solvers.insertion import solve
from solvers.insertion.stopping import VARIANTS

Verdict = Literal["undelayed", "delayed", "blocked", "no_headway"]

_BATCH = 2_000_000  # nodes that are searched together


@dataclass(frozen=True)
class Slot(RequestAnswer):
    """One departure minute, and how a train that left then would fare."""

    outcome: Verdict
    path: tuple[int, ...] | None
    why: str
    blocked_by: tuple[Blocker, ...] = ()  # what an undelayed train would meet first
    fired: tuple[Firing, ...] = ()
    close_to: tuple[str, ...] = ()  # trains that would be in its way if their estimated times were a little out

    def to_dict(self) -> dict[str, Any]:
        request, path = self.request, self.path or ()
        delay = request.delay(path) if path and path[-1] else 0
        waits = ((at, wait) for at, wait in enumerate(request.waits(path) if delay else ()) if wait)
        return {
            "depart": clock(60 * request.depart_min),
            "clear": self.outcome != "no_headway",
            "feasible": bool(path),
            "outcome": self.outcome,
            "delay_min": delay if path else None,
            "arrive": clock(60 * (request.arrive_min + delay)) if path else None,
            "waits": [{"station": request.stations[at], "minutes": minutes} for at, minutes in waits],
            "blocked_by": [blocker._asdict() for blocker in self.blocked_by],
            "close_to": list(self.close_to),
            "why": self.why,
        }


@dataclass(frozen=True, kw_only=True)
class SlotsDecision(Decision):
    """The result of `slots`: a `Slot` for each minute of the window."""

    slots: tuple[Slot, ...]
    run_min: int  # undelayed, with its stops

    @property
    def totals(self) -> dict[str, int]:
        return _totals(self.slots)

    def to_dict(self) -> dict[str, Any]:
        slots = [slot.to_dict() for slot in self.slots]
        return super().to_dict() | {"run_min": self.run_min, "totals": self.totals, "slots": slots}


def decide(
    timetable: Timetable, request: ResolvedRequest, minutes: range, rules: Rulebook, as_logged: dict[str, Any]
) -> SlotsDecision:
    """Try `request` in each of these minutes. Its limits must not allow it to be moved."""
    policy = Policy(timetable, rules, "slots", len(minutes))
    request, slots = policy.retimed(request), list[Slot]()
    corridor = Corridor(timetable, policy)
    doubts = Doubts(corridor, [replace(request, depart_min=minute) for minute in (*minutes[::15], minutes[-1])])

    def fit_alone(_: object) -> Outcome:
        checker = corridor.checker()
        slots[:] = [_marked(_slot(corridor, checker, one), doubts) for one in _attempts(corridor, request, minutes)]
        count = sum(slot.path is not None for slot in slots)
        return Outcome("found" if count else "impossible", count, len(slots))

    call_log = run_job(policy.session, {"fit_alone": fit_alone})
    totals = _totals(slots)
    fired = distinct(
        [*call_log.fired, *policy.spacings.fired.values(), *(firing for slot in slots for firing in slot.fired)]
    )
    summary = (
        f"Of {counted(len(minutes), 'minute')}, {totals['clear']:,} clear the headway at {request.stations[0]}: "
        f"{totals['undelayed']:,} run undelayed to {request.stations[-1]}, {totals['delayed']:,} with delay "
        f"and {totals['blocked']:,} not at all."
    )
    if unsure := sum(bool(slot.close_to) for slot in slots):
        summary += f" An estimated time that is a little out would bar {unsure:,} of those that run."
    return SlotsDecision(
        command="slots",
        status=call_log.calls[-1].status if call_log.calls else "gave_up",
        request=as_logged,
        summary=(summary if slots else "No rule called a solver to try the slots.", *warning_lines(fired)),
        fired=tuple(fired),
        calls=tuple(call_log.calls),
        assumptions=doubts.assumptions(blocker.train for slot in slots for blocker in slot.blocked_by),
        slots=tuple(slots),
        run_min=request.arrive_min - request.depart_min,
    )


def _totals(slots: Sequence[Slot]) -> dict[str, int]:
    counts = Counter[str](slot.outcome for slot in slots)
    outcomes = {name: counts[name] for name in ("undelayed", "delayed", "blocked")}
    return {"minutes": len(slots), "clear": sum(outcomes.values()), **outcomes}


class _Attempt(NamedTuple):
    request: ResolvedRequest
    path: tuple[int, ...] | None
    furthest: int  # the station on its way that it can reach
    trouble: int | None  # the first leg that is barred to it undelayed


def _attempts(corridor: Corridor, asked: ResolvedRequest, minutes: range) -> list[_Attempt]:
    """Try each minute. A search is needed only if the train can set out, and then meets something."""
    legs, prompt = len(asked.run_min), Limits(later_min=0, max_wait_min=0, max_delay_min=0)
    requests = [replace(asked, depart_min=minute, limits=prompt) for minute in minutes]
    undelayed = corridor.network(requests).cost[:, :, 0]
    barred = np.isinf(undelayed)
    troubles = [int(row.argmax()) if row.any() else None for row in barred]
    attempts = [
        _Attempt(request, None, 0, 0) if trouble == 0 else _Attempt(request, (0,) * legs, legs, trouble)
        for request, trouble in zip(requests, troubles, strict=True)
    ]
    troubled = np.flatnonzero(undelayed.any(axis=1) & ~barred[:, 0]).tolist()
    together = max(
        1, _BATCH // (max(legs * (VARIANTS if asked.lost_min else 1), asked.limits.max_wait_min) * len(asked.delays))
    )
    for first in range(0, len(troubled), together):
        batch = troubled[first : first + together]
        searched = _searched(corridor, [replace(requests[number], limits=asked.limits) for number in batch])
        for number, attempt in zip(batch, searched, strict=True):
            attempts[number] = attempt._replace(trouble=troubles[number])
    return attempts


def _searched(corridor: Corridor, requests: list[ResolvedRequest]) -> Iterator[_Attempt]:
    result = solve.fit_alone(network := corridor.network(requests).tidy(), solve.Settings())
    nodes, stuck = {fit.train: fit.nodes for fit in result.answers}, cast(dict[int, int], result.hindrance)
    for train, request in enumerate(requests):
        path = tuple(path_of(request, nodes[train], network)) if train in nodes else None
        yield _Attempt(request, path, stuck.get(train, len(request.run_min)), None)


def _slot(corridor: Corridor, checker: InsertionChecker, attempt: _Attempt) -> Slot:
    policy, (request, path, furthest, trouble) = corridor.policy, attempt
    forbidden = policy.bans(request)
    trains, bans = ((), forbidden) if forbidden or trouble is None else _met_undelayed(corridor, request, trouble)
    causes = "; ".join([*([f"it would meet {' and '.join(map(str, trains))}"] if trains else []), *map(str, bans)])
    if path and not forbidden:
        checker.check(request, request.times(path))
        # Evaluating every leg of a day's slots is costly, so it is done only if there could be a warning to find.
        fired = (*bans, *(policy.firings_on(request, path, "warn") if policy.may_warn else ()))
        if not path[-1]:
            return Slot(request, "undelayed", path, "It runs undelayed.", trains, fired)
        why = f"It arrives {request.delay(path)} min late. Undelayed, {causes or 'it would cost more'}."
        return Slot(request, "delayed", path, why, trains, fired)
    if not furthest and (near := corridor.existing.too_close_at_origin(request)):
        return Slot(
            request, "no_headway", None, f"It is within a headway of {near.id} at {request.stations[0]}.", trains
        )
    if forbidden:
        return Slot(request, "blocked", None, f"It is forbidden: {causes}.", (), tuple(bans))
    why = f"It gets no further than {request.stations[furthest]}. Undelayed, {causes}."
    return Slot(request, "blocked", None, why, trains, tuple(bans))


def _marked(slot: Slot, doubts: Doubts) -> Slot:
    if close_to := slot.path and doubts.note_path(slot.request, slot.path):
        return replace(slot, close_to=close_to, why=f"{slot.why} It is {doubt_words(close_to)}.")
    return slot


def _met_undelayed(corridor: Corridor, request: ResolvedRequest, leg: int) -> tuple[tuple[Blocker, ...], list[Firing]]:
    """The trains that bar this leg to the undelayed train, or else the rules that do."""
    undelayed = [0] * len(request.run_min)
    stations = (leg, leg + 1) if leg == len(undelayed) - 1 else (leg,)
    trains = explain.blockers(request, corridor.existing.clashes(request, undelayed, stations))
    return trains, [] if trains else explain.bans_on(corridor.policy, request, undelayed, [leg])
