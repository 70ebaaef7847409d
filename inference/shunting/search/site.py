"""The layout as the rules see it: verdicts on its tracks, passages and signals, for one consist."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.engine.session import Ruling, Session
from inference.shunting.search.ranking import HORIZON_S, SCALE
from kb.facts.common import track_fact
from kb.model.layout import Layout
from kb.model.network import Network, Passage
from kb.model.state import Booking, State
from kb.units import millimetres


class Site:
    """A layout in one state, indexed for the search."""

    def __init__(self, layout: Layout, state: State, slack_cap_s: float = HORIZON_S) -> None:
        self.layout, self.state = layout, state
        self.network = network = layout.derived(Network)
        self.anywhere = layout.reverse_at == "anywhere"
        self.lies = network.lies_in(state)
        self.blocked = frozenset(state.blocked)
        self.now = state.now or 0
        self.slack_cap_s = round(slack_cap_s)
        self.bookings: dict[int, list[Booking]] = {}  # by track index
        self.tight: dict[int, int] = {}  # by track index: how far its slack falls short of the cap
        for booking in state.reserved:
            if booking.until > self.now:
                track = network.index[booking.track]
                self.bookings.setdefault(track, []).append(booking)
                short = self.slack_cap_s - max(booking.start - self.now, 0)
                self.tight[track] = max(self.tight.get(track, 0), short)
        self.vehicles: dict[int, tuple[int, int]] = {}  # by course: where they begin and end
        for name, vehicles in state.occupied.items():
            course = 2 * network.index[name]
            near, far = self.vehicles[course] = vehicles.extent_mm(layout.tracks[name].length_m)
            self.vehicles[course + 1] = network.length[course] - far, network.length[course] - near

    def fault(self, course: int) -> int:
        return round(self.layout.tracks[self.network.track(course)].fault_rate * SCALE)

    def changes_from(self, other: "Site") -> set[int]:
        """The tracks whose state differs in `other`, and those that end at a node whose state differs."""
        layout, state = self.layout, self.state
        places = set(self.blocked ^ other.blocked) | (set(state.failed_points) ^ set(other.state.failed_points))
        places.update(node for node, _ in self.lies.items() ^ other.lies.items())
        names = [track for place in places for track in layout.tracks_at.get(place, ())]
        names += [place for place in places if place in layout.tracks]
        names += [layout.signals[name].track for name in set(state.failed_signals) ^ set(other.state.failed_signals)]
        tracks = {self.network.index[name] for name in names}
        tracks.update(course >> 1 for course, _ in self.vehicles.items() ^ other.vehicles.items())
        return tracks | {track for track, _ in self.tight.items() ^ other.tight.items()}


class JudgedTrack(NamedTuple):
    """A track's fact, and what the rules say of entering it."""

    fact: dict[str, Any]  # with what the rules conclude of it
    ruling: Ruling | None  # on entering it


class JudgedPassage(NamedTuple):
    """A way through a node, and what the rules say of it."""

    passage: Passage
    ruling: Ruling | None


@dataclass
class Verdicts:
    """What the rules have said of a site so far. Legs with the same rules share it."""

    tracks: dict[int, JudgedTrack] = field(default_factory=dict)  # by track index
    passages: dict[int, list[JudgedPassage]] = field(default_factory=dict)  # the rest are by course
    clear_signals: dict[int, bool] = field(default_factory=dict)
    clear_onward: dict[int, list[int]] = field(default_factory=dict)
    clear_to_reverse: dict[int, dict[str, bool]] = field(default_factory=dict)

    def without(self, tracks: set[int]) -> "Verdicts":
        tables = {name: dict(table) for name, table in vars(self).items()}
        courses = [course for track in tracks for course in (2 * track, 2 * track + 1)]
        for name, table in tables.items():
            for key in tracks if name == "tracks" else courses:
                table.pop(key, None)
        return Verdicts(**tables)


