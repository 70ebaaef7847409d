"""The moves of a spare. The shunting planner finds them, round the incidents."""

from inference.advice.changes import Relief, Tow
from inference.advice.context import Case, Finding
from inference.advice.runs import Run
from inference.simulation.services import CannotRunError
from kb.model.scenario import Call, Spare, Train
from kb.model.shunting import Berth, Job, Route
from kb.model.state import State

_ROUTES = 3


def free_spares(case: Case, kind: str, name: str, finding: Finding) -> list[Spare]:
    busy = {c.spare for c in case.bench.best.actions if isinstance(c, Tow | Relief) and c.train != name}
    free = [spare for spare in case.drafter.spares.values() if spare.kind == kind and spare.id not in busy]
    if not free:
        finding.notes.append(f"no spare {kind} is free")
    return free


def shunt(case: Case, origin: str, goal: str, length_m: float, state: State, finding: Finding) -> list[Route]:
    from inference.shunting.solvers import Work

    if (key := ("shunt", origin, goal, length_m, repr(state))) not in case.kept:
        case.step()
        work = Work(case.layout, state, Job(Berth(origin), Berth(goal), length_m, k=_ROUTES), case.rules)
        work.run()
        case.kept[key] = work.routes, work.status, [str(ban) for ban in work.obstacles()]
    routes, status, bans = case.kept[key]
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


def run_alone(case: Case, spare: Spare, calls: tuple[Call, ...], finding: Finding) -> Run | None:
    try:
        return case.drafter.alone(Train(id=spare.id, stock=spare.stock, calls=calls))
    except CannotRunError as error:
        finding.notes.append(error.problems[0].cause)
        return None
