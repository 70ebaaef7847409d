"""The state model (`state/2`): how a layout stands at one moment."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, WrapValidator, model_validator

from kb.errors import listed, suggest
from kb.model.layout import MAX_LENGTH_M, Layout
from kb.model.platforms import platform_named, platform_names, track_named
from kb.model.record import Attributes, Clock, Fault, Name, Names, Record
from kb.units import clock, millimetres

STATE_FORMAT = "state/2"
MAX_WEIGHT_T = 10_000  # of one wagon


def _lie(value: Any) -> Any:
    if isinstance(value, str) and value.lower() in ("normal", "reverse"):
        return value.lower()
    if isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(v, str) for v in value):
        return value
    raise ValueError("points cannot lie like this. Write normal or reverse, or two tracks for a slip.")


# A switch lies normal or reverse; a slip lies for a pair of tracks.
Lie = Annotated[Literal["normal", "reverse"] | tuple[Name, Name], BeforeValidator(_lie)]


class Wagon(Record):
    """One vehicle of a rake."""

    id: Name
    length_m: float = Field(gt=0, le=MAX_LENGTH_M)
    tags: Names = ()
    weight_t: float | None = Field(default=None, ge=0, le=MAX_WEIGHT_T)


class Vehicles(Record):
    """A rake that stands on a track. With no `offset_m`, it is in the middle."""

    length_m: float = Field(gt=0, le=MAX_LENGTH_M)  # that of its wagons, if it is not given
    offset_m: float | None = Field(default=None, ge=0, le=MAX_LENGTH_M)  # from the `from` end
    attributes: Attributes = {}
    wagons: tuple[Wagon, ...] = ()  # in order from the `from` end

    @model_validator(mode="wrap")
    @classmethod
    def _as_long_as_its_wagons(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        measured = isinstance(data, dict) and data.get("wagons") and data.get("length_m") is None
        rake = validate(data | {"length_m": 1} if measured else data)
        length_m = sum(millimetres(wagon.length_m) for wagon in rake.wagons) / 1000
        if not measured and rake.wagons and millimetres(length_m) != millimetres(rake.length_m):
            raise ValueError(f"its wagons come to {length_m:g} m, not {rake.length_m:g} m. Leave length_m out.")
        return rake.model_copy(update={"length_m": length_m}) if measured else rake

    def extent_mm(self, track_length_m: float) -> tuple[int, int]:
        """Where it begins and ends, from the track's `from` end."""
        length = millimetres(self.length_m)
        middle = (millimetres(track_length_m) - length) // 2
        start = middle if self.offset_m is None else millimetres(self.offset_m)
        return start, start + length


def _one_or_several(value: Any, _: Any) -> Any:
    """Validates as one or the other, so that a fault is reported once and at its place."""
    several = isinstance(value, list | tuple) and value
    return _RAKES.validate_python(value) if several else Vehicles.model_validate(value)


_RAKES = TypeAdapter(tuple[Vehicles, ...], config=ConfigDict(defer_build=True))
Rakes = Annotated[Vehicles | tuple[Vehicles, ...], WrapValidator(_one_or_several)]


class Booking(Record):
    """A track reserved for a train."""

    track: Name
    start: Clock = Field(alias="from")
    until: Clock
    train: str = ""


