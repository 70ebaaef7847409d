"""How a personal rapid transit service is run: its tick, the spacing of its vehicles, and its limits."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from kb.errors import refuse
from kb.model.guideway import MAX_K, MAX_SPACING, MAX_TICK, Guideway, check_range, is_whole
from kb.units import time_option


@dataclass(frozen=True)
class Service:
    """How a PRT service routes its vehicles. The rules read these as fields of `job`, and act on them."""

    k: int | None = None  # try only this many of the shortest routes
    max_wait: int | None = None  # ticks
    max_detour: int | None = None
    spacing: int = 1  # the least ticks between two vehicles at a node
    tick_s: float = 1
    start_s: int = 0  # the time of day at tick 0

    def __post_init__(self) -> None:
        limits = {"k": (1, MAX_K), "max_wait": (0, MAX_TICK), "max_detour": (0, MAX_TICK), "spacing": (1, MAX_SPACING)}
        for name, (least, most) in limits.items():
            if (value := getattr(self, name)) is not None and not is_whole(value, least, most):
                raise refuse(f"{name} cannot be {value}", f"Give a whole number from {least} to {most:,}.")
        check_range("tick_s", self.tick_s, 0.001, 3600)

    def to_data(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class SpacingOptions:
    """The options that settle the tick and the spacing, as they were given."""

    spacing: int | None
    tick_s: float | None
    speed_kmh: float | None
    length_m: float | None
    braking_ms2: float | None
    margin_m: float | None
    start: str

    def service(self, guideway: Guideway, k: int | None, max_wait: int | None, max_detour: int | None) -> Service:
        start_s = time_option("start", self.start)
        tick_s = (guideway.tick_s or 1) if self.tick_s is None else self.tick_s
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


def spacing_for(length_m: float, speed_kmh: float, braking_ms2: float, margin_m: float, tick_s: float) -> int:
    """The ticks that let a vehicle stop short of one that has stopped dead: its length, braking distance and margin.

    >>> spacing_for(4, 36, 2.5, 1, 0.5)
    5
    """
    check_range("length_m", length_m, 0.1, 1000)
    check_range("speed_kmh", speed_kmh, 0.1, 1000)
    check_range("braking_ms2", braking_ms2, 0.01, 100)
    check_range("margin_m", margin_m, 0, 10_000)
    check_range("tick_s", tick_s, 0.001, 3600)
    speed = speed_kmh / 3.6
    gap_m = length_m + speed**2 / (2 * braking_ms2) + margin_m
    return max(1, math.ceil(round(gap_m / (speed * tick_s), 9)))
