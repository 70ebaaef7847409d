"""A shunting job from request to checked, explained decision."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from inference.engine.assumptions import Assumption
from inference.engine.decision import Decision, Firing, distinct, warning_lines
from inference.engine.rule_doubts import doubts, exempt_start
from inference.engine.session import firings
from inference.engine.solver_calls import Call, CallLog, MainEngine, Outcome
from inference.shunting import explain
from inference.shunting.decisive import decisive, of_remedies
from inference.shunting.explain import Ranked, WhyNot
from inference.shunting.instructions import Instructions
from inference.shunting.remedies import Remedies, trial
from inference.shunting.search.planner import Planner
from inference.shunting.solvers import ShuntingSolvers
from inference.shunting.variation import ShuntingInputs, Variation
from kb.facts.words import words_in_state
from kb.language.rulebook import Rulebook
from kb.model.ground_names import GroundNames
from kb.model.layout import Layout
from kb.model.shunting import Route, ShuntingJob
from kb.model.state import State
from solvers.result import Result

_CLOSED_SHOWN = 5
_BY_THE_LOCO = {("run", "propelled"), ("run", "loco_uphill"), ("segment", "propelled")}


@dataclass(frozen=True, kw_only=True)
class ShuntDecision(Decision):
    """The result of `shunt`: the ranked routes, or what is in their way and what would allow one."""

    options: tuple[Ranked, ...]  # best first, each with why it won or lost
    complete: bool  # false if the budget ran out before k routes were found or ruled out
    obstacles: tuple[Firing, ...]  # with no route: the bans on the way that has fewest
    closed: tuple[Firing, ...]  # bans that each close some other way
    why_not: WhyNot | None
    remedies: tuple[dict[str, Any], ...]  # with no route: each change that would allow one
    names: dict[str, str]  # a description for each made-up code in its sentences

    @property
    def routes(self) -> list[Route]:
        return [option.route for option in self.options]

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"] |= {
            "obstacles": [firing.to_dict() for firing in self.obstacles],
            "closed": [firing.to_dict() for firing in self.closed],
            "remedies": list(self.remedies),
            "names": self.names,
            "why_not": self.why_not and self.why_not.to_dict(),
        }
        return data | {"complete": self.complete, "routes": [option.to_dict() for option in self.options]}


def decide(
    layout: Layout, state: State, job: ShuntingJob, rules: Rulebook, why_not: tuple[str, ...] = ()
) -> ShuntDecision:
    job.check_wagons(state)
    solvers, asked = ShuntingSolvers(layout, state, job, rules), ShuntingInputs(state, job, rules)
    call_log, words = solvers.run(), Instructions(layout, job)
    options, obstacles = explain.ranked(solvers.found, job.k, solvers.criteria, words), solvers.obstacles()
    closed = _closed(solvers)
    answer = solvers.why_not(why_not) if why_not and solvers.planner else None
    remedies, remedy_text = _remedies(asked, solvers, call_log, obstacles, closed, None) if not options else ((), [])
    if remedies and (removed := solvers.removed_by(remedies[0], asked)):
        closed = [ban for ban in distinct([*obstacles, *closed]) if str(ban) not in map(str, removed)][:_CLOSED_SHOWN]
        obstacles = removed
    summary = (
        [*explain.of_routes(job, options, solvers.found.complete)] if options else solvers.refusal(call_log, obstacles)
    )
    deciding = decisive(asked, solvers, options, [*obstacles, *closed])
    deciding += tuple(of_remedies(remedies, [*obstacles, *closed], rules.locked, {one.rule for one in deciding}))
    if answer and answer.bans:
        for_way, text = _remedies(asked, solvers, call_log, answer.bans, (), answer)
        answer = replace(answer, remedies=for_way, text=(*answer.text, *text))
    on_later_legs = firings(session.ruling for session in solvers.sessions[1:])
    said = [*call_log.fired, *(firing for firing in on_later_legs if firing.action in ("warn", "forbid"))]
    on_routes = (firing for option in options for firing in option.fired)
    fired = [*said, *on_routes, *obstacles, *closed, *(answer.bans if answer else ())]
    fired += [firing for one in deciding for firing in one.against]
    warnings = warning_lines(said)
    assumptions = (*_of_rules(asked, solvers), *explain.assumptions(layout, state, job, solvers.routes, obstacles))
    assumptions += solvers.lock_doubts
    sentences = (*summary, *warnings, *explain.of_closed(closed), *remedy_text, *(answer.text if answer else ()))
    return ShuntDecision(
        command="shunt",
        status=solvers.status,
        request=_request(layout, job, why_not),
        summary=sentences,
        fired=tuple({(f.rule, f.because, repr(f.values)): f for f in fired}.values()),
        calls=tuple(call_log.calls),
        options=tuple(options),
        complete=solvers.found.complete,
        obstacles=tuple(obstacles),
        closed=tuple(closed),
        why_not=answer,
        remedies=remedies,
        assumptions=assumptions,
        decisive=deciding,
        names=layout.derived(GroundNames).codes_in(
            [*sentences, *(f.because for f in fired), *map(" ".join, assumptions), *(one.text for one in deciding)]
        ),
    )


def _of_rules(asked: ShuntingInputs, solvers: ShuntingSolvers) -> Iterator[Assumption]:
    """Where a rule may not have done what its author meant."""
    (state, job, rules), layout = asked, solvers.site.layout
    used = {track for route in solvers.routes for track in (*route.stance.tracks, *route.tracks)}
    yield from doubts(rules, "shunt", layout, used, words_in_state(state, job.fetch))
    if rules.own and solvers.planner and solvers.routes:
        leg, index = solvers.planner.builder.legs[0], solvers.site.network.index
        for track in solvers.routes[0].stance.tracks:
            yield from exempt_start(track, leg.track(2 * index[track]).ruling, "shunt")
    for rule in solvers.sessions[0].engine.binding.rules if rules.own and not job.loco else ():
        if not _BY_THE_LOCO.isdisjoint(rule.reads):
            what = "the locomotive's end is not given, so each move was taken as hauled: give it with --loco"
            yield Assumption(f"rule {rule.id}", what)


def _closed(solvers: ShuntingSolvers) -> list[Firing]:
    """The bans that each close some other way. The obstacles are left out."""
    if not solvers.planner or not (solvers.routes or solvers.way):
        return []
    closed, named = solvers.planner.near_misses(), {str(ban) for ban in solvers.obstacles()}
    if solvers.routes:  # that a route may not end up where it began is true of every job, and no news
        closed = [ban for ban in closed if not ban.values.get("stop.back_at_start")]
    return [ban for ban in closed if str(ban) not in named][:_CLOSED_SHOWN]


def _request(layout: Layout, job: ShuntingJob, why_not: tuple[str, ...]) -> dict[str, Any]:
    return {
        "layout": layout.name,
        "from": job.origin.typed,
        "to": job.goal.typed,
        "length_m": job.length_m,
        "fetch": list(job.fetch),
        "k": job.k,
        "why_not": list(why_not),
        "loco": job.loco,
    }


def _remedies(
    asked: ShuntingInputs,
    solvers: ShuntingSolvers,
    call_log: CallLog,
    bans: Sequence[Firing],
    others: Sequence[Firing],
    way: WhyNot | None,
) -> tuple[tuple[dict[str, Any], ...], list[str]]:
    """The changes that would allow the job or the `way`, if a rule calls for them, and those in sentences."""
    results: list[Result[Variation]] = []
    # Any route confirms a remedy, unless what is to be mended is that the search for the best gave up.
    search = Planner.routes if solvers.status == "gave_up" else Planner.any_route

    def remedy_search(call: Call) -> Outcome:
        solve = partial(trial, solvers.site.layout, search=search, way=way)
        results.append(Remedies(asked, solve, call.settings["budget"]).search(bans, others))
        return Outcome.of(results[-1])

    session = solvers.sessions[0]
    connected = not any(ban.values.get("passage.connected") is False for ban in bans)
    ruling = session.evaluate(
        "refusal", refusal={"of": "way" if way else "job", "bans": len(bans), "connected": connected}
    )
    MainEngine(session, call_log).run(ruling, {"remedy_search": remedy_search})
    if not results:
        return (), []
    remedies = tuple(change.to_dict(asked) for change in results[-1].answers)
    return remedies, [*explain.of_remedies("That way" if way else "The job", remedies, results[-1].complete)]
