"""Sets up the search for a journey, for `reroute` or for another job that asks as often as it likes."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Facts, Session, rule_engine
from inference.engine.solver_calls import CallLog
from inference.engine.tracks_in_state import TracksInState
from inference.rerouting.on_links import LinkGraph
from inference.rerouting.on_track import TrackGraph
from inference.rerouting.solvers import Candidate, ReroutingSolvers
from inference.rerouting.track_costs import CheckTime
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


def search_on_track(
    layout: Layout,
    state: State,
    journey: JourneyRequest,
    rules: Rulebook,
    train: Mapping[str, Any] = {},
    check_time: CheckTime = None,
) -> ReroutingSolvers:
    """`train` has further fields of the train's fact, where another job knows them."""
    ends, engine = (journey.origin, journey.goal), rule_engine(rules, "reroute")
    gauge = layout.gauge_for(*(track for end in ends for track in end.tracks_in(layout)))
    facts = _facts(journey.method, journey, journey.measure, state.now)
    facts["consist"] |= {"rail_gauge_mm": gauge, **train}
    session = engine.session(TracksInState(layout, state, engine).named, layout=layout_fact(layout), **facts)
    return ReroutingSolvers(TrackGraph(layout, state, session, journey, check_time), session, journey.k)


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
    layout = {"name": network.name, "reverse_at": "signals"}
    return rule_engine(rules, "reroute").session(layout=layout, **_facts(method, journey, "given", now))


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
    train: Mapping[str, Any] = {},
    k: int = 5,
    check_time: CheckTime = None,
) -> Ways:
    """Up to `k` checked ways from `track`, left by its end `toward`, to `goal`, keeping off what is `closed`.

    The rules decide as they do for `reroute`, but nothing is put into sentences or logged. The layout's prices
    are kept between calls, and only the tracks and nodes that are closed are evaluated again. `train` has
    further fields of the train's fact, such as its tags and attributes.
    """
    now = with_blocked(layout, state, closed)
    ends = find_place(layout, f"track:{track}", "from"), find_place(layout, f"track:{goal}", "to")
    journey = JourneyRequest(*ends, k=k, toward=toward, length_m=length_m, depart=state.now)
    search = search_on_track(layout, now, journey, rules, train, check_time)
    call_log = search.run()
    return Ways(search.status, [*search.offered, *search.outside], search.obstacles, call_log)


def _facts(method: Method, journey: JourneyRequest | None, cost: str, now: int | None) -> Facts:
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
    return {"job": job, "consist": consist | {"rail_gauge_mm": None, "electric": False}}
