"""Personal rapid transit: a route and a launch tick for each vehicle."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from inference.engine.decision import Progress
from inference.prt.controller import Controller
from inference.prt.decide import PrtDecision, decide
from inference.prt.study import Experiment, study
from kb.errors import InputNote, refuse
from kb.formats.files import PathLike, typed_names
from kb.formats.guideways import Demand, read_demand, read_guideway, read_trips
from kb.language.rulebook import Rulebook
from kb.model.guideway import TRIPS_FORMAT, Arc, Guideway, Trip, check_range, from_data, to_data
from kb.model.prt import Pace, Service
from pointsman.api.deciding import Audit, Rules, Settings, collector_paused, logged, rulebook
from pointsman.api.unread import note_unread
from pointsman.audit import Input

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
    pace = Pace(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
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
    pace = Pace(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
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
        rates = loaded.checked_demand(demand) if isinstance(demand, Mapping) else read_demand(demand, loaded)
    elif not rates:
        ends = loaded.stations or loaded.nodes
        check_range("With no demand given, the number of nodes", len(ends), 2, 1000)
        rates = {(origin, goal): 1 / (len(ends) - 1) for origin in ends for goal in ends if origin != goal}
    if loaded.tick_s and (spacing, length_m, braking_ms2, margin_m) == (None,) * 4:
        length_m, braking_ms2, margin_m = 4, 2.5, 1  # a fine tick is far less than any vehicle needs
    pace = Pace(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
    service, book = pace.service(loaded, k, max_wait, max_detour), rulebook(rules, (), None, None, None)
    _note_unread(book, arc=loaded.arcs)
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
        guideway.check()
        for given, cut_for in ((speed_kmh, guideway.speed_kmh), (tick_s, guideway.tick_s)):
            if None not in (given, cut_for) and given != cut_for:
                raise refuse("The guideway was cut for another speed or tick", "Give those to load_guideway.")
        return guideway, {}
    if Path(guideway).suffix.lower() != ".atscm":
        return read_guideway(guideway), {}
    from kb.formats.atscm import read_atscm

    speed_kmh = DRAWN_SPEED_KMH if speed_kmh is None else speed_kmh
    return read_atscm(guideway, speed_kmh, DRAWN_TICK_S if tick_s is None else tick_s)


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
