"""The ways from one track to another, for another job to ask for as often as it likes."""

from collections.abc import Collection
from typing import NamedTuple

from inference.director import Proceedings
from inference.record import Firing
from inference.rerouting.on_track import TrackGround
from inference.rerouting.search import Candidate, Search, hear
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.rerouting import Journey, TrackRoute, find_place, with_blocked
from kb.state import ALL_CLEAR, State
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
    hearing = hear(rules, layout_fact(layout), journey.method, journey, journey.measure, state.now)
    return Search(TrackGround(layout, state, hearing, journey), hearing, journey.k)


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
