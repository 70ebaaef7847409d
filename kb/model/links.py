"""A network of one-way links with given costs, such as a road network or a paper's figure, and demand on it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from kb.errors import InputError, refuse, suggest

LINKS_FORMAT = "links/1"
DEMAND_FORMAT = "demand/1"
MAX_COST = 1e18
COST_REMEDY = f"Give a cost from 0 to {MAX_COST:.0e}."

Derived = TypeVar("Derived")

_JOINTS = ("->", "→", ">", ":", ",", "-")


class Link(NamedTuple):
    """A one-way link between two nodes, with its cost."""

    start: str
    end: str
    cost: float
    length: float = 0.0  # like the toll, in the file's own unit
    toll: float = 0.0
    tags: tuple[str, ...] = ()
    attributes: tuple[tuple[str, str], ...] = ()  # the further columns of a table, by heading


class LinkClosure(NamedTuple):
    """What a name given to `--block` stands for."""

    name: str
    links: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class LinkNetwork:
    """A network of one-way links. A link is known by its place in `links`, so several may join the same two nodes."""

    links: tuple[Link, ...]
    name: str = ""
    zones: tuple[str, ...] = ()  # nodes that stand for a district, where trips begin and end
    _kept: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        for number, link in enumerate(self.links, 1):
            if not 0 <= link.cost <= MAX_COST:
                raise refuse(f"Link {number}, from {link.start} to {link.end}, costs {link.cost}", COST_REMEDY)

    def __reduce__(self) -> tuple[Any, ...]:
        return LinkNetwork, (self.links, self.name, self.zones)  # caches do not travel to other processes

    @cached_property
    def nodes(self) -> dict[str, int]:
        """Each node's number, in order of first mention."""
        names = dict.fromkeys(node for link in self.links for node in link[:2])
        return {name: number for number, name in enumerate(names)}

    @cached_property
    def links_at(self) -> dict[str, list[int]]:
        meeting: dict[str, list[int]] = {name: [] for name in self.nodes}
        for number, link in enumerate(self.links):
            for node in dict.fromkeys(link[:2]):
                meeting[node].append(number)
        return meeting

    @cached_property
    def columns(self) -> set[str]:
        """The names of its links' attributes."""
        return {name for link in self.links for name, _ in link.attributes}

    def derived(self, build: Callable[["LinkNetwork"], Derived]) -> Derived:
        """`build(self)`, worked out once and kept for as long as the network is."""
        if build not in self._kept:
            self._kept[build] = build(self)
        found: Derived = self._kept[build]
        return found

    def node(self, name: str, role: str) -> str:
        if name not in self.nodes:
            raise self._no_node(name, role)
        return name

    def closure(self, text: str, role: str) -> LinkClosure:
        """A node with all its links, or every link from one node to another, written `A:B` or `A->B`."""
        if text in self.nodes:
            return LinkClosure(text, tuple(self.links_at[text]))
        readings = sorted(_halves(text), key=lambda ends: sum(end not in self.nodes for end in ends))
        if not readings or self.nodes.keys().isdisjoint(readings[0]):
            raise self._no_node(text, role)
        start, end = (self.node(name, role) for name in readings[0])
        links = tuple(n for n in self.links_at[start] if self.links[n][:2] == (start, end))
        if not links:
            onward = {f"{start}:{self.links[n].end}" for n in self.links_at[start]} - {f"{start}:{start}"}
            raise refuse(f"{role}: no link leads from {start} to {end}", suggest(text, onward, "Links are one-way."))
        return LinkClosure(f"{start}:{end}", links)

    def _no_node(self, name: str, role: str) -> InputError:
        return refuse(f"{role}: {self.name or 'the network'} has no node '{name}'", suggest(name, self.nodes))

    def to_data(self) -> dict[str, Any]:
        return {"format": LINKS_FORMAT, "name": self.name, "zones": self.zones, "links": self.links}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "LinkNetwork":
        _check_format(data, LINKS_FORMAT)
        links = (Link._make((*row, tuple(tags), tuple(map(tuple, own)))) for *row, tags, own in data["links"])
        return cls(tuple(links), data["name"], tuple(data["zones"]))


@dataclass(frozen=True)
class Demand:
    """How many trips go from each node to each other."""

    trips: dict[tuple[str, str], float]

    def __post_init__(self) -> None:
        for (origin, goal), trips in self.trips.items():
            if not 0 <= trips <= MAX_COST:
                raise refuse(f"There cannot be {trips} trips from {origin} to {goal}", "Give 0 or more.")

    @property
    def total(self) -> float:
        return math.fsum(self.trips.values())

    def checked(self, network: LinkNetwork) -> "Demand":
        """Check demand that was made in Python, as a file of it would be checked."""
        for node in dict.fromkeys(node for pair in self.trips for node in pair):
            network.node(node, "trips")
        if not self.total:
            raise refuse("There are no trips", "Give some pair of nodes more than 0.")
        return Demand({pair: trips for pair, trips in self.trips.items() if trips})

    def to_data(self) -> dict[str, Any]:
        return {"format": DEMAND_FORMAT, "trips": [(*pair, trips) for pair, trips in self.trips.items()]}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Demand":
        _check_format(data, DEMAND_FORMAT)
        return cls({(origin, goal): trips for origin, goal, trips in data["trips"]})


def _halves(text: str) -> Iterable[tuple[str, str]]:
    """Each way to read `text` as two names, which may hold a dash or a colon themselves."""
    for joint in _JOINTS:
        for place in range(len(text)):
            if text.startswith(joint, place):
                yield text[:place].strip(), text[place + len(joint) :].strip()


def _check_format(data: dict[str, Any], expected: str) -> None:
    if data.get("format") != expected:
        cause = f"The format is {data.get('format')}, and this version of Pointsman reads {expected}"
        raise refuse(cause, "Upgrade Pointsman.")
