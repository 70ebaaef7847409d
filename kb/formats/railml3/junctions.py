"""railML 3's junctions. The relations say what connects; switches and crossings only name and order them."""

from typing import NamedTuple

from kb.formats.railml import RailML, known_as
from kb.formats.railml3.elements import Elements, names
from kb.formats.raw_layout import Junction, Path, Port
from kb.formats.xmlfile import Element

_BRANCHES = ("leftBranch", "rightBranch", "straightBranch", "turningBranch")


class _Relation(NamedTuple):
    path: Path  # in the direction that it may be taken, if only one
    navigability: str


class Junctions:
    """Makes junctions of a file's net relations, and names them after its switches and crossings."""

    def __init__(self, file: RailML, elements: Elements) -> None:
        self.file, self.elements, self.guess = file, elements, file.raw.guess
        self.relations: dict[str, _Relation] = {}
        self.leaders: dict[Port, Port] = {}  # ports that lead to one leader meet at one node
        self.at: dict[Port, Junction] = {}
        for relation in file.root.iterfind("infrastructure/topology/netRelations/netRelation"):
            self._relate(relation)
        assets = [*elements.assets("switchIS"), *elements.assets("crossing")]
        courses = [course for asset in assets if (course := asset.get("continueCourse"))]
        self.one_course = len(courses) > 2 and len(set(courses)) == 1  # an exporter's default, not a fact
        for asset in assets:
            if asset.tag == "crossing":  # its two ways may have no relation between them
                for path in (paths := self._paths(asset)):
                    self._meet(path[0], paths[0][0])
        groups: dict[Port, list[_Relation]] = {}
        for known in self.relations.values():
            if known.navigability != "None":
                groups.setdefault(self._leader(known.path[0]), []).append(known)
        junctions = {leader: _junction(relations) for leader, relations in groups.items()}
        self.at = {port: junctions[leader] for port in list(self.leaders) if (leader := self._leader(port)) in groups}
        for asset in sorted(assets, key=lambda asset: asset.get("type") == "switchCrossingPart"):
            self._name(asset)
        for junction in junctions.values():
            if len(junction.paths) > 1 and not junction.id:
                rails = sorted({port.rail for path in junction.paths for port in path})
                self.guess("tracks meet with no switch or crossing given: went by their relations", "/".join(rails))
        file.raw.junctions += junctions.values()

    def of(self, asset: Element) -> Junction | None:
        """The junction where a switch or crossing is."""
        ports = [path[0] for path in self._paths(asset)]
        if not ports and (spot := self.elements.spot(asset)):
            ports = [spot.rail.end(spot.at > spot.rail.length_m / 2)]
        return self.at.get(ports[0]) if ports else None

    def branch(self, switch: Element, side: str | None) -> Path | None:
        """A switch's path to the left or to the right."""
        found = switch.find(f"{side}Branch") if side in ("left", "right") else None
        relation = None if found is None else self.relations.get(found.get("netRelationRef"))
        return relation.path if relation else None

    def _relate(self, relation: Element) -> None:
        file, rails = self.file, self.file.raw.rails
        ids = [file.target(file.child(relation, f"element{key}"), "ref", "netElement").get("id") for key in "AB"]
        if all(id in rails for id in ids):
            sides = [file.number(relation, f"positionOn{key}") for key in "AB"]
            if not set(sides) <= {0, 1}:
                raise file.refuse(relation, "joins a net element between its ends", "Use the positions 0 and 1.")
            one, other = (rails[id].end(int(side)) for id, side in zip(ids, sides, strict=True))
            if one == other:
                raise file.refuse(relation, f"joins an end of {one.rail} to itself", "Name two different ends.")
            navigability = file.choice(relation, "navigability", ("Both", "None", "AB", "BA"))
            path = (other, one) if navigability == "BA" else (one, other)
            self.relations[file.id(relation)] = _Relation(path, navigability)
            self._meet(one, other)

    def _leader(self, port: Port) -> Port:
        while (leader := self.leaders.setdefault(port, port)) != port:
            self.leaders[port], port = self.leaders[leader], leader
        return port

    def _meet(self, one: Port, other: Port) -> None:
        self.leaders[self._leader(one)] = self._leader(other)

    def _paths(self, asset: Element, *tags: str) -> list[Path]:
        branches = (child for child in asset if child.tag in (tags or _BRANCHES))
        ids = [self.file.target(branch, "netRelationRef", "netRelation").get("id") for branch in branches]
        ids += [external.get("ref") for external in asset.iterfind("external")]
        return [self.relations[id].path for id in ids if id in self.relations]

    def _name(self, asset: Element) -> None:
        id, junction = self.file.id(asset), self.of(asset)
        if junction is None or len(junction.paths) < 2:
            self.guess("a switch or crossing has fewer than two ways that can be taken: not kept as a junction", id)
        elif junction.id:
            self.guess("a switch or crossing is a part of another, or at the same place: kept once", id)
        else:
            junction.id, junction.names = id, names(asset)
            first = [set(path) for path in self._normal(asset)]
            junction.paths.sort(key=lambda path: set(path) not in first)
            if not first and asset.tag == "switchIS":
                self.guess("a switch does not say which way is straight on: took the first as normal", id, "lie")
            left, right = self.branch(asset, "left"), self.branch(asset, "right")
            if left and right and len(toe := {*left} & {*right}) == 1:
                junction.clockwise = [*toe, *({*left} - toe), *({*right} - toe)]
        for branch in (child for child in asset if junction and child.tag in _BRANCHES):
            limits = [self.file.optional(branch, key) or 0 for key in ("branchingSpeed", "joiningSpeed")]
            relation = self.relations.get(branch.get("netRelationRef"))
            if junction and relation and relation.navigability != "None":
                junction.limits += [(relation.path, limit) for limit in limits if limit > 0]

    def _normal(self, asset: Element) -> list[Path]:
        side = asset.get("continueCourse") or {"left": "right", "right": "left"}.get(asset.get("branchCourse"))
        radii = {b.tag.removesuffix("Branch"): self.file.optional(b, "radius") for b in asset if b.tag in _BRANCHES[:2]}
        straight = [key for key, radius in radii.items() if radius == 0]
        if straight and any(radii.values()) and straight != [side] and (self.one_course or not side):
            if side:
                what = "every switch has the same continueCourse, even where that is curved: took straight as normal"
                self.guess(what, known_as(asset), "lie")
            [side] = straight
        path = self.branch(asset, side)
        return [path] if path else self._paths(asset, "straightBranch")


def _junction(relations: list[_Relation]) -> Junction:
    """The junction that these relations make. Two one-way relations in opposite directions make a two-way path."""
    ways = {r.path for r in relations} | {r.path[::-1] for r in relations if r.navigability == "Both"}
    paths = list({frozenset(r.path): r.path for r in relations}.values())
    return Junction("", paths, one_way=[path for path in paths if path[::-1] not in ways])
