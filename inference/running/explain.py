"""A run's times, energy and profile, as plain data."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

from inference.engine.assumptions import Assumption, explanation_of
from kb.model.line import Line, Stop, TimingPoint
from kb.model.stock import Stock
from kb.units import figure
from solvers.running.trip import RunProfile

_BEHIND_THE_FRONT = {"front": 0, "middle": 0.5, "rear": 1}
_PROFILE_ROWS = 500  # the profile has a row at least this often over the line
_SHORT_OF_ALLOWANCE_S = 0.5
_FALL_SHARE = 0.5  # of the brake: a fall that pulls harder is warned of


@dataclass(frozen=True)
class Run:
    """The result of `run`: one train's running time, energy and speed profile."""

    stock: Stock
    line: Line
    trip: RunProfile
    flat_out: RunProfile  # the same object as `trip`, unless there are habits or an allowance
    allowed_s: float | None = None
    assumptions: tuple[Assumption, ...] = ()
    exit_speed: float = 0  # that was asked for, in m/s

    @property
    def running_time_s(self) -> float:
        """The time from end to end, including the dwell at the stops between."""
        return self.trip.time_s

    @property
    def energy_kwh(self) -> float | None:
        """The traction work at the wheel. It is `None` for stock that has no mass."""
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
            "entry_speed_kmh": round(self.trip.pieces[0].v * 3.6, 3),
            "exit_speed_kmh": round(self.trip.pieces[-1].v * 3.6, 3),
            "driver": self.trip.driver.model_dump(),
            "modes": self._modes(),
            "stops": [self._stop(stop) for stop in self.line.stops],
            "passing_times": [self._passing(point) for point in self.line.points],
            "flat_out": None if self.flat_out is self.trip else self._comparison(),
            "warnings": list(self._warnings()),
            "explanation": explanation_of(self.assumptions),
        }
        if profile:
            data["profile"] = list(self._profile(self.trip))
            data["flat_out_profile"] = None if self.flat_out is self.trip else list(self._profile(self.flat_out))
            spans = [list(same)[-1] for _, same in groupby(self.flat_out.spans, lambda span: span.limit)]
            data["limits"] = [{"until_m": span.end, "speed_kmh": round(span.limit * 3.6, 3)} for span in spans]
        return data

    def _warnings(self) -> Iterator[str]:
        stock, fall = self.stock, self.line.steepest_fall
        if self.allowed_s and (spare := self.allowed_s - self.running_time_s) > _SHORT_OF_ALLOWANCE_S:
            yield f"The train cannot use {figure(spare, 1)} s of the allowance."
        if (leaves := self.trip.pieces[-1].v) < self.exit_speed - 0.01:
            yield f"It leaves at {figure(leaves * 3.6, 1)} km/h, since it cannot or may not reach the exit speed."
        pull = -fall.permille * self.trip.forces.per_permille
        if not stock.brake_force and pull > _FALL_SHARE * stock.brake_ms2:
            yield (
                f"The brakes may not hold it on the fall of {figure(-fall.permille, 1)} ‰ "
                f"{self.line.place(fall.start_m)}. That pulls at {figure(pull, 2)} m/s², and the train is taken to "
                f"brake at {figure(stock.brake_ms2, 2)} m/s² there as on the level. Give its brake_force."
            )

    def _energy(self, trip: RunProfile) -> float | None:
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

    def _profile(self, trip: RunProfile) -> Iterator[dict[str, Any]]:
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
