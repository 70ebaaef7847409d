"""How far apart a corridor's stations are, from the best evidence at hand."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from kb.errors import refuse, some
from kb.formats.corridor.feed import Feed, FeedStop, straight_km
from kb.formats.corridor.names import folded
from kb.formats.files import PathLike
from kb.formats.korail.distances import korail_km
from kb.formats.tables import read_table
from kb.formats.workbooks import is_workbook

Gap = tuple[int, int, float]  # two places along the line, the lower first, and the time or distance between them

_UNITS_KM = (1, 0.001, 1.609344, 0.0003048)  # GTFS does not say whether it is km, metres, miles or feet
_MOST_WINDING = 1.55  # a line's length over the straight distance; any more, and miles could be taken for km
_FASTEST_KMH = 400
_KM_HEADINGS = {"id": "station", "name": "station", "역": "station", "역명": "station", "km_from_seoul": "km"}


@dataclass(frozen=True)
class StationSpacing:
    """The distances between a corridor's stations, and the evidence that they come from."""

    lengths: list[float]  # of each section, in any unit
    km: list[float] | None  # of each station
    basis: str


def find_spacing(
    feed: Feed, stations: list[str], trains: list[Sequence[FeedStop]], km_file: PathLike | None
) -> StationSpacing:
    if km_file is not None:
        km = _given_km(km_file, stations)
        return StationSpacing([abs(b - a) for a, b in pairwise(km)], km, "the distances given")
    place = {name: index for index, name in enumerate(stations)}
    times: list[Gap] = []
    distances: list[Gap] = []
    for stops in trains:
        for a, b in pairwise(stops):
            low, high = sorted((place[a.station], place[b.station]))
            times.append((low, high, b.arrive - a.depart))
            if a.along is not None and b.along is not None and b.along > a.along:
                distances.append((low, high, b.along - a.along))
    straight, measured = _straight(feed, stations, times), _sections(distances, len(stations) - 1)
    if measured and not straight:
        return StationSpacing(measured, None, "the feed's distances")
    if measured and straight:
        for unit in _UNITS_KM:
            if 0.97 <= sum(measured) * unit / sum(straight) <= _MOST_WINDING:
                return _in_km([length * unit for length in measured], "the feed's distances")
    if straight:
        return _in_km(straight, "straight lines between the stations")
    lengths = _sections(times, len(stations) - 1) or [1.0] * (len(stations) - 1)
    return StationSpacing(lengths, None, "the running times of the trains that call (--km gives real distances)")


def _in_km(lengths: list[float], basis: str) -> StationSpacing:
    return StationSpacing(lengths, [round(km, 2) for km in accumulate(lengths, initial=0.0)], basis)


def _straight(feed: Feed, stations: list[str], times: list[Gap]) -> list[float] | None:
    points = [point for name in stations if (point := feed.places[name].point)]
    if len(points) < len(stations):
        return None
    lengths = [straight_km(a, b) for a, b in pairwise(points)]
    for low, high, seconds in times:
        # A minute is added, since most feeds round their times to one.
        if straight_km(points[low], points[high]) / (seconds + 60) * 3600 > _FASTEST_KMH:
            feed.warnings.append(
                f"The position of {stations[low]} or {stations[high]} cannot be right: no train is that fast. "
                "Positions were not used for distances."
            )
            return None
    return lengths if sum(lengths) else None


def _sections(gaps: Iterable[Gap], count: int) -> list[float] | None:
    """Each section's part of the shortest gaps that span it, or `None` if some section is in none."""
    spans: dict[tuple[int, int], list[float]] = {}
    for low, high, size in gaps:
        spans.setdefault((low, high), []).append(size)
    known: dict[int, float] = {}
    for low, high in sorted(spans, key=lambda span: (span[1] - span[0], span)):
        if unknown := [section for section in range(low, high) if section not in known]:
            size = statistics.median(spans[low, high])
            rest = size - sum(known.get(section, 0) for section in range(low, high))
            # An express can take less over the whole gap than stopping trains take over a part of it.
            known |= dict.fromkeys(unknown, rest / len(unknown) if rest > 0 else size / (high - low))
    return [known[section] for section in range(count)] if len(known) == count else None


def _given_km(path: PathLike, stations: list[str]) -> list[float]:
    if is_workbook(path) and (km := korail_km(path, stations)):
        return km
    posts: dict[str, float] = {}
    for row in read_table(path, ["station", "km"], others="ignore", aliases=_KM_HEADINGS):
        name, post = folded(row.text("station")), row.number("km")
        if posts.setdefault(name, post) != post:
            raise row.refuse(f"{row.text('station')} is listed twice, at different km", "Keep one of them.")
    if lacking := [name for name in stations if folded(name) not in posts]:
        raise refuse(f"It has no km for {some(lacking)}", "Give one for each station of the corridor.", path)
    sense = posts[folded(stations[-1])] - posts[folded(stations[0])]
    for before, name in pairwise(stations):
        if (posts[folded(name)] - posts[folded(before)]) * (sense or 1) < 0:
            cause = f"Trains reach {name} after {before}, but km {posts[folded(name)]:g} lies the other way"
            raise refuse(cause, "Correct the km, or choose one route with --via.", path)
    return [posts[folded(name)] for name in stations]
