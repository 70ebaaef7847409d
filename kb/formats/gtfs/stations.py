"""A feed's stops, gathered into stations: by their parent, and then by name where they lie close together."""

from dataclasses import dataclass, replace

from kb.formats import cells
from kb.formats.corridor.feed import FeedStation, straight_km
from kb.formats.gtfs.archive import Archive
from kb.formats.tables import Row

_ONE_STATION_KM = 1.0
_DEEPEST = 20  # GTFS has three levels


@dataclass(frozen=True)
class Stations:
    """A feed's stations, and the station and platform of each stop."""

    places: dict[str, FeedStation]
    of_stop: dict[str, str]
    platform_of: dict[str, str]


def read_stations(archive: Archive) -> Stations:
    optional = ["stop_code", "stop_lat", "stop_lon", "parent_station", "platform_code", "stop_timezone"]
    rows = archive.table("stops.txt", ["stop_id", "stop_name"], optional).by_id("stop_id")
    families: dict[str, list[str]] = {}
    for stop in sorted(rows):
        families.setdefault(_top(stop, rows), []).append(stop)

    namesakes: dict[str, list[tuple[FeedStation, list[str]]]] = {}
    for top, stops in families.items():
        name = " ".join(rows[top].text("stop_name", top).split())
        point = next(filter(None, (_point(rows[stop]) for stop in (top, *stops))), None)
        same = namesakes.setdefault(name.casefold(), [])
        for place, members in same:
            if not (point and place.point) or straight_km(point, place.point) <= _ONE_STATION_KM:
                members += stops
                break
        else:
            same.append(
                (FeedStation(name, codes=(top,), point=point, timezone=rows[top].text("stop_timezone", "")), stops)
            )

    stations = Stations({}, {}, {stop: row.read("platform_code", cells.name, "") for stop, row in rows.items()})
    for same in namesakes.values():
        for place, stops in same:
            name = place.id if len(same) == 1 else f"{place.id} ({place.codes[0]})"
            codes = (*stops, *(code for stop in stops if (code := rows[stop].text("stop_code", ""))))
            stations.places[name] = replace(place, id=name, codes=codes)
            stations.of_stop.update(dict.fromkeys(stops, name))
    return stations


def _top(stop: str, rows: dict[str, Row]) -> str:
    """The station above a stop. A boarding area belongs to a platform, and a platform to a station."""
    chain = [stop]
    while (parent := rows[chain[-1]].name("parent_station", rows, "")) in rows and parent != chain[-1]:
        if parent in chain:
            raise rows[stop].refuse(f"The parents of stop {stop} go round in a circle", "Correct parent_station.")
        if len(chain) > _DEEPEST:
            raise rows[stop].refuse(f"Stop {stop} has parents past {_DEEPEST} levels", "Correct parent_station.")
        chain.append(parent)
    return chain[-1]


def _point(row: Row) -> tuple[float, float] | None:
    lat, lon = row.read("stop_lat", _degrees, None), row.read("stop_lon", _degrees, None)
    if lat is None or lon is None or lat == lon == 0:  # 0, 0 is how feeds say that they do not know
        return None
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise row.refuse(f"{lat:g}, {lon:g} is not a place on Earth", "Give stop_lat and stop_lon in degrees.")
    return lat, lon


def _degrees(text: str) -> float:
    try:
        return cells.number(text, lambda _: True)  # degrees never reach a thousand, so any mark is a decimal one
    except ValueError:
        raise ValueError(f"'{text}' is not a number. Give decimal degrees.") from None
