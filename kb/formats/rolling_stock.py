"""Rolling stock in railtoolkit's form (schema 2022.05), reduced to the figures of a whole train.

The formulas are those of TrainRuns.jl, which has them from Wende, "Fahrdynamik des Schienenverkehrs" (2003).
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Literal

from pydantic import Field, ValidationError

from kb.errors import refuse, suggest
from kb.formats.document import Document, read_document
from kb.formats.files import PathLike
from kb.formats.railtoolkit import Lenient, choose
from kb.model.record import Name
from kb.model.stock import GRAVITY, LEAST_STEP_KMH, Force, Speed, Stock

_REFERENCE, _HEAD_WIND = 100 / 3.6, 15 / 3.6  # m/s
_PASSENGER_BRAKE, _FREIGHT_BRAKE = 0.375, 0.225  # m/s², where no powered vehicle gives its own


class _Vehicle(Lenient):
    id: Name
    name: str = ""
    vehicle_type: Literal["freight", "passenger", "traction unit", "multiple unit"]
    length: float = Field(gt=0)
    mass: float = Field(gt=0)
    load_limit: float = Field(default=0, ge=0)
    mass_traction: float | None = Field(default=None, ge=0)
    speed_limit: float = Field(default=1000, ge=1, le=1000)
    a_braking: float | None = None
    brake_force: float = Field(default=0, ge=0)  # N. This key is our own
    power_type: str = ""
    rotation_mass: float | None = Field(default=None, ge=1)
    base_resistance: float = Field(default=0, ge=0)  # ‰
    rolling_resistance: float = Field(default=0, ge=0)
    air_resistance: float = Field(default=0, ge=0)
    tractive_effort: tuple[tuple[Speed, Force], ...] = ()

    @property
    def powered(self) -> bool:
        return self.vehicle_type.endswith("unit")


class _Train(Lenient):
    id: Name
    name: str = ""
    formation: tuple[Name, ...] = Field(min_length=1)


class _File(Lenient):
    schema_version: Literal["2022.05"] = "2022.05"
    trains: tuple[_Train, ...] = ()
    vehicles: tuple[_Vehicle, ...] = Field(min_length=1)


def read_stock(path: PathLike, train: str | None = None) -> Stock:
    """The train with this id, else the file's only train, else its only vehicle."""
    document = read_document(path)
    if not isinstance(document.data, dict) or not {"vehicles", "trains"} & document.data.keys():
        raise refuse("This is not rolling stock", "Give a railtoolkit file with trains and vehicles.", path, 1)
    file = document.as_model(_File)
    vehicles = _vehicles(document, file)
    trains = file.trains or [_Train(id=v.id, name=v.name, formation=(v.id,)) for v in file.vehicles]
    key = "trains" if file.trains else "vehicles"
    index = choose(document, key, "train", [one.id for one in trains], train)
    chosen, where = trains[index], (key, index)
    for name in chosen.formation:
        if name not in vehicles:
            cause = f"Train {chosen.id} has the vehicle {name}, which is not in the file"
            raise document.refuse((*where, "formation"), cause, suggest(name, vehicles))
    formation = [vehicles[name] for name in chosen.formation]
    if not any(vehicle.tractive_effort for vehicle in formation if vehicle.powered):
        remedy = "List a traction unit or multiple unit with its tractive_effort in the formation."
        raise document.refuse(where, f"Nothing pulls {chosen.id}", remedy)
    try:
        return _whole(chosen.name or chosen.id, formation)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = f"The {fault['loc'][0]} of {chosen.id} comes to {fault['input']}"
        raise document.refuse(where, cause, "Check the units: t, m, km/h, N and m/s².") from None


