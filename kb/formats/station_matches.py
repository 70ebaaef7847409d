"""The user's own matches of a timetable's stations to a layout."""

from typing import NamedTuple

from kb.errors import suggest
from kb.formats import cells
from kb.formats.corridor.feed import Feed
from kb.formats.corridor.names import folded
from kb.formats.files import PathLike
from kb.formats.tables import Row, read_table
from kb.model.layout import Layout
from kb.model.platforms import platforms_at, stations_of

MAX_MATCHES = 20_000
OFF_THE_MAP = "off"


class GivenMatch(NamedTuple):
    """Where one station is. With neither a station nor tracks, it is off the layout."""

    station: str = ""
    tracks: tuple[str, ...] = ()
    by: str = ""  # the station or boundary by which trains leave the layout for it


def read_station_matches(path: PathLike, feed: Feed, layout: Layout) -> dict[str, GivenMatch]:
    """By the timetable's names."""
    names, matches = {folded(name): name for name in feed.places}, dict[str, GivenMatch]()
    for number, row in enumerate(read_table(path, ["station"], ["place", "by"], others="ignore")):
        if number == MAX_MATCHES:
            raise row.refuse(f"The table has more rows than the limit of {MAX_MATCHES:,}", "List only corrections.")
        given = row.read("station", cells.name)
        if not (name := given if given in feed.places else names.get(folded(given))):
            raise row.refuse(f"The timetable has no station '{given}'", suggest(given, feed.places))
        if name in matches:
            raise row.refuse(f"The station {name} is listed twice", "Keep one row for it.")
        matches[name] = _match(row, layout)
    return matches


def _match(row: Row, layout: Layout) -> GivenMatch:
    place, by, stations = row.text("place", ""), row.name("by", layout.boundaries, ""), layout.derived(stations_of)
    if place.casefold() in ("", OFF_THE_MAP):
        if not place and not by:
            raise row.refuse("The row has neither a place nor a by", f"Give one. The place may be '{OFF_THE_MAP}'.")
        if found := by and platforms_at(layout, by):
            return GivenMatch(by=found[0].station)
        if by and by not in layout.boundaries:
            cause = f"The layout has no station or boundary '{by}'"
            raise row.refuse(cause, suggest(by, [*stations, *layout.boundaries]))
        return GivenMatch(by=by)
    if by:
        raise row.refuse("The row has both a place and a by", "Give by only for a station that is off the layout.")
    if found := platforms_at(layout, place):
        return GivenMatch(found[0].station)
    parts = [place] if place in layout.tracks else place.replace(";", ",").split(",")
    tracks = tuple(cells.name_among(part.strip(), layout.tracks) for part in parts)
    for track in tracks:
        if track not in layout.tracks:
            raise row.refuse(
                f"The layout has no station or track '{track}'", suggest(track, [*stations, *layout.tracks])
            )
    return GivenMatch(tracks=tracks)
