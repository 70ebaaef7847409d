"""The rules that decided a plan."""

from inference.advice.decide import AdviceRequest, AdviseDecision, decide
from inference.engine.decision import Decisive
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part, changed_parts
from inference.simulation.simulator import Simulator
from kb.language.rulebook import Rulebook
from kb.model.scenario import Scenario
from kb.units import span
from solvers.time_limit import TimeLimit

_JOBS = ("advise", "simulate", "reroute", "shunt", "slots")


def decisive(
    decision: AdviseDecision, scenario: Scenario, rules: Rulebook, request: AdviceRequest, time_limit: TimeLimit
) -> tuple[Decisive, ...]:
    """It takes what is left of the `time_limit`."""

    def solve(lifted: Rulebook, _: object) -> FirstAnswer:
        if not (limit := time_limit.what_is_left()).seconds_left():
            return FirstAnswer({}, sure=False)
        return _first(decide(Simulator(scenario, lifted), lifted, request, limit))

    jobs = _JOBS if rules.own else ()
    return DecisiveSearch(rules, jobs, solve, _instead).run(lambda: _first(decision))


def _first(decision: AdviseDecision) -> FirstAnswer:
    parts = {}
    for train in decision.answer["trains"]:
        actions = tuple(action.text for action in decision.actions if action.train == train["id"])
        delay_s = train["call_delay_after_s"] or 0
        words = f"has {span(round(delay_s))} of delay" if delay_s >= 0.5 else "is on time"
        parts[train["id"]] = Part((actions, delay_s), words if train["finished_after"] else "does not arrive")
    return FirstAnswer(
        parts, decision.fired, not decision.cut_short, figures={"delay_s": decision.answer["call_delay_after_s"]}
    )


def _instead(first: FirstAnswer, other: FirstAnswer) -> str:
    now, then = (span(round(one.figures["delay_s"])) for one in (first, other))
    return f"the best plan has {then} of delay{f', not {now}' * (now != then)}: {changed_parts(first, other)}"
