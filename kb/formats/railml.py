"""What railML 2 and 3 share: XML read safely, with its elements found by local name and by id."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from lxml import etree

from kb.errors import InputError, listed, refuse
from kb.formats.files import PathLike, decode, read_bytes, tidy
from kb.formats.survey import Survey

Element = Any  # lxml's, which has no type annotations

MAX_BYTES = 200_000_000
MAX_DEPTH = 256  # libxml2's own

_DECLARATION = re.compile(r"\A(?:\s*<\?xml\s[^>]*>)+")
_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False, "remove_comments": True, "remove_pis": True}
_VERSION_OF_YEAR = {"2009": "2.0", "2011": "2.1", "2013": "2.2", "2016": "2.3", "2018": "2.4", "2021": "2.5"}


class RailML:
    """A parsed file, and the survey that is being made of it."""

    def __init__(self, path: PathLike, versions: tuple[str, ...]) -> None:
        self.source = str(path)
        self.root = _parse(_text(read_bytes(path, limit=MAX_BYTES), self.source), self.source)
        namespace = self.root.tag.rpartition("}")[0]
        self.by_id: dict[str, Element] = {}
        self.repeated: dict[str, Element] = {}
        self._referring: dict[str, dict[str, list[Element]]] = {}
        for element in self.root.iter(etree.Element):
            element.tag = element.tag.rpartition("}")[2]  # the namespace changes with the version
            if (id := element.get("id")) and self.by_id.setdefault(id, element) is not element:
                self.repeated[id] = element
        self.version = self._version(namespace.rpartition("/")[2], versions)
        self.survey = Survey(self.source, f"railML {self.version}", self._line_of)
        credits = (self.root.findtext(f"metadata/{key}") or "" for key in ("creator", "rights"))
        self.survey.credit = "; ".join(" ".join(credit.split()) for credit in credits if credit.strip())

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
        """The id of an element that others refer to, which must then be its alone."""
        id = self.text(element, "id")
        if id in self.repeated:
            cause = f"has the same id as the {self.by_id[id].tag} on line {self.by_id[id].sourceline}"
            raise self.refuse(self.repeated[id], cause, "Give each its own.")
        return id

    def number(self, element: Element, attribute: str) -> float:
        text = self.text(element, attribute)
        with suppress(ValueError):
            if math.isfinite(value := float(text)) and abs(value) < 1e12:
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
            self.survey.guess(f"a layout has no place for <{element.tag}>: left out", known_as(element))


def known_as(element: Element) -> str:
    return element.get("id") or f"line {element.sourceline}"


def is_true(element: Element, attribute: str) -> bool | None:
    return {"true": True, "1": True, "false": False, "0": False}.get(element.get(attribute, "").strip())


def described(element: Element) -> str:
    """An element by its tag and id, or else by the nearest element round it that has an id."""
    tag = element.tag.rpartition("}")[2]
    if id := element.get("id"):
        return f"<{tag}> {id}"
    owner = next((above for above in element.iterancestors() if above.get("id")), None)
    return f"<{tag}>" if owner is None else f"<{tag}> in {described(owner)}"


def _text(data: bytes, source: str) -> str:
    """The declared encoding counts only where the bytes are not Unicode: editors leave the declaration as it was."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    if declared and not _is_utf8(data):
        with suppress(LookupError, UnicodeError):
            return tidy(data.decode(declared[1].decode()))
    return decode(data, source)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _parse(text: str, source: str) -> Element:
    if "<!DOCTYPE" in text and (entity := re.search(r"<!ENTITY\s+(?:%\s+)?([^\s>]{0,60})", text)):
        cause = f"It declares the XML entity '{entity[1]}', and entities are neither expanded nor fetched"
        raise refuse(
            cause, "Write the text out, and remove the DOCTYPE.", source, text.count("\n", 0, entity.start()) + 1
        )
    data = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text).encode()
    try:
        return etree.fromstring(data, etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            cause = f"The XML is nested past the limit of {MAX_DEPTH} levels"
            raise refuse(cause, "Export it again.", source, error.lineno) from None
        inside = f" inside {element}" if (element := _open_at_fault(data)) else ""
        if not re.search(r"</([\w.-]+:)?railml\s*>", text, re.IGNORECASE):
            raise refuse(
                f"The XML is cut off{inside}", "Copy or export the whole file again.", source, error.lineno
            ) from None
        fault = re.sub(r",? (line \d+, column \d+|use XML_PARSE_HUGE option)", "", error.msg).strip()
        raise refuse(
            f"The XML is broken{inside}: {fault}", "Mend it, or export it again.", source, error.lineno
        ) from None


def _open_at_fault(data: bytes) -> str:
    parser, stack = etree.XMLPullParser(("start", "end"), **_SAFE), []
    with suppress(etree.XMLSyntaxError):
        parser.feed(data)
    for event, element in parser.read_events():
        if event == "start":
            stack.append(element)
        else:
            stack.pop()
    return described(stack[-1]) if stack else ""
