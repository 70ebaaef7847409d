"""The moves of a spare. The shunting planner finds them, round the incidents."""

from inference.advice.changes import Relief, Tow
from inference.advice.context import Finding, SearchContext
from inference.advice.runs import TrainRun
from inference.simulation.services import CannotRunError
from kb.model.scenario import Call, Spare, Train
from kb.model.shunting import Berth, Route, ShuntingJob
from kb.model.state import State

_ROUTES = 3


def free_spares(context: SearchContext, kind: str, name: str, finding: Finding) -> list[Spare]:
    busy = {c.spare for c in context.evaluator.best.actions if isinstance(c, Tow | Relief) and c.train != name}
    free = [spare for spare in context.drafter.spares.values() if spare.kind == kind and spare.id not in busy]
    if not free:
        finding.notes.append(f"no spare {kind} is free")
    return free


def shunt(
    context: SearchContext, origin: str, goal: str, length_m: float, state: State, finding: Finding
) -> list[Route]:
    from inference.shunting.solvers import ShuntingSolvers

    if (key := ("shunt", origin, goal, length_m, repr(state))) not in context.kept:
        context.step()
        work = ShuntingSolvers(
            context.layout, state, ShuntingJob(Berth(origin), Berth(goal), length_m, k=_ROUTES), context.rules
        )
        work.run()
        context.kept[key] = work.routes, work.status, [str(ban) for ban in work.obstacles()]
    routes, status, bans = context.kept[key]
    if not routes:
        finding.notes += bans or [f"no shunting move leads from {origin} to {goal}"]
    finding.complete &= status != "gave_up"
    return list(routes)


def calls_of(route: Route, beneath: tuple[str, ...] = ()) -> tuple[Call, ...]:
    """A shunting route as the calls after its first: one at each reversal, and one at its end."""
    calls, via = list[Call](), list[str]()
    for segment in route.segments:
        via += segment.tracks
        if segment.reverses or segment is route.segments[-1]:
            on_the_way = (t for t in via if t != segment.end_track and (calls or t not in beneath))
            calls.append(Call(track=segment.end_track, via=tuple(on_the_way)))
            via = []
    return tuple(calls)


def run_alone(context: SearchContext, spare: Spare, calls: tuple[Call, ...], finding: Finding) -> TrainRun | None:
    try:
        return context.drafter.alone(Train(id=spare.id, stock=spare.stock, calls=calls))
    except CannotRunError as error:
        finding.notes.append(error.problems[0].cause)
        return None
