"""Every departure minute in a window, each tried alone (the second experiment of Kim and Rim, 2014)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from inference.director import Outcome, direct
from inference.insertion import explain
from inference.insertion.answers import Blocker
from inference.insertion.decide import checker_of, distinct
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from inference.record import Decision, Firing
from kb.insertion import Wish
from kb.language.rulebook import Rulebook
from kb.requests import Limits
from kb.timetable import Timetable
from kb.units import clock, counted
from solvers.insertion.paths import backtrack, forward

Verdict = Literal["undelayed", "delayed", "blocked", "no_headway"]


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
        slots[:] = _slots(Corridor(timetable, policy), wish, minutes)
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
    warnings = dict.fromkeys(f"Warning: {firing}." for firing in fired if firing.action == "warn")
    return SlotsDecision(
        command="slots",
        status=record.calls[-1].status if record.calls else "gave_up",
        request=request,
        summary=(summary if slots else "No rule called a solver to try the slots.", *warnings),
        fired=fired,
        calls=tuple(record.calls),
        slots=tuple(slots),
        run_min=wish.arrive_min - wish.depart_min,
    )


def _totals(slots: list[Slot] | tuple[Slot, ...]) -> dict[str, int]:
    counts = Counter[str](slot.outcome for slot in slots)
    outcomes = {name: counts[name] for name in ("undelayed", "delayed", "blocked")}
    return {"minutes": len(slots), "clear": sum(outcomes.values()), **outcomes}


def _tried(
    corridor: Corridor, wish: Wish, minutes: range
) -> Iterator[tuple[Wish, tuple[int, ...] | None, int | None, int]]:
    """For each minute: the train, its best path, the first leg that is barred to it undelayed, and how far it gets."""
    legs, prompt = len(wish.run_min), Limits(later_min=0, max_wait_min=0, max_delay_min=0)
    wishes = [replace(wish, depart_min=minute, limits=prompt) for minute in minutes]
    undelayed = corridor.network(wishes).cost[:, :, 0]
    barred = np.isinf(undelayed)
    found: list[tuple[tuple[int, ...] | None, int]] = [
        (None, 0) if stuck else ((0,) * legs, legs) for stuck in barred[:, 0]
    ]
    # Only a train that can set out, and then meets something, needs a search.
    if troubled := np.flatnonzero(undelayed.any(axis=1) & ~barred[:, 0]).tolist():
        for number in troubled:
            wishes[number] = replace(wishes[number], limits=wish.limits)
        network = corridor.network([wishes[number] for number in troubled]).tidy()
        reach = forward(network)
        furthest = np.isfinite(reach).any(axis=2).sum(axis=1).tolist()
        for number, nodes, reached in zip(troubled, backtrack(network, reach)[1], furthest, strict=True):
            found[number] = tuple(path_of(wishes[number], nodes)) if reached == legs else None, reached
    troubles = [int(row.argmax()) if row.any() else None for row in barred]
    for one, (path, reached), trouble in zip(wishes, found, troubles, strict=True):
        yield one, path, trouble, reached


def _slots(corridor: Corridor, asked: Wish, minutes: range) -> list[Slot]:
    policy, traffic, checker = corridor.policy, corridor.traffic, checker_of(corridor.policy)
    undelayed, slots = [0] * len(asked.run_min), []
    for wish, path, trouble, furthest in _tried(corridor, asked, minutes):
        trains: tuple[Blocker, ...] = ()
        bans = policy.bans(wish)
        if trouble is not None and not bans:
            stations = (trouble, trouble + 1) if trouble == len(undelayed) - 1 else (trouble,)
            trains = explain.blockers(wish, traffic.clashes(wish, undelayed, stations))
            bans = [] if trains else explain.bans_on(policy, wish, undelayed, [trouble])
        causes = "; ".join([*([f"it would meet {' and '.join(map(str, trains))}"] if trains else []), *map(str, bans)])
        if path and not policy.bans(wish):
            checker.check(wish, wish.times(path))
            said = _said(policy, wish, path)
            why = f"It arrives {path[-1]} min late. Undelayed, {causes or 'it would cost more'}."
            outcome: Verdict = "delayed" if path[-1] else "undelayed"
            slots.append(Slot(wish, outcome, path, why if path[-1] else "It runs undelayed.", trains, (*bans, *said)))
        elif not furthest and (near := traffic.too_close_at_origin(wish)):
            why = f"It is within a headway of {near.id} at {wish.stations[0]}."
            slots.append(Slot(wish, "no_headway", None, why, trains))
        elif policy.bans(wish):
            slots.append(Slot(wish, "blocked", None, f"It is forbidden: {causes}.", (), tuple(bans)))
        else:
            why = f"It gets no further than {wish.stations[furthest]}. Undelayed, {causes}."
            slots.append(Slot(wish, "blocked", None, why, trains, tuple(bans)))
    return slots


def _said(policy: Policy, wish: Wish, path: tuple[int, ...]) -> list[Firing]:
    """The warnings on a path. Judging every leg of a day's slots is dear, so it is done only if a rule may warn."""
    if not any(rule.action.kind == "warn" for rule in policy.hearing.judge.binding.rules):
        return []
    rulings = [policy.on_request(wish)[1], *(ruling for _, ruling in policy.along(wish, path))]
    return [firing for ruling in rulings if ruling for firing in ruling.firings("warn")]
