"""What a PlanPro file puts along its edges: signals, derailers, buffer stops, sections, platforms and limits."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from kb.formats.planpro.plan import PlanFile, PlanSpot, name_of, value
from kb.formats.planpro.topology import PlanTopology, is_derailer
from kb.formats.raw_layout import BOTH, DOWN, UP, LineEnd, RawEquipment, RawSignal
from kb.formats.xmlfile import Element
from kb.model.layout import EquipmentKind, SignalKind

_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
_FOULING_MARKER, _LIMIT_OF_SHUNT, _MARKER_LIGHT = "Ra_12", "Ra_10", "Kl"
_STEEPEST = 200  # per mille


def equip(plan: PlanFile, topology: PlanTopology) -> None:
    reader = _PlanEquipment(plan, topology)
    for signal in plan.all("Signal"):
        reader.signal(signal)
    reader.derailers()
    reader.line_ends()
    reader.gradients()
    for crossing in plan.all("BUE_Anlage"):
        reader.equipment(crossing, "level_crossing", name_of(crossing), plan.spots(crossing))
    plan.all("FMA_Komponente")  # the detectors stand where the sections end
    detected = dict.fromkeys(
        plan.target(one, "ID_Gleis_Abschnitt", "Gleis_Abschnitt") for one in plan.all("FMA_Anlage")
    )
    for section in (one for one in plan.all("Gleis_Abschnitt") if one in detected):
        topology.mark(section, "section", name_of(section) or plan.id(section))
    plan.all("Bahnsteig_Anlage")
    for edge in plan.all("Bahnsteig_Kante"):
        topology.mark(edge, "platform", value(edge, "Bezeichnung/Bezeichnung_Bahnsteig_Kante") or True)
    for profile in plan.all("Geschwindigkeitsprofil"):
        if (limit := plan.optional(profile, "Geschwindigkeitsprofil_Allg/Geschwindigkeit") or 0) > 0:
            way = {"in": UP, "gegen": DOWN}.get(value(profile, "Geschwindigkeitsprofil_Allg/Wirkrichtung"), BOTH)
            topology.mark(profile, "speed", limit, way)


class _PlanEquipment:
    def __init__(self, plan: PlanFile, topology: PlanTopology) -> None:
        self.plan, self.topology, self.raw = plan, topology, plan.raw
        self.aspects = defaultdict[str, set[str]](set)  # by signal
        plan.all("Signal_Rahmen")
        for aspect in plan.all("Signal_Signalbegriff"):
            signal = value(plan.target(aspect, "ID_Signal_Rahmen", "Signal_Rahmen"), "ID_Signal")
            self.aspects[signal].update(
                one.get(_TYPE, "").rpartition(":")[2] for one in aspect.iterfind("Signalbegriff_ID")
            )
        # The survey that gave these is seldom in the file. Nothing else is taken from an overlap.
        self.governing: dict[str, float] = {}
        for overlap in plan.all("Fstr_DWeg"):
            signal = value(plan.target(overlap, "ID_Fstr_Fahrweg", "Fstr_Fahrweg"), "ID_Start")
            gradient = plan.optional(overlap, "Fstr_DWeg_Allg/Massgebende_Neigung")
            if gradient is not None and abs(gradient) <= _STEEPEST:
                self.governing[signal] = min(gradient, self.governing.get(signal, gradient))

    def signal(self, signal: Element) -> None:
        id, name, spots = self.plan.id(signal), name_of(signal), self.plan.spots(signal)
        # One between two tracks is measured from both, and is for the one that has it on the right.
        spots = [spot for spot in spots if spot.on_the_right] or spots
        if _LIMIT_OF_SHUNT in self.aspects[id]:
            self.equipment(signal, "limit_of_shunt", name, spots)
        if not (use := self._use(signal)):
            if self.aspects[id].isdisjoint((_FOULING_MARKER, _LIMIT_OF_SHUNT)):
                what = "a distant signal, indicator or board stops nothing: left out"
                self.raw.guess(what, name or f"line {signal.sourceline}")
            return
        kind, keys = use
        keys["gradient_permille"] = self.governing.get(id)
        is_mark = keys.get("virtual", False) and kind == "main"
        for number, spot in enumerate(spot for spot in spots if spot.direction):
            rail, at, sense = self.topology.place(signal, spot.edge, spot.at)
            names = [f"{name} ({number + 1})" if number else name]
            self.raw.signals.append(
                RawSignal(id, names, rail.id, at, spot.direction * sense, kind, None, keys, is_mark)
            )
            if id in self.governing:
                what = "took the gradient before a signal from the plan's own overlap, not from a survey"
                self.raw.guess(what, rail.id, "overlap")
        if not any(spot.direction for spot in spots):
            self.raw.guess("a signal has no place or no direction: left out", name or id)

    def _use(self, signal: Element) -> tuple[SignalKind, dict[str, Any]] | None:
        """A signal's kind, and what its build says of the routes that it begins and ends."""
        build, aspects = value(signal, ".//Signal_Art"), self.aspects[self.plan.id(signal)]
        if uses := signal.xpath("Signal_Fiktiv/Fiktives_Signal_Funktion/Wert/text()"):
            kinds = {"Rangier": "shunt", "Zug": "train"}
            starts, ends = (
                [k for word, k in kinds.items() if any(word in u and end in u for u in uses)]
                for end in ("Start", "Ziel")
            )
            keys = {"starts": starts, "ends": ends, "virtual": True}
            return ("shunt" if "shunt" in starts + ends else "main", keys) if starts or ends else None
        if build == "Sperrsignal":  # one on a mast is there to be seen from a train, which may be sent up to it
            is_high = value(signal, "Signal_Real/Signal_Befestigungsart") == "Mast"
            return "shunt", {"ends": ["train", "shunt"] if is_high else None}
        if build.startswith(("Haupt", "Mehrabschnitt", "Zugdeckung")):
            shunts = "sperr" in build or "Sh_1" in aspects
            kind: SignalKind = "block" if value(signal, ".//Signal_Funktion") == "Block_Signal" else "main"
            return kind, {"starts": None if shunts else ["train"], "passable": _MARKER_LIGHT in aspects}
        return None

    def equipment(self, element: Element, kind: EquipmentKind, name: str, spots: list[PlanSpot]) -> None:
        id = self.plan.id(element)
        for number, spot in enumerate(spots):
            rail, at, sense = self.topology.place(element, spot.edge, spot.at)
            what = "Ra 10" if kind == "limit_of_shunt" else kind.replace("_", " ")
            named = name or f"{what} on {next(filter(None, rail.names), rail.id)}"
            own_id, own_name = (f"{id}/{number + 1}", f"{named} ({number + 1})") if number else (id, named)
            direction = BOTH if kind == "level_crossing" else spot.direction * sense
            part_of = id if number and kind == "derailer" else ""
            self.raw.equipment.append(RawEquipment(own_id, [own_name], rail.id, at, kind, direction, part_of))

    def derailers(self) -> None:
        """One that lies among points has a shoe on each branch."""
        shoes = defaultdict[Element, list[PlanSpot]](list)
        for part in self.plan.all("W_Kr_Gsp_Komponente"):
            if is_derailer(element := self.plan.target(part, "ID_W_Kr_Gsp_Element"), part):
                shoes[element] += self.plan.spots(part)
        for element, spots in shoes.items():
            self.equipment(element, "derailer", name_of(element), spots)

    def line_ends(self) -> None:
        for stop in self.plan.all("Gleis_Abschluss"):
            for spot in self.plan.spots(stop)[:1]:
                rail, at, _ = self.topology.place(stop, spot.edge, spot.at)
                name = f"end of {next(filter(None, rail.names), rail.id)}"
                self.raw.stops.append(LineEnd(self.plan.id(stop), [name], rail.id, at))

    def gradients(self) -> None:
        """From the heights along each rail. What lies before its first height or after its last is left level."""
        heights = defaultdict[str, dict[float, float]](dict)
        for point in self.plan.all("Hoehenpunkt"):
            for spot in self.plan.spots(point):
                rail, at, _ = self.topology.place(point, spot.edge, spot.at)
                heights[rail.id][at] = self.plan.number(point, "Hoehenpunkt_Allg/Hoehenpunkt_Hoehe")
        for id, known in heights.items():
            for (low, one), (high, other) in pairwise(sorted(known.items())):
                if one != other and abs(gradient := 1000 * (other - one) / (high - low)) <= _STEEPEST:
                    self.raw.rails[id].mark("gradient", round(gradient, 3), low, high)
