"""The layout as the rules see it: verdicts on its tracks, passages and signals, for one consist."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inference.engine.session import Ruling, Session, Verdict, speed_of
from inference.engine.tracks_in_state import TracksInState
from inference.shunting.search.ranking import HORIZON_S, SCALE
from kb.facts.common import occupation_fact, passage_fact, run_fact
from kb.language.vocabulary import SPEED
from kb.model.fouling import Clearances, Hold, StandingVehicles, holds
from kb.model.layout import Layout
from kb.model.network import Network, Passage
from kb.model.state import Booking, State
from kb.units import millimetres

_COMING_MIN = 30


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
        self.holds = holds(layout, [booking for booking in state.reserved if booking.until > self.now])
        self.clearances, self.standing = layout.derived(Clearances), StandingVehicles(layout, state)

    def hold_too(self, more: Mapping[str, Sequence[Hold]]) -> None:
        for node, own in more.items():
            self.holds.setdefault(node, []).extend(own)

    def fault(self, course: int) -> int:
        return round(self.layout.tracks[self.network.track(course)].fault_rate * SCALE)

    def times(self, start: float, end: float) -> dict[str, float | None]:
        """The fields `from` and `until`. They are not known unless the state gives the time."""
        return {"from": None, "until": None} if self.state.now is None else {"from": start, "until": end}

    def changes_from(self, other: "Site") -> set[int]:
        """The tracks whose state differs in `other`, and those that end at a node whose state differs."""
        layout, state = self.layout, self.state
        places = set(self.blocked ^ other.blocked) | (set(state.failed_points) ^ set(other.state.failed_points))
        occupied, beside = self.standing.changes_from(other.standing)
        places.update(beside, (node for node, _ in self.lies.items() ^ other.lies.items()))
        names = [track for place in places for track in layout.tracks_at.get(place, ())]
        names += [place for place in places if place in layout.tracks]
        names += [layout.signals[name].track for name in set(state.failed_signals) ^ set(other.state.failed_signals)]
        names += [name for name in state.occupied if state.occupied[name] != other.state.occupied.get(name)]  # its tags
        tracks = occupied | {self.network.index[name] for name in names}
        return tracks | {track for track, _ in self.tight.items() ^ other.tight.items()}


class JudgedTrack(NamedTuple):
    """A track's fact, and what the rules say of entering it."""

    fact: dict[str, Any]  # with what the rules conclude of it
    ruling: Ruling | None  # on entering it


class JudgedPassage(NamedTuple):
    """A way through a node, and what the rules say of it."""

    passage: Passage
    ruling: Ruling | None


class OnReversing(NamedTuple):
    """The bans and the scaled penalty on a reversal."""

    bans: int
    penalty: int
    rules: frozenset[str]  # those that hold wherever the consist stands, and not only at its leading end
    closed: bool  # one of those forbids it
    priced: bool  # or has a penalty


@dataclass
class Verdicts:
    """What the rules have said of a site so far. Legs with the same rules share it."""

    tracks: dict[int, JudgedTrack] = field(default_factory=dict)  # by track index
    passages: dict[int, list[JudgedPassage]] = field(default_factory=dict)  # the rest are by course
    clear_along: dict[int, bool] = field(default_factory=dict)
    clear_onward: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    on_reversing: dict[int, dict[str, OnReversing]] = field(default_factory=dict)
    fired_on: dict[str, set[int]] = field(default_factory=dict)  # by rule: tracks. Its copies share it, and only add

    def without(self, tracks: set[int]) -> "Verdicts":
        tables = {name: dict(table) for name, table in vars(self).items() if name != "fired_on"}
        courses = [course for track in tracks for course in (2 * track, 2 * track + 1)]
        for name, table in tables.items():
            for key in tracks if name == "tracks" else courses:
                table.pop(key, None)
        return Verdicts(**tables, fired_on=self.fired_on)


