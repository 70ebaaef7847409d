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
from kb.collector import collector_paused
from kb.errors import InputNote, refuse
from kb.formats.files import PathLike, typed_names
from kb.formats.guideways import Demand, read_demand, read_guideway, read_trips
from kb.language.rulebook import Rulebook
from kb.model.guideway import TRIPS_FORMAT, Arc, Guideway, Trip, check_range, from_data, to_data
from kb.model.prt import Service, SpacingOptions
from pointsman.api.deciding import Audit, Rules, Settings, logged, note_unread, rulebook
from pointsman.audit.store import Input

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
    """Give each PRT trip a route and a launch tick, so that no vehicle stops or meets another.

    Each trip gets the earliest arrival that the trips before it allow. A trip with no route is in the decision's
    `unserved`, with the reason.

    Args:
        guideway: A `Guideway`, or a file that `load_guideway` reads.
        trips: A list of `Trip`, or a table of `id,from,to,tick`.
        k: Try only this many of the shortest routes. By default every route without a loop is tried.
        why: The ids of trips to explain.
        max_wait: The longest wait, in ticks. A trip that would wait longer is not served.
        max_detour: The most ticks by which a route may be longer than the shortest.
        spacing: The least number of ticks between two vehicles. It is 1, unless the vehicle's figures give another.
        tick_s: The seconds in a tick: by default 1, or 0.1 for an .atscm file.
        speed_kmh: The vehicles' speed: by default 36 for an .atscm file.
        length_m: A vehicle's length, from which the spacing is worked out.
        braking_ms2: A vehicle's deceleration, for the spacing.
        margin_m: The gap that is left behind a vehicle that has stopped, for the spacing.
        start: The time of day at tick 0, which rules can read.
        progress: Called now and then with `done` and `total`.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> trips = [pointsman.Trip(name, "Campus", "Bridge", 0) for name in ("first", "second")]
        >>> decision = pointsman.prt(pointsman.example("prt-guideway.csv"), trips, audit=False)
        >>> [booking.wait for booking in decision.trips]
        [0, 1]
    """
    book, loaded = rulebook(rules, without, params, attributes, day), load_guideway(guideway, speed_kmh, tick_s)
    pace = SpacingOptions(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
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


def replay_prt(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> PrtDecision:
    """Decide a logged run again, from its record alone. Nothing is logged."""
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
    """Make a controller that routes PRT trips one at a time, as they are asked for. It writes no audit log.

    Args:
        guideway: A `Guideway`, or a file that `load_guideway` reads.
        k: Try only this many of the shortest routes. By default every route without a loop is tried.
        max_wait: The longest wait, in ticks. A trip that would wait longer is not served.
        max_detour: The most ticks by which a route may be longer than the shortest.
        spacing: The least number of ticks between two vehicles. It is 1, unless the vehicle's figures give another.
        tick_s: The seconds in a tick: by default 1, or 0.1 for an .atscm file.
        speed_kmh: The vehicles' speed: by default 36 for an .atscm file.
        length_m: A vehicle's length, from which the spacing is worked out.
        braking_ms2: A vehicle's deceleration, for the spacing.
        margin_m: The gap that is left behind a vehicle that has stopped, for the spacing.
        start: The time of day at tick 0, which rules can read.
        rules: Your own rule files or folders, or the result of `load_rules`.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> controller = pointsman.prt_controller(pointsman.example("prt-guideway.csv"))
        >>> controller.request(pointsman.Trip("v1", "Campus", "Bridge", 0)).arrive
        4
    """
    book, loaded = rulebook(rules, (), None, None, None), load_guideway(guideway, speed_kmh, tick_s)
    pace = SpacingOptions(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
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
    """Measure wait and throughput as demand rises, by the shortest route, the `k` shortest and the earliest arrival.

    Args:
        guideway: A `Guideway`, or a file that `load_guideway` reads.
        demand: Trips an hour between stations, as a mapping or a table. By default it is that of the .atscm file, or
            else one trip an hour from each station (or node), spread evenly over the others.
        scales: The multiples of that demand to try.
        k: How many routes the method of the `k` shortest tries.
        hours: How long each run is measured for.
        seed: The seed from which the trips are drawn.
        empties: Whether empty vehicles run to where they are needed.
        max_wait: The longest wait, in ticks. A trip that would wait longer is not served.
        max_detour: The most ticks by which a route may be longer than the shortest.
        spacing: The least number of ticks between two vehicles. It is 1, unless the vehicle's figures give another.
        tick_s: The seconds in a tick: by default 1, or 0.1 for an .atscm file.
        speed_kmh: The vehicles' speed: by default 36 for an .atscm file.
        length_m: A vehicle's length, from which the spacing is worked out.
        braking_ms2: A vehicle's deceleration, for the spacing.
        margin_m: The gap that is left behind a vehicle that has stopped, for the spacing.
        start: The time of day at tick 0, which rules can read.
        progress: Called now and then with `done` and `total`.
        rules: Your own rule files or folders, or the result of `load_rules`.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> study = pointsman.prt_study(pointsman.example("prt-guideway.csv"), scales=[1])
        >>> [run["method"] for run in study["runs"]]
        ['shortest', 'k_shortest', 'earliest']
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
    pace = SpacingOptions(spacing, tick_s, speed_kmh, length_m, braking_ms2, margin_m, start)
    service, book = pace.service(loaded, k, max_wait, max_detour), rulebook(rules, (), None, None, None)
    _note_unread(book, arc=loaded.arcs)
    with collector_paused():
        return study(loaded, rates, service, book, Experiment(scales, k, hours, seed, empties), progress)


def load_guideway(
    guideway: Guideway | PathLike, speed_kmh: float | None = None, tick_s: float | None = None
) -> Guideway:
    """Read and check a PRT guideway.

    Args:
        guideway: A table of `from,to,sectors`, an .atscm case study, or a `Guideway` to check.
        speed_kmh: The speed for which an .atscm file is cut into sectors. By default it is 36.
        tick_s: The tick for which it is cut. By default it is 0.1 s.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> "Campus" in pointsman.load_guideway(pointsman.example("prt-guideway.csv")).nodes
        True
    """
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
