"""How railML 2 tracks connect. A `connection` names another connection, on a track end, a switch or a crossing."""

from typing import NamedTuple

from kb.formats.railml import RailML, is_true, known_as
from kb.formats.raw_layout import Junction, LineEnd, Path, Port
from kb.formats.xmlfile import Element

_JUNCTIONS = ("switch", "crossing")
_SINGLE, _DOUBLE = "simpleSwitchCrossing", "doubleSwitchCrossing"


class TrackElement:
    """A `track`, and its rail. Positions in the file count from wherever its `trackBegin` says."""

    def __init__(self, file: RailML, track: Element) -> None:
        self.file, self.track = file, track
        self.ends = [file.child(track, f"trackTopology/{end}") for end in ("trackBegin", "trackEnd")]
        self.origin = file.optional(self.ends[0], "pos") or 0
        length = file.number(self.ends[1], "pos") - self.origin
        self.rail = file.raw.add_rail(file.id(track), length, (track.get("code"), track.get("name")))
        self.rail.mark("label", track.get("name"))

    def at(self, element: Element) -> float:
        return self.file.raw.position(known_as(element), self.rail, self.file.number(element, "pos") - self.origin)


class _Branch(NamedTuple):
    connection: Element
    port: Port
    outgoing: bool  # it leaves toward rising positions
    course: str | None  # straight, left or right


def names(element: Element) -> tuple[str | None, ...]:
    return element.get("name"), element.get("code")


def further_name(element: Element) -> str | None:
    return next((str(name.get("name")) for name in element.iterfind("additionalName[@name]")), None)