class Leg:
    """The site as the rules see it for the consist between two fetches."""

    def __init__(self, site: Site, session: Session, fetched: tuple[str, ...]) -> None:
        self.site, self.session = site, session
        self.length = millimetres(session.context["consist"]["length_m"])
        self.standing = StandingVehicles(site.layout, site.state, fetched) if fetched else site.standing
        self.verdicts = Verdicts()
        self.tracks = TracksInState(site.layout, site.state, session.engine, fetched)
        self._asks_which_switch = "behind" in session.weighs("reversal")
        # The search spares itself each of these facts that no rule is about.
        self.judges = {subject for subject in ("run", "throw", "stand", "occupation") if session.has_rules(subject)}
        self.prices_standing = any(session.has_rules(subject, "penalty") for subject in ("reversal", "stand"))
        hard = any(session.has_rules(subject, "forbid", "penalty") for subject in ("run", "stand"))
        self.has_shortcuts = not hard and not self.prices_standing  # to the cheapest way to reverse
        self.sets_limits = any(session.has_rules(subject, SPEED) for subject in ("track", "run", "passage"))
        self.speed_kmh = speed_of(session.ruling)
        self._runs: dict[tuple[int, bool, bool], Ruling | None] = {}

    def track(self, course: int) -> JudgedTrack:
        if (judged := self.verdicts.tracks.get(course >> 1)) is None:
            fact = self.tracks.fact(self.site.network.track(course))
            ruling = self._noted(self.session.evaluate("track", track=fact), course)
            if "occupation" in self.judges and not is_ban(ruling):
                ruling = self._closed_for_now(course, fact) or ruling
            judged = self.verdicts.tracks[course >> 1] = JudgedTrack(fact, ruling)
        return judged

    def _closed_for_now(self, course: int, track: dict[str, Any]) -> Ruling | None:
        """A ban on being on a track in each of the coming minutes. No job shunts to and fro for that long."""
        site, first = self.site, None
        for minute in range(0 if "duration_s" in self.session.weighs("occupation") else _COMING_MIN):
            fact = occupation_fact(
                time := site.now + 60 * minute, time, timed=site.state.now is not None, at_start=False
            )
            if not is_ban(
                ruling := self._noted(self.session.evaluate("occupation", occupation=fact, track=track), course)
            ):
                return None
            first = first or ruling
        return first

    def evaluate(self, subject: str, course: int, **facts: dict[str, Any]) -> Ruling | None:
        ruling = self.session.evaluate(subject, track=self.track(course).fact, **facts)
        return ruling and self._noted(ruling, course)

    def _noted(self, ruling: Ruling | None, course: int) -> Ruling | None:
        for fired in ruling.verdict.fired if ruling else ():
            self.verdicts.fired_on.setdefault(fired.rule.id, set()).add(course >> 1)
        return ruling

    def run(self, course: int, propelled: bool, *, entered: bool) -> Ruling | None:
        if (key := (course, propelled, entered)) not in self._runs:
            fact = run_fact(self.site.network, course, entered=entered)
            rise = fact["gradient_permille"]
            fact |= {"propelled": propelled, "loco_uphill": rise < 0 if propelled else rise > 0}
            self._runs[key] = self.evaluate("run", course, run=fact)
        return self._runs[key]

    def stand(self, course: int, kind: str, length: int, duration_s: float, level_crossing: str) -> Ruling | None:
        fact = {"kind": kind, "length_m": length / 1000, "duration_s": duration_s, "level_crossing": level_crossing}
        return self.evaluate("stand", course, stand=fact)

    def passages(self, course: int) -> list[JudgedPassage]:
        """Every turn at the end of a course. That includes turns that the rails do not have, which a rule forbids."""
        if (judged := self.verdicts.passages.get(course)) is None:
            passages = self.site.network.passages[course]
            judged = self.verdicts.passages[course] = [JudgedPassage(p, self._passage(course, p)) for p in passages]
        return judged

    def passage(self, course: int, onto: int) -> JudgedPassage:
        return next(judged for judged in self.passages(course) if judged.passage.onto == onto)

    def clear_along(self, course: int) -> bool:
        """Whether no rule fires on the signals and equipment along a course, and no vehicles foul it."""
        if (clear := self.verdicts.clear_along.get(course)) is None:
            network = self.site.network
            rulings = [self.signal(course, post.signal) for post in network.posts[course]]
            rulings += [self.equipment(course, name) for _, name in network.equipment.get(course, ())]
            clear = self.verdicts.clear_along[course] = not any(rulings) and course not in self.standing.fouled
        return clear

    def clear_onward(self, course: int) -> list[tuple[int, int]]:
        """The next courses that may be entered, run along and come back from, each with the penalty on entering."""
        if (onward := self.verdicts.clear_onward.get(course)) is None:
            network = self.site.network
            onward = self.verdicts.clear_onward[course] = [
                (passage.onto, penalty_of(ruling) + penalty_of(self.track(passage.onto).ruling))
                for passage, ruling in self.passages(course)
                if passage.connected and not is_ban(ruling) and not is_ban(self.track(passage.onto).ruling)
                if self.clear_along(passage.onto)
                if not (network.layout.one_way and network.passage(passage.onto ^ 1, course ^ 1).wrong_way)
            ]
        return onward

    def on_reversing(self, course: int, switch: str, needed: int) -> OnReversing:
        """What the rules say of stopping here to reverse, given enough room beyond `switch`."""
        known, key = self.verdicts.on_reversing.setdefault(course, {}), switch if self._asks_which_switch else ""
        if key not in known:
            rulings = self.reversal_with_room(course, switch, "switch", needed)
            verdict = rulings[0].verdict if rulings[0] else Verdict.of(())
            totals = sum(one.verdict.bans for one in rulings if one), sum(map(penalty_of, rulings))
            rules = frozenset(one.rule.id for one in verdict.fired)
            known[key] = OnReversing(*totals, rules, verdict.bans > 0, verdict.penalty > 0)
        return known[key]

    def reversal_with_room(self, course: int, behind: str, kind: str, needed: int) -> list[Ruling | None]:
        """The rulings on a reversal that lacks no room, away from the track where the job began."""
        return [
            self.reversal(course, behind, kind, needed, 0),
            self.evaluate("stop", course, stop=stop_fact("reversal", False)),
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

    def equipment(self, course: int, name: str) -> Ruling | None:
        return self.evaluate("equipment", course, equipment={"id": name, "kind": self.site.layout.equipment[name].kind})

    def _passage(self, course: int, passage: Passage) -> Ruling | None:
        site, node = self.site, passage.node
        state = {"blocked": node in site.blocked, "failed": node in site.state.failed_points}
        state["lies_right"] = passage.lie is None or passage.lie == site.lies.get(node, 0)
        fact = passage_fact(site.network, course, passage, self.length / 1000, self.standing, **state)
        return self.evaluate("passage", passage.onto, passage=fact)


def is_ban(ruling: Ruling | None) -> bool:
    return bool(ruling and ruling.verdict.bans)


def penalty_of(ruling: Ruling | None) -> int:
    return round(ruling.verdict.penalty * SCALE) if ruling else 0


def stop_fact(kind: str, back_at_start: bool, foul_of: str = "", foul: int = 0) -> dict[str, Any]:
    return {"kind": kind, "back_at_start": back_at_start, "foul_of": foul_of, "foul_m": foul / 1000}


def booking_fact(booking: Booking, earliest: float, junction: str = "", locked_for: str = "") -> dict[str, Any]:
    train = booking.train or "(unnamed)"
    times = {"from": booking.start, "until": booking.until, "earliest": earliest}
    return {"train": train, **times, "junction": junction, "locked_for": locked_for}
