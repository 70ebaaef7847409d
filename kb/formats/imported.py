"""What every layout reader returns."""

from dataclasses import dataclass, field
from typing import Any

from kb.layout import Layout


@dataclass(frozen=True)
class Imported:
    """A layout, with an account of how it came out of its file."""

    layout: Layout
    source_format: str
    read: dict[str, float]  # objects in the file, by kind
    warnings: list[str] = field(default_factory=list)  # each guess, and each thing left out

    @property
    def kept(self) -> dict[str, float]:
        return census(self.layout)

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.source_format, "read": self.read, "kept": self.kept, "warnings": self.warnings}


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
        "length_m": round(sum(track.length_m for track in layout.tracks.values()), 1),
    }
