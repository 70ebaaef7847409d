"""For the simulation checker: what one train owes to another, by its stock or by a connection."""

from collections.abc import Mapping
from math import inf

from inference.checkers.simulation_motion import CLOSE_S
from inference.checkers.simulation_paths import fail
from kb.model.scenario import Connection, Scenario, Train
from kb.model.simulation import Journey, Traffic
from kb.units import clock

Use = tuple[float, float, str, int]  # from, until, the train, and how it needs the points to lie (-1: any way)
Uses = Mapping[tuple[str, int], list[Use]]


def check_links(scenario: Scenario, traffic: Traffic, uses: Uses) -> None:
    trains, journeys = {train.id: train for train in scenario.trains}, {one.id: one for one in traffic.journeys}
    displaced = {one.train for one in traffic.displaced}
    for train in scenario.trains:
        if train.formed_from and journeys[train.id].motion:
            _check_turnround(train, journeys)
            calls = [train.calls[0], *(trains[name].calls[-1] for name in train.formed_from)]
            places = {call.track for call in calls}, {call.station for call in calls} - {""}
            if max(map(len, places)) == 1 and train.id not in displaced and all(c.passes is None for c in calls):
                own = {one.id for one in scenario.trains if set(one.formed_from) == set(train.formed_from)}
                _check_platform_kept(train, journeys, own | set(train.formed_from), uses)
    for connection in scenario.connections:
        _check_connection(scenario, connection, trains, journeys)


def _check_turnround(train: Train, journeys: Mapping[str, Journey]) -> None:
    journey = journeys[train.id]
    for name in train.formed_from:
        if journey.motion[0][0] < journeys[name].gone_s - CLOSE_S:
            fail(f"train {train.id} appeared before its stock had come in as {name}")
        if journey.departures.get(0, inf) < journeys[name].gone_s + (train.turnround_s or 0) - CLOSE_S:
            fail(f"train {train.id} left too soon after its stock had come in as {name}")


def _check_platform_kept(train: Train, journeys: Mapping[str, Journey], own: set[str], uses: Uses) -> None:
    """No other train had a block that the stock was left on and taken from."""
    came, first = min((journeys[name].gone_s, name) for name in train.formed_from)
    track, given = train.calls[0].track, journeys[train.id].authorities[0][0]
    for held in (held for (name, part), held in uses.items() if name == track and part >= 0):
        left = any(who == first and end >= came - CLOSE_S for _, end, who, _ in held)
        if left and any(who == train.id and start <= given + CLOSE_S for start, _, who, _ in held):
            for start, end, who, _ in held:
                if who not in own and start < given - CLOSE_S and end > came + CLOSE_S:
                    fail(f"train {who} had {track} at {clock(start)}, while the stock of {train.id} stood there")


def _check_connection(
    scenario: Scenario, connection: Connection, trains: Mapping[str, Train], journeys: Mapping[str, Journey]
) -> None:
    feeder, train = trains[connection.feeder], trains[connection.to]
    alight, board = connection.calls(scenario.layout, feeder, train) or (0, 0)
    journey, booked = journeys[train.id], train.calls[board].depart
    aboard = journeys[feeder.id].arrivals.get(alight, inf) + connection.change_s
    limit = (journey.alone[board][1] if booked is None else booked) + (connection.hold_s or 0)
    if journey.departures.get(board, inf) + CLOSE_S < aboard <= limit - CLOSE_S:
        fail(f"train {train.id} left {connection.at} without the passengers from {feeder.id}, who were in time")
