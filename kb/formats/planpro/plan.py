"""A PlanPro file's objects, found by their kind and by their id. Each value is in an element of its own, `<Wert>`."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from kb.errors import InputError, listed, refuse
from kb.formats import cells
from kb.formats.files import PathLike, read_bytes
from kb.formats.raw_layout import BOTH, DOWN, UP, RawLayout
from kb.formats.xmlfile import MAX_XML_BYTES, Element, parse_xml
from kb.formats.zips import Zip

_WAYS = {"in": UP, "gegen": DOWN}
_SIDES = {"rechts": 1, "links": -1}
# These bear on no answer of ours, or only describe something else that is read.
_NEVER_MISSED = ("Anhang", "Bearbeitungsvermerk", "Regelzeichnung", "Signal_Befestigung", "Oertlichkeit", "Strecke")


class PlanSpot(NamedTuple):
    """A place on an edge."""

    edge: str
    at: float
    direction: int
    on_the_right: bool  # of a move in that direction


class PlanRange(NamedTuple):
    """A part of an edge."""

    edge: str
    low: float
    high: float


class PlanFile:
    """The state of the railway that a file plans, and the raw layout that is being made of it."""

    def __init__(self, path: PathLike) -> None:
        self.source = str(path)
        root = parse_xml(self._content(read_bytes(path, limit=MAX_XML_BYTES)), self.source)
        version = etree.QName(root).namespace or ""
        self.raw = RawLayout(self.source, f"PlanPro {version.rpartition('/')[2]}".strip(), self._line_of)
        self.by_id: dict[str, Element] = {}
        self._by_kind, self._asked = defaultdict[str, list[Element]](list), set[str]()
        # A plan has the state before the works and the state after them. Newer versions give each trade its own pair.
        for state in root.xpath(".//LST_Zustand_Ziel/Container|LST_Zustand/Container"):
            own = dict[str, Element]()
            for element in state.iterchildren(etree.Element):
                id, first = self.id(element), own.get(self.id(element))
                own[id] = element
                if first is not None:
                    cause = f"has the same id as the {first.tag} on line {first.sourceline}"
                    raise self.refuse(element, cause, "Give each its own.")
                if id not in self.by_id:
                    self.by_id[id] = element
                    self._by_kind[element.tag].append(element)

    def _content(self, data: bytes) -> bytes:
        if not data.startswith(b"PK"):
            return data
        archive = Zip(data, self.source)
        names = [name for path, name in archive.members.items() if path.name.lower() == "content.xml"]
        return archive.read(min(names, key=len), MAX_XML_BYTES) if names else data  # which is refused as no text

    def _line_of(self, id: str) -> int | None:
        return self.by_id[id].sourceline if id in self.by_id else None

    def all(self, kind: str) -> list[Element]:
        self._asked.add(kind)
        return self._by_kind.get(kind, [])

    def report_the_rest(self) -> None:
        """Say which kinds of object nothing has asked for."""
        for kind in sorted(self._by_kind.keys() - self._asked):
            if not kind.startswith(_NEVER_MISSED):
                self.raw.guess(
                    "a layout has no place for these kinds of object: left out", f"{kind} ({len(self._by_kind[kind])})"
                )

    def refuse(self, element: Element, cause: str, remedy: str) -> InputError:
        [whole] = element.xpath("ancestor-or-self::*[parent::Container]")[:1] or [element]
        known_as = name_of(whole) or value(whole, "Identitaet")
        return refuse(f"<{whole.tag}> {known_as} {cause}".replace("  ", " "), remedy, self.source, element.sourceline)

    def text(self, element: Element, path: str) -> str:
        if not (found := value(element, path)):
            raise self.refuse(element, f"lacks {path.rpartition('/')[2]}", "Add it.")
        return found

    def id(self, element: Element) -> str:
        return self.text(element, "Identitaet")

    def number(self, element: Element, path: str) -> float:
        text = self.text(element, path)
        with suppress(ValueError):
            if abs(number := cells.number(text)) < 1e12:
                return number
        cause = f"has '{text[:40]}' as its {path.rpartition('/')[2]}, which is not a number"
        raise self.refuse(element, cause, "Write it as in 12.5.")

    def optional(self, element: Element, path: str) -> float | None:
        return self.number(element, path) if value(element, path) else None

    def target(self, element: Element, path: str, *kinds: str) -> Element:
        """The object that a reference names."""
        id = self.text(element, path)
        found = self.by_id.get(id)
        if found is None or (kinds and found.tag not in kinds):
            what = "is not in the file" if found is None else f"is a {found.tag}"
            remedy = f"Name a {listed(kinds, 'or')} there." if kinds else "Correct it."
            raise self.refuse(element.find(path), f"refers in {path.rpartition('/')[2]} to {id}, which {what}", remedy)
        return found

    def spots(self, element: Element) -> list[PlanSpot]:
        """Where an object stands. One that is between two tracks, or among points, has a place on each."""
        found = []
        for place in element.iterfind("Punkt_Objekt_TOP_Kante"):
            direction = _WAYS.get(value(place, "Wirkrichtung"), BOTH)
            side = self.optional(place, "Seitlicher_Abstand") or _SIDES.get(value(place, "Seitliche_Lage"), 0)
            edge = self.id(self.target(place, "ID_TOP_Kante", "TOP_Kante"))
            found.append(PlanSpot(edge, self.number(place, "Abstand"), direction, side * direction > 0))
        return found

    def ranges(self, element: Element) -> Iterator[PlanRange]:
        for part in element.iterfind("Bereich_Objekt_Teilbereich"):
            ends = sorted(self.number(part, f"Begrenzung_{end}") for end in "AB")
            yield PlanRange(self.id(self.target(part, "ID_TOP_Kante", "TOP_Kante")), *ends)


def value(element: Element, path: str) -> str:
    return str(element.findtext(f"{path}/Wert") or "").strip()


def name_of(element: Element) -> str:
    """What an object is called in the plan's tables, as in 60W1."""
    return value(element, "Bezeichnung/Bezeichnung_Tabelle")
