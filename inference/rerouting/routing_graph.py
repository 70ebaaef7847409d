"""What rerouting needs of the thing that it runs on, be that a layout or a network of links."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from inference.engine.assumptions import Assumption
from inference.engine.decision import Firing, distinct
from inference.engine.rule_doubts import doubts
from kb.errors import some
from kb.language.rulebook import Rulebook
from kb.model.rerouting import Way
from solvers.dial.graph import Floats, Graph, Ints, Path
from solvers.dial.solve import DialProblem

Kept = TypeVar("Kept")

_PRICINGS_KEPT = 8

_PLACES_NAMED = 12


class NamedArc(NamedTuple):
    """An arc as the answer names it: a link, or the track from one junction to the next."""

    start: str
    end: str
    share: float  # its probability, or the trips on it
    link: int | None = None
    tracks: tuple[str, ...] = ()

    def __str__(self) -> str:
        over = f"{self.tracks[0]} ... {self.tracks[-1]}" if len(self.tracks) > 3 else ", ".join(self.tracks)
        return f"from {self.start} to {self.end}" + (f" over {over}" if over else "")

    def to_dict(self) -> dict[str, Any]:
        named = {"tracks": list(self.tracks)} if self.link is None else {"link": self.link + 1}
        return {"from": self.start, "to": self.end, **named}


class Review(NamedTuple):
    """A whole route, with what the rules say of it beyond its single steps."""

    way: Way
    fired: list[Firing]
    facts: dict[str, Any]  # the fields of the `route` fact that depend on the ground


class RoutingGraph(ABC):
    """One journey's graph, as the rules have closed and priced it.

    There are two views, whose nodes and arcs have the same numbers. `graph` is what Dial's algorithm runs on.
    `lenient` has the banned arcs open too, and serves to explain what is not offered. Its arcs are called steps.
    """

    graph: Graph
    origin: int
    goal: int
    unit: str  # of cost, with a space before it, or empty
    failures: list[str]
    unjoined: str  # why there is no route, where nothing is closed

    @property
    def problem(self) -> DialProblem:
        return DialProblem(self.graph, self.origin, self.goal)

    @property
    @abstractmethod
    def lenient(self) -> Graph: ...

    @property
    @abstractmethod
    def bans(self) -> Ints:
        """How many bans each step has."""

    @property
    @abstractmethod
    def closed(self) -> Ints:
        """The steps whose bans are worth reporting. A ban that holds for every journey, like a missing turn, is not."""

    @abstractmethod
    def intact(self) -> "RoutingGraph":
        """The same journey with no failure."""

    def steps(self, path: Path) -> Path:
        """The steps of a route through `graph`."""
        return path

    def path(self, steps: Path) -> Path:
        """The reverse of `steps`."""
        return steps

    @abstractmethod
    def fired(self, steps: Iterable[int]) -> list[Firing]:
        """What the rules say of these steps."""

    def bans_on(self, steps: Iterable[int]) -> list[Firing]:
        return distinct(firing for firing in self.fired(steps) if firing.action == "forbid")

    @abstractmethod
    def places(self, step: int) -> tuple[str, ...]:
        """The nodes or tracks that a step adds to a route."""

    @abstractmethod
    def arcs(self, numbers: Ints, shares: Floats) -> list[NamedArc]: ...

    @abstractmethod
    def way(self, steps: Path) -> Way: ...

    @abstractmethod
    def review(self, steps: Path, margin_s: float) -> Review: ...

    @abstractmethod
    def check(self, way: Way) -> None:
        """Put a route through the independent checker."""

    def outline(self, way: Way) -> str:
        """A way in one line."""
        return some(way.places, _PLACES_NAMED)

    def doubts(self, rules: Rulebook, ways: Sequence[Way]) -> Iterator[Assumption]:
        """Where a rule may not have done what its author meant."""
        return doubts(rules, "reroute", None, (), {})

    def names_in(self, sentences: Iterable[str]) -> dict[str, str]:
        """The description of each made-up code in some sentences."""
        return {}

    def assumptions(self, ways: Sequence[Way], bans: Sequence[Firing]) -> tuple[Assumption, ...]:
        """The guesses in the inputs that these routes rest on, or the bans that cut the journey off."""
        return ()


class PriceCache:
    """Keeps a network's prices with nothing failed, for the last few sets of rules that price it differently."""

    def __init__(self, _owner: object) -> None:
        self._kept: dict[Hashable, Any] = {}

    def get(self, signature: Hashable, make: Callable[[], Kept]) -> Kept:
        found: Kept | None = self._kept.get(signature)
        if found is None:
            found = make()
            self._kept = dict([*self._kept.items(), (signature, found)][-_PRICINGS_KEPT:])
        return found
