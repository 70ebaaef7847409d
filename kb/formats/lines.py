"""Lines to run on: railtoolkit's running paths (2022.05 and 2024.07), and TTOBench's tracks."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import isfinite
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BeforeValidator, Field

from kb.formats.document import MAX_YAML_BYTES, Document, read_document
from kb.formats.files import HEAD_BYTES, PathLike, opening, read_bytes
from kb.formats.railtoolkit import Lenient, choose
from kb.model.layout import MAX_LENGTH_M
from kb.model.line import Line, Measure, Stop, Stretch, TimingPoint, curve_permille
from kb.model.record import Name, Where
from kb.units import figure

Row = TypeVar("Row")
Position = Annotated[float, Field(ge=-MAX_LENGTH_M, le=MAX_LENGTH_M)]
Slope = Annotated[float, Field(ge=-1000, le=1000)]

_Column = Literal["position", "velocity", "slope", "radius at start", "radius at end"]
_MARKS = ("characteristic_sections", "speed limits")


def _keyed(*keys: str) -> BeforeValidator:
    """A validator that gives a row its keys. Version 2022.05 writes as a row what 2024.07 writes with keys."""

    def keyed(row: Any) -> Any:
        if isinstance(row, list) and len(row) != len(keys):
            raise ValueError(f"the row has {len(row)} values. Write [{', '.join(keys)}], with points for decimals.")
        return dict(zip(keys, row, strict=True)) if isinstance(row, list) else row

    return BeforeValidator(keyed)


class _Section(Lenient):
    position: Position
    speed: float | None = Field(default=None, ge=0)
    resistance: Slope | None = None


class _Point(Lenient):
    position: Position
    label: str = ""
    measure: Measure = "front"


class _Path(Lenient):
    id: Name
    name: str = ""
    characteristic_sections: tuple[Annotated[_Section, _keyed("position", "speed", "resistance")], ...]
    points_of_interest: tuple[Annotated[_Point, _keyed("position", "label", "measure")], ...] = ()


class _Paths(Lenient):
    schema_version: Literal["2022.05", "2024.07"] = "2022.05"
    paths: tuple[_Path, ...] = Field(min_length=1)


class _Table(Lenient, Generic[Row]):
    values: tuple[Row, ...] = ()
    unit: Literal["m", "km"] = "m"
    units: dict[_Column, Literal["m", "km", "km/h", "m/s", "permil"]] = {}

    def scale(self, key: _Column = "position") -> float:
        """The factor that turns a column into metres, km/h or ‰."""
        return {"km": 1000, "m/s": 3.6}.get(self.units.get(key, self.unit), 1)


def _radius(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower().lstrip("+-") in ("inf", "infinity") else value


_Radius = Annotated[float | None, BeforeValidator(_radius)]


class _Track(Lenient):
    metadata: dict[str, Any] = {}
    stops: _Table[Position]
    limits: _Table[tuple[Position, Annotated[float, Field(gt=0)]]] = Field(alias="speed limits")
    gradients: _Table[tuple[Position, Slope]] | None = None
    curvatures: _Table[tuple[Position, _Radius, _Radius]] | None = None


def is_line(path: PathLike) -> bool:
    """Whether the file is a railtoolkit path or a TTOBench line, rather than a layout."""
    head = opening(read_bytes(path, HEAD_BYTES))
    if head.lstrip().startswith("<") or re.search(r"format\W{1,9}layout/", head):  # its comments may say anything
        return False
    data = read_bytes(path, MAX_YAML_BYTES)  # a long list of points may come first
    marked = any(mark.encode(code) in data for mark in _MARKS for code in ("utf-8", "utf-16-le", "utf-32-le"))
    return marked or (len(data) < 10_000 and b"railtoolkit" in data and b"paths" in data)


def read_line(path: PathLike, name: str | None = None) -> Line:
    """The path with this id, else the file's only one."""
    document = read_document(path)
    if isinstance(document.data, dict) and "paths" not in document.data:
        return _ttobench(document)
    paths = document.as_model(_Paths).paths
    index = choose(document, "paths", "path", [one.id for one in paths], name)
    return _railtoolkit(document, ("paths", index), paths[index])


