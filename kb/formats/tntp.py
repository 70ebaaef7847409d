"""TNTP, the text format of the Transportation Networks for Research collection: networks and trip tables."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from kb.errors import InputError, InputNote, refuse, slips
from kb.formats import cells
from kb.model.links import COST_REMEDY, MAX_COST, Link, LinkNetwork
from kb.units import counted

FIELDS = ("from", "to", "capacity", "length", "free-flow time", "B", "power", "speed", "toll", "type")

_TAG = re.compile(r"<([^<>]+)>(.*)")
_KEYS = ("NUMBER OF LINKS", "FIRST THRU NODE", "TOTAL OD FLOW")  # those that are read
_ORIGIN = re.compile(r"origin\s*(\S*)(.*)", re.IGNORECASE)


class Trips(NamedTuple):
    """The trips between one pair of nodes, and the line that gives them."""

    line: int
    origin: str
    goal: str
    trips: float


def recognises(head: str) -> bool:
    return re.search(r"^[ \t]*<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>", head, re.I | re.M) is not None


class TntpFile:
    """A TNTP file: its `<KEY> value` lines, and the lines that follow them, less the comments."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.metadata: dict[str, tuple[int, str]] = {}
        self.body: list[tuple[int, str]] = []
        for line, written in enumerate(text.split("\n"), 1):
            if not self.body and (tag := _TAG.match(written.strip())):
                self._note(" ".join(tag[1].upper().replace("THROUGH", "THRU").split()), tag[2], line)
            elif self.metadata and (content := written.partition("~")[0].strip()):
                self.body.append((line, content))

    def _note(self, key: str, value: str, line: int) -> None:
        if key in _KEYS and key in self.metadata:
            raise self.refuse(f"<{key}> is repeated: it is on line {self.metadata[key][0]} too", "Keep one.", line)
        if key not in _KEYS and (close := slips(key, _KEYS)):
            raise self.refuse(f"<{key}> is unknown", f"Did you mean <{close[0]}>?", line)
        self.metadata[key] = line, value.partition("~")[0].strip()

    def stated(self, key: str) -> float | None:
        if key not in self.metadata:
            return None
        line, text = self.metadata[key]
        return self.number(text, f"<{key}>", line)

    def number(self, text: str, name: str, line: int) -> float:
        try:
            return cells.number(text)
        except ValueError:
            cause = f"{name} must be a number, but is '{text}'"
            raise self.refuse(cause, "Write digits, with a point for decimals.", line) from None

    def node(self, text: str, line: int) -> str:
        if not ((text := cells.name(text)).isascii() and text.isdigit() and len(text) < 19):
            raise self.refuse(f"'{text}' is not a node", "TNTP nodes are whole numbers.", line)
        return text.lstrip("0") or "0"

    def refuse(self, cause: str, remedy: str, line: int | None) -> InputError:
        return refuse(cause, remedy, self.source, line)

    def link_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each link's line and its `FIELDS`. Some files stop after the free-flow time, but then every row does."""
        width = 0
        for line, content in self.body:
            row = content.rstrip("; \t").split()
            width = width or min(max(len(row), 5), len(FIELDS))
            if len(row) < width or (len(row) > width < len(FIELDS)):
                cause = f"This link has {len(row)} fields, not {width}"
                raise self.refuse(cause, f"Give {', '.join(FIELDS[:width])}.", line)
            yield line, row + ["0"] * (len(FIELDS) - len(row))


def parse_network(text: str, source: str, name: str) -> LinkNetwork:
    """The cost is the free-flow time. Nodes below `<FIRST THRU NODE>` are zones."""
    sheet, links = TntpFile(text, source), []
    if sheet.body and _ORIGIN.match(sheet.body[0][1]):
        raise sheet.refuse("This is a trip table, not a network", "Give it to --trips.", sheet.body[0][0])
    closed = 0
    for line, row in sheet.link_rows():
        if row[4].lower().removeprefix("+") in ("inf", "infinity"):
            closed += 1
            continue
        cost, length, toll = (sheet.number(row[place], FIELDS[place], line) for place in (4, 3, 8))
        if not 0 <= cost <= MAX_COST:
            raise sheet.refuse(f"The free-flow time cannot be {row[4]}", COST_REMEDY, line)
        links.append(Link(sheet.node(row[0], line), sheet.node(row[1], line), cost, length, toll))
    if not links:
        raise sheet.refuse("It has no links", "Add a row for each, after <END OF METADATA>.", None)
    if (stated := sheet.stated("NUMBER OF LINKS")) not in (None, len(links) + closed):
        cause = f"It should have {stated:.0f} links, but has {len(links) + closed}"
        remedy = "Check that the file is whole, or correct the number."
        raise sheet.refuse(cause, remedy, sheet.metadata["NUMBER OF LINKS"][0])
    if closed:
        note = f"{source} has {counted(closed, 'link')} with an infinite time, which are taken to be closed."
        warnings.warn(note, InputNote, stacklevel=2)
    first_through = sheet.stated("FIRST THRU NODE") or 0
    zones = {node for link in links for node in link[:2] if int(node) < first_through}
    return LinkNetwork(tuple(links), name, tuple(sorted(zones, key=int)))


def parse_trips(text: str, source: str) -> list[Trips]:
    """`Origin n` lines, each followed by `goal : trips;` pairs."""
    sheet, origin, table = TntpFile(text, source), None, []
    for line, content in sheet.body:
        if heading := _ORIGIN.match(content):
            origin, content = sheet.node(heading[1], line), heading[2]
        if origin is None:
            raise sheet.refuse("This is not a trip table", "One begins with a line such as 'Origin 1'.", line)
        for pair in filter(str.strip, content.split(";")):
            goal, _, trips = map(str.strip, pair.partition(":"))
            table.append(Trips(line, origin, sheet.node(goal, line), sheet.number(trips, f"The trips to {goal}", line)))
    stated, total = sheet.stated("TOTAL OD FLOW"), math.fsum(row.trips for row in table)
    if stated is not None and not math.isclose(stated, total, rel_tol=1e-4):
        note = f"{source} gives its total as {stated:,.1f} trips, but they come to {total:,.1f}. Is it whole?"
        warnings.warn(note, InputNote, stacklevel=2)
    return table
