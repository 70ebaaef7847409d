"""One train's running time, energy and speed profile."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

from kb.errors import refuse
from kb.formats.files import PathLike, typed_names
from kb.formats.lines import is_line, read_line
from kb.formats.rolling_stock import read_stock
from kb.layout import Layout
from kb.line import Line, Stop, TimingPoint
from kb.network import Network
from kb.shunting import find_track
from kb.stock import FLAT_OUT, Driver, Stock
from kb.units import figure, millimetres
from pointsman.layouts import load_layout
from solvers.running.drive import StallError
from solvers.running.forces import Forces
from solvers.running.trip import Trip, travel, travel_in
from solvers.traffic.ways import Headshunt, WayError, Waypoint, line_of, quickest_way

_BEHIND_THE_FRONT = {"front": 0, "middle": 0.5, "rear": 1}
_PROFILE_ROWS = 500  # the profile has a row at least this often over the line
_SHORT_OF_ALLOWANCE_S = 0.5


@dataclass(frozen=True)
class Run:
    """What `run` gives."""

    stock: Stock
    line: Line
    trip: Trip
    flat_out: Trip  # the same object as `trip`, unless there are habits or an allowance
    allowed_s: float | None = None

    @property
    def running_time_s(self) -> float:
        """From rest to rest, with the dwell at the stops between."""
        return self.trip.time_s

    @property
    def energy_kwh(self) -> float | None:
        """Traction work at the wheel. Stock with no mass has none to give."""
        return self._energy(self.trip)

    def to_dict(self, *, profile: bool = False) -> dict[str, Any]:
        """The object that `--json` prints. `profile` adds the speed by distance, and the limits."""
        data = {
            "train": self.stock.name,
            "path": self.line.name,
            "length_m": self.line.length_m,
            "running_time_s": self.running_time_s,
            "energy_kwh": self.energy_kwh,
            "top_speed_kmh": round(max(piece.v for piece in self.trip.pieces) * 3.6, 3),
            "driver": self.trip.driver.model_dump(),
            "modes": self._modes(),
            "stops": [self._stop(stop) for stop in self.line.stops],
            "passing_times": [self._passing(point) for point in self.line.points],
            "flat_out": None if self.flat_out is self.trip else self._comparison(),
            "warnings": [],
        }
        if self.allowed_s and (spare := self.allowed_s - self.running_time_s) > _SHORT_OF_ALLOWANCE_S:
            data["warnings"] = [f"The train cannot use {figure(spare, 1)} s of the allowance."]
        if profile:
            data["profile"] = list(self._profile(self.trip))
            data["flat_out_profile"] = None if self.flat_out is self.trip else list(self._profile(self.flat_out))
            spans = [list(same)[-1] for _, same in groupby(self.flat_out.spans, lambda span: span.limit)]
            data["limits"] = [{"until_m": span.end, "speed_kmh": round(span.limit * 3.6, 3)} for span in spans]
        return data

    def _energy(self, trip: Trip) -> float | None:
        return trip.used_kwh[-1] if self.stock.mass_t else None

    def _comparison(self) -> dict[str, Any]:
        most, used = self._energy(self.flat_out), self.energy_kwh
        return {
            "running_time_s": self.flat_out.time_s,
            "energy_kwh": most,
            "extra_s": self.running_time_s - self.flat_out.time_s,
            "saved_kwh": None if most is None or used is None else most - used,
            "saved_percent": 100 * (1 - used / most) if most and used is not None else None,
        }

    def _modes(self) -> dict[str, dict[str, float]]:
        seconds, metres = defaultdict[str, float](float), defaultdict[str, float](float)
        for piece, after in pairwise(self.trip.pieces):
            seconds[piece.mode] += after.t - piece.t
            metres[piece.mode] += after.s - piece.s
        return {mode: {"time_s": round(seconds[mode], 3), "distance_m": round(metres[mode], 3)} for mode in seconds}

    def _stop(self, stop: Stop) -> dict[str, Any]:
        arrive = self.trip.passing(stop.at_m)[0]
        return {
            "name": stop.name,
            "position_m": round(self.line.post(stop.at_m), 3),
            "arrive_s": round(arrive, 3),
            "depart_s": round(arrive + stop.dwell_s, 3),
            "reverses": stop.behind is not None,
        }

    def _passing(self, point: TimingPoint) -> dict[str, Any]:
        front = point.at_m + self.stock.length_m * _BEHIND_THE_FRONT[point.measure]
        time, speed = self.trip.passing(front) if front <= self.line.length_m else (None, None)
        return {
            "name": point.name,
            "position_m": round(self.line.post(point.at_m), 3),
            "measure": point.measure,
            "time_s": None if time is None else round(time, 3),
            "speed_kmh": None if speed is None else round(speed * 3.6, 3),
        }

    def _profile(self, trip: Trip) -> Iterator[dict[str, Any]]:
        spans, used = iter(self.flat_out.spans), [*trip.used_kwh, trip.used_kwh[-1]]
        span = next(spans)
        for index, (piece, after) in enumerate(pairwise([*trip.pieces, trip.pieces[-1]])):
            while span.end <= piece.s < self.line.length_m:
                span = next(spans)
            parts = max(math.ceil((after.s - piece.s) / self.line.length_m * _PROFILE_ROWS), 1)
            for part in range(parts):
                s = piece.s + (after.s - piece.s) * part / parts
                energy = used[index] + (used[index + 1] - used[index]) * part / parts
                yield {
                    "distance_m": round(s, 3),
                    "position_m": round(self.line.post(s), 3),
                    "time_s": round(piece.time_at(s), 3),
                    "speed_kmh": round(piece.speed_at(s) * 3.6, 3),
                    "limit_kmh": round(span.limit * 3.6, 3),
                    "mode": piece.mode,
                    "acceleration_ms2": round(piece.a, 4),
                    "resistance_permille": round(span.permille, 3),
                    "energy_kwh": round(energy, 4) if self.stock.mass_t else None,
                }


def run(
    train: Stock | PathLike,
    path: Line | Layout | PathLike,
    *,
    origin: str | None = None,
    goal: str | None = None,
    via: Iterable[str] = (),
    stops: Iterable[str | float] = (),
    dwell_s: float = 0,
    coast_m: float = 0,
    braking: float = 1,
    coast_above_kmh: float = FLAT_OUT.coast_above_kmh,
    coasting: Iterable[tuple[float, float]] = (),
    allowance_s: float = 0,
    allowance_percent: float = 0,
    train_id: str | None = None,
    path_id: str | None = None,
) -> Run:
    """Run a train from rest to rest, over a line or from one track of a layout to another.

    On a line, `stops` and `coasting` are positions in metres. On a layout, `stops` and `via` are tracks, and
    `coasting` counts metres from the start. An allowance is added to this driver's time, and used by coasting.
    Bad input, a stall included, raises `InputError`.
    """
    for name, value, least, most in (
        ("The dwell", dwell_s, 0, 86_400),
        ("The distance to coast", coast_m, 0, 1e7),
        ("The share of the brake", braking, 0.05, 1),
        ("The least speed to coast at", coast_above_kmh, 1, 1000),
        ("The allowance", allowance_s, 0, 1e6),
        ("The allowance", allowance_percent, 0, 1000),
    ):
        if not least <= value <= most:
            raise refuse(f"{name} cannot be {value:g}", f"Keep it from {figure(least)} to {figure(most)}.")
    stock = train if isinstance(train, Stock) else read_stock(train, train_id)
    if isinstance(path, Line) or (not isinstance(path, Layout) and is_line(path)):
        if origin or goal or via:
            raise refuse("This path is a line, and has no tracks to name", "Leave out --from, --to and --via.")
        line = _with_stops(path if isinstance(path, Line) else read_line(path, path_id), stops)
    elif origin and goal:
        line = _route(load_layout(path), stock, origin, goal, via, stops)
    else:
        cause = "This is neither a railtoolkit path nor a TTOBench line"
        raise refuse(cause, "If it is a layout, give --from and --to.", None if isinstance(path, Layout) else path)
    if dwell_s:
        line = replace(line, stops=tuple(stop._replace(dwell_s=dwell_s) for stop in line.stops))
    line = line.with_coasting([(min(ends), max(ends)) for ends in ([_on(line, at) for at in c] for c in coasting)])
    driver = Driver(coast_m=coast_m, braking=braking, coast_above_kmh=coast_above_kmh)
    try:
        trip = travel(stock, line, driver)
        flat_out = trip if not coast_m and braking == 1 else travel(stock, line)
    except StallError as stall:
        track = next((s.track for s in line.stretches if s.end_m > stall.s), "")
        place = f"{f'on {track} ' if track else ''}at {figure(line.post(stall.s), 0)} m"
        cause = f"{stock.name or 'The train'} stalls {place}, on {figure(stall.permille, 1)} ‰"
        remedy = "Give it more power or less load, or do not stop it there."
        raise refuse(f"{cause}: {Forces(stock).at_a_stand(stall.permille)}", remedy) from None
    if not allowance_s and not allowance_percent:
        return Run(stock, line, trip, flat_out)
    allowed = trip.time_s * (1 + allowance_percent / 100) + allowance_s
    return Run(stock, line, travel_in(allowed, stock, line, driver), flat_out, allowed)


def _on(line: Line, position: str | float) -> float:
    """The distance along the line to one of its positions."""
    try:
        distance = line.distance(float(position))
    except ValueError:
        distance = math.nan
    if not 0 <= distance <= line.length_m:
        ends = f"{figure(line.post(0))} to {figure(line.post(line.length_m))}"
        raise refuse(f"{position} is not a position on the line", f"Give metres, from {ends}.")
    return distance


def _with_stops(line: Line, positions: Iterable[str | float]) -> Line:
    added = {(at := _on(line, position)): Stop(at, f"{figure(line.post(at))} m") for position in positions}
    stops = added | {stop.at_m: stop for stop in line.stops}
    return replace(line, stops=tuple(stops[at] for at in sorted(stops) if 0 < at < line.length_m))


def _route(
    layout: Layout, stock: Stock, origin: str, goal: str, via: Iterable[str], stops: Iterable[str | float]
) -> Line:
    def tracks(names: Iterable[str | float], role: str) -> list[str]:
        return [find_track(layout, name, role) for name in typed_names(names)]

    passed, called = tracks(via, "via"), tracks(stops, "stop")
    if passed and (missing := [track for track in called if track not in passed]):
        raise refuse(f"The stop {missing[0]} has no place among the --via tracks", "List it there too, in its turn.")
    between, [first], [last] = passed or called, tracks(origin, "from"), tracks(goal, "to")
    between = between[between[:1] == [first] : -1 if between[-1:] == [last] else None]  # an end may be listed again
    waypoints = [Waypoint(first, True), *(Waypoint(track, track in called) for track in between), Waypoint(last, True)]
    network = layout.derived(Network)

    def turn_ban(course: int, room: Headshunt) -> str:
        cramped = f"{network.track(course)} has {figure(room.room / 1000)} m clear of {room.kind} {room.behind}"
        return f"{cramped}, and it is {figure(stock.length_m)} m long" * (room.room < millimetres(stock.length_m))

    try:
        hops = quickest_way(network, stock, waypoints, lambda _, passage: 0 if passage.connected else None, turn_ban)
    except WayError as error:
        raise refuse(f"{stock.name or 'The train'} {error.cause}", error.remedy) from None
    return line_of(network, stock, waypoints, hops)
