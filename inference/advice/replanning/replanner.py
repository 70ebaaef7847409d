"""Chooses every train's way and order together: solve, simulate, and correct the times for the next solving."""

from collections.abc import Hashable, Iterator
from itertools import islice
from math import inf

from inference.advice.changes import Change, Detour, Hold, Plan, Precedence, trains_in
from inference.advice.context import SearchContext, Settings
from inference.advice.evaluator import Trial
from inference.advice.replanning.blocking import RouteKey, as_run, routes_taken
from inference.advice.replanning.choices import TrainWays
from inference.advice.replanning.orders import Intended, first_mends
from inference.advice.replanning.prices import PARTS
from inference.advice.replanning.problem import AddedTimes, ScenarioProblem
from inference.advice.search_log import Attempt, CallRecord
from inference.engine.session import firings
from kb.units import counted, span
from solvers.dispatch import solve
from solvers.time_limit import TimeLimit
from solvers.warming import wait_until_compiled

_MOST_MENDS = 40  # rounds of them, for one schedule
_WALK = 5  # steps of the search for other plans, for each that is wanted
_KNOCK_ON_S = 600  # a train that sets off this long after a late one has gone may still be drawn in


class Replanner:
    """The calls of the dispatching solver in one job."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.evaluator = context, context.evaluator
        self.disagreement_s = 0.0  # between the last schedule and its simulation
        self.ways_known = 0  # when it last ran
        self._corrections: dict[tuple[str, RouteKey], AddedTimes] = {}
        self._choices: dict[Plan, TrainWays] = {}
        self._followed: set[Hashable] = set()
        self._calls = 0

    def replan(self, settings: Settings, made: CallRecord) -> None:
        """The evaluator adopts a plan that is better. What happens is noted in `made`."""
        context, best, self.disagreement_s = self.context, self.evaluator.best, 0
        self.ways_known = len(context.offered)
        context.step()
        names = self._in_trouble(int(settings["trains"]))
        kept = frozenset(c for c in best.draft.plan if not (_is_chosen(c) and names.issuperset(trains_in(c))))
        if (fixed := frozenset(change for change in kept if not _is_chosen(change))) not in self._choices:
            self._choices[fixed] = TrainWays(context, context.drafter.draft(fixed))
        choices = self._choices[fixed]
        self._correct(choices, best)
        whole = ScenarioProblem(choices, names, context.offered, self._corrections)
        made.notes.append(f"it chose among {counted(whole.ways, 'other way')} for {counted(len(names), 'train')}")
        schedules = filter(self._is_new, self._solve(whole, settings))
        for number, intended in enumerate(islice(schedules, 1 + int(settings["others"]))):
            if (trial := self._follow(intended, kept, made)) and not number:
                self._correct(choices, trial)
                ends = ((time, trial.runs[name].journey.gone_s) for name, time in intended.arrivals.items())
                self.disagreement_s = round(max((abs(a - b) for a, b in ends if b < inf), default=0), 3)
                made.notes.append(f"the simulator kept to its times within {span(max(self.disagreement_s, 1))}")
        made.status = "found" if made.count else "impossible"

    def _in_trouble(self, most: int) -> set[str]:
        """The trains that run while some train is late or has an instruction, the nearest to the worst first."""
        best = self.evaluator.best
        told = {name for change in best.actions for name in trains_in(change)}
        spans = {name: run.span for name, run in best.runs.items()}
        late = [spans[name] for name, run in best.runs.items() if run.lost or name in told]
        near = [name for name, (a, b) in spans.items() if any(a <= y + _KNOCK_ON_S and x <= b for x, y in late)]
        worst = max(spans, key=lambda name: (best.facts[name]["stranded"], best.facts[name]["call_delay_s"]))
        return set(sorted(near, key=lambda name: abs(spans[name][0] - spans[worst][0]))[:most]) or {worst}

    def _solve(self, whole: ScenarioProblem, settings: Settings) -> Iterator[Intended]:
        """The best schedule, and then some that cost little more. The solver's times are too rough to rank those."""
        wait_until_compiled("dispatch", self.context.has_time)
        self._calls += 1
        seed = self.context.seed + self._calls
        job = solve.Dispatching(whole.problem, TimeLimit(), seed, lambda _: self.context.step())
        best = solve.order_search(job, solve.Settings(steps=settings["steps"])).answers
        near = solve.Settings(steps=_WALK * int(settings["others"]), within=PARTS * settings["within_s"])
        for schedule in (*best, *solve.near_best(job, near).answers):
            events = job.network.events(schedule)
            timed = [(time, whole.grants[train, n]) for time, train, n in events if (train, n) in whole.grants]
            yield Intended(whole.simulator.blocks, timed, whole.windows.never)

    def _is_new(self, intended: Intended) -> bool:
        known = len(self._followed)
        self._followed.add(intended.outline)
        return len(self._followed) > known

    def _follow(self, intended: Intended, kept: Plan, made: CallRecord) -> Trial | None:
        """Try a schedule, and note the best plan that comes of it. Returns the trial that keeps to it best."""
        before, trials, mends = self.evaluator.best, list[Trial](), list[Change]()
        try:
            trials += self._mended(intended, kept | frozenset(intended.detours), mends)
            if trials and self.evaluator.best is before:
                self._prune(min(trials, key=lambda one: one.score.key), mends)
        finally:  # time may run out after a better plan has been adopted
            adopted = self.evaluator.best is not before
            if best := self.evaluator.best if adopted else min(trials, key=lambda one: one.score.key, default=None):
                made.attempts.append(Attempt(best.draft.plan, before.draft.plan, best.score, before.score, adopted))
                made.count += adopted
        return trials[-1] if trials else None

    def _mended(self, intended: Intended, plan: Plan, mends: list[Change]) -> Iterator[Trial]:
        """Add instructions to a plan, and to `mends`, until the simulator keeps to a schedule."""
        for _ in range(_MOST_MENDS):
            if not (trial := self._tried(plan)):
                return
            yield trial
            banned = {change for change in mends if firings(trial.rulings.get(change, ()), "forbid")}
            new = [] if banned else first_mends(intended.lapses(trial), set(mends))
            if not (banned or new):
                return
            mends += new
            plan = plan.difference(banned).union(new)

    def _prune(self, trial: Trial, mends: list[Change]) -> None:
        """The solver puts no price on orders and holds. So a plan may win once it has only those that pay."""
        price = sum(ruling.verdict.penalty for change in mends for ruling in trial.rulings.get(change, ()))
        if trial.score.figures["weighted_delay_s"] - price < self.evaluator.best.score.figures["weighted_delay_s"]:
            for change in (change for change in reversed(mends) if change in trial.actions):
                if (other := self._tried(trial.draft.plan - {change})) and other.score.key < trial.score.key:
                    trial = other

    def _tried(self, plan: Plan) -> Trial | None:
        self.context.step()
        return self.evaluator.tried(plan)

    def _correct(self, choices: TrainWays, trial: Trial) -> None:
        """Note what the simulator added to each route, such as for a start from rest or a temporary limit."""
        for service, journey in zip(trial.services, trial.traffic.journeys, strict=True):
            if journey.finished:
                routes = routes_taken(service, journey)
                for ran, alone in zip(as_run(service, routes, journey), choices.timed(service, routes), strict=True):
                    clears = {one: seconds - alone.clears[one] for one, seconds in ran.clears.items()}
                    self._corrections[journey.id, ran.key] = AddedTimes(ran.run_s - alone.run_s, clears)


def _is_chosen(change: Change) -> bool:
    return isinstance(change, Detour | Precedence | Hold)
