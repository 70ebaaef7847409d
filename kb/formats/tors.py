"""A TORS location: track parts, each with its neighbours on side A and on side B."""

from itertools import product
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, ConfigDict
from pydantic.alias_generators import to_camel

from kb.formats.files import PathLike
from kb.formats.imported import Imported
from kb.formats.jsonfile import Id, JsonFile, JsonObject
from kb.formats.raw_layout import Junction, LineEnd, Port, RawLayout
from kb.formats.raw_layout.assemble import assemble

_Kind = Literal["RailRoad", "Switch", "EnglishSwitch", "HalfEnglishSwitch", "Intersection", "Bumper", "Building"]

# The neighbours that each kind has on its two sides, fewest first.
_SIDES = {"RailRoad": [(1, 1), (0, 1), (0, 0)], "Switch": [(1, 2)], "Bumper": [(0, 1)]}
# Which of side A leads to which of side B, as the format's own evaluator has it.
_CROSSED = [(0, 1), (1, 0)]
_PATHS = {
    "Intersection": _CROSSED,
    "HalfEnglishSwitch": [(0, 0), (1, 1), (0, 1)],
    "EnglishSwitch": [*_CROSSED, (0, 0), (1, 1)],
}
_SIGNAL_NAMES = ("sein", "signal")


def _spelt(kind: Any) -> Any:
    """A validator that ignores case. The format's tools differ in it, as in Railroad and InterSection."""
    return next((known for known in get_args(_Kind) if known.lower() == str(kind).strip().lower()), kind)


class _Camel(JsonObject):
    model_config = ConfigDict(alias_generator=to_camel)


class _Part(_Camel):
    """A track part. A file written by Protocol Buffers leaves out every value that is 0, false, empty or a default."""

    id: Id = "0"
    name: Id = ""
    type: Annotated[_Kind, BeforeValidator(_spelt)] = "RailRoad"
    a_side: list[Id] = []
    b_side: list[Id] = []
    length: float = 0
    saw_movement_allowed: bool = False
    parking_allowed: bool = False
    is_electrified: bool | None = None
    station_platform: bool = False

    @property
    def neighbours(self) -> set[str]:
        return {*self.a_side, *self.b_side}

    def __str__(self) -> str:
        return f"{self.type} {self.name} (id {self.id})" if self.name else f"{self.type} {self.id}"


class _Facility(_Camel):
    id: Id = "0"
    type: str = ""
    related_track_parts: list[Id] = []


class _Location(_Camel):
    track_parts: list[_Part]
    facilities: list[_Facility] = []


def read(path: PathLike) -> Imported:
    file = JsonFile(path)
    location, raw = file.validate(_Location), RawLayout(file.source, "TORS", file.line_of)
    file.need_distinct("track parts", (part.id for part in location.track_parts))
    raw.clearance_m = 0  # its lengths are clear lengths
    _TorsReader(raw, location.track_parts).read(location.facilities)
    for key in ("movementConstant", "movementTrackCoefficient", "movementSwitchCoefficient", "distanceEntries"):
        if file.data.get(key):
            raw.guess("times come from the rules, not from the layout: left out", key)
    kinds = [part.type for part in location.track_parts]
    raw.read = {
        "tracks": kinds.count("RailRoad"),
        "switches": sum(kind.endswith("Switch") for kind in kinds),
        "double_slips": kinds.count("EnglishSwitch"),
        "crossings": kinds.count("Intersection"),
        "signals": 0,
        "buffer_stops": kinds.count("Bumper"),
    }
    return assemble(raw)


