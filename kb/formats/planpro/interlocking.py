"""The routes, overlaps and flank protection that a PlanPro file lists. They are only compared with."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from kb.formats.planpro.plan import PlanFile, name_of, value
from kb.formats.planpro.topology import PlanTopology
from kb.formats.raw_layout import Junction, Path, Port, RawFlank, RawOverlap, RawRoute, Settings
from kb.formats.xmlfile import Element

Switches = Mapping[str, Junction]  # by the id of their element

_BRANCHES = {"links": 0, "rechts": 1}
_TOUCHING_M = 0.5


def read_interlocking(plan: PlanFile, topology: PlanTopology, switches: Switches) -> None:
    raw, passed = plan.raw, _PassedSwitches(plan, topology, switches)
    plan.all("Fstr_Fahrweg")
    for route in plan.all("Fstr_Zug_Rangier"):
        way = plan.target(route, "ID_Fstr_Fahrweg", "Fstr_Fahrweg")
        start, end = (plan.id(plan.target(way, key)) for key in ("ID_Start", "ID_Ziel"))
        is_shunt = route.find("Fstr_Rangier") is not None or value(route, ".//Fstr_Art").startswith("R")
        name = value(route, ".//Fstr_Bedienstring") or plan.id(route)
        raw.claims.append(RawRoute(name, [start], [end], passed.on(way), "shunt" if is_shunt else "train"))
    for overlap in plan.all("Fstr_DWeg"):
        way = plan.target(overlap, "ID_Fstr_Fahrweg", "Fstr_Fahrweg")
        name = value(overlap, "Bezeichnung/Bezeichnung_Fstr_DWeg") or plan.id(overlap)
        speed_kmh, required_m = (plan.optional(overlap, f".//{key}") for key in ("DWeg_V", "Laenge_Soll"))
        length_m = round(sum(high - low for _, low, high in plan.ranges(way)), 1)
        signal = plan.id(plan.target(way, "ID_Start"))
        raw.overlaps.append(RawOverlap(name, signal, passed.on(way), speed_kmh, required_m, length_m))
    for flank in plan.all("Fla_Schutz"):
        asker = plan.target(flank, "Fla_Schutz_Anforderer/ID_Anforderer_Element")
        branch = _BRANCHES.get(value(flank, "Fla_Schutz_Anforderer/Fahrt_Ueber"))
        if branch is not None and (switch := switches.get(plan.id(asker))):
            raw.flanks.append(_flank(plan, switches, flank)._replace(over=[(switch.id, [switch.paths[branch]])]))
        else:
            what = "flank protection for a local shunting area, or in place of other protection, is not compared"
            raw.guess(what, name_of(asker) or f"line {flank.sourceline}")


class _PassedSwitches:
    def __init__(self, plan: PlanFile, topology: PlanTopology, switches: Switches) -> None:
        self.plan, self.topology = plan, topology
        self.by_branch = defaultdict[str, list[tuple[Junction, Path]]](list)
        for switch in switches.values():
            for path in switch.paths:
                self.by_branch[path[1].rail].append((switch, path))

    def on(self, way: Element) -> Settings:
        """The switches that a way runs over. It reaches the toe too, but for the link inside a double slip."""
        covered = defaultdict[str, list[tuple[float, float]]](list)
        for rail, low, high in self.topology.cover(self.plan.ranges(way)):
            covered[rail.id].append((low - _TOUCHING_M, high + _TOUCHING_M))

        def reaches(port: Port) -> bool:
            return self.plan.raw.rails[port.rail].made or any(a <= port.at <= b for a, b in covered.get(port.rail, ()))

        return [(switch.id, [path]) for id in covered for switch, path in self.by_branch[id] if all(map(reaches, path))]


def _flank(plan: PlanFile, switches: Switches, first: Element) -> RawFlank:
    points, signals, derailers = list[tuple[str, list[Path]]](), list[str](), list[str]()
    for flank in _passed_on(plan, first):
        if value(flank, key := "Fla_Schutz_Signal/ID_Fla_Signal"):
            signals.append(plan.id(plan.target(flank, key, "Signal")))
        if value(flank, key := "Fla_Schutz_W_Gsp/ID_Fla_W_Gsp_Element"):
            id, branch = (
                plan.id(plan.target(flank, key, "W_Kr_Gsp_Element")),
                value(flank, "Fla_Schutz_W_Gsp/Fla_W_Lage"),
            )
            if id not in switches:
                derailers.append(id)
            elif branch in _BRANCHES:
                points.append((id, [switches[id].paths[_BRANCHES[branch]]]))
    return RawFlank(points, signals, derailers)


def _passed_on(plan: PlanFile, first: Element) -> Iterator[Element]:
    """An entry, and all those that it passes its need on to."""
    found = [first]
    for flank in found:  # it grows
        yield flank
        for key in (f"Fla_Schutz_Weitergabe/ID_Fla_Weitergabe_{side}" for side in "LR"):
            if value(flank, key) and (onward := plan.target(flank, key, "Fla_Schutz")) not in found:
                found.append(onward)