class Topology:
    """Joins a file's tracks at their connections, switches and crossings."""

    def __init__(self, file: RailML) -> None:
        self.file, self.raw, self.guess = file, file.raw, file.raw.guess
        self.ports: dict[Element, Port] = {}  # of each connection
        self.halves: dict[Element, Path] = {}  # of crossings that are written once on each track
        self.courses: dict[str, dict[str, Path]] = {}  # of each switch: its paths, by the names that routes use

    def connect(self, ways: list[TrackElement]) -> None:
        for way in ways:
            for side, end in enumerate(way.ends):
                self._end(way, side, end)
            taken: set[float] = set()
            for index, element in enumerate(way.track.iterfind("trackTopology/connections/*")):
                if element.tag not in _JUNCTIONS:
                    self.file.left_out([element])
                    continue
                if way.at(element) in taken:
                    what = "two junctions share a position: put those that merge before those that part"
                    self.guess(what, known_as(element), "way")
                taken.add(way.at(element))
                self._junction(way, element, index)
        self._pair_up()

    def _end(self, way: TrackElement, side: int, end: Element) -> None:
        for element in end:
            if element.tag == "connection":
                self.ports[element] = way.rail.end(side)
            elif element.tag in ("bufferStop", "openEnd", "macroscopicNode"):
                id, at = element.get("id") or end.get("id") or "", way.rail.end(side).at
                self.raw.stops.append(LineEnd(id, names(element), way.rail.id, at, element.tag != "bufferStop", side))

    def _pair_up(self) -> None:
        partners: dict[Element, Element] = {}
        for connection, port in self.ports.items():
            other = self._partner(connection)
            if other not in self.ports or other is connection:
                remedy = "Name the connection of another track end, switch or crossing."
                raise self.file.refuse(connection, f"cannot be joined to {known_as(other)}", remedy)
            for one, its in ((connection, other), (other, connection)):
                if partners.get(one, its) is not its:
                    cause = f"is joined both to {known_as(partners[one])} and to {known_as(its)}"
                    raise self.file.refuse(one, cause, "Make each pair of connections name each other.")
            if connection not in partners:
                partners[connection], partners[other] = other, connection
                self.raw.join(connection.get("id", ""), port, self.ports[other])

    def _partner(self, connection: Element) -> Element:
        return self.file.target(connection, "ref", "connection")

    def _junction(self, way: TrackElement, element: Element, index: int) -> None:
        id, at, connections = self.file.id(element), way.at(element), element.findall("connection")
        owners = {self._partner(connection).getparent() for connection in connections}
        if element.tag == "crossing" and len(owners) == 1 and (twin := owners.pop()).tag == "crossing":
            return self._half_crossing(element, twin, way.rail.cut(at, index))
        branches = [self._branch(element, connection) for connection in connections]
        sides = {branch.outgoing for branch in branches}
        parting = (True in sides) - (False in sides)
        through, onward = list(way.rail.cut(at, parting * 1e6 + index)), element.get("trackContinueCourse")
        for side, end in enumerate(way.ends):
            # At a bare track end, the way straight on is one of the connections.
            beyond = [branch for branch in branches if branch.outgoing == side]
            if at == way.rail.end(side).at and len(beyond) > 1 and all(child.tag == "geoCoord" for child in end):
                straight = next((branch for branch in beyond if branch.course == "straight"), beyond[0])
                branches.remove(straight)
                through[1 - side], through[side], onward = way.rail.end(side), straight.port, straight.course
        low, high = through
        if element.tag == "switch":
            paths = self._switch(element, (low, high), branches)
            self.courses[id] = _courses((low, high), onward, branches)
        else:
            paths = self._crossing(element, (low, high), branches)
        junction = Junction(id, paths, names(element), label=further_name(element))
        for branch in branches:
            limit, curve = self.file.optional(branch.connection, "maxSpeed") or 0, _curve((low, high), branch)
            junction.limits += [(curve, limit)] if limit > 0 and curve in paths else []
        if element.tag == "switch" and len(branches) == 1 and (branch := branches[0]).course in ("left", "right"):
            toe, onward_port = (low, high) if branch.outgoing else (high, low)
            junction.clockwise = [toe, *[branch.port, onward_port][:: 1 if branch.course == "left" else -1]]
        self.raw.junctions.append(junction)
        return None

    def _branch(self, junction: Element, connection: Element) -> _Branch:
        near, self.ports[connection] = self.raw.add_leg(known_as(connection))
        orientation = connection.get("orientation")
        if orientation not in ("incoming", "outgoing"):
            orientation = "incoming" if self._partner(connection).getparent().tag == "trackEnd" else "outgoing"
            if junction.tag == "switch" or junction.get("type") in (_SINGLE, _DOUBLE):
                what = "a connection is neither incoming nor outgoing: went by the track end that it meets"
                self.guess(what, known_as(junction), "way")
        return _Branch(connection, near, orientation == "outgoing", connection.get("course"))

    def _switch(self, element: Element, through: Path, branches: list[_Branch]) -> list[Path]:
        paths, normal = [through], element.get("normalPosition")
        if not branches:
            self.guess("a switch has no connection: kept as a plain joint", known_as(element))
        for branch in branches:
            if is_true(branch.connection, "passable") is False:
                self.guess("a switch's branch is not passable: left it unjoined", known_as(element))
            elif normal and normal == branch.course != element.get("trackContinueCourse"):
                paths.insert(0, _curve(through, branch))
            else:
                paths.append(_curve(through, branch))
        return paths

    def _crossing(self, element: Element, through: Path, branches: list[_Branch]) -> list[Path]:
        id, kind = known_as(element), element.get("type")
        if len(branches) < 2:
            self.guess("a crossing has fewer than two connections: kept as a plain joint", id)
            return [through]
        if len(branches) > 2:
            raise self.file.refuse(element, "has more than four legs", "Give it one connection to each side.")
        paths = [through, (branches[0].port, branches[1].port)]
        if kind not in (_SINGLE, _DOUBLE):
            if kind != "simpleCrossing":
                self.guess("a crossing is of no known type: took it as a diamond", id, "way")
            return paths
        if branches[0].outgoing == branches[1].outgoing:
            cause = "is a slip with both connections on one side"
            raise self.file.refuse(element, cause, "Make one incoming and the other outgoing.")
        curves = [branch for branch in branches if is_true(branch.connection, "passable") is not False]
        if kind == _SINGLE and len(curves) == 2:
            curves = [branch for branch in curves if is_true(branch.connection, "passable")] or curves
        if kind == _SINGLE and len(curves) == 2:
            curves = [max(curves, key=lambda b: (bool(self.file.optional(b.connection, "radius")), b.outgoing))]
            what = "a single slip does not mark one curve as passable: took the one with a radius, or the outgoing one"
            self.guess(what, id, "way")
        elif len(curves) < 1 + (kind == _DOUBLE):
            self.guess("a curve of a slip is not passable: left out", id)
        return paths + [_curve(through, branch) for branch in curves]

    def _half_crossing(self, element: Element, twin: Element, through: Path) -> None:
        """Two tracks that both run through, each with a `crossing` that is connected to the other's."""
        if twin not in self.halves:
            self.halves[element] = through
            return
        other, kinds = self.halves[twin], {twin.get("type"), element.get("type")}
        curves = [(other[0], through[1]), (through[0], other[1])][: 2 if _DOUBLE in kinds else int(_SINGLE in kinds)]
        self.guess("a crossing is written on both its tracks: kept once", known_as(element))
        if curves:
            self.guess("a slip is written on both its tracks: took them to run the same way", known_as(twin), "way")
        self.raw.junctions.append(Junction(known_as(twin), [other, through, *curves], names(twin)))


def _curve(through: Path, branch: _Branch) -> Path:
    return through[not branch.outgoing], branch.port


def _courses(through: Path, onward: str | None, branches: list[_Branch]) -> dict[str, Path]:
    courses = {branch.course: _curve(through, branch) for branch in branches if branch.course}
    if len(branches) == 1 and not courses:  # whichever way is not the track's own
        courses = dict.fromkeys(("straight", "left", "right"), _curve(through, branches[0]))
        return courses | {onward or "straight": through}
    return {onward or "straight": through} | courses
