"""What the tags of a mapped way say of its track."""

import math
import re
from typing import NamedTuple

import osmium

from kb.formats.files import typed

_SPEED = re.compile(r"([0-9]{1,4}(?:\.[0-9]+)?)\s*(mph|km/h|kmh)?")
_INCLINE = re.compile(r"([-+]?[0-9]{1,3}(?:\.[0-9]+)?)\s*(%|‰|°)")
_GAUGES = {"standard": "1435"}
_DIRECTIONS = {"forward": True, "yes": True, "backward": False, "-1": False}
_OUT_OF_USE = ("disused", "abandoned", "construction")


class OsmWay(NamedTuple):
    """A mapped way, with the tags that we read. Directions are those of its own nodes."""

    id: int
    nodes: list[int]
    track_ref: str
    service: str
    marks: list[str]  # our tags: bridge, tunnel, closed, one_way and running_line
    forward_kmh: float | None
    backward_kmh: float | None
    rise_permille: float
    gauges: tuple[int, ...]
    electrified: bool | None
    normally_forward: bool | None
    underground: bool


def read_way(way: osmium.osm.Way) -> OsmWay:
    """Asking for the few tags that we need is far quicker than going through them all."""
    get = way.tags.get

    def tag(key: str) -> str:
        return typed(value) if (value := get(key)) else ""

    usual, service, one_way = speed_kmh(tag("maxspeed")), tag("service"), _DIRECTIONS.get(tag("oneway"))
    marks = [key for key in ("bridge", "tunnel") if tag(key) not in ("", "no")]
    marks += ["closed"] * any(get(key) == "yes" for key in _OUT_OF_USE) + ["one_way"] * (one_way is not None)
    if not service and (tag("usage") in ("main", "branch") or get("railway") != "rail"):
        marks.append("running_line")
    gauges = (_GAUGES.get(gauge.strip(), gauge.strip()) for gauge in tag("gauge").split(";"))
    return OsmWay(
        way.id,
        [node.ref for node in way.nodes],
        track_ref=tag("railway:track_ref"),
        service=service,
        marks=marks,
        forward_kmh=speed_kmh(tag("maxspeed:forward")) or usual,
        backward_kmh=speed_kmh(tag("maxspeed:backward")) or usual,
        rise_permille=_permille(tag("incline")),
        gauges=tuple(sorted({int(gauge) for gauge in gauges if re.fullmatch(r"[1-9][0-9]{2,3}", gauge)})),
        electrified=wires != "no" if (wires := tag("electrified")) else None,
        normally_forward=_DIRECTIONS.get(tag("railway:preferred_direction")) if one_way is None else one_way,
        underground="tunnel" in marks or tag("layer").startswith("-"),
    )


def speed_kmh(text: str) -> float | None:
    """Of several limits, such as those for different trains, the lowest."""
    speeds = filter(None, (_SPEED.fullmatch(part.strip()) for part in text.split(";"))) if text else ()
    return min((round(float(s[1]) * (1.609344 if s[2] == "mph" else 1), 1) for s in speeds), default=None) or None


def _permille(text: str) -> float:
    if not (incline := _INCLINE.fullmatch(text.replace(",", "."))):
        return 0
    value = float(incline[1])
    return round({"%": 10 * value, "‰": value, "°": 1000 * math.tan(math.radians(min(value, 45)))}[incline[2]], 3)
