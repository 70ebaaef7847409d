"""The layout as the rules see it: verdicts on its tracks, passages and signals, for one consist."""

from typing import Any

from inference.judge import Hearing, Ruling
from inference.shunting.ranking import SCALE
from kb.facts.common import track_fact
from kb.layout import Layout
from kb.network import Network, Passage
from kb.state import Booking, State
from kb.units import millimetres


class Site:
    """A layout in one state."""

    def __init__(self, layout: Layout, state: State, slack_cap_s: float) -> None:
        self.layout, self.state = layout, state
        self.network = network = layout.derived(Network)
        self.anywhere = layout.reverse_at == "anywhere"
        self.lies = network.lies_in(state)
        self.blocked = frozenset(state.blocked)
        self.now = state.now or 0
        self.slack_cap_s = round(slack_cap_s)
        self.bookings: dict[int, list[Booking]] = {}  # by track index
        self.tight: dict[int, int] = {}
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


class Leg:
    """The site for the consist as it is between two fetches. Each verdict is asked for once."""

    def __init__(self, site: Site, hearing: Hearing, fetched: tuple[str, ...]) -> None:
        self.site, self.hearing = site, hearing
        self.length = millimetres(hearing.context["consist"]["length_m"])
        self.vehicles = {c: span for c, span in site.vehicles.items() if site.network.track(c) not in fetched}
        self._tracks: dict[int, tuple[dict[str, Any], Ruling | None]] = {}
        self._passages: dict[int, list[tuple[Passage, Ruling | None]]] = {}

    def share_verdicts(self, twin: "Leg") -> None:
        """Use and add to the verdicts of a leg for which the rules are the same."""
        self._tracks, self._passages = twin._tracks, twin._passages

    def track(self, course: int) -> tuple[dict[str, Any], Ruling | None]:
        """A track's fact, with what the rules conclude of it, and their ruling on entering it."""
        if (judged := self._tracks.get(course >> 1)) is None:
            site, name = self.site, self.site.network.track(course)
            fact = track_fact(site.layout, name, blocked=name in site.blocked, occupied=course in self.vehicles)
            judged = self._tracks[course >> 1] = fact, self.hearing.rule_on("track", track=fact)
        return judged

    def rule_on(self, subject: str, course: int, **facts: dict[str, Any]) -> Ruling | None:
        return self.hearing.rule_on(subject, track=self.track(course)[0], **facts)

    def passages(self, course: int) -> list[tuple[Passage, Ruling | None]]:
        """Every turn at the end of a course. It is for the rules to say that the rails lack one."""
        if (judged := self._passages.get(course)) is None:
            passages = self.site.network.passages[course]
            judged = self._passages[course] = [(p, self._passage(course, p)) for p in passages]
        return judged

    def signal(self, course: int, name: str) -> Ruling | None:
        site = self.site
        fact = {
            "id": name,
            "kind": site.layout.signals[name].kind,
            "failed": name in site.state.failed_signals,
        }
        return self.rule_on("signal", course, signal=fact)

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
        return self.rule_on("passage", passage.onto, passage=fact)


def booking_fact(booking: Booking, earliest: float) -> dict[str, Any]:
    train = booking.train or "(unnamed)"
    return {"train": train, "from": booking.start, "until": booking.until, "earliest": earliest}
