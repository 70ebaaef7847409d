"""Where each wagon stands, to the millimetre, and the state that this comes to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kb.model.layout import Layout
from kb.model.state import STATE_FORMAT, State, Vehicles, Wagon
from kb.units import millimetres


class Vehicle(NamedTuple):
    """A wagon with its rake's attributes. A rake that lists no wagons is one vehicle, which is never moved."""

    wagon: Wagon | None
    length: int
    attributes: Mapping[str, Any]

    @property
    def id(self) -> str:
        return self.wagon.id if self.wagon else ""

    @property
    def tags(self) -> tuple[str, ...]:
        return self.wagon.tags if self.wagon else ()

    @property
    def weight_kg(self) -> int:
        return round(((self.wagon and self.wagon.weight_t) or 0) * 1000)


Line = Sequence[tuple[int, Vehicle]]  # in order along a track, each with where it begins


def length_of(vehicles: Iterable[Vehicle]) -> int:
    return sum(vehicle.length for vehicle in vehicles)


def line_on(layout: Layout, state: State, track: str) -> Line:
    """From the track's `from` end."""
    line = []
    for rake in state.rakes(track):
        at, _ = rake.extent_mm(layout.tracks[track].length_m)
        for wagon in rake.wagons or (None,):
            line.append((at, Vehicle(wagon, millimetres((wagon or rake).length_m), rake.attributes)))
            at += line[-1][1].length
    return line


def seen_from(line: Line, end: int, track_length: int) -> Line:
    """The line from one end of its track: 0 is the `from` end. Doing it twice gives the line back."""
    return [(track_length - at - vehicle.length, vehicle) for at, vehicle in reversed(line)] if end else line


def closed_up(vehicles: Iterable[Vehicle], start: int, standing: Line = ()) -> Line:
    """Vehicles in a row from `start`, and then those `standing`, each pushed only as far as it must be."""
    line = []
    for at, vehicle in (*((start, vehicle) for vehicle in vehicles), *standing):
        line.append((start := max(at, start), vehicle))
        start += vehicle.length
    return line


def rakes_in(line: Line) -> Iterator[Vehicles]:
    """Wagons that touch are one rake, unless they have different attributes."""
    groups: list[list[tuple[int, Vehicle]]] = []
    for at, vehicle in line:
        start, last = groups[-1][-1] if groups else (0, None)
        if last and last.wagon and vehicle.wagon and (start + last.length, last.attributes) == (at, vehicle.attributes):
            groups[-1].append((at, vehicle))
        else:
            groups.append([(at, vehicle)])
    for group in groups:
        yield Vehicles.model_construct(
            length_m=length_of(vehicle for _, vehicle in group) / 1000,
            offset_m=group[0][0] / 1000,
            attributes=dict(group[0][1].attributes),
            wagons=tuple(vehicle.wagon for _, vehicle in group if vehicle.wagon),
        )


def with_lines(state: State, lines: Mapping[str, Line]) -> State:
    """The state with these vehicles on these tracks."""
    occupied = dict(state.occupied)
    for track, line in lines.items():
        if rakes := tuple(rakes_in(line)):
            occupied[track] = rakes if rakes[1:] else rakes[0]
        else:
            occupied.pop(track, None)
    return state.model_copy(update={"format": STATE_FORMAT, "occupied": occupied})
