"""The state model (`state/1`): how a layout stands at one moment."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from kb.errors import listed, suggest
from kb.model.layout import MAX_LENGTH_M, Layout
from kb.model.record import Attributes, Clock, Fault, Name, Names, Record
from kb.units import clock, millimetres

STATE_FORMAT = "state/1"


def _lie(value: Any) -> Any:
    if isinstance(value, str) and value.lower() in ("normal", "reverse"):
        return value.lower()
    if isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(v, str) for v in value):
        return value
    raise ValueError("points cannot lie like this. Write normal or reverse, or two tracks for a slip.")


# A switch lies normal or reverse; a slip lies for a pair of tracks.
Lie = Annotated[Literal["normal", "reverse"] | tuple[Name, Name], BeforeValidator(_lie)]


class Vehicles(Record):
    """Vehicles standing on a track."""

    length_m: float = Field(gt=0, le=MAX_LENGTH_M)
    offset_m: float | None = Field(default=None, ge=0, le=MAX_LENGTH_M)  # from the `from` end
    attributes: Attributes = {}

    def extent_mm(self, track_length_m: float) -> tuple[int, int]:
        """Where they begin and end, measured from the track's `from` end."""
        length = millimetres(self.length_m)
        middle = (millimetres(track_length_m) - length) // 2
        start = middle if self.offset_m is None else millimetres(self.offset_m)
        return start, start + length


class Booking(Record):
    """A track reserved for a train."""

    track: Name
    start: Clock = Field(alias="from")
    until: Clock
    train: str = ""


class State(Record):
    """How a layout stands at one moment (`state/1`): what is blocked, occupied, failed or booked."""

    format: Literal["state/1"]
    now: Clock | None = None
    blocked: Names = ()
    occupied: dict[Name, Vehicles] = {}
    points: dict[Name, Lie] = {}
    failed_points: Names = ()
    failed_signals: Names = ()
    reserved: tuple[Booking, ...] = ()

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
                    yield where, f"{key} names {name}, and the layout has no such {what}", suggest(name, known)
        yield from self._vehicle_faults(layout)
        yield from self._lie_faults(layout)
        yield from self._booking_faults(layout)

    def _vehicle_faults(self, layout: Layout) -> Iterator[Fault]:
        for name, vehicles in self.occupied.items():
            if track := layout.tracks.get(name):
                start, end = vehicles.extent_mm(track.length_m)
                if start < 0 or end > millimetres(track.length_m):
                    cause = f"The vehicles on {name} do not fit its {track.length_m:g} m"
                    yield ("occupied", name), cause, "List the rest of them on the next track."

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


ALL_CLEAR = State(format="state/1")
