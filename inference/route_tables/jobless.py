"""A consist with no job. It takes the steps of a shunting search, under the same rules, but toward no goal."""

from dataclasses import dataclass

from inference.engine.session import Session
from inference.engine.solver_calls import Call, Outcome, run_job
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.ranking import Ranking, ShuntingPace
from inference.shunting.search.site import Leg, Site
from inference.shunting.sessions import open_sessions
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import Berth, ShuntingJob
from kb.model.state import State

_NOWHERE = Berth("")
_STANDING_STILL = ShuntingPace(1, 0, 0, 0)  # where no rule calls the search, and so none gives its settings


def unbooked(layout: Layout, state: State) -> Site:
    """The site without its bookings. With no job there is no time of day for them to apply at."""
    return Site(layout, state.model_copy(update={"reserved": ()}))


def by_signals(layout: Layout, state: State) -> Site:
    """The site with reversals at signals only, since a table's segments always run between signals."""
    return unbooked(layout.model_copy(update={"reverse_at": "signals"}), state)


def consist_session(site: Site, rules: Rulebook, length_m: float, origin: Berth = _NOWHERE) -> Session:
    """A session of the shunting rules for one consist. The job's goal is empty."""
    return open_sessions(site.layout, site.state, ShuntingJob(origin, _NOWHERE, length_m), rules)[0]


def called_pace(session: Session) -> ShuntingPace:
    """The pace that the rules call the route search with."""
    paces = []

    def note(call: Call) -> Outcome:
        paces.append(ShuntingPace.of(call.settings))
        return Outcome("found", 1, 0)

    run_job(session, {"route_search": note, "obstacle_search": lambda _: Outcome("impossible", 0, 0)})
    return paces[0] if paces else _STANDING_STILL


@dataclass
class _JoblessBuilder(MoveBuilder):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.start_track = self.goal_track = -1
        self.own_tracks = set()


def jobless_builder(site: Site, session: Session, pace: ShuntingPace = _STANDING_STILL) -> MoveBuilder:
    """A move builder for which no track is the start or the goal."""
    any_track = Berth(site.network.names[0])
    job = ShuntingJob(any_track, any_track, session.context["consist"]["length_m"])
    return _JoblessBuilder(site, job, [Leg(site, session, ())], pace, Ranking(["length_m"], pace))


def line_ends(site: Site) -> dict[str, int]:
    """Each buffer stop and boundary, with the course that leads away from it."""
    network = site.network
    return {network.toward[course]: course ^ 1 for course, onward in enumerate(network.passages) if not onward}
