"""The rules that decided a plan of extra trains, or a list of slots."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from inference.engine.decision import Decision
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part
from inference.engine.rule_doubts import doubts
from kb.facts.words import Words
from kb.language.rulebook import Rulebook
from kb.units import clock

if TYPE_CHECKING:
    from inference.insertion.answers import InsertDecision
    from inference.insertion.slots import SlotsDecision

Decided = TypeVar("Decided", bound=Decision)


def explained(
    decision: Decided,
    rules: Rulebook,
    words: Words,
    again: Callable[[Rulebook], Decided | None],
    first_answer: Callable[[Decided], FirstAnswer],
) -> Decided:
    """The decision with its deciding rules and its doubts about rules. `again` gives `None` if no time is left."""

    def solve(lifted: Rulebook, _: object) -> FirstAnswer:
        return first_answer(other) if (other := again(lifted)) else FirstAnswer({}, sure=False)

    deciding = DecisiveSearch(rules, [decision.command], solve).run(lambda: first_answer(decision))
    assumptions = (*doubts(rules, decision.command, None, (), words), *decision.assumptions)
    return replace(decision, decisive=deciding, assumptions=assumptions)


def of_plan(decision: "InsertDecision") -> FirstAnswer:
    parts = {one.id: Part(None, "is refused") for one in decision.rejected}
    for one in decision.accepted:
        times = one.times
        parts[one.id] = Part(tuple(times), f"runs from {clock(times[0].depart)} to {clock(times[-1].arrive)}")
    return FirstAnswer(parts, decision.fired, not decision.cut_short)


def of_slots(decision: "SlotsDecision") -> FirstAnswer:
    parts = {}
    for slot in decision.slots:
        arrive = 60 * (slot.request.arrive_min + slot.request.delay(slot.path)) if slot.path else None
        words = "is not free" if arrive is None else f"arrives at {clock(arrive)}"
        parts[f"the {clock(60 * slot.request.depart_min)} slot"] = Part((slot.outcome, slot.path, arrive), words)
    return FirstAnswer(parts, decision.fired)