def _vehicles(document: Document, file: _File) -> dict[str, _Vehicle]:
    vehicles: dict[str, _Vehicle] = {}
    for index, vehicle in enumerate(file.vehicles):
        key, cause, remedy = "", "", ""
        if vehicle.id in vehicles:
            key, cause, remedy = "id", "is listed twice", "Give each vehicle an id of its own."
        elif (vehicle.mass_traction or 0) > vehicle.mass:
            key, cause, remedy = "mass_traction", "has more mass on its driving axles than in all", "Correct it."
        elif any(b[0] - a[0] < LEAST_STEP_KMH for a, b in pairwise(vehicle.tractive_effort)):
            key, cause, remedy = "tractive_effort", "has efforts whose speeds do not rise", "Put the rows in order."
        if key:
            raise document.refuse(("vehicles", index, key), f"Vehicle {vehicle.id} {cause}", remedy)
        vehicles[vehicle.id] = vehicle
    return vehicles


def _whole(name: str, formation: Sequence[_Vehicle]) -> Stock:
    """The whole train, fully loaded. Coupled units add their efforts and resistances, and brake as the weakest does."""
    powered = [vehicle for vehicle in formation if vehicle.powered]
    hauled = [vehicle for vehicle in formation if not vehicle.powered]
    passenger = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in formation)
    terms = [*map(_powered_resistance, powered), *([_hauled_resistance(hauled, passenger)] if hauled else [])]
    a, b, c = map(sum, zip(*terms, strict=True))
    rotating = [vehicle.rotation_mass or (1.09 if vehicle.powered else 1.06) for vehicle in formation]
    brakes = [abs(vehicle.a_braking) for vehicle in powered if vehicle.a_braking]
    speeds = sorted({speed for vehicle in powered for speed, _ in vehicle.tractive_effort})
    return Stock(
        name=name,
        length_m=round(sum(vehicle.length for vehicle in formation), 3),
        max_speed_kmh=min(vehicle.speed_limit for vehicle in formation),
        brake_ms2=min(brakes, default=_PASSENGER_BRAKE if passenger else _FREIGHT_BRAKE),
        mass_t=sum(vehicle.mass + vehicle.load_limit for vehicle in formation),
        rotating_mass=max(fmean(rotating, [vehicle.mass for vehicle in formation]), 1),
        effort=tuple((speed, sum(_effort(v.tractive_effort, speed) for v in powered)) for speed in speeds),
        resistance=(a, b, c),
        brake_force=sum(vehicle.brake_force for vehicle in formation) or None,
        electric=all(vehicle.power_type.casefold() == "electric" for vehicle in powered),
    )


def _effort(table: Sequence[tuple[float, float]], speed: float) -> float:
    index = bisect_right(table, speed, key=lambda row: row[0])
    if index in (0, len(table)):
        return table[max(index - 1, 0)][1] if table else 0
    (v0, f0), (v1, f1) = table[index - 1 : index + 1]
    return f0 + (f1 - f0) * (speed - v0) / (v1 - v0)


def _air(newtons: float, wind: float) -> tuple[float, float, float]:
    """`newtons * ((v + wind) / reference)²`, as the terms of a polynomial in v."""
    scale = newtons / _REFERENCE**2
    return scale * wind**2, 2 * scale * wind, scale


def _powered_resistance(unit: _Vehicle) -> tuple[float, float, float]:
    # A mass in tonnes times a coefficient in ‰ times g is in newtons.
    driven = unit.mass if unit.mass_traction is None else unit.mass_traction
    axles = GRAVITY * (unit.base_resistance * driven + unit.rolling_resistance * (unit.mass - driven))
    a, b, c = _air(GRAVITY * unit.air_resistance * unit.mass, _HEAD_WIND)
    return axles + a, b, c


def _hauled_resistance(wagons: Sequence[_Vehicle], passenger: bool) -> tuple[float, float, float]:
    """The wagons' resistance, as the terms of a polynomial in v. Freight has no head wind, and no term in v."""
    weight = GRAVITY * sum(wagon.mass + wagon.load_limit for wagon in wagons)
    a, b, c = _air(weight * fmean(wagon.air_resistance for wagon in wagons), _HEAD_WIND if passenger else 0)
    rolling = weight * fmean(wagon.rolling_resistance for wagon in wagons) / _REFERENCE if passenger else 0
    return weight * fmean(wagon.base_resistance for wagon in wagons) + a, rolling + b, c
