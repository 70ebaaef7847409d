"""Track diagrams. A `Drawing` says where the tracks lie, and a `Scene` what is drawn on and beside them.

Reports turn scenes into SVG here. The workbench sends the same scenes to the browser, which pans and zooms them.
"""

from dataclasses import replace
from functools import lru_cache

from kb.model.layout import Layout
from pointsman.diagram.camera import framing
from pointsman.diagram.drawing import Drawing, Style
from pointsman.diagram.mapped import mapped, places
from pointsman.diagram.schematic import schematic

_FEW_TRACKS = 200
_LEAST_ROOM = 6  # pixels between neighbouring tracks
_LARGEST_SCHEMATIC = 2000  # tracks; a region is better read as a map, if it has one


def styles(layout: Layout) -> list[Style]:
    """The ways in which a layout can be drawn. The map comes first, unless its tracks would merge into one line."""
    on_map = layout.derived(_map)
    if not on_map:
        return ["schematic"]
    if len(layout.tracks) <= _FEW_TRACKS and framing(list(on_map.lines.values()), "map").room < _LEAST_ROOM:
        return ["schematic", "map"]
    return ["map", "schematic"] if len(layout.tracks) <= _LARGEST_SCHEMATIC else ["map"]


def draw(layout: Layout, style: Style | None = None) -> Drawing:
    """Draw a layout in the style asked for, or else in its first style. The drawing is kept with the layout."""
    offered, on_map = layout.derived(styles), layout.derived(_map)
    chosen = style if style in offered else offered[0]
    return on_map if on_map and chosen == "map" else layout.derived(_schematic)


def _map(layout: Layout) -> Drawing | None:
    nodes = places(layout)
    return mapped(layout, nodes) if nodes else None


def _schematic(layout: Layout) -> Drawing:
    return replace(_schematic_of(layout.model_dump_json(by_alias=True)), layout=layout)


@lru_cache(maxsize=8)
def _schematic_of(text: str) -> Drawing:
    """A schematic, cached by the layout's content, since a report reads the same layout back from the log."""
    layout = Layout.model_validate_json(text)
    return schematic(layout, layout.derived(_map))
