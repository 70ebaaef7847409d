"""A PlanPro file's edges and nodes, and where a place on an edge is on a rail."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from kb.formats.planpro.geometry import XY, lines_of
from kb.formats.planpro.plan import PlanFile, PlanRange, name_of, value
from kb.formats.raw_layout import Feature, Rail
from kb.formats.raw_layout.coordinates import along
from kb.formats.xmlfile import Element

LEGS = ("Spitze", "Links", "Rechts")
_AT_A_NODE_M = 1
_TAGS = {
    "Streckengleis": ["running_line"],
    "Nebengleis": ["siding", "shunting_only"],
    "Anschlussgleis": ["spur", "shunting_only"],
}

End = tuple[str, int]  # an edge, and 0 for its end at node A or 1 for B


@dataclass
class PlanNode:
    """A node, with the edges that end there."""

    ends: list[tuple[str, End]] = field(default_factory=list)  # each with how it is joined
    element: Element = None  # the points that are there
    blades: list[Element] = field(default_factory=list)

    def leg(self, name: str) -> End:
        return dict(self.ends)[name]


class PlanTopology:
    """Makes a rail of each edge, but for those inside a double slip. Its four legs are made to reach its middle."""

    def __init__(self, plan: PlanFile) -> None:
        self.plan, self.raw = plan, plan.raw
        self.nodes, self.node_at, self.lengths = (
            defaultdict[str, PlanNode](PlanNode),
            dict[End, str](),
            dict[str, float](),
        )
        self.joined_as: dict[End, str] = {}
        self.added: dict[End, float] = {}  # by which each leg of a double slip is made longer
        self.inner: set[str] = set()  # the edges inside double slips
        plan.all("TOP_Knoten")
        for edge in plan.all("TOP_Kante"):
            self._add_edge(edge)
        self.installations = self._find_blades()
        self.double_slips = [nodes for nodes in self.installations if self._is_double_slip(nodes)]
        self._add_rails()
        self._tag_tracks()

    def place(self, owner: Element, edge: str, at: float) -> tuple[Rail, float, int]:
        """The rail that a place on an edge is on, its position there, and -1 if the rail runs the other way."""
        length = self.lengths[edge]
        if not -_AT_A_NODE_M <= at <= length + _AT_A_NODE_M:
            cause = f"lies {at:g} m along the edge {edge}, which is {length:g} m long"
            raise self.plan.refuse(owner, cause, "Correct its position, or the length.")
        at = min(max(at, 0), length)
        if edge not in self.inner:
            return self.raw.rails[edge], at + self.added.get((edge, 0), 0), 1
        side = at > length / 2
        outer, its_side = leg = self.nodes[self.node_at[edge, side]].leg("Spitze")
        rail, from_middle = self.raw.rails[outer], max(0, self.added[leg] - (length - at if side else at))
        return rail, rail.length_m - from_middle if its_side else from_middle, 1 if side != its_side else -1

    def cover(self, ranges: Iterable[PlanRange]) -> Iterator[tuple[Rail, float, float]]:
        """The parts of rails that some ranges cover."""
        for edge, low, high in ranges:
            length, owner = self.lengths[edge], self.plan.by_id[edge]
            halves = [(0, length / 2), (length / 2 + 1e-6, length)] if edge in self.inner else [(0, length)]
            for start, end in halves:
                if max(low, start) < min(high, end):
                    (rail, one, _), (_, other, _) = (
                        self.place(owner, edge, at) for at in (max(low, start), min(high, end))
                    )
                    yield rail, min(one, other), max(one, other)

    def mark(self, element: Element, feature: Feature, what: Any, direction: int = 0) -> None:
        """Mark the track that an object covers, as one span where its parts touch."""
        merged: list[tuple[Rail, float, float]] = []
        for rail, low, high in sorted(self.cover(self.plan.ranges(element)), key=lambda one: (one[0].id, one[1])):
            if merged and merged[-1][0] is rail and low <= merged[-1][2] + 0.05:
                merged[-1] = rail, merged[-1][1], max(high, merged[-1][2])
            else:
                merged.append((rail, low, high))
        for rail, low, high in merged:
            rail.mark(feature, what, low, high, direction)

    def _add_edge(self, edge: Element) -> None:
        plan, id = self.plan, self.plan.id(edge)
        self.lengths[id] = plan.number(edge, "TOP_Kante_Allg/TOP_Laenge")
        for side, end in enumerate("AB"):
            node = self.node_at[id, side] = plan.id(plan.target(edge, f"ID_TOP_Knoten_{end}", "TOP_Knoten"))
            self.joined_as[id, side] = plan.text(edge, f"TOP_Kante_Allg/TOP_Anschluss_{end}")
            self.nodes[node].ends.append((self.joined_as[id, side], (id, side)))

    def _find_blades(self) -> list[list[str]]:
        """Give each switch its element. Returns the nodes of each installation: one for a plain switch."""
        plan, found = self.plan, defaultdict[str, dict[str, None]](dict)
        plan.all("W_Kr_Gsp_Element")
        for part in plan.all("W_Kr_Gsp_Komponente"):
            element = plan.target(part, "ID_W_Kr_Gsp_Element", "W_Kr_Gsp_Element")
            if is_derailer(element, part) or part.find("Kreuzung") is not None:
                continue
            ends = [
                (s.edge, side)
                for s in plan.spots(part)
                for side in (0, 1)
                if abs(s.at - side * self.lengths[s.edge]) <= _AT_A_NODE_M
            ]
            near = Counter(self.node_at[end] for end in ends if len(self.nodes[self.node_at[end]].ends) == 3)
            for id, _ in near.most_common(1):
                self.nodes[id].element = element
                self.nodes[id].blades.append(part)
                found[value(element, "ID_W_Kr_Anlage") or plan.id(element)][id] = None
        for id, node in self.nodes.items():
            if len(node.ends) > 2 and sorted(how for how, _ in node.ends) != sorted(LEGS):
                cause = f"joins {len(node.ends)} edges, and they are not one Spitze, one Links and one Rechts"
                raise plan.refuse(plan.by_id[id], cause, "Correct TOP_Anschluss on its edges.")
        return [list(nodes) for nodes in found.values()]

    def across(self, end: End) -> str:
        """The node at an edge's other end."""
        return self.node_at[end[0], 1 - end[1]]

    def _is_double_slip(self, nodes: list[str]) -> bool:
        """Whether four switches make one, with each element's two leading left to one leg and right to another."""
        reached = defaultdict[Element, set[tuple[str, ...]]](set)
        for node in (self.nodes[id] for id in nodes):
            reached[node.element].add(tuple(self.across(node.leg(leg)) for leg in LEGS[1:]))
        if (
            len(nodes) != 4
            or len(reached) != 2
            or sorted(n for one in reached.values() for two in one for n in two) != sorted(nodes)
        ):
            return False
        inner = {self.nodes[id].leg(leg)[0] for id in nodes for leg in LEGS[1:]}
        self.inner |= inner
        half = round(max(self.lengths[edge] for edge in inner) / 2, 3)
        self.added |= {self.nodes[id].leg("Spitze"): half for id in nodes}
        return True

    def _add_rails(self) -> None:
        lines, numbers = lines_of(self.plan), self._numbers()
        self.raw.surveyed = bool(lines)
        for edge in (edge for edge in self.lengths if edge not in self.inner):
            before, after = (self.added.get((edge, side), 0) for side in (0, 1))
            rail = self.raw.add_rail(
                edge, before + self.lengths[edge] + after, [*numbers[edge], *self._described(edge)]
            )
            if line := lines.get(edge):
                middles = [self._middle((edge, side), lines) for side in (0, 1)]
                rail.points = [(before + at, x, y) for at, x, y in along(line, self.lengths[edge])]
                rail.points += [(at, *middle) for at, middle in zip((0, rail.length_m), middles, strict=True) if middle]

    def _middle(self, end: End, lines: dict[str, list[XY]]) -> XY | None:
        """That of the double slip at this end of an edge, if there is one."""
        if end not in self.added:
            return None
        node = self.nodes[self.node_at[end]]
        far = [self.nodes[self.across(node.leg(leg))] for leg in LEGS[1:]]
        inner = (lines[edge] for one in far for edge, _ in map(one.leg, LEGS[1:]) if edge in lines)
        corners = [point for line in inner for point in (line[0], line[-1])]
        return (
            (sum(x for x, _ in corners) / len(corners), sum(y for _, y in corners) / len(corners)) if corners else None
        )

    def _numbers(self) -> dict[str, list[str]]:
        """The number of a track in a station goes to the edge that has most of it. Lines are numbered apart."""
        lines = [
            part
            for one in self.plan.all("Gleis_Art")
            if value(one, "Gleisart") == "Streckengleis"
            for part in self.plan.ranges(one)
        ]
        on_line, numbers = defaultdict[str, list[PlanRange]](list), defaultdict[str, list[str]](list)
        for part in lines:
            on_line[part.edge].append(part)
        for track in self.plan.all("Gleis_Bezeichnung"):
            for edge, low, high in sorted(self.plan.ranges(track), key=lambda part: part.low - part.high)[:1]:
                if not any(part.low < (low + high) / 2 < part.high for part in on_line[edge]):
                    numbers[edge].append(value(track, "Bezeichnung/Bez_Gleis_Bezeichnung"))
        return numbers

    def _described(self, edge: str) -> list[str]:
        """Names for an edge that has no number: 60W1-60W2 between switches, or else 60W4R for a right branch."""
        owners = [(self._owner((edge, side)), self.joined_as[edge, side][:1]) for side in (0, 1)]
        named = [(name_of(element), leg) for element, leg in owners if element is not None and name_of(element)]
        return ["-".join(name for name, _ in named)] * (len(named) == 2) + [name + leg for name, leg in named]

    def _owner(self, end: End) -> Element:
        """The points at an end of an edge. In a double slip, those that choose the edge lie at the far side."""
        node = self.nodes[self.node_at[end]]
        return self.nodes[self.across(node.leg("Links"))].element if end in self.added else node.element

    def _tag_tracks(self) -> None:
        """A rail is of the kind that covers most of it."""
        covered = defaultdict[str, Counter[str]](Counter)
        for kind in self.plan.all("Gleis_Art"):
            for rail, low, high in self.cover(self.plan.ranges(kind)):
                covered[rail.id][value(kind, "Gleisart")] += round(high - low)
        for id, kinds in covered.items():
            for tag in _TAGS.get(kinds.most_common(1)[0][0], ()):
                self.raw.rails[id].mark("tag", tag)


def is_derailer(element: Element, part: Element) -> bool:
    return element.find("Gleissperre_Element") is not None or part.find("Entgleisungsschuh") is not None
