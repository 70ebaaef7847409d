"""Where a PlanPro file's edges lie on the ground. Each is a chain of straights, arcs and transition curves."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from kb.formats.planpro.plan import PlanFile, value
from kb.formats.xmlfile import Element

XY = tuple[float, float]

_CHORD_ERROR_M = 0.02
_MOST_CHORDS = 50  # of one arc


def lines_of(plan: PlanFile) -> dict[str, list[XY]]:
    """Each edge whose chain is whole, from its node A. A transition curve is drawn as an arc of its mean curvature."""
    places, chains = _places(plan), defaultdict[str, dict[str, list[Element]]](lambda: defaultdict(list))
    plan.all("GEO_Knoten")
    for part in plan.all("GEO_Kante"):
        for end in "AB":
            chains[value(part, "ID_GEO_Art")][plan.id(plan.target(part, f"ID_GEO_Knoten_{end}"))].append(part)
    lines = {}
    for edge in plan.all("TOP_Kante"):
        here, goal = (value(plan.target(edge, f"ID_TOP_Knoten_{end}"), "ID_GEO_Knoten") for end in "AB")
        chain, used, line = chains[plan.id(edge)], set[Element](), list[complex]()
        while here in places and (part := next((one for one in chain[here] if one not in used), None)) is not None:
            used.add(part)
            forward = value(part, "ID_GEO_Knoten_A") == here
            start, here = places[here], value(part, "ID_GEO_Knoten_B" if forward else "ID_GEO_Knoten_A")
            line += _arc(start, places.get(here, start), _curvature(plan, part) * (1 if forward else -1))
        if line and here == goal and here in places:
            lines[plan.id(edge)] = [(point.real, point.imag) for point in (*line, places[here])]
    return lines


def _places(plan: PlanFile) -> dict[str, complex]:
    """The nodes in the system of coordinates that most have, in metres from the first."""
    points = [(one, "".join(one.xpath(".//*[contains(name(), 'ystem')]/Wert/text()"))) for one in plan.all("GEO_Punkt")]
    commonest = next(iter(Counter(system for _, system in points).most_common(1)), ("",))[0]
    places = {
        value(one, "ID_GEO_Knoten"): complex(*(plan.number(one, f"GEO_Punkt_Allg/GK_{axis}") for axis in "XY"))
        for one, system in points
        if system == commonest and value(one, "ID_GEO_Knoten")
    }
    origin = next(iter(places.values()), 0)
    return {node: place - origin for node, place in places.items()}


def _curvature(plan: PlanFile, part: Element) -> float:
    """Above 0 for a curve to the right."""
    radii = [plan.optional(part, f"GEO_Kante_Allg/GEO_Radius_{end}") or 0 for end in "AB"]
    curvatures = [1 / radius if abs(radius) >= 1 else 0 for radius in radii]
    form = value(part, "GEO_Kante_Allg/GEO_Form")
    return 0 if form == "Gerade" else curvatures[0] if form == "Bogen" else sum(curvatures) / 2


def _arc(start: complex, end: complex, curvature: float) -> Iterator[complex]:
    """The points of an arc, without its last."""
    yield start
    sine = abs(end - start) * curvature / 2
    if 1e-9 < abs(sine) < 1:
        half = math.asin(sine)  # of the angle that it turns through
        chords = min(_MOST_CHORDS, math.ceil(abs(half) / math.sqrt(2 * _CHORD_ERROR_M * abs(curvature))))
        for share in (number / chords for number in range(1, chords)):
            yield start + (end - start) * cmath.rect(math.sin(half * share) / sine, half * (1 - share))
