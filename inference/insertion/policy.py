"""What the rules say of requests and their paths, as numbers for the solvers and as firings for the record."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inference.engine.assumptions import Assumption
from inference.engine.decision import Firing
from inference.engine.session import Ruling, Session, concluded, firings, rule_engine, speed_of
from inference.insertion.spacings import Fact, Spacings, key_of, weighed
from kb.language.rulebook import Rulebook
from kb.language.vocabulary import TIMINGS
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import MAX_PROFIT, Timetable
from kb.units import clock
from solvers.insertion.paths import Flags, Floats, Ints

_ON_THE_WAY = ("shift", "section", "leg", "station", "wait", "standing")


class ClosedPeriod(NamedTuple):
    """A time for which a section is closed to new trains."""

    start: int
    until: int
    text: str


class Policy:
    """What the rules of one job say, as tables of costs. A table is evaluated only along the axes that a rule reads."""

    def __init__(self, timetable: Timetable, rules: Rulebook, job: str, requests: int) -> None:
        self.timetable = timetable
        line = {"name": timetable.name, "headway_min": timetable.headway_min}
        self.session: Session = rule_engine(rules, job).session(job={"requests": requests}, line=line)
        self.spacings = Spacings(timetable, self.session)
        self.assumptions: dict[Assumption, None] = {}
        self._request_fields = weighed(self.session, _ON_THE_WAY, "request")
        self._requests: dict[Hashable, tuple[Fact, Ruling | None]] = {}
        self._closures = _closures(timetable)

    @property
    def forbids_the_job(self) -> bool:
        return bool(self.session.ruling and self.session.ruling.verdict.bans)

    @cached_property
    def may_warn(self) -> bool:
        return any(rule.action.kind == "warn" for rule in self.session.engine.binding.rules)

    @property
    def minds_the_clock(self) -> bool:
        """Whether a path could be forbidden or priced for the time at which it runs."""
        timed = self.session.weighs("leg") & {"enter", "leave"}
        return bool(self._closures or timed or self.session.engine.rules["standing"])

    def on_request(self, request: ResolvedRequest) -> tuple[Fact, Ruling | None]:
        key = request.id, request.depart_min
        if key not in self._requests:
            fact = _request_fact(request)
            self._requests[key] = fact, self.session.evaluate("request", request=fact)
        return self._requests[key]

    def retimed(self, request: ResolvedRequest) -> ResolvedRequest:
        """The request with the speeds, allowances and dwells that the rules set, each rounded up to whole minutes."""
        session = self.session
        if not any(session.has_rules(subject, *TIMINGS) for subject in ("request", "section", "station")):
            return request
        run_min, stop_min = list(request.run_min), list(request.stop_min)
        for leg in range(len(run_min)):
            facts, ruling = self._section(request, leg)
            minutes, ends = float(run_min[leg]), (facts["section"]["from_km"], facts["section"]["to_km"])
            if (speed_kmh := min(speed_of(ruling), speed_of(self.on_request(request)[1]))) < math.inf:
                if None in ends:
                    what = "a rule limits the speed from here, but the timetable gives no km: kept the running time"
                    self.assumptions[Assumption(request.stations[leg], what)] = None
                else:
                    minutes = max(minutes, 60 * abs(ends[1] - ends[0]) / speed_kmh)
            run_min[leg] = math.ceil(round(minutes + (ruling.verdict.extra_s / 60 if ruling else 0), 6))
            if leg and request.stations[leg] in request.calls and (ruling := self._station(request, leg)[1]):
                stop_min[leg] = max(stop_min[leg], math.ceil(round(ruling.verdict.dwell_s / 60, 6)))
        self._requests.pop((request.id, request.depart_min), None)  # its fact has its times
        slower = replace(request, run_min=tuple(run_min), stop_min=tuple(stop_min))
        earlier = min(slower.arrive_min - request.arrive_min, request.depart_min) if request.wants_arrival else 0
        return replace(slower, depart_min=request.depart_min - earlier)

    def worth(self, request: ResolvedRequest) -> float:
        """A request's profit before it is moved or held."""
        ruling = self.on_request(request)[1]
        worth = concluded(ruling, "worth", 0, MAX_PROFIT)
        return (request.profit if worth is None else worth) - (ruling.verdict.penalty if ruling else 0)

    def bans(self, request: ResolvedRequest) -> list[Firing]:
        """The rules that refuse a request outright."""
        return firings((self.session.ruling, self.on_request(request)[1]), "forbid")

    def family(self, request: ResolvedRequest) -> Hashable:
        """A key that is equal for requests that run alike, and that the rules treat alike on their way."""
        ruled = key_of(self.on_request(request)[0], self._request_fields)
        return (
            request.places,
            request.run_min,
            request.lost_min,
            request.stop_min,
            request.calls,
            request.limits.max_wait_min,
            ruled,
            self.spacings.class_of(request),
        )

    def shift_costs(self, request: ResolvedRequest, shifts: Sequence[int]) -> Floats:
        fact = self.on_request(request)[0]
        return np.array([_cost(self.session.evaluate("shift", shift={"minutes": m}, request=fact)) for m in shifts])

    def leg_costs(self, request: ResolvedRequest, leg: int, enter: Ints, lost: int) -> Floats:
        """The cost of beginning a leg in each of these minutes, with that of the stations at its ends."""
        beside, ruling = self._section(request, leg)
        ends = (leg, leg + 1) if leg == len(request.run_min) - 1 else (leg,)
        fixed = _cost(ruling) + sum(_cost(self._station(request, at)[1]) for at in ends)
        closure = self._closure(request, leg, enter, lost)
        timed = self.session.weighs("leg") & {"enter", "leave"}
        _, samples, spread = np.unique(enter if timed else closure, return_index=True, return_inverse=True)
        costs = [_cost(self._leg(request, leg, int(enter[i]), lost, int(closure[i]), beside)) for i in samples]
        return np.asarray(np.array(costs)[spread] + fixed)

    def wait_costs(self, request: ResolvedRequest, at: int) -> list[float]:
        """The cost of waiting 0, 1, 2... minutes at a station."""
        beside, lengths = self._station(request, at)[0], range(1, request.limits.max_wait_min + 1)
        return [0, *(_cost(self.session.evaluate("wait", wait={"minutes": m}, **beside)) for m in lengths)]

    def no_standing(self, request: ResolvedRequest, at: int, minutes: Ints) -> Flags:
        """Whether it may not wait at a station through each of these minutes."""
        beside = self._station(request, at)[0]
        judged = minutes if "time" in self.session.weighs("standing") else minutes[:1]
        costs = [_cost(self.session.evaluate("standing", standing={"time": 60 * int(m)}, **beside)) for m in judged]
        return np.broadcast_to(np.isinf(costs), minutes.shape)

    def along(
        self, request: ResolvedRequest, path: Sequence[int], legs: Iterable[int] | None = None
    ) -> Iterator[tuple[int, Ruling]]:
        """Every ruling on a path, or on some of its `legs`, with the station at or after which it applies."""
        fact, evaluate = self.on_request(request)[0], self.session.evaluate
        found = [(0, evaluate("shift", shift={"minutes": request.shift(path)}, request=fact))]
        losses = request.losses(waits := request.waits(path))
        for leg in range(len(path)) if legs is None else legs:
            enter, wait, lost = request.depart_min + request.leaves[leg] + path[leg], waits[leg], losses[leg]
            here, station = self._station(request, leg)
            beside, section = self._section(request, leg)
            waiting = [evaluate("wait", wait={"minutes": wait}, **here)] if wait else []
            waiting += [evaluate("standing", standing={"time": 60 * m}, **here) for m in range(enter - wait, enter)]
            closure = int(self._closure(request, leg, np.array([enter]), lost)[0])
            found += [
                (leg, one)
                for one in (station, *waiting, section, self._leg(request, leg, enter, lost, closure, beside))
            ]
        found.append((len(path), self._station(request, len(path))[1]))
        return ((at, ruling) for at, ruling in found if ruling)

    def firings_on(self, request: ResolvedRequest, path: Sequence[int], action: str | None = None) -> list[Firing]:
        """What the rules say of a request that takes this path."""
        return firings([self.on_request(request)[1], *(ruling for _, ruling in self.along(request, path))], action)

    def _station(self, request: ResolvedRequest, at: int) -> tuple[dict[str, Fact], Ruling | None]:
        station = self.timetable.stations[request.places[at]]
        fact: Fact = {"id": station.id, "km": station.km, "tracks": station.tracks or math.inf, "tags": station.tags}
        fact |= {"calls": station.id in request.calls, "attributes": station.attributes}
        fact["loop_m"] = math.inf if station.loop_m is None else station.loop_m
        facts = {"station": fact, "request": self.on_request(request)[0]}
        return facts, self.session.evaluate("station", **facts)

    def _section(self, request: ResolvedRequest, leg: int) -> tuple[dict[str, Fact], Ruling | None]:
        stations = self.timetable.stations
        here, there = stations[request.places[leg]], stations[request.places[leg + 1]]
        fact: Fact = {"from": here.id, "to": there.id, "from_km": here.km, "to_km": there.km}
        tracks = stations[request.sections[leg]].lines
        fact |= {"single_track": tracks == 1, "tracks": tracks, "run_min": request.run_min[leg]}
        facts = {"section": fact, "request": self.on_request(request)[0]}
        return facts, self.session.evaluate("section", **facts)

    def _leg(
        self, request: ResolvedRequest, leg: int, enter: int, lost: int, closure: int, beside: dict[str, Fact]
    ) -> Ruling | None:
        text = self._closures[request.sections[leg], request.down][closure].text if closure >= 0 else ""
        fact = {
            "enter": 60 * enter,
            "leave": 60 * (enter + request.run_min[leg] + lost),
            "lost_min": lost,
            "closed": closure >= 0,
            "closure": text,
        }
        return self.session.evaluate("leg", leg=fact, **beside)

    def _closure(self, request: ResolvedRequest, leg: int, enter: Ints, lost: int) -> Ints:
        """Which closure each run would meet, or -1."""
        met = np.full(len(enter), -1)
        for number, shut in enumerate(self._closures.get((request.sections[leg], request.down), ())):
            met[(60 * enter < shut.until) & (60 * (enter + request.run_min[leg] + lost) > shut.start)] = number
        return met


