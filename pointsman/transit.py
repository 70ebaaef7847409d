"""Personal rapid transit: a route and a launch tick for each vehicle."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from inference.prt.controller import Controller
from inference.prt.decide import Progress, PrtDecision, decide
from inference.prt.study import Experiment, study
from kb.errors import InputNote, refuse, suggest
from kb.formats.files import PathLike, typed_names
from kb.formats.guideways import Demand, read_demand, read_guideway, read_trips
from kb.guideway import TRIPS_FORMAT, Arc, Guideway, Service, Trip, check_range, from_data, spacing_for, to_data
from kb.language.rulebook import Rulebook
from kb.units import parse_clock
from pointsman.audit import Input
from pointsman.deciding import Audit, Rules, Settings, collector_paused, logged, rulebook
from pointsman.unread import note_unread

DRAWN_SPEED_KMH, DRAWN_TICK_S = 36, 0.1  # for an .atscm file, which gives neither
STUDY_SCALES = (0.5, 1, 1.5, 2, 2.5, 3, 4)


def prt(
    guideway: Guideway | PathLike,
    trips: Sequence[Trip] | PathLike,
    *,
    k: int | None = None,
    why: Iterable[str] = (),
    max_wait: int | None = None,
    max_detour: int | None = None,
    spacing: int | None = None,
    tick_s: float | None = None,
    speed_kmh: float | None = None,
    length_m: float | None = None,
    braking_ms2: float | None = None,
    margin_m: float | None = None,
    start: str = "00:00",
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> PrtDecision:
    """Each trip's earliest arrival after the trips before it, or with `k` the best of its k shortest routes.

    `why` names trips to explain. Waits, detours and `spacing` are in ticks. The spacing is 1, unless it is given or
    follows from the vehicle's length, speed and braking. `start` is the time of day at tick 0, for the rules.
    A trip with no route is in `unserved`, with the reason. Bad input raises `InputError`.
    """
    book, loaded = rulebook(rules, without, params, attributes, day), load_guideway(guideway, speed_kmh, tick_s)
    pace = _Pace(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
    service = pace.service(loaded, k, max_wait, max_detour)
    named = typed_names(why)
    with collector_paused():
        asked = read_trips(trips, loaded) if isinstance(trips, str | os.PathLike) else loaded.checked(trips)
        _note_unread(book, arc=loaded.arcs, trip=asked)
        _note_kinds(loaded, asked)
        decision = decide(loaded, asked, service, book, named, progress)

        def inputs() -> dict[str, Input]:
            rows = {"format": TRIPS_FORMAT, "trips": [to_data(trip) for trip in asked]}
            return {"guideway": Input.of(loaded.to_data()), "trips": Input.of(rows)}

        return logged(decision, audit, book, inputs)


def prt_again(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> PrtDecision:
    """A logged run, decided once more."""
    trips = [Trip(**from_data(trip, "origin", "goal")) for trip in inputs["trips"]["trips"]]
    service = Service(**{key: value for key, value in request.items() if key != "why"})
    with collector_paused():
        return decide(Guideway.from_data(inputs["guideway"]), trips, service, rules, request["why"])


def prt_controller(
    guideway: Guideway | PathLike,
    *,
    k: int | None = None,
    max_wait: int | None = None,
    max_detour: int | None = None,
    spacing: int | None = None,
    tick_s: float | None = None,
    speed_kmh: float | None = None,
    length_m: float | None = None,
    braking_ms2: float | None = None,
    margin_m: float | None = None,
    start: str = "00:00",
    rules: Rules = (),
) -> Controller:
    """An object that takes one request at a time, with the options of `prt`. It writes no audit log."""
    book, loaded = rulebook(rules, (), None, None, None), load_guideway(guideway, speed_kmh, tick_s)
    pace = _Pace(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
    _note_unread(book, arc=loaded.arcs)
    return Controller(loaded, pace.service(loaded, k, max_wait, max_detour), book)


def prt_study(
    guideway: Guideway | PathLike,
    demand: Mapping[tuple[str, str], float] | PathLike | None = None,
    *,
    scales: Sequence[float] = STUDY_SCALES,
    k: int = 3,
    hours: float = 1,
    seed: int = 1,
    empties: bool = True,
    max_wait: int | None = None,
    max_detour: int | None = None,
    spacing: int | None = None,
    tick_s: float | None = None,
    speed_kmh: float | None = None,
    length_m: float | None = None,
    braking_ms2: float | None = None,
    margin_m: float | None = None,
    start: str = "00:00",
    progress: Progress | None = None,
    rules: Rules = (),
) -> dict[str, Any]:
    """Wait and throughput at multiples of a demand, by the shortest route, the `k` shortest and the earliest arrival.

    `demand` is a matrix of trips an hour. Without one, it is that of the .atscm file, or else a trip an hour from each
    station (or node) spread evenly over the others. With `empties`, empty vehicles run to where they are needed.
    """
    loaded, rates = _guideway_and_demand(guideway, speed_kmh, tick_s)
    if demand is not None:
        rates = _checked(demand, loaded) if isinstance(demand, Mapping) else read_demand(demand, loaded)
    elif not rates:
        ends = loaded.stations or loaded.nodes
        check_range("With no demand given, the number of nodes", len(ends), 2, 1000)
        rates = {(origin, goal): 1 / (len(ends) - 1) for origin in ends for goal in ends if origin != goal}
    if loaded.tick_s and (spacing, length_m, braking_ms2, margin_m) == (None,) * 4:
        length_m, braking_ms2, margin_m = 4, 2.5, 1  # a fine tick is far less than any vehicle needs
    pace = _Pace(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
    service, book = pace.service(loaded, k, max_wait, max_detour), rulebook(rules, (), None, None, None)
    with collector_paused():
        return study(loaded, rates, service, book, Experiment(scales, k, hours, seed, empties), progress)


def load_guideway(
    guideway: Guideway | PathLike, speed_kmh: float | None = None, tick_s: float | None = None
) -> Guideway:
    """A table of `from,to,sectors`, or an .atscm case study cut into sectors for this speed and tick."""
    return _guideway_and_demand(guideway, speed_kmh, tick_s)[0]


def _guideway_and_demand(
    guideway: Guideway | PathLike, speed_kmh: float | None, tick_s: float | None
) -> tuple[Guideway, Demand]:
    if isinstance(guideway, Guideway):
        if not guideway.arcs:
            raise refuse("The guideway has no arcs", "Give it some.")
        for number, (cause, remedy) in guideway.complaints():
            raise refuse(f"Arc {number + 1}: {cause}", remedy)
        for given, cut_for in ((speed_kmh, guideway.speed_kmh), (tick_s, guideway.tick_s)):
            if None not in (given, cut_for) and given != cut_for:
                raise refuse("The guideway was cut for another speed or tick", "Give those to load_guideway.")
        return guideway, {}
    if Path(guideway).suffix.lower() != ".atscm":
        return read_guideway(guideway), {}
    from kb.formats.atscm import read_atscm

    return read_atscm(guideway, _first(speed_kmh, DRAWN_SPEED_KMH), _first(tick_s, DRAWN_TICK_S))


@dataclass(frozen=True)
class _Pace:
    """The options that settle the tick and the spacing."""

    spacing: int | None
    tick_s: float | None
    speed_kmh: float | None
    length_m: float | None
    braking_ms2: float | None
    margin_m: float | None
    start: str

    def service(self, guideway: Guideway, k: int | None, max_wait: int | None, max_detour: int | None) -> Service:
        try:
            start_s = parse_clock(self.start)
        except ValueError:
            raise refuse(f"start cannot be '{self.start}'", "Write HH:MM or HH:MM:SS.") from None
        tick_s = _first(self.tick_s, guideway.tick_s or 1)
        return Service(k, max_wait, max_detour, self._spacing(guideway, tick_s), tick_s, start_s)

    def _spacing(self, guideway: Guideway, tick_s: float) -> int:
        speed_kmh = guideway.speed_kmh or self.speed_kmh
        if (self.length_m, self.braking_ms2, self.margin_m) == (None,) * 3 and speed_kmh == guideway.speed_kmh:
            return 1 if self.spacing is None else self.spacing
        if self.spacing is not None:
            raise refuse("Both a spacing and a vehicle are given", "Give one of the two.")
        if self.length_m is None or speed_kmh is None or self.braking_ms2 is None:
            raise refuse("The vehicle is only partly given", "Give its length, speed and braking, or none of them.")
        return spacing_for(self.length_m, speed_kmh, self.braking_ms2, self.margin_m or 0, tick_s)


def _first(given: float | None, otherwise: float) -> float:
    return otherwise if given is None else given


def _checked(demand: Mapping[tuple[str, str], float], guideway: Guideway) -> Demand:
    for pair, rate in demand.items():
        check_range(f"The demand from {pair[0]} to {pair[1]}", rate, 0, 1e9)
        for node in pair:
            if node not in guideway.index:
                raise refuse(f"The guideway has no node '{node}'", suggest(node, guideway.nodes))
    return {pair: rate for pair, rate in demand.items() if rate}


def _note_unread(rules: Rulebook, **things: Sequence[Arc | Trip]) -> None:
    for fact, rows in things.items():
        note_unread(rules, "prt", fact, (name for row in rows for name in row.attributes))


def _note_kinds(guideway: Guideway, trips: Sequence[Trip]) -> None:
    barred = {kind for arc in guideway.arcs for kind in arc.barred}
    alike = {kind.casefold(): kind for kind in sorted(barred)}
    for kind in sorted({trip.kind for trip in trips} - barred):
        if kind.casefold() in alike:
            note = f"The guideway bars '{alike[kind.casefold()]}', and some trips are '{kind}', which is another kind."
            warnings.warn(note, InputNote, stacklevel=3)
