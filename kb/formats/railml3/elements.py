"""railML 3's net elements: which are track, how long each is, where it is drawn, and what lies where on it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from kb.formats.railml import RailML, is_true, known_as
from kb.formats.raw_layout import BOTH, DOWN, UP, Rail
from kb.formats.raw_layout.coordinates import XY, along, looks_like_degrees
from kb.formats.xmlfile import Element

_UNKNOWN_LENGTH_M = 100
_DIRECTIONS = {"normal": UP, "reverse": DOWN, "both": BOTH}
_UNITS_M = {"km": 1000, "kilometres": 1000, "kilometers": 1000, "mi": 1609.344, "miles": 1609.344}


class Spot(NamedTuple):
    """A place on a rail, and the direction that something there applies in."""

    rail: Rail
    at: float
    direction: int


class RailRange(NamedTuple):
    """A part of a rail that something covers."""

    rail: Rail
    start: float
    end: float
    sense: int  # UP if the location runs the same way as the net element
    direction: int  # that it applies in


def names(element: Element) -> list[str | None]:
    return [name.get("name") for name in element.iterfind("name")]


class Elements:
    """Makes a rail of each net element of the micro level."""

    def __init__(self, file: RailML) -> None:
        self.file, self.raw = file, file.raw
        self.micro = self._micro()
        lines = {id: self._line(element) for id, element in self.micro.items()}
        for id, length_m in self._lengths(lines).items():
            rail = self.raw.add_rail(id, length_m, names(self.micro[id]))
            rail.points = [(share * length_m, x, y) for share, x, y in lines[id]]
        self.raw.surveyed = file.root.find(".//intrinsicCoordinate/geometricCoordinate") is not None
        self.raw.in_degrees = looks_like_degrees(self.raw)

    def assets(self, tag: str) -> list[Element]:
        return list(self.file.root.iterfind(f"infrastructure/functionalInfrastructure/*/{tag}"))

    def spot(self, asset: Element) -> Spot | None:
        """Where an asset stands on the micro level, or `None`."""
        for location in asset.iterfind("spotLocation"):
            if end := self._at_connector(self._on(location)):
                return end._replace(direction=self._direction(location))
            if rail := self.raw.rails.get(self._on(location)):
                at = self._position(location, rail, "pos", "intrinsicCoord", "linearCoordinate")
                if at is not None:
                    return Spot(rail, self.raw.position(known_as(asset), rail, at), self._direction(location))
        return None

    def stretches(self, asset: Element) -> Iterator[RailRange]:
        """What an asset covers on the micro level.

        If it names a coarser element, that is all the parts of that element.
        """
        for location in asset.xpath("linearLocation|areaLocation"):
            applies = self._direction(location)
            for part in location.iterfind("associatedNetElement"):
                id = self._on(part)
                if not (rail := self.raw.rails.get(id)):
                    yield from (RailRange(rail, 0, rail.length_m, UP, BOTH) for rail in self.parts(id))
                    continue
                start, end = (
                    self._position(part, rail, f"pos{key}", f"intrinsicCoord{key}", f"linearCoordinate{key}")
                    for key in ("Begin", "End")
                )
                start, end = start or 0, rail.length_m if end is None else end
                falling = start > end and (applies != DOWN or part.get("posBegin") is not None)
                sense = DOWN if falling or is_true(part, "keepsOrientation") is False else UP
                yield RailRange(rail, start, end, sense, applies * sense)

    def parts(self, id: str) -> list[Rail]:
        """The rails that an element of a coarser level is made of."""
        found, waiting, seen = [], [id], {id}
        while waiting:
            for part in self.file.by_id[waiting.pop()].iterfind("*/elementPart"):
                if (inner := self.file.target(part, "ref", "netElement").get("id")) not in seen:
                    seen.add(inner)
                    found += [self.raw.rails[inner]] if inner in self.micro else []
                    waiting.append(inner)
        return found

    def _on(self, location: Element) -> str:
        return str(self.file.target(location, "netElementRef", "netElement", "netConnector").get("id"))

    def _at_connector(self, id: str) -> Spot | None:
        """The end of a rail that a `netConnector` stands for."""
        for connector in self.file.referring("connector", "ref").get(id, ()):
            relation = connector.getparent()
            element = self.file.target(self.file.child(relation, "element"), "ref", "netElement")
            if rail := self.raw.rails.get(element.get("id")):
                return Spot(rail, self.file.number(relation, "positionOnElement") * rail.length_m, BOTH)
        return None

    def _direction(self, location: Element) -> int:
        return _DIRECTIONS[self.file.choice(location, "applicationDirection", tuple(_DIRECTIONS), "both")]

    def _position(self, location: Element, rail: Rail, metres: str, share: str, mileage: str) -> float | None:
        file = self.file
        if (at := file.optional(location, metres)) is not None:
            return at
        if (at := file.optional(location, share)) is not None:
            return at * rail.length_m
        for coordinate in location.iterfind(mileage):
            measure = file.number(coordinate, "measure")
            posts = self._mileages(self.micro[rail.id]).get(coordinate.get("positioningSystemRef", ""), [])
            if len(posts) > 1 and posts[0][1] != posts[-1][1]:
                (near, first), (far, last) = posts[0], posts[-1]
                return (near + (far - near) * (measure - first) / (last - first)) * rail.length_m
        return None

    def _mileages(self, element: Element) -> dict[str, list[tuple[float, float]]]:
        """In each system of mileage, the shares of the element's length at which it is given."""
        found: dict[str, list[tuple[float, float]]] = {}
        for coordinate in element.iterfind("*/intrinsicCoordinate/linearCoordinate"):
            post = self.file.number(coordinate.getparent(), "intrinsicCoord"), self.file.number(coordinate, "measure")
            # From 3.3 on, the system is named by the element two levels up.
            owners = (coordinate, coordinate.getparent().getparent())
            system = next(filter(None, (owner.get("positioningSystemRef") for owner in owners)), "")
            found.setdefault(system, []).append(post)
        return {system: sorted(posts) for system, posts in found.items()}

    def _micro(self) -> dict[str, Element]:
        file = self.file
        elements = {file.id(e): e for e in file.root.iterfind("infrastructure/topology/netElements/netElement")}
        levels = file.root.findall("infrastructure/topology/networks/network/level")
        fine = [level for level in levels if level.get("descriptionLevel", "").lower() == "micro"]
        if levels and not fine:
            remedy = "Export the Micro level, which has each track and switch."
            raise file.refuse(levels[0].getparent(), "has no Micro level", remedy)
        resources = (resource for level in fine for resource in level.iterfind("networkResource"))
        kinds = ("netElement", "netRelation", "netConnector", "netConnectorRelation")
        listed = {file.target(resource, "ref", *kinds).get("id") for resource in resources}
        coarse = {r.get("ref") for level in levels if level not in fine for r in level.iterfind("networkResource")}
        micro = {}
        for id, element in elements.items():
            if id in listed or (id not in coarse and element.find("*/elementPart") is None):
                micro[id] = element
            else:
                self.raw.guess("a net element is of a coarser level than Micro: left out", id)
        return micro

    def _line(self, element: Element) -> list[tuple[float, float, float]]:
        """How it is drawn: each point with its share of the length. A screen's y runs down, and ours up."""
        file, surveyed, shown = self.file, [], []
        for coordinate in element.iterfind("associatedPositioningSystem/intrinsicCoordinate"):
            share = file.number(coordinate, "intrinsicCoord")
            for place in coordinate.findall("geometricCoordinate")[:1]:
                surveyed.append((share, file.number(place, "x"), file.number(place, "y")))
            spots = file.referring("spotElementProjection", "refersToElement").get(coordinate.get("id"), [])
            for projection in spots[:1]:
                shown += [(share, *point) for point in self._projected(projection)[:1]]
        projections = file.referring("linearElementProjection", "refersToElement").get(element.get("id"), [])
        lines = (sorted(surveyed), sorted(shown), *(along(self._projected(p), 1) for p in projections))
        return next((line for line in lines if len(line) > 1), [])

    def _projected(self, projection: Element) -> list[XY]:
        return [(self.file.number(c, "x"), -self.file.number(c, "y")) for c in projection.iterfind("coordinate")]

    def _lengths(self, lines: dict[str, list[tuple[float, float, float]]]) -> dict[str, float]:
        """The element's own length, else its share of a track's, else its mileage, else its length as drawn."""
        file, guess = self.file, self.raw.guess
        lengths = {id: m for id, element in self.micro.items() if (m := file.optional(element, "length")) is not None}
        measured = {id: m for id, element in self.micro.items() if id not in lengths and (m := self._measured(element))}
        drawn = {id: sum(math.dist(a[1:], b[1:]) for a, b in pairwise(line)) for id, line in lines.items()}
        for track in self.assets("track"):
            parts = list(dict.fromkeys(map(self._on, track.iterfind("linearLocation/associatedNetElement"))))
            stated = sorted(track.iterfind("length"), key=lambda length: length.get("type") != "physical")
            if not stated or not (unknown := [id for id in parts if id in self.micro and id not in lengths]):
                continue
            rest = file.number(stated[0], "value") - sum(lengths.get(id, 0) for id in parts)
            sure = {id: measured[id] for id in unknown if id in measured}
            if len(sure) < len(unknown) and sum(sure.values()) < rest:
                lengths |= sure
                rest, unknown = rest - sum(sure.values()), [id for id in unknown if id not in sure]
            weights = next(w for w in (measured, drawn, dict.fromkeys(unknown, 1.0)) if all(map(w.get, unknown)))
            for id in unknown if rest >= 0 else ():
                lengths[id] = round(rest * weights[id] / sum(weights[other] for other in unknown), 3)
                shared = "a share of its track's, going by the drawing" if len(unknown) > 1 else "its track's"
                guess(f"a net element has no length: took {shared}", id, "way")
        for id in [id for id in self.micro if id not in lengths]:
            length, how = _UNKNOWN_LENGTH_M + 0.0, f"{_UNKNOWN_LENGTH_M} m"
            if id in measured:
                length, how = measured[id], "it from the mileage"
            elif drawn[id] >= 1:  # less would be degrees
                length, how = drawn[id], "its length as drawn, in metres"
            lengths[id] = round(length, 3)
            guess(f"a net element has no length: took {how}", id, "way")
        return {id: lengths[id] for id in self.micro}

    def _measured(self, element: Element) -> float | None:
        for system, posts in self._mileages(element).items():
            if posts[0][0] == 0 and posts[-1][0] == 1:
                units = self.file.by_id[system].get("units", "") if system in self.file.by_id else ""
                return round(abs(posts[-1][1] - posts[0][1]) * _UNITS_M.get(units.lower(), 1), 3)
        return None
