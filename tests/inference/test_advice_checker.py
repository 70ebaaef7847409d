"""The checker refuses a plan that is not what its actions say."""

from dataclasses import replace
from functools import cache

import pytest

import pointsman
from inference.checkers.advice import check_advice
from kb.errors import CheckError
from kb.model.scenario import Incident, Order
from pointsman.api.simulation import load_scenario
from tests.support.simulation import traffic_of
from tests.support.stations import ROOT


@cache
def advised(name):
    given = load_scenario(ROOT / "kb" / "examples" / f"{name}.yaml")
    advice = pointsman.advise(given, audit=False, time_limit_s=10_000)
    return given, traffic_of(given), advice.plan, list(advice.actions)


def first_train(plan, calls):
    train = plan.trains[0]
    return plan.changed(trains=[train.model_copy(update={"calls": calls(train.calls)}), *plan.trains[1:]])


def edited(call, **fields):
    return call.model_copy(update=fields)


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda plan: plan.changed(incidents=plan.incidents[1:]), "does not keep the incidents"),
        (lambda plan: plan.changed(incidents=[*plan.incidents, Incident(hold="2D03", until=9)]), "its holds"),
        (lambda plan: plan.changed(trains=plan.trains[:-1]), "2D03 is dropped"),
        (lambda plan: plan.changed(trains=[*plan.trains, edited(plan.trains[-1], id="X")]), "brings in train X"),
        (lambda plan: plan.changed(stock=plan.stock | {"freight": plan.stock["unit"]}), "other stock"),
        (lambda plan: plan.changed(orders=()), "6U02 took D1 before 2D01"),
        (lambda plan: first_train(plan, lambda c: (*c[:2], c[3])), "loses its call at C1"),
        (lambda plan: first_train(plan, lambda c: (edited(c[0], depart=0), *c[1:])), "loses its call at U0"),
        (lambda plan: first_train(plan, lambda c: (*c[:3], edited(c[3], arrive=c[3].arrive + 60))), "hides delay"),
        (lambda plan: first_train(plan, lambda c: (c[0], edited(c[1], via=()), *c[2:])), "2U01 did not go the way"),
    ],
)
def test_a_plan_that_was_tampered_with(tamper, words):
    given, before, plan, actions = advised("disruption")
    check_advice(given, before, plan, traffic_of(plan), actions)
    with pytest.raises(CheckError, match=words):
        check_advice(given, before, tamper(plan), traffic_of(tamper(plan)), actions)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"missed": ()}, "loses its call at C1"),
        ({"other": "2D01"}, "its rescues"),
        ({"other_via": ("U5", "C1")}, "sets off from where it is not"),
        ({"other_via": ("Shed", "U4")}, "did not come up to train 2U01"),
    ],
)
def test_a_rescue_that_is_not_as_told(fields, words):
    given, before, plan, (rescue, *rest) = advised("failed-train")
    with pytest.raises(CheckError, match=words):
        check_advice(given, before, plan, traffic_of(plan), [replace(rescue, **fields), *rest])


def test_a_plan_that_breaks_an_order_of_the_scenario():
    given, before, plan, actions = advised("disruption")
    given = given.changed(orders=[Order(track="U6", trains=("2U03", "2U01"))])
    with pytest.raises(CheckError, match="breaks the order that was given for U6"):
        check_advice(given, before, plan, traffic_of(plan), actions)
