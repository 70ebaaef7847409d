"""The smallest changes that would allow a refused job or way. Each is confirmed by solving again."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import reduce
from itertools import islice
from operator import or_
from typing import NamedTuple

from inference.engine.decision import Firing
from inference.shunting.explain import WhyNot, bans_on
from inference.shunting.solvers import RouteSearch, ShuntingSolvers
from inference.shunting.variation import FAILURES, ShuntingInputs, Variation
from kb.errors import InputError
from kb.language.bound_rule import BoundRule
from kb.model.layout import Layout
from kb.units import DAY_S
from solvers.result import Result

_LEAST_LENGTH_M = 1
_MOST_ROUNDS = 4  # of lifting what is in the way, to find what is in the way next


class VariationResult(NamedTuple):
    """What came of solving a varied job."""

    allowed: bool  # a route was found, and passed the checker
    bans: tuple[Firing, ...]  # if not, what is in the way
    work: int
    complete: bool = True  # its search did not give up


def trial(
    layout: Layout, inputs: ShuntingInputs, explained: bool, search: RouteSearch, way: WhyNot | None
) -> VariationResult:
    """Whether a varied job has a route, or has one by the `way` that was asked about."""
    try:
        solvers = ShuntingSolvers(layout, inputs.state, replace(inputs.job, k=1), inputs.rules, search)
        solvers.run(explained=explained)
        planners, found, bans = [solvers.planner] if solvers.planner else [], solvers.found, solvers.obstacles()
        if way and found.answers:
            planner, found = solvers.by(way.tracks, way.segments)
            planners.append(planner)
            if explained and not found.answers:
                bans = bans_on(solvers.forbidden_way(planner, fewest_segments=bool(way.segments)))
    except InputError:  # a rule cannot be evaluated on the varied job, so the change is not confirmed
        return VariationResult(False, (), 1)
    steps = 1 + sum(planner.work + len(planner.graph.arcs) for planner in planners)
    return VariationResult(bool(found.answers), tuple(bans), steps, found.complete or not planners)


class _SpentError(Exception):
    pass


class Remedies:
    """Searches for the smallest changes that would allow a job.

    `solve(inputs, explain)` decides a varied job, and with `explain` also finds what is still in its way.
    """

    def __init__(
        self, asked: ShuntingInputs, solve: Callable[[ShuntingInputs, bool], VariationResult], budget: int
    ) -> None:
        self.asked, self.solve, self.budget = asked, solve, budget
        self.rules = {rule.id: rule for rule in asked.rules.bindings["shunt"].rules}
        self.work = 0
        self.complete = True
        self.found: list[Variation] = []
        self._allowed: dict[Variation, bool] = {}

    def search(self, bans: Sequence[Firing], others: Sequence[Firing] = ()) -> Result[Variation]:
        """`bans` are those on the way that has fewest, and `others` each close some other way."""
        all_bans, nothing = [*bans, *others], Variation()
        try:
            self._keep(self._shorter(nothing, all_bans))
            self._keep(self._later(all_bans))
            for change in dict.fromkeys([*self._choices(all_bans), *self._lifts(all_bans)]):
                self._keep(change if self._allows(change) else None)
            if not self.found:
                self._keep(self._together(bans))
        except _SpentError:
            self.complete = False
        return Result(self.found, self.work, self.complete)

    def _keep(self, change: Variation | None) -> None:
        self.found += [change] if change else []

    def _allows(self, change: Variation) -> bool:
        if change not in self._allowed:
            self._allowed[change] = self._try(change, explain=False).allowed
        return self._allowed[change]

    def _try(self, change: Variation, *, explain: bool) -> VariationResult:
        if self.work >= self.budget:
            raise _SpentError
        tried = self.solve(change.of(self.asked), explain)
        self.work += tried.work
        self.complete &= tried.allowed or tried.complete
        return tried

    def _shorter(self, base: Variation, bans: Sequence[Firing]) -> Variation | None:
        """The longest consist that is allowed, to the metre."""
        length = self.asked.job.length_m
        # A ban's own figures say how much is lacking, or what the limit is. That usually saves the bisection.
        hints = {math.floor(round(hint, 3)) for ban in bans for hint in self._lengths(ban, length)}
        guesses = iter(
            [guess for hint in sorted(hints, reverse=True) for guess in (hint, hint + 1)] + [_LEAST_LENGTH_M]
        )
        allowed, refused = 0, math.ceil(length)
        while refused - allowed > 1:
            if self.work >= self.budget and allowed > _LEAST_LENGTH_M:
                self.complete = False  # this length will do, though a greater one might too
                break
            guess = next((guess for guess in guesses if allowed < guess < refused), (allowed + refused) // 2)
            allowed, refused = (guess, refused) if self._allows(base | Variation(length_m=guess)) else (allowed, guess)
        return base | Variation(length_m=allowed) if allowed else None

    def _later(self, bans: Sequence[Firing]) -> Variation | None:
        """The first start time that is allowed, among the times that a booking or a rule names.

        A minute or two sooner might work, but only by shunting to and fro until the track is free.
        """
        state = self.asked.state
        if state.now is None:
            return None
        rules = [self.rules[one.rule] for ban in bans for one in (ban, *ban.rests_on) if one.rule in self.rules]
        named = [time for rule in rules for time in _times(rule)]
        booked = any(name.startswith("booking.") for ban in bans for name in ban.values)
        ends = [booking.until for booking in state.reserved if booked]  # another may be in the way by then
        coming = [state.now + (time - state.now) % DAY_S + step for time in named for step in (0, 60)]
        minutes = sorted({math.ceil(time / 60) for time in (*ends, *coming) if time > state.now})
        return next(filter(self._allows, (Variation(now=60 * minute) for minute in minutes)), None)

    def _lengths(self, ban: Firing, length: float) -> Iterator[float]:
        for one in (ban, *ban.rests_on):
            figures = {name: value for name, value in one.values.items() if isinstance(value, int | float)}
            if lacking := [value for name, value in figures.items() if name.endswith(".shortfall_m")]:
                yield length - lacking[0]
            elif one.values.get("obstacle.kind") == "its own tail":
                yield length - figures.get("obstacle.length_m", 0)
            elif "consist.length_m" in figures and one.rule in self.rules:
                tests = self.rules[one.rule].tests
                yield from (node.value for test in tests for node in test.tree.walk() if node.op == "number")
                yield from (value for name, value in figures.items() if name.startswith("params."))

    def _choices(self, bans: Sequence[Firing]) -> Iterator[Variation]:
        """Changes of choice: another value for an attribute of the consist, or the day after a rule expires."""
        values = {name: value for ban in bans for one in (ban, *ban.rests_on) for name, value in one.values.items()}
        for attribute in self.asked.rules.attributes:
            if attribute.fact == "consist" and (name := f"consist.{attribute.name}") in values:
                others = (choice for choice in attribute.type.choices if choice != values[name])
                yield from (Variation(attributes=((name, choice),)) for choice in others)
        ends = {self.rules[one.rule].rule.text.valid_until for ban in bans for one in (ban, *ban.rests_on)}
        later = [Variation(day=end + timedelta(1)) for end in sorted(end for end in ends if end and end < date.max)]
        yield from islice(filter(self._allows, later), 1)

    def _lifts(self, bans: Sequence[Firing]) -> Iterator[Variation]:
        """What would lift each ban: mending the failure if the rule is locked, and otherwise leaving the rule out."""
        for ban in bans:
            if not self.rules[ban.rule].rule.text.locked:
                yield Variation(without=(ban.rule,))
                continue
            for key in FAILURES:
                wanted = self.asked.job.fetch if key == "occupied" else ()
                names = (name for name in getattr(self.asked.state, key) if name in ban.values.values())
                yield from (Variation(cleared=((key, name),)) for name in names if name not in wanted)

    def _together(self, bans: Sequence[Firing]) -> Variation | None:
        """Several changes at once, none of which can be left out."""
        parts: list[Variation] = []
        seen, short = list(bans), Variation(length_m=_LEAST_LENGTH_M)
        for _ in range(_MOST_ROUNDS):
            more = [lift for lift in dict.fromkeys([*self._lifts(bans), short]) if lift not in parts]
            if not more:
                return None
            parts += more
            tried = self._try(_all(parts), explain=True)
            if tried.allowed:
                break
            bans = tried.bans
            seen += bans
        else:
            return None
        for part in sorted(parts, key=lambda part: part != short):
            if self._allows(_all(rest := [other for other in parts if other != part])):
                parts = rest
        rest_of = _all([part for part in parts if part != short])
        return self._shorter(rest_of, seen) if short in parts else rest_of


def _all(parts: Iterable[Variation]) -> Variation:
    return reduce(or_, parts, Variation())


def _times(rule: BoundRule) -> Iterator[int]:
    yield from (node.value for test in rule.tests for node in test.tree.walk() if node.op == "time")
    yield from (value for kind, value in rule.params.values() if kind.kind == "time")
