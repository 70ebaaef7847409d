"""Answers the simulator's questions from the rules, and keeps a record of what fired."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import Any, NamedTuple

from inference.engine.experta_adapter import value_of
from inference.engine.firing_sample import FiringSample
from inference.engine.session import Facts, Ruling, Session, rule_engine, speed_of
from kb.facts.common import layout_fact, passage_fact, run_fact, track_fact, turntables_taking
from kb.facts.simulation import train_fact
from kb.language.rulebook import Rulebook
from kb.language.vocabulary import EXTRA, SPEED
from kb.model.network import Network, Passage
from kb.model.scenario import Scenario
from kb.model.simulation import Journey
from kb.units import millimetres
from solvers.simulation.blocks import Cell
from solvers.simulation.problem import Claim
from solvers.simulation.way import ReversingRoom, plain_behind

_WAY_SUBJECTS = ("track", "run", "passage", "reversal", "stand")


class _Rank(NamedTuple):
    rule: str
    measure: list[str]  # the fact and its field
    least_wins: bool


class RuleDispatcher:
    """Answers the simulator's questions by evaluating the rules."""

    def __init__(self, scenario: Scenario, rules: Rulebook, runs: int = 0) -> None:
        self.scenario, self.rules = scenario, rules
        self.network = scenario.layout.derived(Network)
        self.engine = rule_engine(rules, "simulate")
        job = {"name": scenario.name, "trains": len(scenario.trains), "incidents": len(scenario.incidents)}
        self.session: Session = self.engine.session(
            self._track_named, scenario=job | {"runs": runs}, layout=layout_fact(scenario.layout)
        )
        self.fired = FiringSample()
        self.trains = [train_fact(scenario, train) for train in scenario.trains]
        rulings = [self.noted(self.session.evaluate("train", train=train)) for train in self.trains]
        self.speeds = [min(speed_of(self.session.ruling), speed_of(ruling)) for ruling in rulings]
        senses = self.engine.binding.domain.measures
        self.ranks = [
            _Rank(rule.id, rule.action.target.split("."), senses[rule.action.target] == "least")
            for rule, _ in self.session.ranks()
        ]
        self._tracks: dict[tuple[str, bool, int], dict[str, Any]] = {}
        kinds: dict[Hashable, int] = {}
        self._kinds = [kinds.setdefault(self.kind(index), len(kinds)) for index in range(len(self.trains))]

    def _track_named(self, name: str) -> dict[str, Any] | None:
        layout = self.scenario.layout
        return track_fact(layout, name, blocked=False, occupied=False) if name in layout.tracks else None

    def noted(self, ruling: Ruling | None) -> Ruling | None:
        if ruling and any(self.fired.has_room(one.rule.id) for one in ruling.verdict.fired):
            self.fired.keep(ruling.firings())
        return ruling

    # Where a train may go.

    @cached_property
    def margin(self) -> int:
        """How far clear a train must draw to reverse, in millimetres. It is the shunting planner's own figure."""
        for rule in self.rules.bindings["shunt"].rules:
            if rule.action.target == "route_search" and not (margin_m := rule.action.values["margin_m"]).reads:
                return millimetres(value_of(rule, margin_m, {}))
        return 0

    @cached_property
    def _way_reads(self) -> list[str]:
        reads = {read for subject in _WAY_SUBJECTS for rule in self.engine.rules[subject] for read in rule.reads}
        return sorted(field for fact, field in reads if fact == "train")

    @cached_property
    def signature(self) -> Hashable:
        """A key that is equal for two scenarios in which the rules let like trains go the same ways."""
        return self.session.signature(*_WAY_SUBJECTS)

    def kind(self, train: int) -> Hashable:
        """A key that is equal for two trains that the rules let go the same ways."""
        turntables = turntables_taking(self.network.layout, self.trains[train]["length_m"])
        return turntables, self.speeds[train], *(self.trains[train][field] for field in self._way_reads)

    def along(self, train: int, course: int, *, aside: bool = False) -> tuple[Ruling | None, Ruling | None]:
        track = self.network.track(course)
        ruling = self._track(train, track, False)
        if not self.engine.rules["run"]:
            return ruling, None
        cost = sum(
            3.6 * metres / kmh
            for metres, kmh, _ in self.network.layout.tracks[track].reaches(self.network.toward[course])
        )
        run = run_fact(self.network, course, entered=True) | {"cost": float(f"{cost:.2g}"), "aside": aside}
        return ruling, self.session.evaluate("run", run=run, **self.on(train, track))

    def slows(self, train: int) -> bool:
        """Whether the rules could change this train's running time."""
        timed = any(self.session.has_rules(subject, SPEED, EXTRA) for subject in ("track", "run", "passage"))
        return timed or self.speeds[train] < inf

    def on_standing(self, train: int, body: Sequence[Cell], *, can_restart: bool) -> Iterator[Ruling | None]:
        """With each track that the train would stand on."""
        left, network = millimetres(self.trains[train]["length_m"]), self.network
        for course, cells in groupby((cell for cell in reversed(body) if not cell.passage), attrgetter("course")):
            under = list(cells)
            far, near = under[0].end, max(under[-1].start, under[0].end - left)
            crossing = next((name for at, name in network.level_crossings(course) if near < at < far), "")
            fact = {"kind": "held", "length_m": (far - near) / 1000, "level_crossing": crossing}
            yield self.session.evaluate(
                "stand", stand=fact | {"can_restart": can_restart}, **self.on(train, network.track(course))
            )
            left -= far - near

    def on_reversing(self, train: int, course: int, room: ReversingRoom) -> list[Ruling]:
        """With each track that the train stands on. A rule fires only for the first of them."""
        left = millimetres(self.trains[train]["length_m"])
        needed = left + self.margin
        fact = {
            "behind": room.behind,
            "kind": room.kind,
            "room_m": min(room.room, needed) / 1000,
            "needed_m": needed / 1000,
            "shortfall_m": max(needed - room.room, 0) / 1000,
        }
        rulings, fired = list[Ruling](), set[str]()
        for under in plain_behind(self.network, course):
            ruling = self.session.evaluate("reversal", reversal=dict(fact), **self.on(train, self.network.track(under)))
            if new := ruling and ruling.only(lambda rule: rule.id not in fired):
                rulings.append(new)
                fired.update(one.rule.id for one in new.verdict.fired)
            if (left := left - self.network.length[under]) <= 0:
                break
        return rulings

    def bars_closed(self, train: int, track: str) -> bool:
        return _bans(self.noted(self._track(train, track, True)))

    def bars_failed(self, train: int, course: int, passage: Passage) -> bool:
        return _bans(self.noted(self.through(train, course, passage, failed=True)))

    def on(self, train: int, track: str, blocked: bool = False) -> Facts:
        """A train and a track, with what the rules conclude of that track for such a train."""
        if (key := (track, blocked, self._kinds[train])) not in self._tracks:
            fact = self._tracks[key] = track_fact(self.network.layout, track, blocked=blocked, occupied=False)
            self.session.evaluate("track", track=fact, train=self.trains[train])
        return {"track": self._tracks[key], "train": self.trains[train]}

    def _track(self, train: int, track: str, blocked: bool) -> Ruling | None:
        return self.session.evaluate("track", **self.on(train, track, blocked))

    def through(self, train: int, course: int, passage: Passage, *, failed: bool = False) -> Ruling | None:
        state = {"blocked": False, "failed": failed, "lies_right": not failed and not passage.lie}
        fact = passage_fact(self.network, course, passage, self.trains[train]["length_m"], None, **state)
        return self.session.evaluate("passage", passage=fact, **self.on(train, fact["to"]))

    # Who goes first.

    def first(self, one: Claim, other: Claim, track: str, now: float) -> tuple[int, str]:
        facts = [self._claim(one, other, track, now), self._claim(other, one, track, now)]
        rulings = [self.noted(self.session.evaluate("claim", **side)) for side in facts]
        for action, weigh in (("forbid", _bans), ("penalty", _penalty)):
            if (mine := weigh(rulings[0])) != (theirs := weigh(rulings[1])):
                lost = rulings[0] if mine > theirs else rulings[1]
                assert lost is not None
                rule = next(fired.rule.id for fired in lost.verdict.fired if fired.rule.action.kind == action)
                return other.train if mine > theirs else one.train, rule
        for rule, (fact, field), least_wins in self.ranks:
            if (mine := facts[0][fact][field]) != (theirs := facts[1][fact][field]):
                return one.train if (mine < theirs) == least_wins else other.train, rule
        return min(one.train, other.train), ""

    def _claim(self, claim: Claim, rival: Claim, track: str, now: float) -> Facts:
        waited = max(now - claim.asked, 0)
        fact = {
            "now": now,
            "asked": claim.asked,
            "booked": claim.asked + waited - claim.delay_s,
            "delay_s": claim.delay_s,
            "waited_s": waited,
            "clear_s": claim.clear_s,
            "rival_asked": rival.asked,
            "rival_waited_s": max(now - rival.asked, 0),
            "rival_delay_s": rival.delay_s,
        }
        return {"claim": fact, "rival": self.trains[rival.train], **self.on(claim.train, track)}

    def note_arrivals(self, journeys: Iterable[Journey]) -> None:
        reads_stands = self.session.reads("arrival", "stood_s")
        for train, journey in zip(self.trains, journeys, strict=True):
            fact: dict[str, Any] = {"finished": journey.finished, "delay_s": round(journey.delay_s, 3)}
            fact |= {
                "call_delay_s": round(journey.call_delay_s, 3),
                "time": journey.gone_s if journey.finished else None,
                "stood_s": journey.stood_s() if reads_stands else 0,
            }
            self.noted(self.session.evaluate("arrival", arrival=fact, train=train))


def _bans(ruling: Ruling | None) -> bool:
    return bool(ruling and ruling.verdict.bans)


def _penalty(ruling: Ruling | None) -> float:
    return ruling.verdict.penalty if ruling else 0
