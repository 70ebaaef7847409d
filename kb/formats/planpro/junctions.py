"""A PlanPro file's switches and crossings.

A plan has no normal position, so a switch's left branch is taken as its normal one. A double slip is four switches
there, with two names. Here it is two switches, toe to toe, which allows the same ways and keeps those names.
"""

from collections import defaultdict

from kb.formats.planpro.plan import PlanFile, name_of, value
from kb.formats.planpro.topology import LEGS, End, PlanNode, PlanTopology
from kb.formats.raw_layout import Junction, LineEnd, Port, Rail
from kb.formats.xmlfile import Element
from kb.model.layout import MAX_CLEARANCE_M


def join(plan: PlanFile, topology: PlanTopology) -> dict[str, Junction]:
    """Add the junctions to the raw layout. Returns the switches, by the id of their element."""
    return _PlanJunctions(plan, topology).switches


class _PlanJunctions:
    def __init__(self, plan: PlanFile, topology: PlanTopology) -> None:
        self.plan, self.topology, self.raw = plan, topology, plan.raw
        self.switches: dict[str, Junction] = {}
        self.locked = {value(lock, "Schloss_W/ID_W_Kr_Element") for lock in plan.all("Schloss")}
        for nodes in topology.double_slips:
            self._add_double_slip(nodes)
        in_slips = {node for nodes in topology.double_slips for node in nodes}
        for id, node in topology.nodes.items():
            if id not in in_slips:
                self._add_node(id, node)
        self._add_crossings(topology.installations)
        self._measure_fouling_points()

    def _port(self, end: End) -> Port:
        return self.raw.rails[end[0]].end(end[1])

    def _add_node(self, id: str, node: PlanNode) -> None:
        if len(node.ends) == 3:
            toe, left, right = (self._port(node.leg(leg)) for leg in LEGS)
            self._add_switch(id, [node], toe, left, right)
        elif len(node.ends) == 2:
            self.raw.join("", *(self._port(end) for _, end in node.ends))
        elif node.ends[0][0] != "Ende":  # the plan is cut there
            edge, side = node.ends[0][1]
            self.raw.stops.append(LineEnd("", (), edge, side * self.raw.rails[edge].length_m, True, side))

    def _add_double_slip(self, nodes: list[str]) -> None:
        sides = defaultdict[Element, list[PlanNode]](list)
        for id in nodes:
            sides[self.topology.nodes[id].element].append(self.topology.nodes[id])
        link = self.raw.add_leg("-".join(sorted(map(name_of, sides))))
        for toe, (element, own) in zip(link, sides.items(), strict=True):
            left, right = (
                self._port(self.topology.nodes[self.topology.across(own[0].leg(leg))].leg("Spitze")) for leg in LEGS[1:]
            )
            junction = self._add_switch(self.plan.id(element), own, toe, left, right)
            self.raw.guess(
                "a double slip is read as two switches, with its lowest speed for every way", junction.id, "speed"
            )

    def _add_switch(self, id: str, nodes: list[PlanNode], toe: Port, left: Port, right: Port) -> Junction:
        plan, element = self.plan, nodes[0].element
        junction = Junction(id, [(toe, left), (toe, right)], clockwise=[toe, left, right])
        self.raw.junctions.append(junction)
        if element is None:
            return junction
        junction.names = [name_of(element)]
        if plan.id(element) not in self.switches:
            junction.id = plan.id(element)
            self.switches[junction.id] = junction
        for blades in (one for node in nodes for one in node.blades):
            limits = (plan.optional(blades, f"Zungenpaar/Geschwindigkeit_{side}") or 0 for side in "LR")
            junction.limits += [(path, limit) for path, limit in zip(junction.paths, limits, strict=True) if limit > 0]
        worked = value(element, "W_Kr_Gsp_Element_Allg/W_Kr_Gsp_Stellart")
        if worked.startswith("stillgelegt_"):
            self.raw.rails[(left if worked.endswith("rechts") else right).rail].mark("tag", "closed")
        junction.keys["unlocked"] = "ortsgestellt" in worked and plan.id(element) not in self.locked
        return junction

    def _measure_fouling_points(self) -> None:
        """Each switch's is at its installation's marker, on whichever branch that is further along."""
        plan, markers = self.plan, defaultdict[str, list[tuple[Rail, float, int]]](list)
        for id in self.switches:
            element = plan.by_id[id]
            for key in ("Weiche_Element/ID_Grenzzeichen", "Weiche_Element/ID_Signal"):
                if value(element, key):
                    marker = plan.target(element, key, "Signal")
                    markers[value(element, "ID_W_Kr_Anlage") or id] += (
                        self.topology.place(marker, *s[:2]) for s in plan.spots(marker)
                    )
        for id, junction in self.switches.items():
            own = markers[value(plan.by_id[id], "ID_W_Kr_Anlage") or id]
            found = [abs(at - leg.at) for _, leg in junction.paths for rail, at, _ in own if rail.id == leg.rail]
            if near := [distance for distance in found if distance <= MAX_CLEARANCE_M]:
                junction.keys["clearance_m"] = round(max(near), 3)

    def _add_crossings(self, installations: list[list[str]]) -> None:
        """Two edges cross with no node. A crossing says where. A single slip's straights cross in its middle."""
        crossed: list[tuple[Element, list[tuple[str, float]]]] = []
        for part in (part for part in self.plan.all("W_Kr_Gsp_Komponente") if part.find("Kreuzung") is not None):
            places = {spot.edge: spot.at for spot in self.plan.spots(part) if spot.edge not in self.topology.inner}
            crossed.append((self.plan.target(part, "ID_W_Kr_Gsp_Element"), list(places.items())))
        for one, other in (nodes for nodes in installations if len(nodes) == 2):
            legs = [
                {self.topology.across(end) in (one, other): end for end in map(self.topology.nodes[id].leg, LEGS[1:])}
                for id in (one, other)
            ]
            if all(len(own) == 2 for own in legs):
                half = self.topology.lengths[legs[0][True][0]] / 2
                straights = [
                    (edge, abs(side * self.topology.lengths[edge] - half))
                    for edge, side in (own[False] for own in legs)
                ]
                crossed.append((self.topology.nodes[one].element, straights))
        done = set[frozenset[str]]()
        for element, spots in crossed:
            if len(spots) != 2:
                self.raw.guess(
                    "a crossing does not lie on two edges: left out", name_of(element) or self.plan.id(element)
                )
            elif (edges := frozenset(edge for edge, _ in spots)) not in done:
                done.add(edges)
                paths = [rail.cut(at, 0) for rail, at, _ in (self.topology.place(element, *spot) for spot in spots)]
                name = name_of(element) + " crossing" * (self.plan.id(element) in self.switches)
                self.raw.junctions.append(Junction(f"{self.plan.id(element)}/{len(done)}", paths, [name]))
