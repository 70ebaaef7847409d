"""The rules and failures that decided a route round a failure."""

from collections.abc import Callable, Iterable, Sequence

from inference.engine.decision import Decisive
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part, Suspect
from inference.engine.session import firings
from inference.rerouting.demand import LoadingDecision
from inference.rerouting.solvers import ReroutingSolvers
from kb.language.rulebook import Rulebook
from kb.model.rerouting import TrackRoute
from kb.units import figure, span

SearchAgain = Callable[[Rulebook, Sequence[Suspect]], ReroutingSolvers]  # with these rules, and these failures mended


def decisive(
    search: ReroutingSolvers, rules: Rulebook, again: SearchAgain, suspects: Iterable[Suspect]
) -> tuple[Decisive, ...]:
    def solve(lifted: Rulebook, failures: Sequence[Suspect]) -> FirstAnswer:
        (other := again(lifted, failures)).run()
        return _first(other, sure=other.status != "gave_up")

    def instead(first: FirstAnswer, other: FirstAnswer) -> str:
        if not other.parts:
            return "there is no route"
        by, then, unit = other.parts["route"].words, other.figures, search.routing.unit
        if not first.parts:
            return f"there is a route that costs {figure(then['cost'], 1)}{unit}, by {by}"
        if first.places == other.places and first.figures["duration_s"] != then["duration_s"]:
            return f"the same route takes {span(then['duration_s'])}, not {span(first.figures['duration_s'])}"
        costs = f"{figure(then['cost'], 1)}{unit}, not {figure(first.figures['cost'], 1)}{unit}"
        return f"the best costs {costs}, by {by}"

    return DecisiveSearch(rules, ["reroute"], solve, instead, exact=True).run(
        lambda: _first(search, sure=True), suspects
    )


def decisive_in_loading(
    decision: LoadingDecision, rules: Rulebook, again: Callable[[Rulebook], LoadingDecision]
) -> tuple[Decisive, ...]:
    def flows(loaded: LoadingDecision) -> FirstAnswer:
        parts = {
            f"link {arc}": Part(round(arc.share, 6), f"carries {figure(arc.share, 1)} trips") for arc in loaded.arcs
        }
        return FirstAnswer(parts)

    return DecisiveSearch(rules, ["reroute"], lambda lifted, _: flows(again(lifted))).run(lambda: flows(decision))


def _first(search: ReroutingSolvers, *, sure: bool) -> FirstAnswer:
    on_the_job = [firing for firing in firings([search.session.ruling]) if firing.action != "forbid"]
    if not (routes := [*search.offered, *search.outside]):
        return FirstAnswer({}, on_the_job, sure)
    way = routes[0].way
    duration_s = way.duration_s + (way.timing.wait_s if way.timing else 0) if isinstance(way, TrackRoute) else 0
    part = Part((way.places, round(duration_s, 3)), search.routing.outline(way))
    figures = {"cost": way.cost, "duration_s": round(duration_s, 3)}
    return FirstAnswer(
        {"route": part}, (*routes[0].fired, *on_the_job), True, frozenset((*way.places, *way.nodes)), figures
    )
