"""XML however it was saved, read without expanding an entity or fetching anything."""

import re
from collections.abc import Set
from contextlib import suppress
from typing import Any

from lxml import etree

from kb.errors import note_slip, refuse
from kb.formats.code_pages import is_utf8
from kb.formats.files import decode, tidy

Element = Any  # lxml's, which has no type annotations

MAX_XML_BYTES = 200_000_000
MAX_XML_DEPTH = 256  # libxml2's own

_DECLARATION = re.compile(r"\A(?:\s*<\?xml\s[^>]*>)+")
_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False, "remove_comments": True, "remove_pis": True}


def plain_xml(data: bytes, source: str) -> bytes:
    """The same lines in UTF-8, with composed names and no declaration."""
    text = _text(data, source)
    if "<!DOCTYPE" in text and (entity := re.search(r"<!ENTITY\s+(?:%\s+)?([^\s>]{0,60})", text)):
        cause = f"It declares the XML entity '{entity[1]}', and entities are neither expanded nor fetched"
        line = text.count("\n", 0, entity.start()) + 1
        raise refuse(cause, "Write the text out, and remove the DOCTYPE.", source, line)
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text).encode(errors="replace")


def parse_xml(data: bytes, source: str) -> Element:
    data = plain_xml(data, source)
    try:
        root = etree.fromstring(data, etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as error:
        raise refuse(*_in_words(error.msg, data), source, error.lineno) from None
    if b"&#" in data:  # a letter written as its number has escaped being composed
        for element in root.iter(etree.Element):
            element.attrib.update({key: tidy(value) for key, value in element.items() if not value.isascii()})
            element.text = element.text and tidy(element.text)
    return root


def note_misspelt(root: Element, source: str, attributes: Set[str], tags: Set[str] = frozenset()) -> None:
    """Note each attribute or tag that is one letter from one of these, where it first stands."""
    seen = set()
    for element in root.iter(etree.Element):
        if (form := (element.tag, *element.keys())) not in seen:
            seen.add(form)
            for key in sorted(set(form[1:]) - attributes):
                note_slip(key, sorted(attributes - {*form[1:]}), source, element.sourceline)
            if element.tag not in tags and element.tag.removesuffix("s") not in tags and f"{element.tag}s" not in tags:
                note_slip(element.tag, sorted(tags), source, element.sourceline)


def described(element: Element) -> str:
    """An element by its tag and id, or else by the nearest element round it that has an id."""
    tag = element.tag.rpartition("}")[2]
    if id := element.get("id"):
        return f"<{tag}> {id}"
    owner = next((above for above in element.iterancestors() if above.get("id")), None)
    return f"<{tag}>" if owner is None else f"<{tag}> in {described(owner)}"


def _text(data: bytes, source: str) -> str:
    """Decode the file. The declared encoding is used only if the bytes are not Unicode, as editors do not update it."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w.-]+)", data, re.IGNORECASE)
    if declared and not is_utf8(data):
        with suppress(LookupError, UnicodeError):
            return tidy(data.decode(declared[1].decode()))
    return decode(data, source)


def _in_words(message: str, data: bytes) -> tuple[str, str]:
    if "Excessive depth" in message:
        return f"The XML is nested past the limit of {MAX_XML_DEPTH} levels", "Export it again."
    stack = _open_at_fault(data)
    inside = f" inside {described(stack[-1])}" if stack else ""
    root = re.escape(stack[0].tag.rpartition("}")[2]) if stack else r"[\w.-]+"
    if not re.search(rf"</([\w.-]+:)?{root}\s*>".encode(), data):
        return f"The XML is cut off{inside}", "Copy or export the whole file again."
    fault = re.sub(r",? (line \d+, column \d+|use XML_PARSE_HUGE option)", "", message).strip()
    return f"The XML is broken{inside}: {fault}", "Mend it, or export it again."


def _open_at_fault(data: bytes) -> list[Element]:
    parser, stack = etree.XMLPullParser(("start", "end"), **_SAFE), []
    with suppress(etree.XMLSyntaxError):
        parser.feed(data)
    for event, element in parser.read_events():
        if event == "start":
            stack.append(element)
        else:
            stack.pop()
    return stack