class Leg:
    """The site as the rules see it for the consist between two fetches. A way is *clear* if no rule fires on it."""

    def __init__(self, site: Site, session: Session, fetched: tuple[str, ...]) -> None:
        self.site, self.session = site, session
        self.length = millimetres(session.context["consist"]["length_m"])
        self.vehicles = {c: span for c, span in site.vehicles.items() if site.network.track(c) not in fetched}
        self.verdicts = Verdicts()
        self._asks_which_switch = "behind" in session.weighs("reversal")

    def track(self, course: int) -> JudgedTrack:
        if (judged := self.verdicts.tracks.get(course >> 1)) is None:
            site, name = self.site, self.site.network.track(course)
            fact = track_fact(site.layout, name, blocked=name in site.blocked, occupied=course in self.vehicles)
            judged = self.verdicts.tracks[course >> 1] = JudgedTrack(fact, self.session.evaluate("track", track=fact))
        return judged

    def evaluate(self, subject: str, course: int, **facts: dict[str, Any]) -> Ruling | None:
        return self.session.evaluate(subject, track=self.track(course).fact, **facts)

    def passages(self, course: int) -> list[JudgedPassage]:
        """Every turn at the end of a course. That includes turns that the rails do not have, which a rule forbids."""
        if (judged := self.verdicts.passages.get(course)) is None:
            passages = self.site.network.passages[course]
            judged = self.verdicts.passages[course] = [JudgedPassage(p, self._passage(course, p)) for p in passages]
        return judged

    def passage(self, course: int, onto: int) -> JudgedPassage:
        return next(judged for judged in self.passages(course) if judged.passage.onto == onto)

    def signals_clear(self, course: int) -> bool:
        if (clear := self.verdicts.clear_signals.get(course)) is None:
            rulings = (self.signal(course, post.signal) for post in self.site.network.posts[course])
            clear = self.verdicts.clear_signals[course] = not any(rulings)
        return clear

    def clear_onward(self, course: int) -> list[int]:
        """The next courses that are clear to enter and to run along, and that the consist could come back from."""
        if (onward := self.verdicts.clear_onward.get(course)) is None:
            network = self.site.network
            onward = self.verdicts.clear_onward[course] = [
                passage.onto
                for passage, ruling in self.passages(course)
                if passage.connected and not ruling and not self.track(passage.onto).ruling
                if self.signals_clear(passage.onto)
                if not (network.layout.one_way and network.passage(passage.onto ^ 1, course ^ 1).wrong_way)
            ]
        return onward

    def clear_to_reverse(self, course: int, switch: str, needed: int) -> bool:
        """Whether no rule fires on stopping here to reverse, given enough room beyond `switch`."""
        known, key = self.verdicts.clear_to_reverse.setdefault(course, {}), switch if self._asks_which_switch else ""
        if key not in known:
            known[key] = not any(self.reversal_with_room(course, switch, "switch", needed))
        return known[key]

    def reversal_with_room(self, course: int, behind: str, kind: str, needed: int) -> list[Ruling | None]:
        """The rulings on a reversal that lacks no room, away from the track where the job began."""
        return [
            self.reversal(course, behind, kind, needed, 0),
            self.evaluate("stop", course, stop={"kind": "reversal", "back_at_start": False}),
        ]

    def reversal(self, course: int, behind: str, kind: str, needed: int, shortfall: int) -> Ruling | None:
        fact = {
            "behind": behind,
            "kind": kind,
            "room_m": (needed - shortfall) / 1000,
            "needed_m": needed / 1000,
            "shortfall_m": shortfall / 1000,
        }
        return self.evaluate("reversal", course, reversal=fact)

    def signal(self, course: int, name: str) -> Ruling | None:
        site = self.site
        fact = {"id": name, "kind": site.layout.signals[name].kind, "failed": name in site.state.failed_signals}
        return self.evaluate("signal", course, signal=fact)

    def _passage(self, course: int, passage: Passage) -> Ruling | None:
        site, node = self.site, passage.node
        fact = {
            "node": node,
            "kind": passage.kind,
            "from": site.network.track(course),
            "to": site.network.track(passage.onto),
            "connected": passage.connected,
            "blocked": node in site.blocked,
            "failed": node in site.state.failed_points,
            "lies_right": passage.lie is None or passage.lie == site.lies.get(node, 0),
        }
        return self.evaluate("passage", passage.onto, passage=fact)


def booking_fact(booking: Booking, earliest: float) -> dict[str, Any]:
    train = booking.train or "(unnamed)"
    return {"train": train, "from": booking.start, "until": booking.until, "earliest": earliest}