class State(Record):
    """How a layout stands at one moment (`state/2`): what is blocked, occupied, failed or booked."""

    format: Literal["state/2", "state/1"]
    now: Clock | None = None
    blocked: Names = ()
    occupied: dict[Name, Rakes] = {}
    points: dict[Name, Lie] = {}
    failed_points: Names = ()
    failed_signals: Names = ()
    reserved: tuple[Booking, ...] = ()

    def rakes(self, track: str) -> tuple[Vehicles, ...]:
        """The rakes on a track, in order from its `from` end."""
        found = self.occupied.get(track, ())
        return (found,) if isinstance(found, Vehicles) else tuple(sorted(found, key=lambda rake: rake.offset_m or 0))

    def on(self, layout: Layout) -> "State":
        """This state with tracks in place of platforms. A rake with no `offset_m` stands at its platform."""
        names = (*self.blocked, *self.occupied, *(booking.track for booking in self.reserved))
        if not any(platform_named(layout, name) for name in names):
            return self
        occupied: dict[str, tuple[Vehicles, ...]] = {}
        for name in self.occupied:
            track, platform = track_named(layout, name), platform_named(layout, name)
            for rake in self.rakes(name):
                if platform and rake.offset_m is None:
                    last = layout.tracks[track].length_m - rake.length_m
                    middle = min((platform.from_m + platform.to_m - rake.length_m) / 2, last)
                    rake = rake.model_copy(update={"offset_m": round(max(middle, 0), 3)})
                occupied[track] = (*occupied.get(track, ()), rake)
        tracks = {
            "blocked": tuple(track_named(layout, name) for name in self.blocked),
            "occupied": {track: rakes if rakes[1:] else rakes[0] for track, rakes in occupied.items()},
            "reserved": tuple(b.model_copy(update={"track": track_named(layout, b.track)}) for b in self.reserved),
        }
        return self.model_copy(update=tracks)

    def faults(self, layout: Layout) -> Iterator[Fault]:
        """Everything here that does not fit `layout`."""
        movable = [*layout.switches, *(x for x, crossing in layout.crossings.items() if crossing.is_slip)]
        for key, known, what in (
            ("blocked", layout.tracks.keys() | layout.tracks_at.keys(), "track or node"),
            ("occupied", layout.tracks, "track"),
            ("points", set(movable), "switch or slip"),
            ("failed_points", set(movable), "switch or slip"),
            ("failed_signals", layout.signals, "signal"),
        ):
            names = getattr(self, key)
            for index, name in enumerate(names):
                if name not in known:
                    where = (key, name if isinstance(names, dict) else index)
                    platforms = platform_names(layout) if "track" in what else []
                    yield (
                        where,
                        f"{key} names {name}, and the layout has no such {what}",
                        suggest(name, [*known, *platforms]),
                    )
        yield from self._vehicle_faults(layout)
        yield from self._lie_faults(layout)
        yield from self._booking_faults(layout)

    def _vehicle_faults(self, layout: Layout) -> Iterator[Fault]:
        seen: set[str] = set()
        for name in self.occupied:
            where, rakes = ("occupied", name), self.rakes(name)
            for wagon in (wagon.id for rake in rakes for wagon in rake.wagons):
                if wagon in seen:
                    yield where, f"Wagon {wagon} is listed twice", "Give each wagon an id of its own."
                seen.add(wagon)
            if not (track := layout.tracks.get(name)):
                continue
            extents = [rake.extent_mm(track.length_m) for rake in rakes]
            if rakes[1:] and any(rake.offset_m is None for rake in rakes):
                yield where, f"{name} has several rakes, and one has no offset_m", "Say where each begins."
            elif any(start < 0 or end > millimetres(track.length_m) for start, end in extents):
                cause = f"The vehicles on {name} do not fit its {track.length_m:g} m"
                yield where, cause, "List the rest of them on the next track."
            elif clash := next(((start, end) for (_, end), (start, _) in pairwise(extents) if start < end), None):
                cause = f"Two rakes on {name} overlap: one ends at {clash[1] / 1000:g} m"
                yield where, f"{cause}, and the next begins at {clash[0] / 1000:g} m", "Correct their offset_m."

    def _lie_faults(self, layout: Layout) -> Iterator[Fault]:
        for node, lie in self.points.items():
            if node in layout.switches and not isinstance(lie, str):
                yield ("points", node), f"{node} is a switch, not a slip", "Write normal or reverse."
            elif (slip := layout.crossings.get(node)) and set(lie) not in map(set, slip.paths):
                paths = listed((f"[{a}, {b}]" for a, b in slip.paths), "or")
                yield ("points", node), f"Slip {node} has no such path", f"Write {paths}."

    def _booking_faults(self, layout: Layout) -> Iterator[Fault]:
        if self.reserved and self.now is None:
            yield ("reserved",), "Tracks are reserved, but the time is not given", 'Add now: "HH:MM".'
        for index, booking in enumerate(self.reserved):
            if booking.track not in layout.tracks:
                cause = f"reserved names {booking.track}, and the layout has no such track"
                yield ("reserved", index), cause, suggest(booking.track, layout.tracks)
            if booking.until < booking.start:
                cause = f"The booking of {booking.track} ends at {clock(booking.until)}, before it begins"
                yield ("reserved", index), cause, "Count on past midnight, as in 24:20."


ALL_CLEAR = State.model_construct(format="state/1")
