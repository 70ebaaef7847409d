"""How far apart the rules keep trains: headways, margins between opposing moves, and the use of station tracks."""

import math
from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Ruling, Session, concluded
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import MAX_HEADWAY_MIN, Timetable, Train

Fact = dict[str, Any]


class Berths(NamedTuple):
    """The tracks that a station has for the trains of one direction, or of both if `down` is `None`."""

    place: int
    down: bool | None
    tracks: int
    reoccupation_min: int

    @property
    def tail(self) -> int:
        """The slots, at two to a minute, for which a track stays taken from when its train leaves."""
        return max(1, 2 * self.reoccupation_min)


class Spacings:
    """The spacings of one job. `fired` has one firing of each rule that set one."""

    def __init__(self, timetable: Timetable, session: Session) -> None:
        self.timetable, self.session = timetable, session
        self.fired: dict[str, Firing] = {}
        self._fields = weighed(session, ("leader", "follower", "spacing", "margin"), "leader", "follower")
        self._classes: dict[Hashable, int] = {}
        self._trains: list[dict[str, Fact]] = []
        self.headway_s, self.margin_s = cache(self._headway_s), cache(self._margin_s)
        self.reoccupation_min, self.berths = cache(self._reoccupation_min), cache(self._berths)

    def are_ruled(self, subject: str) -> bool:
        return bool(self.session.engine.rules[subject])

    def class_of(self, train: Train | ResolvedRequest) -> int:
        """A number that is equal for trains that are given the same headways."""
        fact: Fact = {"id": train.id, "type": train.type, "new": isinstance(train, ResolvedRequest)}
        fact |= {"tags": train.tags, "attributes": train.attributes}
        if isinstance(train, Train) and (kind := self.timetable.types.get(train.type)):
            fact |= {"tags": (*kind.tags, *train.tags), "attributes": kind.attributes | train.attributes}
        number = self._classes.setdefault(key_of(fact, self._fields), len(self._classes))
        if number == len(self._trains):
            self._trains.append({"leader": dict(fact), "follower": dict(fact)})
            for role, own in self._trains[-1].items():
                self.session.evaluate(role, **{role: own})
        return number

    def _headway_s(self, section: int, down: bool, leader: int, follower: int, opposing: bool) -> int:
        """The headway between two classes of train, where the follower runs `down` or up."""
        ends = self.timetable.stations[section : section + 2]
        fact = {
            "from": ends[not down].id,
            "to": ends[down].id,
            "opposing": opposing,
            "single_track": ends[0].lines == 1,
        }
        ruling = self._noted(self.session.evaluate("spacing", spacing=fact, **self._pair(leader, follower)))
        minutes = concluded(ruling, "headway_min", 0 if opposing else 0.1, MAX_HEADWAY_MIN)
        return _seconds(self.timetable.headway_min if minutes is None else minutes)

    def _margin_s(self, place: int, toward: int, departing: int, arriving: int) -> tuple[int, int]:
        """How long after one class of train departs another may arrive, and how long before. Both or neither are 0."""
        fact, found = {"station": self.timetable.stations[place].id, "toward": self.timetable.stations[toward].id}, []
        for move, pair in (("departs", self._pair(departing, arriving)), ("arrives", self._pair(arriving, departing))):
            ruling = self._noted(self.session.evaluate("margin", margin=fact | {"leader": move}, **pair))
            found.append(_seconds(concluded(ruling, "minutes", 0, MAX_HEADWAY_MIN) or 0))
        return (max(found[0], 1), max(found[1], 1)) if any(found) else (0, 0)

    def _reoccupation_min(self, place: int, both_ways: bool) -> int:
        fact = {"station": self.timetable.stations[place].id, "both_ways": both_ways}
        ruling = self._noted(self.session.evaluate("reoccupation", reoccupation=fact))
        return math.ceil(_seconds(concluded(ruling, "minutes", 0, MAX_HEADWAY_MIN) or 0) / 60)

    def _berths(self, place: int, down: bool) -> tuple[Berths, ...]:
        """The limits on a train that runs `down` or up."""
        station = self.timetable.stations[place]
        counts = ((down, 1 if self.guesses_tracks(place) else station.tracks), (None, station.tracks_both_ways))
        return tuple(Berths(place, way, n, self.reoccupation_min(place, way is None)) for way, n in counts if n)

    def guesses_tracks(self, place: int) -> bool:
        """Whether a rule keeps a track free at a station that gives no count. It is taken to have one each way."""
        station = self.timetable.stations[place]
        return not (station.tracks or station.tracks_both_ways) and self.reoccupation_min(place, False) > 0

    def _pair(self, leader: int, follower: int) -> dict[str, Fact]:
        return {"leader": self._trains[leader]["leader"], "follower": self._trains[follower]["follower"]}

    def _noted(self, ruling: Ruling | None) -> Ruling | None:
        if ruling and any(fired.rule.id not in self.fired for fired in ruling.verdict.fired):
            self.fired = {firing.rule: firing for firing in ruling.firings()} | self.fired
        return ruling


def weighed(session: Session, subjects: tuple[str, ...], *facts: str) -> list[str]:
    """The fields of these facts that decide a rule about one of the subjects."""
    rules = [rule for subject in subjects for rule in session.engine.rules[subject]]
    return sorted({name for rule in rules for part in rule.deciding for fact, name in part.reads if fact in facts})


def key_of(fact: Fact, fields: list[str]) -> Hashable:
    return tuple((fact.get(name), fact["attributes"].get(name)) for name in fields)


def _seconds(minutes: float) -> int:
    return math.ceil(60 * minutes * (1 - 1e-9))
