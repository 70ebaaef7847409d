"""Rolling stock as the physics sees it, and the habits of its driver."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from kb.model.record import Name, Record

GRAVITY = 9.80665  # m/s²
LEAST_BRAKE = 0.01  # m/s²

Speed = Annotated[float, Field(ge=0, le=1000)]
Force = Annotated[float, Field(ge=0, le=1e9)]

LEAST_STEP_KMH = 1e-6  # between rows of effort: the slope of a smaller one overflows


class Stock(Record):
    """A whole train. It has either `accel_ms2`, or a mass with its tractive effort and running resistance."""

    name: str = ""
    length_m: float = Field(gt=0, le=100_000)
    max_speed_kmh: float = Field(ge=1, le=1000)
    brake_ms2: float = Field(ge=LEAST_BRAKE, le=10)  # the service brake, net of gradient and resistance
    accel_ms2: float | None = Field(default=None, ge=0.001, le=10)  # on the level, at any speed
    mass_t: float | None = Field(default=None, ge=0.001, le=1e6)  # loaded
    rotating_mass: float = Field(default=1, ge=1, le=3)  # a factor on the mass
    effort: tuple[tuple[Speed, Force], ...] = ()  # km/h and N, with straight lines between
    resistance: tuple[Force, Force, Force] = (0, 0, 0)  # A + B v + C v² in N, with v in m/s
    brake_force: float | None = Field(default=None, gt=0, le=1e9)  # N. With it, a fall takes from the brake
    electric: bool = False  # it has no power but from a wire or a third rail

    @model_validator(mode="after")
    def _has_one_kind_of_traction(self) -> Self:
        if (self.accel_ms2 is None) == (not self.effort):
            raise ValueError("it needs one kind of traction. Give accel_ms2, or effort with mass_t, or a file.")
        if self.effort and self.mass_t is None:
            raise ValueError("its effort means nothing without a mass. Give mass_t.")
        if self.brake_force and self.mass_t is None:
            raise ValueError("its brake_force means nothing without a mass. Give mass_t.")
        if self.accel_ms2 and any(self.resistance):
            raise ValueError("accel_ms2 is already net of resistance. Leave resistance out, or give effort.")
        if any(b[0] - a[0] < LEAST_STEP_KMH for a, b in pairwise(self.effort)):
            raise ValueError("the speeds of its effort do not rise. Put the rows in order, each speed once.")
        return self

    def brake_on(self, permille: float) -> float:
        """The service brake on this gradient, in m/s². Below `LEAST_BRAKE`, the train cannot be held."""
        if not (self.brake_force and self.mass_t):
            return self.brake_ms2
        net = (self.brake_force / (self.mass_t * 1000) + GRAVITY * permille / 1000) / self.rotating_mass
        return min(net, self.brake_ms2)


class StockFile(Record):
    """Rolling stock kept in a railtoolkit file."""

    file: Name
    id: Name | None = None  # which of the file's trains, if it has several


class Driver(Record):
    """A driver's habits. With none given, the train goes flat out."""

    coast_m: float = Field(default=0, ge=0, le=1e8)  # power is shut off this far before braking would begin
    braking: float = Field(default=1, ge=0.05, le=1)  # the share of the service brake that is used
    coast_above_kmh: float = Field(default=40, ge=1, le=1000)  # coasting never takes the train below this
    cruise_kmh: float = Field(default=1000, ge=1, le=1000)  # the most that is driven, whatever the limit

    def top_speed(self, stock: Stock) -> float:
        """The highest speed that this driver runs at, in m/s."""
        return min(self.cruise_kmh, stock.max_speed_kmh) / 3.6

    def brake(self, stock: Stock, permille: float = 0) -> float:
        """The deceleration that this driver brakes with on a gradient, in m/s²."""
        return max(stock.brake_on(permille), LEAST_BRAKE) * self.braking


FLAT_OUT = Driver()
