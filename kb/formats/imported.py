"""What every layout reader returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kb.model.layout import Bearing, Guess, Layout
from kb.model.route_tables import Published, PublishedRoute
from kb.units import natural


@dataclass(frozen=True)
class Imported:
    """A layout, with an account of how it came out of its file."""

    layout: Layout
    source_format: str
    read: dict[str, float]  # objects in the file, by kind
    warnings: list[str] = field(default_factory=list)  # each guess, and each thing left out
    published: Published = field(default_factory=Published)  # kept apart from the layout: it is only compared with

    @property
    def routes(self) -> tuple[PublishedRoute, ...]:
        """The file's own."""
        return self.published.routes

    @property
    def kept(self) -> dict[str, float]:
        return census(self.layout)

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.source_format, "read": self.read, "kept": self.kept, "warnings": self.warnings}


class Guesses:
    """Gathers what a reader guessed or left out, into one warning of each kind."""

    def __init__(self) -> None:
        self.places: dict[str, list[str]] = {}
        self._bearings: dict[str, Bearing] = {}

    def __call__(self, what: str, where: str, bears_on: Bearing | None = None) -> None:
        """A guess that `bears_on` answers is stored in the layout too."""
        self.places.setdefault(what, []).append(where)
        if bears_on:
            self._bearings[what] = bears_on

    def stored_in(self, layout: Layout, names: Mapping[str, Sequence[str]] | None = None) -> Layout:
        """The layout with its guesses. `names` gives the tracks or node that each id in the file became."""
        guesses = []
        for what, bears_on in self._bearings.items():
            named = {name for where in self.places[what] for name in (names or {}).get(where, [where])}
            if at := sorted((name for name in named if name in layout.tracks or name in layout.tracks_at), key=natural):
                guesses.append(Guess(text=what, bears_on=bears_on, at=tuple(at)))
        return layout.model_copy(update={"guesses": tuple(guesses)})

    def warnings(self) -> list[str]:
        return [f"{what[0].upper()}{what[1:]} ({len(at)}): {', '.join(at)}" for what, at in self.places.items()]


def by_name(section: dict[str, Any]) -> dict[str, Any]:
    """A section of a layout in the order in which people would look for its names."""
    return {name: section[name] for name in sorted(section, key=natural)}


def census(layout: Layout) -> dict[str, float]:
    """A layout's objects by kind. A slip counts as a switch, as it does in the field's formats."""
    kinds = [layout.node_kind(node) for node in layout.tracks_at]
    return {
        "tracks": len(layout.tracks),
        "switches": kinds.count("switch") + kinds.count("slip"),
        "double_slips": sum(x.is_slip and len(x.paths) == 4 for x in layout.crossings.values()),
        "crossings": kinds.count("diamond"),
        "signals": len(layout.signals),
        "buffer_stops": kinds.count("buffer stop"),
        "boundaries": kinds.count("boundary"),
        "platforms": len(layout.platforms),
        "length_m": round(sum(track.length_m for track in layout.tracks.values()), 1),
    }
