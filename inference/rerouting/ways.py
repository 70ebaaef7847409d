"""Sets up the search for a journey, for `reroute` or for another job that asks as often as it likes."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Session, rule_engine
from inference.engine.solver_calls import CallLog
from inference.rerouting.on_links import LinkGraph
from inference.rerouting.on_track import TrackGraph
from inference.rerouting.solvers import Candidate, ReroutingSolvers
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.links import LinkClosure, LinkNetwork
from kb.model.rerouting import JourneyRequest, Method, TrackRoute, find_place, with_blocked
from kb.model.state import ALL_CLEAR, State
from solvers.result import Status


class Ways(NamedTuple):
    """The ways round a failure that another job asked for, without their sentences."""

    status: Status
    options: list[Candidate]  # the reasonable routes, likeliest first, and then any outside the reasonable set
    obstacles: list[Firing]  # with no route: the bans that cut it off
    call_log: CallLog  # the rules that called solvers, and the calls

    @property
    def routes(self) -> list[TrackRoute]:
        return [option.way for option in self.options if isinstance(option.way, TrackRoute)]


def search_on_track(layout: Layout, state: State, journey: JourneyRequest, rules: Rulebook) -> ReroutingSolvers:
    ends = (journey.origin, journey.goal)
    gauge = layout.gauge_for(*(track for end in ends for track in end.tracks_in(layout)))
    session = _session(rules, layout_fact(layout), journey.method, journey, journey.measure, state.now, gauge)
    return ReroutingSolvers(TrackGraph(layout, state, session, journey), session, journey.k)


def search_on_links(
    network: LinkNetwork, closures: Sequence[LinkClosure], now: int | None, journey: JourneyRequest, rules: Rulebook
) -> ReroutingSolvers:
    session = link_session(rules, network, journey.method, journey, now)
    return ReroutingSolvers(
        LinkGraph(network, closures, session, journey.origin.name, journey.goal.name), session, journey.k
    )


def link_session(
    rules: Rulebook, network: LinkNetwork, method: Method, journey: JourneyRequest | None, now: int | None
) -> Session:
    """A session for a network of links. With no `journey`, the request is to load a table of trips."""
    return _session(rules, {"name": network.name, "reverse_at": "signals"}, method, journey, "given", now)


def ways_round(
    layout: Layout,
    rules: Rulebook,
    track: str,
    toward: str | None,
    goal: str,
    closed: Collection[str] = (),
    *,
    state: State = ALL_CLEAR,
    length_m: float = 20,
    train: str = "",
    k: int = 5,
) -> Ways:
    """Up to `k` checked ways from `track`, left by its end `toward`, to `goal`, keeping off what is `closed`.

    The rules decide as they do for `reroute`, but nothing is put into sentences or logged. The layout's prices
    are kept between calls, and only the tracks and nodes that are closed are evaluated again.
    """
    now = with_blocked(layout, state, closed)
    ends = find_place(layout, f"track:{track}", "from"), find_place(layout, f"track:{goal}", "to")
    journey = JourneyRequest(*ends, k=k, toward=toward, length_m=length_m, depart=state.now, train=train)
    search = search_on_track(layout, now, journey, rules)
    call_log = search.run()
    return Ways(search.status, [*search.offered, *search.outside], search.obstacles, call_log)


def _session(
    rules: Rulebook,
    layout: dict[str, Any],
    method: Method,
    journey: JourneyRequest | None,
    cost: str,
    now: int | None,
    gauge: int | None = None,
) -> Session:
    job = {
        "kind": "routes" if journey else "demand",
        "from": journey.origin.name if journey else "",
        "to": journey.goal.name if journey else "",
        "k": journey.k if journey else 0,
        "cost": cost,
        "asked_theta": method.theta,
        "test": method.test,
        "now": now,
        "depart": journey.depart if journey else None,
    }
    consist = {"id": journey.train if journey else "", "length_m": journey.length_m if journey else 0}
    return rule_engine(rules, "reroute").session(job=job, consist=consist | {"rail_gauge_mm": gauge}, layout=layout)
