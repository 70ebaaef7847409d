"""The solvers that the rules can call for one marshalling job, and the plans and the bound that they have so far."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from inference.engine.decision import Firing, Progress
from inference.engine.session import firings
from inference.engine.solver_calls import Call, FollowUp, Outcome, Solvers
from inference.marshalling.hindrances import Hindrance, hindrances
from inference.marshalling.marks import Marks
from inference.marshalling.plans import SwitchList, in_order, plan_criteria
from inference.marshalling.routing import NoRoute, Router, Situation
from inference.marshalling.sorting import SortingTables
from inference.marshalling.ways import WayTables
from inference.marshalling.yard import Yard
from kb.language.rulebook import Rulebook
from solvers.marshalling.problem import PlanOutline, Transfer
from solvers.marshalling.solve import MAX_MOVES, NO_PLAN, Settings, beam_search, deepening_search, two_way_search
from solvers.result import Status
from solvers.time_limit import TimeLimit

_PER_PENALTY = 1_000_000  # ms, where penalties rank before time
_MOST_TRIES = 40  # of one beam search, while moves of its plans have no route


class MarshallingSolvers:
    """Each solver's result goes back to the rules as the fact `search`.

    The exact searches take the hopeful view of where a consist can go, so that their `bound` is true of the yard.
    `sure_bound` does not rest on the tracks at all.
    """

    def __init__(self, yard: Yard, rules: Rulebook, time_limit: TimeLimit, progress: Progress | None = None) -> None:
        self.yard, self.session, self.time_limit, self.progress = yard, yard.rules.session, time_limit, progress
        self.criteria = plan_criteria(self.session)
        measures = [one.measure for one in self.criteria] or ["move_count"]
        self.by_moves = measures[0] == "move_count"
        first = next((measure for measure in measures if measure != "move_count"), "")
        marks = Marks(yard.vehicles, rules)
        track = WayTables(yard, marks, rules, _PER_PENALTY * (first == "penalty"))
        self.tables, self.router = SortingTables(yard, marks, track), Router(yard, rules, track.pace)
        self.problem = self.tables.problem
        self.sure_bound = self.problem.bound
        self.plans: list[SwitchList] = []  # the best first
        self.hindrances: list[Hindrance] = []
        self.failures: list[NoRoute] = []
        self.bounded = self._spent = False
        self._width, self._rounds = 0, Counter[str]()
        self._made: dict[tuple[int, tuple[Transfer, ...]], Situation | NoRoute] = {}
        self._outlines: dict[tuple[int, tuple[Transfer, ...]], PlanOutline] = {}  # of the plans

    @property
    def by_name(self) -> Solvers:
        solvers = {"hindrance_search": self._hindrance_search, "beam_search": self._beam_search}
        solvers |= dict.fromkeys(("two_way_search", "deepening_search"), self._exact_search)
        return {name: partial(self._run, solver) for name, solver in solvers.items()}

    @property
    def bound(self) -> int:
        return self.problem.bound

    @property
    def move_count(self) -> int | None:
        return len(self.plans[0].moves) if self.plans else None

    @property
    def status(self) -> Status:
        is_ruled_out = self.bound == NO_PLAN and (self.yard.whole or any(one.anywhere for one in self.hindrances))
        return "found" if self.plans else "impossible" if is_ruled_out else "gave_up"

    @property
    def settled(self) -> bool:
        was_timed = self.bounded or self._rounds["deepening_search"] > 0
        is_best = self.move_count == 0 or (self.by_moves and self.move_count == self.bound and was_timed)
        return is_best or self.bound == NO_PLAN or (self._spent and self.bounded)

    def _run(self, solver: Callable[[Call], None], call: Call) -> Outcome:
        before = sum(self.time_limit.work)
        solver(call)
        self._rounds[call.solver] += 1
        figures = {"move_count": self.move_count, "bound": self.bound}
        if self.progress:
            self.progress({"method": call.solver, **figures})
        search = {"solver": call.solver, "round": self._rounds[call.solver], "width": self._width, **figures}
        ruling = self.session.evaluate("search", search=search | {"settled": self.settled, "bounded": self.bounded})
        work = sum(self.time_limit.work) - before
        return Outcome(self.status, len(self.plans), work, FollowUp(ruling, self.by_name, improved=False))

    def _hindrance_search(self, _: Call) -> None:
        self.problem.set_cautious(False)
        self.hindrances = hindrances(self.tables, self.router) if self.bound else []
        if self.hindrances:
            self.problem.bound = NO_PLAN

    def _exact_search(self, call: Call) -> None:
        if self._is_done_already() or self.bounded:
            return
        self.problem.set_cautious(False)
        size, plans = int(call.settings["positions"]), int(call.settings["plans"])
        settings = Settings(self.time_limit.stage(call.settings["share"]), size, self.move_count or MAX_MOVES, plans)
        found = (two_way_search if call.solver == "two_way_search" else deepening_search)(self.problem, settings)
        self.bounded = found.complete
        for outline in found.answers:
            self._route(outline)

    def _beam_search(self, call: Call) -> None:
        """If it runs out of moves, it parts the blocks, and after that it gives up its caution."""
        self._width, blocks, cautious = int(call.settings["width"]), bool(call.settings["blocks"]), True
        for _ in range(0 if self._is_done_already() else _MOST_TRIES):
            self.problem.set_cautious(cautious, refusals=True)
            most = self.move_count if self.move_count and self.by_moves else MAX_MOVES
            stage = self.time_limit.stage(call.settings["share"])
            found = beam_search(self.problem, Settings(stage, self._width, most, 1, blocks, self.by_moves))
            self._spent = found.complete and not blocks
            if found.answers and (not self._may_win(found.answers[0]) or self._route(found.answers[0])):
                return
            if not found.answers:
                if not (cautious or blocks) or not found.complete:
                    return
                blocks, cautious = False, blocks and cautious

    def _is_done_already(self) -> bool:
        if not self.sure_bound and not self.plans:
            self._route(PlanOutline(self.yard.starts[0], (), 0))
        return not self.sure_bound

    def _may_win(self, outline: PlanOutline) -> bool:
        """Whether it looks better than every plan so far, and so is worth routing."""

        def rank(one: PlanOutline) -> tuple[int, int]:
            return len(one.transfers) * self.by_moves, one.cost

        return all(rank(outline) < rank(other) for other in self._outlines.values())

    def _route(self, outline: PlanOutline) -> bool:
        """Route a plan and rank it. False if a move had no route, whose way is then closed to the next search."""
        if outline[:2] in self._outlines:
            return True
        stage, situations = self.time_limit.stage(), [self.router.start(outline.start)]
        for number, transfer in enumerate(outline.transfers):
            if (key := (outline.start, outline.transfers[: number + 1])) not in self._made:
                if not stage.allows_step():
                    return True
                self._made[key] = self.router.after(situations[-1], transfer)
                stage.count()
            if isinstance(made := self._made[key], NoRoute):
                self.failures.append(made)
                return not self.problem.refuse(outline, number + (bool(made.bans) and transfer.count > 0))
            situations.append(made)
        plan = SwitchList(situations, outline.start, self.router.at_end(situations))
        said: list[Firing] = [*plan.at_end, *firings([self.session.evaluate("plan", plan=dict(plan.figures))])]
        if bans := [firing for firing in said if firing.action == "forbid"]:
            self.failures.append(NoRoute(self.yard.state, None, bans))
        else:
            self._outlines[outline[:2]] = outline
            self.plans = in_order([*self.plans, replace(plan, at_end=said)], self.criteria)
        return True
