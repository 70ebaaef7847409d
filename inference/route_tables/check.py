"""What a signal engineer would want to know of a new layout."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from inference.engine.assumptions import Assumption, Reliance, explanation_of, hairpins
from inference.engine.decision import NOTICE, Firing, Progress
from inference.route_tables.headshunts import Headshunt, headshunts
from inference.route_tables.jobless import by_signals, called_pace, consist_session, jobless_builder, unbooked
from inference.route_tables.reachability import Reachability
from inference.route_tables.segments import Start, starts, ways_from
from inference.shunting.search.move import Place
from inference.shunting.search.site import Site
from inference.shunting.search.sub_engine import BudgetSpentError
from kb.language.rulebook import Rulebook
from kb.model.bearings import HAIRPIN
from kb.model.layout import Layout
from kb.model.state import State
from kb.units import counted, figure, natural

_SIGNAL_BUDGET = 2000  # steps. A signal with more ways on than this surely governs one


@dataclass(frozen=True)
class LayoutCheck:
    """The result of `check_layout`: the layout's faults, and what its headshunts take."""

    layout: str
    length_m: float
    parts: tuple[tuple[str, ...], ...]  # the tracks of each, the longest part first
    unreachable: tuple[str, ...]
    cannot_leave: tuple[str, ...]
    idle_signals: dict[str, str]  # each with why it governs no move
    headshunts: tuple[Headshunt, ...]
    hairpins: tuple[str, ...] = ()  # junctions whose coordinates contradict their connections
    assumptions: tuple[Assumption, ...] = ()

    @property
    def findings(self) -> list[str]:
        counts = (
            (len(self.parts) - 1, "part", "not joined to the rest"),
            (len(self.unreachable), "track", "that cannot be reached"),
            (len(self.cannot_leave), "track", "that cannot be left"),
            (len(self.idle_signals), "signal", "governing no move"),
            (len(self.hairpins), "junction", "whose coordinates contradict its connections"),
        )
        return [f"{counted(count, noun)} {fault}" for count, noun, fault in counts if count]

    @property
    def ok(self) -> bool:
        return not self.findings

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        found = f"Found {'; '.join(self.findings)}." if self.findings else "Found no fault."
        return {
            "ok": self.ok,
            "layout": self.layout,
            "length_m": self.length_m,
            "summary": found,
            "parts": [list(part) for part in self.parts],
            "unreachable": list(self.unreachable),
            "cannot_leave": list(self.cannot_leave),
            "idle_signals": [{"id": id, "why": why} for id, why in self.idle_signals.items()],
            "headshunts": [asdict(one) | {"tracks": list(one.tracks)} for one in self.headshunts],
            "hairpins": list(self.hairpins),
            "explanation": explanation_of(self.assumptions),
            "notice": NOTICE,
        }


def check(layout: Layout, state: State, rules: Rulebook, length_m: float, report: Progress) -> LayoutCheck:
    site = unbooked(layout, state)
    parts: dict[int, list[str]] = {}
    for track in site.network.names:
        parts.setdefault(site.network.parts[track], []).append(track)
    ordered = sorted(parts.values(), key=lambda part: -sum(layout.tracks[track].length_m for track in part))
    report({"stage": "Following every move", "done": 0, "total": 3})
    session = consist_session(site, rules, length_m)
    reach = Reachability(jobless_builder(site, session, called_pace(session)))
    report({"stage": "Trying the signals", "done": 1, "total": 3})
    idle = dict(sorted(_idle_signals(by_signals(layout, state), rules, length_m), key=lambda pair: natural(pair[0])))
    report({"stage": "Measuring the headshunts", "done": 2, "total": 3})
    ends = sorted(headshunts(site, rules), key=lambda headshunt: natural(headshunt.tracks[0]))
    lost = tuple(reach.unreachable()), tuple(reach.inescapable())
    reliance = (
        Reliance(layout).add_way(layout.tracks, layout.tracks_at, timed=False).add((one.end for one in ends), "end")
    )
    doubts = tuple(layout.derived(hairpins)), tuple(one for one in reliance.assumptions(state) if one.what != HAIRPIN)
    return LayoutCheck(layout.name, length_m, tuple(map(tuple, ordered)), *lost, idle, tuple(ends), *doubts)


def _idle_signals(site: Site, rules: Rulebook, length_m: float) -> Iterator[tuple[str, str]]:
    network = site.network
    first = {start.place[:2]: start for start in starts(site) if start.kind == "signal"}
    for name in site.layout.signals:
        course, post = network.post(name)
        start = first.get((course, post.at))
        if start and start.name != name and post.bounds:
            if site.layout.signals[name].kind == site.layout.signals[start.name].kind:
                yield name, f"it stands at the same place as {start.name}, facing the same way"
        elif why := _why_idle(site, rules, length_m, start, Place(course, post.at)):
            yield name, why


def _why_idle(site: Site, rules: Rulebook, length_m: float, start: Start | None, place: Place) -> str:
    """Why a signal governs no move. `start` is `None` for a block signal, which begins no segment."""
    network, course, room = site.network, place.course, -place.offset
    while (room := room + network.length[course]) < length_m * 1000 and len(network.passages[course]) == 1:
        if (course := network.passages[course][0].onto) == place.course:
            break
    end = network.toward[course]
    if room < length_m * 1000 and not network.passages[course]:
        if site.layout.node_kind(end) == "boundary":
            return ""  # it governs the way out
        return f"it faces buffer stop {end}, {figure(room / 1000)} m on, so no consist can pass it"
    bans: list[Firing] = []
    with suppress(BudgetSpentError):
        for way in ways_from(site, rules, length_m, start, _SIGNAL_BUDGET) if start else ():
            if not isinstance(way, Firing):
                return ""
            bans.append(way)
        return f"every way on is closed: {bans[0]}" if bans else ""
    return ""
