"""A marshalling job, and the moves that answer it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from kb.errors import refuse, suggest
from kb.model.shunting import Berth, Route, ShuntingJob, check_length
from kb.model.state import State

MAX_WAGONS = 250  # that one job may move
MAX_ROADS = 60  # tracks that it may use for them

MoveKind = Literal["pick_up", "set_down"]


@dataclass(frozen=True)
class MarshallingJob:
    """Where the locomotive is, and all that each wanted track is to hold, from its `from` end."""

    origin: Berth
    want: Mapping[str, tuple[str, ...]]
    length_m: float = 20
    loco: str | None = None  # the node at its end of the wagons on its first track
    any_order: bool = False
    put_back: bool = False  # the other wagons end on the tracks where they began, in the same order

    def __post_init__(self) -> None:
        check_length(self.length_m)
        if not self.want:
            raise refuse("No train is wanted", "Say what a track is to hold, as in --want S1=W3,W7.")

    @property
    def wanted_on(self) -> dict[str, str]:
        return {wagon: track for track, wagons in self.want.items() for wagon in wagons}

    def check_wagons(self, state: State) -> None:
        known = {wagon.id for track in state.occupied for rake in state.rakes(track) for wagon in rake.wagons}
        seen: dict[str, str] = {}
        for track, wagons in self.want.items():
            for wagon in wagons:
                if wagon not in known:
                    remedy = suggest(wagon, known, "List the wagons of each rake in the state, or give --wagons.")
                    raise refuse(f"want: there is no wagon '{wagon}' among the {len(known):,} that are listed", remedy)
                if wagon in seen:
                    where = f"twice on {track}" if seen[wagon] == track else f"on both {seen[wagon]} and {track}"
                    raise refuse(f"want: wagon {wagon} is wanted {where}", "Name each wagon once.")
                seen[wagon] = track
            if not all(rake.wagons for rake in state.rakes(track)):
                raise refuse(
                    f"want: the vehicles on {track} have no ids", "List their wagons, so that they can be moved."
                )


@dataclass(frozen=True)
class WagonMove:
    """One move: a route to a track, where wagons are picked up or set down."""

    kind: MoveKind
    track: str
    end: str  # the node at the locomotive's end of the track
    wagons: tuple[str, ...]  # from the locomotive outward
    job: ShuntingJob  # that the route answers
    route: Route  # as far as the standing wagons, if there are any
    pushed_m: float  # how far it then pushes them
    duration_s: float  # with the pushing and the coupling
    consist: Sequence[str]  # the wagons that it has afterwards, from the locomotive outward
    state: State  # afterwards
