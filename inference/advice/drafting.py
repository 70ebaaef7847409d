"""Writes a plan into the scenario, so that the simulator can run it as it would any other."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from inference.advice.changes import (
    Cancellation,
    Change,
    Detour,
    Hold,
    Plan,
    Precedence,
    Relief,
    Tow,
    TurnShort,
    cuts_short,
    ordered,
)
from inference.advice.runs import TrainRun, Way, WayStep, reverses
from inference.simulation.services import CannotRunError
from inference.simulation.simulator import Simulator
from inference.simulation.stops import stays_on
from kb.errors import Problem
from kb.language.rulebook import Rulebook
from kb.model.scenario import Call, Connection, Incident, Order, Rescue, Scenario, Train
from kb.model.simulation import Traffic

Origins = dict[str, tuple[int | None, ...]]  # for a train with other calls than it had: which of those each is

_UNFORMED = {"formed_from": (), "turnround_s": None}


class Draft(NamedTuple):
    """A plan written into its scenario, ready to simulate."""

    plan: Plan  # without the changes that no longer apply
    scenario: Scenario
    origins: Origins


class Drafter:
    """Turns plans into scenarios. `traffic` is what happens in the given scenario if nothing is done."""

    def __init__(self, scenario: Scenario, rules: Rulebook, traffic: Traffic) -> None:
        self.scenario, self.rules, self.layout = scenario, rules, scenario.layout
        self.trains = {train.id: train for train in scenario.trains}
        self.spares = {spare.id: spare for spare in scenario.spares if spare.id not in self.trains}
        self.journeys = {journey.id: journey for journey in traffic.journeys}
        self.due: dict[str, list[float]] = {}  # at each call
        for train, journey in zip(scenario.trains, traffic.journeys, strict=True):
            booked = enumerate(call.due for call in train.calls)
            self.due[train.id] = [journey.alone[index][0] if time is None else time for index, time in booked]
        self.run_toward: dict[str, set[str]] = {}  # the ends that trains run to, on each track that they use
        for stride in (one for journey in traffic.journeys for heading in journey.headings for one in heading.strides):
            self.run_toward.setdefault(stride.track, set()).add(stride.toward)
        self._alone: dict[tuple[str, tuple[Call, ...]], TrainRun] = {}
        self._timed = {name: self.timed(train, name) for name, train in self.trains.items()}

    def alone(self, train: Train) -> TrainRun:
        """A train's run with no other train and no incident. Raises `CannotRunError` if it cannot run."""
        *calls, last = train.calls
        if (key := (train.id, (*calls, last.model_copy(update={"arrive": None})))) not in self._alone:
            empty = self.scenario.with_only([train]).changed(incidents=(), rescues=(), spares=())
            self._alone[key] = TrainRun(train, Simulator(empty, self.rules).run(check=False).journeys[0])
        return self._alone[key]

    def booked(self, name: str) -> TrainRun:
        return self.alone(self.trains[name])

    def timed(self, train: Train, like: str, call: int = -1) -> Train:
        """The train with its last arrival booked for when `like` is due at a call, so that changes count as delay."""
        *calls, last = train.calls
        if last.passes is not None:
            return train
        due = ceil(round(self.due[like][call], 6))
        latest = max(time or 0 for one in calls for time in (one.arrive, one.passes, one.depart))
        if latest > due and train is self.trains.get(like):
            return train  # times must not run backwards, and unchanged, it is measured against the same run
        due = max(due, latest)
        last = last.model_copy(update={"arrive": due, "depart": last.depart and max(last.depart, due)})
        return train.model_copy(update={"calls": (*calls, last)})

    def way(self, name: str, detours: Sequence[Detour]) -> Way:
        return tuple(step for step, _ in self._spliced(name, detours))

    def diverted(self, name: str, detours: Sequence[Detour]) -> Train:
        """The train with its detours written as `via` tracks. The rest of its way stays as free as it was."""
        train, tracks = self.trains[name], self.layout.tracks
        spliced = self._spliced(name, detours)
        way, length = tuple(step for step, _ in spliced), self.scenario.stock[train.stock].length_m
        calls, via, ahead = [], list[str](), 0.0
        for index, (step, bound) in enumerate(spliced):
            ahead += tracks[step.track].length_m
            if step.call is not None:
                for call in step.calls:
                    moved = train.calls[call].moved_to(self.layout, step.track)
                    calls.append(moved.model_copy(update={"via": tuple(via) * (call == step.calls[0])}))
                via, ahead = [], tracks[step.track].length_m - length if reverses(self.layout, way, index) else 0
            elif bound and ahead > 0:  # after reversing it stands on some tracks already
                via.append(step.track)
        return train.model_copy(update={"calls": tuple(calls)})

    def _spliced(self, name: str, detours: Sequence[Detour]) -> list[tuple[WayStep, bool]]:
        """Each step of the train's way with its detours, and whether the train must keep to that step."""
        booked = self.booked(name)
        named = {track for call in booked.train.calls for track in call.via}
        ends = {index for detour in detours for index in (detour.start - 1, detour.end)}
        steps = [(step, step.track in named or index in ends) for index, step in enumerate(booked.way)]
        for detour in sorted(detours, key=lambda detour: -detour.start):
            steps[detour.start : detour.end] = [(step, True) for step in detour.steps]
        return steps

    def spare_train(self, change: Tow | Relief) -> Train | None:
        """The train that a spare runs as. `None` for a locomotive that already stands next to the failed train."""
        stock = self.spares[change.spare].stock
        if isinstance(change, Tow):
            return Train(id=change.spare, stock=stock, calls=change.approach) if change.approach[1:] else None
        like = self.trains[change.train]
        train = like.model_copy(update={"id": change.spare, "stock": stock, "calls": change.calls} | _UNFORMED)
        return self.timed(train, change.train)

    def draft(self, plan: Plan) -> Draft:
        """Write a plan into the scenario. Raises `CannotRunError` if a changed train has no way."""
        if not plan:
            return Draft(plan, self.scenario, {})
        cut = {change.train for change in plan if cuts_short(change)}
        cut |= {change.then for change in plan if isinstance(change, TurnShort)}
        changes = [c for c in ordered(plan) if not (isinstance(c, Detour) and c.train in cut)]
        trains, origins = self._trains(changes)

        def on_way(name: str, track: str) -> bool:
            return name in trains and self.alone(trains[name]).find(track) is not None

        changes = [change for change in changes if all(on_way(*need) for need in _needs(change))]
        orders = [
            (order.track, tuple(name for name in order.trains if name not in origins or on_way(name, order.track)))
            for order in self.scenario.orders
        ]
        orders += [(c.track, (c.train, c.other)) for c in changes if isinstance(c, Precedence)]
        scenario = self.scenario.changed(
            trains=list(trains.values()),
            incidents=[*self.scenario.incidents, *_holds(changes)],
            orders=[Order(track=track, trains=names) for track, names in orders if names[1:]],
            connections=[one for one in self.scenario.connections if self._can_be_made(one, trains)],
            rescues=[*self.scenario.rescues, *(_rescue(c) for c in changes if isinstance(c, Tow))],
        )
        return Draft(frozenset(changes), scenario, origins)

    def moves_stock(self, change: Change, draft: Draft) -> bool:
        """Whether a change means that a train's stock must be brought to another track than the one it is on."""
        if not isinstance(change, Detour):
            return False
        if not change.start and not self._stays(change.train, draft.scenario.trains):
            return True
        ends_elsewhere = change.end == len(self.booked(change.train).way)
        formed = (train.id for train in self.scenario.trains if ends_elsewhere and change.train in train.formed_from)
        moved = {one.train for one in draft.plan if isinstance(one, Detour) and not one.start}
        return any(
            self._stays(name, self.scenario.trains) and not self._stays(name, draft.scenario.trains)
            for name in formed
            if name not in moved
        )

    def _stays(self, name: str, trains: Sequence[Train]) -> bool:
        """Whether a train starts on the track that its stock came in on."""
        sources = [train for train in trains if train.id in self.trains[name].formed_from]
        return any(stays_on(train, sources) for train in trains if train.id == name)

    def _can_be_made(self, connection: Connection, trains: dict[str, Train]) -> bool:
        both = [trains[name] for name in (connection.feeder, connection.to) if name in trains]
        return len(both) == 2 and connection.calls(self.layout, *both) is not None

    def _trains(self, changes: list[Change]) -> tuple[dict[str, Train], Origins]:
        trains, origins = dict(self._timed), Origins()
        for name in dict.fromkeys(change.train for change in changes if isinstance(change, Detour)):
            detours = [change for change in changes if isinstance(change, Detour) and change.train == name]
            trains[name] = self.timed(self.diverted(name, detours), name)
            origins[name] = tuple(call for step in self.way(name, detours) for call in step.calls)
        for change in changes:
            name = change.train
            if isinstance(change, Cancellation):
                del trains[name]
                origins[name] = ()
            if isinstance(change, TurnShort):
                self._turn_short(change, trains, origins)
            if isinstance(change, Tow) and change.calls:
                trains[name] = self.timed(self.trains[name].model_copy(update={"calls": change.calls}), name)
                origins[name] = tuple(n if n < change.made else None for n in range(len(change.calls)))
            if isinstance(change, Tow | Relief) and (spare := self.spare_train(change)):
                trains[spare.id] = spare
        return trains, origins

    def _turn_short(self, turn: TurnShort, trains: dict[str, Train], origins: Origins) -> None:
        """Either train may be turned short at its other end too."""
        for name in filter(trains.__contains__, (turn.train, turn.then)):
            made = list(zip(origins.get(name, range(len(self.trains[name].calls))), trains[name].calls, strict=True))
            if name == turn.train:
                made = [pair for pair in made if pair[0] is not None and pair[0] <= turn.last]
            else:
                made = [pair for pair in made if pair[0] is None or pair[0] >= turn.first]
            numbers, calls = [number for number, _ in made], [call for _, call in made]
            if len(calls) < 2:
                raise CannotRunError(Problem(f"{name} would have nowhere left to go"))
            end = -1 if name == turn.train else 0
            if calls[end].track != turn.track:
                calls[end or 1] = calls[end or 1].model_copy(update={"via": ()})
            leaves = calls[0].depart or ceil(self.booked(name).journey.alone[turn.first][1]) if not end else None
            times = {"depart": None} if end else {"arrive": None, "depart": leaves, "via": ()}
            calls[end] = calls[end].moved_to(self.layout, turn.track).model_copy(update=times)
            train = trains[name].model_copy(update={"calls": tuple(calls)})
            trains[name], origins[name] = self.timed(train, name, turn.last) if end else train, tuple(numbers)


def _needs(change: Change) -> list[tuple[str, str]]:
    """The trains and tracks that a change depends on. It has no meaning unless each train still uses its track."""
    if isinstance(change, Precedence):
        return [(change.train, change.track), (change.other, change.track)]
    return [(change.train, change.track)] if isinstance(change, Hold) else []


def _holds(changes: list[Change]) -> Iterator[Incident]:
    for change in changes:
        if isinstance(hold := change.waits if isinstance(change, Detour) else change, Hold):
            yield Incident(hold=hold.train, at=hold.track, start=hold.since, until=hold.until)
        elif isinstance(change, Relief) and change.sets_off > (change.calls[0].depart or 0):
            # It is late before it starts, and a train's own times may not run backwards.
            yield Incident(hold=change.spare, at=change.calls[0].track, until=change.sets_off)


def _rescue(tow: Tow) -> Rescue:
    return Rescue(train=tow.train, by=tow.spare, start=tow.sets_off, takes_s=tow.takes_s, speed_kmh=tow.speed_kmh)
