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


@dataclass(frozen=True)
class Run:
    """The result of `run`: one train's running time, energy and speed profile."""

    stock: Stock
    line: Line
    trip: RunProfile
    flat_out: RunProfile  # the same object as `trip`, unless there are habits or an allowance
    allowed_s: float | None = None
    assumptions: tuple[Assumption, ...] = ()

    @property
    def running_time_s(self) -> float:
        """The time from rest to rest, including the dwell at the stops between."""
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
            "driver": self.trip.driver.model_dump(),
            "modes": self._modes(),
            "stops": [self._stop(stop) for stop in self.line.stops],
            "passing_times": [self._passing(point) for point in self.line.points],
            "flat_out": None if self.flat_out is self.trip else self._comparison(),
            "warnings": [],
            "explanation": explanation_of(self.assumptions),
        }
        if self.allowed_s and (spare := self.allowed_s - self.running_time_s) > _SHORT_OF_ALLOWANCE_S:
            data["warnings"] = [f"The train cannot use {figure(spare, 1)} s of the allowance."]
        if profile:
            data["profile"] = list(self._profile(self.trip))
            data["flat_out_profile"] = None if self.flat_out is self.trip else list(self._profile(self.flat_out))
            spans = [list(same)[-1] for _, same in groupby(self.flat_out.spans, lambda span: span.limit)]
            data["limits"] = [{"until_m": span.end, "speed_kmh": round(span.limit * 3.6, 3)} for span in spans]
        return data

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
