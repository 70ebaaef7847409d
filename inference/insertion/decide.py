"""Requests for extra trains, from the rules' calls to a checked, explained plan."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.checkers.insertion import Checker, Conflict
from inference.director import Outcome, direct
from inference.insertion import explain
from inference.insertion.answers import Accepted, Rejected, amount
from inference.insertion.networks import Corridor, path_of
from inference.insertion.policy import Policy
from inference.insertion.traffic import Runner, Traffic
from inference.insertion.widening import Widening, widen
from inference.insertion.wishes import wishes_of
from inference.record import Decision, Firing
from kb.errors import CheckError
from kb.insertion import Wish
from kb.language.rulebook import Rulebook
from kb.requests import Requests
from kb.timetable import Timetable
from kb.units import clock, counted
from solvers.allowance import Allowance
from solvers.insertion.paths import cheapest
from solvers.insertion.search import improve, prepare
from solvers.insertion.standing import Standing
from solvers.result import Status

Progress = Callable[[dict[str, Any]], None]

_EXPLAINING = 14  # settling, checking and explaining the last plan take up to this many times as long as the first plan


@dataclass(frozen=True, kw_only=True)
class InsertDecision(Decision):
    accepted: tuple[Accepted, ...]
    rejected: tuple[Rejected, ...]
    profit: float
    bound: float  # no plan earns more
    cut_short: bool  # by the time limit or by Ctrl-C
    history: tuple[dict[str, Any], ...]  # the profit and the bound at each step that changed one
    conflicts: tuple[Sequence[Conflict], ...]  # among the existing trains, in a list for each set of them
    timetable: Timetable  # with the new trains

    @property
    def gap(self) -> float:
        return _gap(self.profit, self.bound)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "profit": self.profit,
            "bound": self.bound,
            "gap": self.gap,
            "proved": self.profit == self.bound,
            "cut_short": self.cut_short,
            "accepted": [train.to_dict() for train in self.accepted],
            "rejected": [train.to_dict() for train in self.rejected],
            "conflicts": [_conflict_data(places) for places in self.conflicts],
            "history": list(self.history),
            "timetable": self.timetable.to_data(),
        }


def decide(
    timetable: Timetable,
    requests: Requests,
    rules: Rulebook,
    allowance: Allowance | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> InsertDecision:
    """Both files must be free of faults. With no `allowance`, only the budgets in the rules end the search."""
    wishes, allowance = wishes_of(requests, timetable), allowance or Allowance()
    policy = Policy(timetable, rules, "insert", len(wishes))
    work = _Work(Corridor(timetable, policy), wishes, allowance, seed, progress)
    solvers = {
        "fit_alone": work.fit_alone,
        "widening": work.widening,
        "column_generation": work.column_generation,
        "neighbourhood_search": work.neighbourhood_search,
    }
    record = direct(
        policy.hearing, solvers, forbidden=bool(policy.hearing.ruling and policy.hearing.ruling.verdict.bans)
    )
    checker = checker_of(policy)
    conflicts = checker.conflicts()
    accepted, rejected = work.answers(checker)
    profit, bound = work.figures()
    status: Status = "found" if accepted else "gave_up" if work.fitting else "impossible"
    fired = [*record.fired, *policy.spacings.values(), *(firing for one in rejected for firing in one.fired)]
    fired += [firing for one in accepted for firing in one.fired]
    fired += [firing for one in accepted for change in one.changes for firing in change.rules]
    summary = [_headline(len(accepted), len(wishes), profit, bound, allowance.cut_short)]
    summary += [f"{one.id} is refused. {one.why}" for one in rejected]
    summary += dict.fromkeys(f"Warning: {firing}." for firing in fired if firing.action == "warn")
    return InsertDecision(
        command="insert",
        status=status,
        request={"timetable": timetable.name, "requests": len(wishes), "seed": seed, "work": allowance.work},
        summary=(*summary, *_of_conflicts(conflicts)),
        fired=distinct(fired),
        calls=tuple(record.calls),
        accepted=tuple(accepted),
        rejected=tuple(rejected),
        profit=profit,
        bound=bound,
        cut_short=allowance.cut_short,
        history=tuple(work.history),
        conflicts=tuple(conflicts),
        timetable=timetable.model_copy(
            update={
                "types": timetable.types | {name: requests.type_of(name, timetable) for name in requests.types},
                "trains": (
                    *(train.model_copy(update={"new": False}) for train in timetable.trains),
                    *(one.train() for one in accepted),
                ),
            }
        ),
    )


def checker_of(policy: Policy) -> Checker:
    def headway(section: int, down: bool, leader: Any, follower: Any, opposing: bool) -> float:
        return policy.headway_s(section, down, policy.class_of(leader), policy.class_of(follower), opposing)

    return Checker(policy.timetable, headway if policy.sets_headways else None)


def distinct(fired: Sequence[Firing]) -> tuple[Firing, ...]:
    return tuple({(firing.rule, firing.because): firing for firing in fired}.values())


class _Work:
    """The solvers that the rules can call, and what they have found so far."""

    def __init__(
        self, corridor: Corridor, wishes: list[Wish], allowance: Allowance, seed: int, progress: Progress | None
    ) -> None:
        self.corridor, self.policy, self.wishes = corridor, corridor.policy, wishes
        self.allowance, self.seed, self.progress = allowance, seed, progress
        self.refused = {w.id: explain.forbidden(w, bans) for w in wishes if (bans := self.policy.bans(w))}
        self.fitting = [wish for wish in wishes if wish.id not in self.refused]  # until `fit_alone` knows better
        self.misfits: list[Wish] = []
        self.widenings: dict[str, tuple[Widening | None, int]] = {}
        self.history: list[dict[str, Any]] = []
        self._fitted = False
        self._standing: Standing | None = None

    def fit_alone(self, _: Mapping[str, Any]) -> Outcome:
        if self.fitting and not self._fitted:
            tried, network = self.fitting, self.corridor.network(self.fitting)
            cost, nodes = cheapest(network)
            loss = cost - self.corridor.worth(tried)
            self.misfits = [tried[number] for number in np.flatnonzero(np.isinf(cost))]
            for number in np.flatnonzero(np.isfinite(cost) & (loss > 0)):
                wish = tried[number]
                self.refused[wish.id] = explain.unprofitable(
                    self.policy, wish, path_of(wish, nodes[number]), loss[number]
                )
            self.fitting = [tried[number] for number in np.flatnonzero(loss <= 0)]
            if self.fitting:
                self.problem, self.unit = self.corridor.problem(self.fitting, network.only(loss <= 0))
        self._fitted = True
        return Outcome("found" if self.fitting else "impossible", len(self.fitting), len(self.wishes))

    def widening(self, settings: Mapping[str, Any]) -> Outcome:
        self.fit_alone({})
        stage, most = self.allowance.stage(settings["share"]), int(settings["most_min"])
        for wish in self.misfits:
            if stage.allows_step():
                self.widenings[wish.id] = widen(self.corridor, wish, most), most
                stage.count()
        found = sum(widening is not None for widening, _ in self.widenings.values())
        return Outcome("gave_up" if stage.cut else "found" if found else "impossible", found, stage.steps)

    def column_generation(self, settings: Mapping[str, Any]) -> Outcome:
        from solvers.insertion.generation import generate

        return self._pack(lambda standing, stage: generate(standing, stage, int(settings["rounds"])), settings)

    def neighbourhood_search(self, settings: Mapping[str, Any]) -> Outcome:
        return self._pack(lambda standing, stage: improve(standing, stage, int(settings["steps"]), self.seed), settings)

    def _pack(self, solver: Callable[[Standing, Any], None], settings: Mapping[str, Any]) -> Outcome:
        """It has `found` its answer once the plan is proved the best."""
        if not self.fit_alone({}).answers:
            return Outcome("impossible", 0, 0)
        if self._standing is None:
            began = time.monotonic()
            self._standing = Standing(self.problem, lambda _, method: self._note(method))
            self.allowance.reserve(_EXPLAINING * (time.monotonic() - began))
            self._note("one at a time")
            prepare(self._standing)
        standing, stage = self._standing, self.allowance.stage(settings["share"])
        before = standing.profit
        solver(standing, stage)
        if standing.profit > before:
            standing.plan.settle()
            self._note("settling")
        return Outcome(
            "gave_up" if len(standing.open_groups()) else "found", int(standing.plan.runs.sum()), stage.steps
        )

    def figures(self) -> tuple[float, float]:
        """The profit and the bound."""
        if self._standing is None:
            return 0, amount(np.maximum(self.corridor.worth(self.fitting), 0).sum())
        return amount(self._standing.profit * self.unit), amount(self._standing.bound * self.unit)

    def _note(self, method: str) -> None:
        profit, bound = self.figures()
        step = {"step": sum(self.allowance.work), "method": method, "profit": profit, "bound": bound}
        if not self.history or (profit, bound) != (self.history[-1]["profit"], self.history[-1]["bound"]):
            self.history.append(step)
        if self.progress:
            self.progress(step | {"gap": _gap(profit, bound)})

    def answers(self, checker: Checker) -> tuple[list[Accepted], list[Rejected]]:
        """In the order of the requests. Every path in them has passed its check."""
        refused, accepted = dict(self.refused), []
        for wish in self.misfits:
            widening, sought = self.widenings.get(wish.id, (None, None))
            if widening:
                checker.check(widening.wish, widening.wish.times(widening.path))
            refused[wish.id] = explain.fits_nowhere(self.corridor, wish, widening, sought)
        if self._standing is None:
            refused |= {w.id: Rejected(w, "not_tried", "No rule called a solver to place it.") for w in self.fitting}
        else:
            plan, fitting = self._standing.plan, self.fitting
            paths = {train: path_of(fitting[train], plan.nodes[train]) for train in np.flatnonzero(plan.runs)}
            runners = list(self.corridor.traffic.runners)
            for train, path in paths.items():
                wish, times = fitting[train], fitting[train].times(path)
                checker.check(wish, times)
                checker.add(wish, times)
                runners.append(Runner(wish.id, self.policy.class_of(wish), times, requested=True))
            traffic, values = Traffic(self.corridor.timetable, self.policy, runners), plan.values() * self.unit
            accepted = [self._accepted(traffic, fitting[train], path, values[train]) for train, path in paths.items()]
            refused |= {
                fitting[t].id: explain.lost(plan, t, fitting, traffic) for t in np.flatnonzero(~plan.runs).tolist()
            }
        return accepted, [refused[wish.id] for wish in self.wishes if wish.id in refused]

    def _accepted(self, traffic: Traffic, wish: Wish, path: list[int], cents: float) -> Accepted:
        rulings = [self.policy.on_request(wish)[1], *(ruling for _, ruling in self.policy.along(wish, path))]
        fired = tuple(firing for ruling in rulings if ruling for firing in ruling.firings())
        if bans := [firing for firing in fired if firing.action == "forbid"]:
            raise CheckError(f"The path found for {wish.id} breaks a rule, so it is not offered: {bans[0]}.")
        return Accepted(wish, tuple(path), amount(cents), tuple(explain.changes(traffic, wish, path)), fired)


def _gap(profit: float, bound: float) -> float:
    """The share of the bound that the plan may be short of the best."""
    return round((bound - profit) / bound, 9) if bound else 0.0


def _headline(accepted: int, asked: int, profit: float, bound: float, cut_short: bool) -> str:
    if not accepted:
        return "The request is not accepted." if asked == 1 else f"None of the {asked:,} requests is accepted."
    text = f"Accepted {accepted:,} of {counted(asked, 'request')}, for a profit of {profit:,}."
    if profit == bound:
        return f"{text} No plan earns more."
    stopped = " The search was stopped before its end." if cut_short else ""
    return f"{text} No plan earns more than {bound:,}, so the gap is {_gap(profit, bound):.2%}.{stopped}"


def _of_conflicts(conflicts: Sequence[Sequence[Conflict]]) -> Iterator[str]:
    if conflicts:
        sure = [conflict for places in conflicts for conflict in places if not conflict.estimated]
        guessed = sum(all(conflict.estimated for conflict in places) for places in conflicts)
        doubt = f" ({guessed:,} only by estimated passing times)" if guessed else ""
        yield (
            f"The existing trains have {counted(len(conflicts), 'conflict')} among themselves{doubt}, "
            f"and are left as they are. For example, {(sure or conflicts[0])[0]}."
        )


def _conflict_data(places: Sequence[Conflict]) -> dict[str, Any]:
    first = next((conflict for conflict in places if not conflict.estimated), places[0])
    return {
        "trains": list(first.trains),
        "kind": first.kind,
        "stations": list(first.stations),
        "time": clock(max(first.time, 0)),
        "estimated": first.estimated,
        "places": len(places),
        "why": f"{first}.",
    }
