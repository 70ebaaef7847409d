"""What the rules charge for a train's delay and for each change, found by putting cases to them."""

from typing import NamedTuple

from inference.advice.changes import Detour
from inference.advice.evaluator import PlanEvaluator
from inference.advice.instructions import instruction
from kb.model.scenario import Train

PARTS = 20  # of a second of weighted delay. The solver's costs are whole numbers
_LATE_S = 300  # a rule's price need not be in proportion, so it is taken at a usual delay
_DEAREST, _DEAREST_SECOND = 1e6, 1e3  # so that no sum overflows


class Rates(NamedTuple):
    """The price of a second's delay at any call, what is added at the last, and the price of a stop that is missed."""

    each_call: int
    last_call: int
    missed_call: int


def rates_of(evaluator: PlanEvaluator, train: Train, due: float) -> Rates:
    def penalty(**figures: float) -> float:
        run = {"delay_s": 0, "call_delay_s": 0, "missed_calls": 0, "holds_up_s": 0, "stood_s": 0} | figures
        run |= {"stranded": False, "arrives": due + run["delay_s"]}
        ruling = evaluator.session.evaluate("run", run=run, train=evaluator.train(train))
        return ruling.verdict.penalty if ruling else 0

    on_time, on_the_way = penalty(), penalty(call_delay_s=_LATE_S)
    at_the_end = penalty(call_delay_s=_LATE_S, delay_s=_LATE_S)
    rates = (min(price / _LATE_S, _DEAREST_SECOND) for price in (on_the_way - on_time, at_the_end - on_the_way))
    return Rates(*map(_whole, (*rates, penalty(missed_calls=1) - on_time)))


def price_of(evaluator: PlanEvaluator, detour: Detour, rates: Rates, *, moves_start: bool) -> int | None:
    """`None` if the rules forbid it."""
    action = instruction(detour, evaluator.drafter, {})
    ruling = evaluator.on_action(action, evaluator.drafter.trains[detour.train], moves_start=moves_start)
    if ruling and ruling.verdict.bans:
        return None
    return _whole(ruling.verdict.penalty if ruling else 0) + rates.missed_call * len(action.missed)


def _whole(price: float) -> int:
    return round(min(max(price, 0), _DEAREST) * PARTS)
