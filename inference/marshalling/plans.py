"""Plans that have their routes, and how the rules rank them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from inference.engine.decision import Firing
from inference.engine.session import Session
from inference.marshalling.routing import Situation
from inference.shunting.search.ranking import Criterion
from kb.model.marshalling import WagonMove
from kb.units import counted, figure, span


@dataclass(frozen=True)
class SwitchList:
    """A whole plan: the yard at first and after each move, and what the rules say of its end."""

    situations: Sequence[Situation]
    start: int  # the end of its first track that the locomotive is taken to stand at
    at_end: Sequence[Firing]

    @cached_property
    def moves(self) -> list[WagonMove]:
        return [situation.move for situation in self.situations if situation.move]

    @property
    def fired(self) -> list[Firing]:
        return [*(firing for situation in self.situations for firing in situation.fired), *self.at_end]

    @cached_property
    def figures(self) -> dict[str, float]:
        """The fields of the fact `plan`."""
        return {
            "move_count": len(self.moves),
            "penalty": round(sum(one.effect["amount"] for one in self.fired if one.action == "penalty"), 9),
            "duration_s": round(sum(move.duration_s for move in self.moves), 3),
            "length_m": round(sum(move.route.length_m + move.pushed_m for move in self.moves), 3),
        }


def plan_criteria(session: Session) -> list[Criterion]:
    fired = session.ranks()
    return [Criterion(rule.action.target.removeprefix("plan."), rule.id, rule.rule.text.title) for rule, _ in fired]


def in_order(plans: Sequence[SwitchList], criteria: Sequence[Criterion]) -> list[SwitchList]:
    return sorted(plans, key=lambda plan: [plan.figures[one.measure] for one in criteria])


def verdicts(plans: Sequence[SwitchList], criteria: Sequence[Criterion]) -> Iterator[str]:
    """Why each plan after the first lost to it."""
    for plan in plans[1:]:
        pairs = ((one, plan.figures[one.measure], plans[0].figures[one.measure]) for one in criteria)
        if lost := next((pair for pair in pairs if abs(pair[1] - pair[2]) >= _unnoticed(pair[0].measure)), None):
            (measure, rule, title), value, best = lost
            yield f"It loses on {rule} ({title.lower()}): {_words(measure, value)} against {_words(measure, best)}."
        else:
            yield "It ties with the first on every rule."


def _unnoticed(measure: str) -> float:
    return 1e-9 if measure == "penalty" else 1


def _words(measure: str, value: float) -> str:
    if measure == "move_count":
        return counted(int(value), "move")
    return (
        span(value) if measure == "duration_s" else f"{figure(value, 0)} m" if measure == "length_m" else figure(value)
    )
