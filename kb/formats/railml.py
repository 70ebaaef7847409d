"""What railML 2 and 3 share: XML read safely, with its elements found by local name and by id."""

import re
from collections.abc import Iterable
from contextlib import suppress

from lxml import etree

from kb.errors import InputError, listed, refuse
from kb.formats import cells
from kb.formats.files import PathLike, read_bytes
from kb.formats.raw_layout import RawLayout
from kb.formats.xmlfile import MAX_XML_BYTES, Element, described, note_misspelt, parse_xml

# Our tags, by the type of a track.
TRACK_TAGS = {"connectingTrack": "crossover", "sidingTrack": "siding", "mainTrack": "running_line"}

# Those that are read and may be absent, so that a slip in one would otherwise pass unseen.
_ATTRIBUTES = {
    *("applicationDirection", "code", "continueCourse", "coord", "course", "flankProtection", "function", "gradient"),
    *("intrinsicCoord", "isOpenEnd", "isTemporary", "keepsOrientation", "length", "mainDir", "mainDirection"),
    *("maxSpeed", "measure", "name", "navigability", "normalPosition", "orientation", "parking", "passable"),
    *("radius", "slope", "type", "vMax"),
}
_TAGS = {
    *("border", "bufferStop", "connection", "crossing", "gradientChange", "netElement", "netRelation", "openEnd"),
    *("platformEdge", "route", "signal", "signalIL", "signalIS", "signalsIL", "signalsIS", "speedChange"),
    *("speedSection", "spotLocation", "switch", "switchIL", "switchIS", "track"),
}
_VERSION_OF_YEAR = {"2009": "2.0", "2011": "2.1", "2013": "2.2", "2016": "2.3", "2018": "2.4", "2021": "2.5"}


class RailML:
    """A parsed railML file, and the raw layout that is being made of it."""

    def __init__(self, path: PathLike, versions: tuple[str, ...]) -> None:
        self.source = str(path)
        self.root = parse_xml(read_bytes(path, limit=MAX_XML_BYTES), self.source)
        namespace = self.root.tag.rpartition("}")[0]
        self.by_id: dict[str, Element] = {}
        self.repeated: dict[str, Element] = {}
        self._referring: dict[str, dict[str, list[Element]]] = {}
        for element in self.root.iter(etree.Element):
            element.tag = element.tag.rpartition("}")[2]  # the namespace changes with the version
            if (id := element.get("id")) and self.by_id.setdefault(id, element) is not element:
                self.repeated[id] = element
        if self.root.tag == "infrastructure":  # some exporters leave out the element round it
            whole = etree.Element("railml")
            whole.sourceline = self.root.sourceline
            whole.append(self.root)
            self.root = whole
        self.version = self._version(namespace.rpartition("/")[2], versions)
        note_misspelt(self.root, self.source, _ATTRIBUTES, _TAGS)
        self.raw = RawLayout(self.source, f"railML {self.version}", self._line_of)
        credits = (self.root.findtext(f"metadata/{key}") or "" for key in ("creator", "rights"))
        self.raw.credit = "; ".join(" ".join(credit.split()) for credit in credits if credit.strip())

    def _version(self, of_namespace: str, versions: tuple[str, ...]) -> str:
        stated = (element.get("version") for element in (self.root, *self.root.iterfind("infrastructure")))
        version: str = next(filter(None, stated), _VERSION_OF_YEAR.get(of_namespace, of_namespace)).strip()
        short = re.match(r"\d+\.\d+", version)
        if not short or short[0] not in versions:
            cause = f"has the version {version}, which Pointsman does not read" if version else "gives no version"
            raise self.refuse(self.root, cause, f"Export it as railML {listed(versions, 'or')}.")
        return short[0]

    def _line_of(self, id: str) -> int | None:
        return self.by_id[id].sourceline if id in self.by_id else None

    def refuse(self, element: Element, cause: str, remedy: str) -> InputError:
        return refuse(f"{described(element)} {cause}", remedy, self.source, element.sourceline)

    def text(self, element: Element, attribute: str) -> str:
        if not (value := element.get(attribute, "").strip()):
            raise self.refuse(element, f"lacks {attribute}", "Add it.")
        return str(value)

    def id(self, element: Element) -> str:
        """The id of an element that others refer to. It is refused if another element has the same."""
        id = self.text(element, "id")
        if id in self.repeated:
            cause = f"has the same id as the {self.by_id[id].tag} on line {self.by_id[id].sourceline}"
            raise self.refuse(self.repeated[id], cause, "Give each its own.")
        return id

    def number(self, element: Element, attribute: str) -> float:
        text = self.text(element, attribute)
        with suppress(ValueError):
            if abs(value := cells.number(text)) < 1e12:
                return value
        raise self.refuse(element, f"has {attribute}='{text}', which is not a number", "Write it as in 12.5.")

    def optional(self, element: Element, attribute: str) -> float | None:
        return self.number(element, attribute) if element.get(attribute, "").strip() else None

    def choice(self, element: Element, attribute: str, allowed: tuple[str, ...], default: str = "") -> str:
        value = element.get(attribute, "").strip() or default or self.text(element, attribute)
        if value not in allowed:
            raise self.refuse(element, f"has {attribute}='{value}'", f"Use {listed(allowed, 'or')}.")
        return value

    def child(self, element: Element, path: str) -> Element:
        if (found := element.find(path)) is None:
            raise self.refuse(element, f"has no {path.rpartition('/')[2]}", "Add it.")
        return found

    def target(self, element: Element, attribute: str, *tags: str) -> Element:
        """The element that a reference names."""
        id = self.text(element, attribute)
        found = self.by_id.get(id)
        if found is None or found.tag not in tags:
            what = "is not in the file" if found is None else f"is a {found.tag}"
            raise self.refuse(element, f"refers to {id}, which {what}", f"Name a {listed(tags, 'or')} there.")
        self.id(found)
        return found

    def referring(self, tag: str, attribute: str) -> dict[str, list[Element]]:
        """The elements with this tag, by the id that each refers to."""
        if tag not in self._referring:
            found = self._referring[tag] = {}
            for element in self.root.iter(tag):
                found.setdefault(element.get(attribute, ""), []).append(element)
        return self._referring[tag]

    def left_out(self, elements: Iterable[Element]) -> None:
        for element in elements:
            self.raw.guess(f"a layout has no place for <{element.tag}>: left out", known_as(element))


def gauge_mm(value: float | None) -> int | None:
    """Files give it in millimetres or in metres."""
    millimetres = round(value * 1000 if value < 10 else value) if value else 0
    return millimetres if 100 <= millimetres <= 10_000 else None


def known_as(element: Element) -> str:
    return element.get("id") or f"line {element.sourceline}"


def is_true(element: Element, attribute: str) -> bool | None:
    return {"true": True, "1": True, "false": False, "0": False}.get(element.get(attribute, "").strip())