def _request_fact(request: ResolvedRequest) -> Fact:
    return {
        "id": request.id,
        "type": request.type,
        "from": request.stations[0],
        "to": request.stations[-1],
        "direction": "down" if request.down else "up",
        "depart": 60 * request.depart_min,
        "arrive": 60 * request.arrive_min,
        "wants": "arrive" if request.wants_arrival else "depart",
        "profit": request.profit,
        "stock_length_m": request.stock_length_m,
        "stops": tuple(filter(request.calls.__contains__, request.stations)),
        "tags": request.tags,
        "attributes": request.attributes,
    }


def _cost(ruling: Ruling | None) -> float:
    if ruling is None:
        return 0.0
    return math.inf if ruling.verdict.bans else float(ruling.verdict.penalty)


def _closures(timetable: Timetable) -> dict[tuple[int, bool], list[ClosedPeriod]]:
    """By section, and by whether the train runs down."""
    order, shut = timetable.order(), dict[tuple[int, bool], list[ClosedPeriod]]()
    for closure in timetable.closures:
        first, second = (order[name] for name in closure.between)
        text = f"from {clock(closure.start)} until {clock(closure.until)}"
        text += f" ({closure.reason})" if closure.reason else ""
        for section in range(min(first, second), max(first, second)):
            for down in (first < second,) if closure.one_way else (True, False):
                hours = (ClosedPeriod(closure.start + s, closure.until + s, text) for s in timetable.recurrences())
                shut.setdefault((section, down), []).extend(hours)
    return shut
