"""The ways in which the parts of a scenario can contradict each other."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from kb.errors import listed, suggest
from kb.model.layout import Layout
from kb.model.platforms import PREFIX, platform_names, platforms_at, platforms_on, stations_of
from kb.model.record import Fault
from kb.units import clock

if TYPE_CHECKING:
    from kb.model.scenario import Call, Scenario, Train


def scenario_faults(scenario: "Scenario") -> Iterator[Fault]:
    """Every name that refers to nothing, and every time that is out of order."""
    ids: set[str] = set()
    for index, train in enumerate(scenario.trains):
        where = ("trains", index)
        if train.id in ids:
            yield (*where, "id"), f"There are two trains {train.id}", "Give each an id of its own."
        ids.add(train.id)
        for key, name, known in (("stock", train.stock, scenario.stock), ("driver", train.driver, scenario.drivers)):
            if name and name not in known:
                cause = f"Train {train.id} has the {key} {name}, which the scenario does not describe"
                yield (*where, key), cause, suggest(name, known, "Describe it.")
        for place, cause, remedy in _call_faults(train, scenario.layout):
            yield (*where, "calls", *place), f"Train {train.id} {cause}", remedy
    yield from _incident_faults(scenario, ids)
    yield from _rescue_faults(scenario, ids)
    yield from _forming_faults(scenario)
    yield from _connection_faults(scenario)
    for index, order in enumerate(scenario.orders):
        if order.track not in scenario.layout.tracks:
            cause = f"An order names {order.track}, and the layout has no such track"
            yield ("orders", index), cause, suggest(order.track, scenario.layout.tracks)
        for name in dict.fromkeys(order.trains):
            if name not in ids:
                yield ("orders", index), f"An order names {name}, and there is no such train", suggest(name, ids)
            elif order.trains.count(name) > 1:
                yield ("orders", index), f"An order names {name} twice", "List each train once."


def _rescue_faults(scenario: "Scenario", ids: set[str]) -> Iterator[Fault]:
    spares: set[str] = set()
    for index, spare in enumerate(scenario.spares):
        if spare.id in spares:
            yield ("spares", index), f"There are two spares {spare.id}", "Give each an id of its own."
        spares.add(spare.id)
        for what, name, known in (
            ("stock", spare.stock, scenario.stock),
            ("track", spare.track, scenario.layout.tracks),
        ):
            if name not in known:
                cause = f"Spare {spare.id} names {name}, and there is no such {what}"
                yield ("spares", index), cause, suggest(name, known)
    failed = {incident.subject for incident in scenario.incidents if incident.failed}
    for index, rescue in enumerate(scenario.rescues):
        if rescue.train not in failed:
            cause = f"A rescue names {rescue.train}, and no such train is waiting for one"
            yield ("rescues", index), cause, "Name a train that has a hold with failed: true, and name it once."
        failed.discard(rescue.train)
        if rescue.by not in (helpers := (ids | spares) - {rescue.train}):
            cause = f"{rescue.train} is to be rescued by {rescue.by}, which is no other train or spare"
            yield ("rescues", index), cause, suggest(rescue.by, helpers)


def _incident_faults(scenario: "Scenario", ids: set[str]) -> Iterator[Fault]:
    layout = scenario.layout
    movable = {*layout.switches, *(node for node, crossing in layout.crossings.items() if crossing.is_slip)}
    known = {"track": layout.tracks.keys(), "train": ids, "switch or slip": movable}
    for index, incident in enumerate(scenario.incidents):
        what = {"points": "switch or slip", "hold": "train", "late": "train"}.get(incident.kind, "track")
        for name, kind in ((incident.subject, what), (incident.at, "track")):
            if name and name not in known[kind]:
                cause = f"An incident names {name}, and there is no such {kind}"
                yield ("incidents", index), cause, suggest(name, known[kind])
        if incident.end < incident.start:
            cause = f"An incident ends at {clock(incident.end)}, before it begins at {clock(incident.start)}"
            yield ("incidents", index), cause, "Count on past midnight, as in 24:20."


def _forming_faults(scenario: "Scenario") -> Iterator[Fault]:
    trains, shared_with = {train.id: train for train in scenario.trains}, dict[str, "Train"]()
    for index, train in enumerate(scenario.trains):
        where, sources = ("trains", index, "formed_from"), train.formed_from
        if train.turnround_s is not None and not sources:
            yield where[:2], f"Train {train.id} has a turnround, and is formed from no train", "Give formed_from."
        if sources and train.calls and train.calls[0].due is None and train.calls[0].depart is None:
            yield where, f"Train {train.id} is formed from another, and has no time to leave", "Give it a depart."
        for name in sources:
            if name not in trains:
                yield (
                    where,
                    f"Train {train.id} is formed from {name}, and there is no such train",
                    suggest(name, trains),
                )
            elif set((other := shared_with.setdefault(name, train)).formed_from) != set(sources):
                cause = f"Trains {other.id} and {train.id} share the stock of {name}, but not all of their stock"
                yield where, cause, "Form both from the same trains."
    try:
        TopologicalSorter({train.id: train.formed_from for train in scenario.trains if train.formed_from}).prepare()
    except CycleError as error:
        circle = error.args[1][1:]
        where = ("trains", [train.id for train in scenario.trains].index(circle[0]), "formed_from")
        yield where, f"The stock of {listed(circle)} would come from itself", "Take formed_from off the first of them."


def _connection_faults(scenario: "Scenario") -> Iterator[Fault]:
    trains = {train.id: train for train in scenario.trains}
    for index, one in enumerate(scenario.connections):
        where = ("connections", index)
        if strangers := [name for name in (one.feeder, one.to) if name not in trains]:
            yield where, f"A connection names {strangers[0]}, and there is no such train", suggest(strangers[0], trains)
        elif one.feeder == one.to or not one.calls(scenario.layout, trains[one.feeder], trains[one.to]):
            cause = f"Nobody can change from {one.feeder} to {one.to} at {one.at}"
            remedy = "Name a station where the first arrives and the second departs."
            yield where, cause, suggest(one.at, scenario.layout.derived(stations_of).keys() - {one.at}, remedy)


def _place_faults(call: "Call", layout: Layout) -> Iterator[tuple[str, str]]:
    for track in (*call.via, call.track):
        if track.startswith(PREFIX) and track not in layout.tracks:
            yield f"names {track}, and the layout has no such platform", suggest(track, platform_names(layout))
        elif track and track not in layout.tracks:
            yield f"names {track}, and the layout has no such track", suggest(track, layout.tracks)
    if not call.station:
        if call.platform or not call.track:
            yield "has a call with no station" + " or track" * (not call.platform), "Give a station, or only a track."
    elif not (platforms := platforms_at(layout, call.station)):
        remedy = suggest(call.station, layout.derived(stations_of)) or "The layout has no stations, so name a track."
        yield f"calls at {call.station}, and the layout has no such station", remedy
    elif not (named := platforms_at(layout, call.station, call.platform)):
        numbers = listed(dict.fromkeys(one.number or one.track for one in platforms), "or")
        yield f"calls at platform {call.platform}, which {call.station} does not have", f"Use {numbers}."
    elif call.track in layout.tracks and call.track not in (tracks := [one.track for one in named]):
        place = f"platform {call.platform} at " * bool(call.platform) + call.station
        yield f"calls at {place}, which is not on {call.track}", f"Use {listed(tracks, 'or')}, or leave out the track."


def _call_faults(train: "Train", layout: Layout) -> Iterator[Fault]:
    calls, latest = train.calls, 0
    if len(calls) < 2:
        yield (), "has nowhere to go", "Give it two calls or more."
    for index, call in enumerate(calls):
        place = call.station or call.track
        if call.station or call.platform or call.via or call.track not in layout.tracks:
            yield from (((index,), *fault) for fault in _place_faults(call, layout))
        if (
            index
            and call.track == calls[index - 1].track
            and not call.via
            and _same_place(calls[index - 1], call, layout)
        ):
            yield (index,), f"calls at {place} twice in a row", "Make one call of the two."
        if call.part_m and call.track in layout.tracks and not _is_on_platform(call, call.part_m, layout):
            remedy = (
                "Give two rising places, in metres from the `from` end of a track whose platform the layout places."
            )
            yield (index,), f"has a part_m that is not within a platform at {place}", remedy
        if call.via and not index:
            yield (index,), f"starts at {place}, so it has no way there", "Put via on the call that it leads to."
        if call.passes is not None and (call.arrive is not None or call.depart is not None or call.dwell_s):
            yield (index,), f"both passes {place} and stops there", "Keep pass, or the other times."
        for time in (call.arrive, call.passes, call.depart):
            if time is not None:
                if time < latest:
                    cause = f"is due at {place} at {clock(time)}, before its earlier time of {clock(latest)}"
                    yield (index,), cause, "Count on past midnight, as in 24:20."
                latest = time


def _is_on_platform(call: "Call", part_m: tuple[float, float], layout: Layout) -> bool:
    platform = call.beside(layout) if platforms_on(layout, call.track) else None
    return platform is not None and platform.from_m <= part_m[0] < part_m[1] <= platform.to_m


def _same_place(one: "Call", other: "Call", layout: Layout) -> bool:
    """Of two calls on one track. A long track may have several stations, and a train may pass its end."""
    if not one.track:
        return one.station == other.station
    return one.beside(layout) == other.beside(layout)