class _TorsReader:
    def __init__(self, raw: RawLayout, parts: list[_Part]) -> None:
        self.raw, self.parts = raw, {part.id: part for part in parts}
        self.facing: dict[tuple[str, str], list[Port]] = {}  # a part's ports toward a neighbour

    def read(self, facilities: list[_Facility]) -> None:
        raw = self.raw
        for part in self.parts.values():
            if part.type == "Building":
                raw.guess("a layout has no place for buildings: left out", part.name or part.id)
                continue
            self.check(part)
            if part.type == "RailRoad":
                self.add_track(part)
            else:
                self.add_node(part)
        for (id, neighbour), ports in self.facing.items():
            others = self.facing.get((neighbour, id), [])
            if len(others) != len(ports):
                cause = f"{self.parts[id]} and {self.parts[neighbour]} do not list each other as neighbours alike"
                raise raw.refuse(id, cause, "List each in the other's aSide or bSide.")
            if id <= neighbour:  # where two parts meet twice, side A of one meets side B of the other
                for port, other in list(zip(ports, others[::-1], strict=True))[: 1 if id == neighbour else None]:
                    raw.join("", port, other)
        for facility in facilities:
            for id in facility.related_track_parts:
                if id not in self.parts:
                    cause = f"Facility {facility.id} refers to the track part {id}, which is not in the file"
                    raise raw.refuse(facility.id, cause, "Correct its relatedTrackParts.")
                if id in raw.rails:
                    raw.rails[id].mark("tag", facility.type.strip() or None)

    def check(self, part: _Part) -> None:
        for id in (*part.a_side, *part.b_side):
            if id not in self.parts:
                cause = f"{part} has the neighbour {id}, which is not in the file"
                raise self.raw.refuse(part.id, cause, "Correct its aSide or bSide.")
        allowed, found = _SIDES.get(part.type, [(2, 2)]), (len(part.a_side), len(part.b_side))
        if tuple(sorted(found)) not in allowed:
            cause = f"{part} has {found[0]} neighbours on side A and {found[1]} on side B"
            raise self.raw.refuse(part.id, cause, "Give it {} on one side and {} on the other.".format(*allowed[0]))

    def add_track(self, part: _Part) -> None:
        rail = self.raw.add_rail(part.id, part.length, (part.name,))
        if not part.length:
            self.raw.guess("the file gives this track no length, so distances and times leave it out", part.name, "way")
        rail.mark("tag", None if part.saw_movement_allowed else "no_reversing")
        rail.mark("tag", "parking" if part.parking_allowed else "no_parking")
        rail.mark("platform", part.station_platform or None)
        if part.is_electrified is not None:
            rail.mark("electrified", part.is_electrified)
        for side, neighbours in enumerate((part.a_side, part.b_side)):
            for neighbour in neighbours:
                self.facing.setdefault((part.id, neighbour), []).append(rail.end(side))

    def add_node(self, part: _Part) -> None:
        raw, name = self.raw, part.name or part.id
        a, b = ([self.leg(part, neighbour) for neighbour in side] for side in (part.a_side, part.b_side))
        if part.length:
            raw.guess("a junction or buffer stop has no length in a layout: left that out", name)
        if part.type == "Bumper":
            is_open = name.lower().startswith(_SIGNAL_NAMES)
            raw.stops.append(LineEnd(part.id, (name,), [*a, *b][0].rail, 0, is_open, side=0))
            if is_open:
                raw.guess("a buffer stop is named after a signal: took it as a boundary", name, "end")
        else:
            pairs = _PATHS.get(part.type)
            if part.type == "Intersection" and all(self.is_twin(part, i, j) for i, j in _CROSSED):
                what = (
                    "a crossing, joined as the TORS evaluator does, would only double two tracks: read it as scissors"
                )
                pairs = [(0, 0), (1, 1)]
                raw.guess(what, name, "way")
            paths = [(a[i], b[j]) for i, j in pairs] if pairs else list(product(a, b))
            raw.junctions.append(Junction(part.id, paths, (name,)))
            if part.type == "Switch":
                raw.guess("the format does not say which branch is normal: took the first", name, "lie")

    def is_twin(self, crossing: _Part, a: int, b: int) -> bool:
        """Whether this way over a crossing joins two parts that a plain track also joins."""
        legs = self.parts[crossing.a_side[a]], self.parts[crossing.b_side[b]]
        ends = {id for leg in legs for id in leg.neighbours} - {crossing.id}
        around = [self.parts.get(id) for end in ends & self.parts.keys() for id in self.parts[end].neighbours]
        return any(part and part.type == "RailRoad" and part.neighbours == ends for part in around)

    def leg(self, part: _Part, neighbour: str) -> Port:
        near, far = self.raw.add_leg(f"{part.name or part.id}_{self.parts[neighbour].name or neighbour}")
        self.facing.setdefault((part.id, neighbour), []).append(far)
        return near
