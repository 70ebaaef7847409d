"""Sets up the search for a journey, for `reroute` or for another job that asks as often as it likes."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Hearing, judge_of
from inference.engine.solver_calls import Proceedings
from inference.rerouting.on_links import LinkGround
from inference.rerouting.on_track import TrackGround
from inference.rerouting.solvers import Candidate, Search
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.links import Closure, LinkNetwork
from kb.model.rerouting import Journey, Method, TrackRoute, find_place, with_blocked
from kb.model.state import ALL_CLEAR, State
from solvers.result import Status


class Ways(NamedTuple):
    status: Status
    options: list[Candidate]  # the reasonable routes, likeliest first, and then any outside the reasonable set
    obstacles: list[Firing]  # with no route: the bans that cut it off
    record: Proceedings  # the rules that called solvers, and the calls

    @property
    def routes(self) -> list[TrackRoute]:
        return [option.way for option in self.options if isinstance(option.way, TrackRoute)]


def search_on_track(layout: Layout, state: State, journey: Journey, rules: Rulebook) -> Search:
    hearing = _hear(rules, layout_fact(layout), journey.method, journey, journey.measure, state.now)
    return Search(TrackGround(layout, state, hearing, journey), hearing, journey.k)


def search_on_links(
    network: LinkNetwork, closures: Sequence[Closure], now: int | None, journey: Journey, rules: Rulebook
) -> Search:
    hearing = hear_on_links(rules, network, journey.method, journey, now)
    return Search(LinkGround(network, closures, hearing, journey.origin.name, journey.goal.name), hearing, journey.k)


def hear_on_links(
    rules: Rulebook, network: LinkNetwork, method: Method, journey: Journey | None, now: int | None
) -> Hearing:
    """With no `journey`, the request is to load a table of trips."""
    return _hear(rules, {"name": network.name, "reverse_at": "signals"}, method, journey, "given", now)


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
    are kept between calls, and only the tracks and nodes that are closed are judged anew.
    """
    now = with_blocked(layout, state, closed)
    ends = find_place(layout, f"track:{track}", "from"), find_place(layout, f"track:{goal}", "to")
    journey = Journey(*ends, k=k, toward=toward, length_m=length_m, depart=state.now, train=train)
    search = search_on_track(layout, now, journey, rules)
    record = search.run()
    return Ways(search.status, [*search.offered, *search.outside], search.obstacles, record)


def _hear(
    rules: Rulebook, layout: dict[str, Any], method: Method, journey: Journey | None, cost: str, now: int | None
) -> Hearing:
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
    return judge_of(rules, "reroute").hear(job=job, consist=consist, layout=layout)
