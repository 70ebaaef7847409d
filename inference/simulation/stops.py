"""Asks the rules how long trains stand: at a stop, between two workings, and for a connection."""

from collections import Counter
from collections.abc import Hashable, Iterator
from math import inf
from typing import Any

from inference.engine.session import concluded
from inference.simulation.dispatcher import RuleDispatcher
from kb.model.platforms import extent_of
from kb.model.scenario import Call, Connection, Scenario, Train


def with_ruled_times(dispatcher: RuleDispatcher) -> Scenario:
    """The scenario, with the least dwells and turnrounds and the longest holds that the rules ask for."""
    scenario = dispatcher.scenario
    numbers = {train.id: index for index, train in enumerate(scenario.trains)}
    forms = Counter(name for train in scenario.trains for name in train.formed_from)
    trains = list(_with_dwells(dispatcher)) if dispatcher.session.has_rules("call") else list(scenario.trains)
    for index, train in enumerate(trains):
        if train.formed_from:
            sources = [scenario.trains[numbers[name]] for name in train.formed_from]
            kind = "join" if sources[1:] else "divide" if forms[sources[0].id] > 1 else "turn"
            trains[index] = train.model_copy(update={"turnround_s": _turnround_s(dispatcher, index, sources, kind)})
    connections = [_with_hold(dispatcher, one, numbers) for one in scenario.connections]
    return scenario.changed(trains=trains, connections=connections)


def stays_on(train: Train, sources: list[Train]) -> str:
    """The track that a train's stock stands on from its arrival, or nothing if it must be moved."""
    calls = [train.calls[0], *(source.calls[-1] for source in sources)]
    same = all(call.track == calls[0].track and call.passes is None for call in calls)
    return calls[0].track if sources and same and len({call.station for call in calls} - {""}) < 2 else ""


def _with_dwells(dispatcher: RuleDispatcher) -> Iterator[Train]:
    """The rules are asked once about each like call of like trains."""
    reads = sorted({field for rule in dispatcher.engine.rules["call"] for fact, field in rule.reads if fact == "train"})
    known: dict[Hashable, dict[Hashable, float]] = {}
    for index, train in enumerate(dispatcher.scenario.trains):
        dwells = known.setdefault((dispatcher.kind(index), *(dispatcher.trains[index][field] for field in reads)), {})
        calls, last = list(train.calls), len(train.calls) - 1
        for number, call in enumerate(train.calls):
            if call.passes is None:
                kind, booked_s = "between" if 0 < number < last else "last" if number else "first", _between(call, call)
                if (key := (call.track, call.station, call.given_dwell_s, kind, booked_s)) not in dwells:
                    dwells[key] = _dwell_s(dispatcher, index, call, kind)
                if dwells[key] > (call.given_dwell_s or 0) and kind == "between":
                    calls[number] = call.model_copy(update={"given_dwell_s": dwells[key]})
        yield train.model_copy(update={"calls": tuple(calls)})


def _dwell_s(dispatcher: RuleDispatcher, index: int, call: Call, kind: str) -> float:
    platform = call.beside(layout := dispatcher.scenario.layout)
    extent = extent_of(layout, platform)
    fact = {
        "kind": kind,
        "station": platform.station if platform else "",
        "platform": platform.number if platform else "",
        "platform_m": (extent[1] - extent[0]) / 1000 if extent else inf,
        "dwell_given": call.given_dwell_s is not None,
        "booked_dwell_s": call.dwell_s,
        "booked_s": _between(call, call),
    }
    ruling = dispatcher.noted(dispatcher.session.evaluate("call", call=fact, **dispatcher.on(index, call.track)))
    return ruling.verdict.dwell_s if ruling else 0


def _turnround_s(dispatcher: RuleDispatcher, index: int, sources: list[Train], kind: str) -> float:
    train = dispatcher.scenario.trains[index]
    first = train.calls[0]
    platform = first.beside(dispatcher.scenario.layout)
    fact = {
        "kind": kind,
        "station": platform.station if platform else "",
        "moves": not stays_on(train, sources),
        "given": train.turnround_s is not None,
        "booked_s": min(_between(source.calls[-1], first) for source in sources),
    }
    facts = dispatcher.on(index, first.track)
    ruling = dispatcher.noted(dispatcher.session.evaluate("turnround", turnround=fact, **facts))
    return max(train.turnround_s or 0, ruling.verdict.dwell_s if ruling else 0)


def _with_hold(dispatcher: RuleDispatcher, connection: Connection, numbers: dict[str, int]) -> Connection:
    if connection.hold_s is not None:
        return connection
    scenario, index = dispatcher.scenario, numbers[connection.to]
    train = scenario.trains[index]
    _, board = connection.calls(scenario.layout, scenario.trains[numbers[connection.feeder]], train) or (0, 0)
    fact: dict[str, Any] = {"from": connection.feeder, "station": connection.at, "change_s": connection.change_s}
    fact["depart"] = train.calls[board].depart
    ruling = dispatcher.noted(
        dispatcher.session.evaluate("connection", connection=fact, train=dispatcher.trains[index])
    )
    return connection.model_copy(update={"hold_s": concluded(ruling, "hold_s", 0, 1e6) or 0})


def _between(arrival: Call, departure: Call) -> float:
    leaves = departure.depart if departure.passes is None else departure.passes
    return inf if leaves is None or arrival.due is None else max(leaves - arrival.due, 0)
