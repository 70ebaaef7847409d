"""A consist with no job. It takes the steps of a shunting search, under the same rules, but toward no goal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from inference.engine.session import Hearing
from inference.engine.solver_calls import Outcome, direct
from inference.shunting.search.move_builder import Driver
from inference.shunting.search.ranking import Pace, Ranking
from inference.shunting.search.site import Leg, Site
from inference.shunting.sessions import hear
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import Berth, Job
from kb.model.state import State

_NOWHERE = Berth("")
_STANDING_STILL = Pace(1, 0, 0, 0)  # where no rule calls the search, and so none gives its settings


def unbooked(layout: Layout, state: State) -> Site:
    """With no job there is no time of day, and so no bookings."""
    return Site(layout, state.model_copy(update={"reserved": ()}))


def by_signals(layout: Layout, state: State) -> Site:
    """Segments go by signals, wherever consists may reverse."""
    return unbooked(layout.model_copy(update={"reverse_at": "signals"}), state)


def hear_consist(site: Site, rules: Rulebook, length_m: float, origin: Berth = _NOWHERE) -> Hearing:
    """The shunting rules for one consist. They read its goal as empty."""
    return hear(site.layout, site.state, Job(origin, _NOWHERE, length_m), rules)[0]


def called_pace(hearing: Hearing) -> Pace:
    """The pace that the rules call the route search with."""
    paces = []

    def note(settings: Mapping[str, Any]) -> Outcome:
        paces.append(Pace.of(settings))
        return Outcome("found", 1, 0)

    direct(hearing, {"route_search": note, "obstacle_search": lambda _: Outcome("impossible", 0, 0)})
    return paces[0] if paces else _STANDING_STILL


@dataclass
class _Jobless(Driver):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.start_track = self.goal_track = -1
        self.own_tracks = set()


def jobless_driver(site: Site, hearing: Hearing, pace: Pace = _STANDING_STILL) -> Driver:
    """No track is its start or its goal."""
    any_track = Berth(site.network.names[0])
    job = Job(any_track, any_track, hearing.context["consist"]["length_m"])
    return _Jobless(site, job, [Leg(site, hearing, ())], pace, Ranking(["length_m"], pace))


def line_ends(site: Site) -> dict[str, int]:
    """Each buffer stop and boundary, with the course that leads away from it."""
    network = site.network
    return {network.toward[course]: course ^ 1 for course, onward in enumerate(network.passages) if not onward}