def _railtoolkit(document: Document, where: Where, path: _Path) -> Line:
    rows, rows_at = path.characteristic_sections, (*where, "characteristic_sections")
    if len(rows) < 2:
        raise document.refuse(rows_at, "The path has no length", "Give a row for each end of it.")
    origin, falling = rows[0].position, rows[-1].position < rows[0].position
    places = [origin - row.position if falling else row.position - origin for row in rows]
    _check_order(document, rows_at, places)
    stretches, speed, permille = [], 0.0, 0.0
    for index, (row, (start, end)) in enumerate(zip(rows, pairwise(places), strict=False)):
        speed = speed if row.speed is None else row.speed
        permille = permille if row.resistance is None else row.resistance
        if speed < 1:
            cause = f"The limit from {figure(row.position)} m is {figure(speed)} km/h"
            raise document.refuse((*rows_at, index), cause, "Give a speed of 1 km/h or more.")
        stretches.append(Stretch(start, end, speed, permille))
    points = []
    for index, point in enumerate(path.points_of_interest):
        at = origin - point.position if falling else point.position - origin
        if not 0 <= at <= places[-1]:
            cause = f"{point.label or 'A point'} is at {figure(point.position)} m, off the path"
            remedy = f"Put it from {figure(origin)} to {figure(rows[-1].position)} m."
            raise document.refuse((*where, "points_of_interest", index), cause, remedy)
        points.append(TimingPoint(at, point.label, point.measure))
    return Line(path.name or path.id, tuple(stretches), (), tuple(points), origin, falling)


def _check_order(document: Document, where: Where, places: Sequence[float]) -> None:
    for index, (before, here) in enumerate(pairwise(places), 1):
        if here <= before:
            cause = "This position does not lie beyond the one before"
            raise document.refuse((*where, index), cause, "Put the rows in running order, each once.")


def _ttobench(document: Document) -> Line:
    track = document.as_model(_Track)
    stops = [at * track.stops.scale() for at in track.stops.values]
    if len(stops) < 2 or not track.limits.values:
        where = ("stops",) if track.limits.values else ("speed limits",)
        raise document.refuse(where, "The line is incomplete", "Give two stops or more, and a limit.")
    limits = [(at * track.limits.scale(), v * track.limits.scale("velocity")) for at, v in track.limits.values]
    slopes, curves = [], []
    if track.gradients:
        slopes = [(at * track.gradients.scale(), rise) for at, rise in track.gradients.values]
    if table := track.curvatures:
        radius_m = table.scale("radius at start")
        curves = [(at * table.scale(), _transition(first, last, radius_m)) for at, first, last in table.values]
    tables = {"stops": [(at, 0.0) for at in stops], "speed limits": limits, "gradients": slopes, "curvatures": curves}
    for key, rows in tables.items():
        _check_order(document, (key, "values"), [at for at, _ in rows])
    origin = stops[0]
    places = sorted({at for rows in tables.values() for at, _ in rows if origin <= at <= stops[-1]})
    stretches = tuple(
        Stretch(a - origin, b - origin, _at(limits, a, limits[0][1]), _at(slopes, a, 0) + _at(curves, a, 0))
        for a, b in pairwise(places)
    )
    between = tuple(Stop(at - origin, f"stop {number}") for number, at in enumerate(stops[1:-1], 2))
    return Line(str(track.metadata.get("id") or ""), stretches, between, origin_m=origin)


def _at(rows: Sequence[tuple[float, float]], place: float, before: float) -> float:
    index = bisect_right(rows, place, key=lambda row: row[0])
    return rows[index - 1][1] if index else before


def _transition(first: float | None, last: float | None, scale: float) -> float:
    """The mean resistance of a curve whose curvature changes evenly from one signed radius to another."""
    a, b = (1 / (radius * scale) if radius else 0 for radius in (first, last))
    curvatures = [a + (b - a) * (part + 0.5) / 8 for part in range(8)]
    return sum(curve_permille(1 / k) for k in curvatures if k and isfinite(1 / k)) / 8
