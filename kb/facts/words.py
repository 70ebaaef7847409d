"""The words that a job's inputs give to each field, such as types, tags and stations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from kb.model.layout import Layout
from kb.model.state import State

if TYPE_CHECKING:  # every job loads this, and each needs few of the models
    from kb.model.guideway import Guideway, Trip
    from kb.model.requests import Requests
    from kb.model.scenario import Scenario
    from kb.model.timetable import Timetable

Words = Mapping[str, frozenset[str]]  # by `fact.field`


def words_in_layout(layout: Layout) -> Words:
    tracks = layout.tracks.values()
    return {
        **_under(["track.id", "passage.from", "passage.to"], layout.tracks),
        **_under(["passage.node", "throw.node"], layout.tracks_at),
        **_under(["signal.id"], layout.signals),
        **_under(["track.tags"], (tag for track in tracks for tag in track.tags)),
        **_under(["track.station"], (track.station or "" for track in tracks)),
    }


def words_in_state(state: State, fetched: Sequence[str] = ()) -> Words:
    def tags(tracks: Iterable[str]) -> list[str]:
        return [tag for track in tracks for rake in state.rakes(track) for wagon in rake.wagons for tag in wagon.tags]

    return {**_under(["track.vehicle_tags"], tags(state.occupied)), **_under(["consist.tags"], tags(fetched))}


def words_in_wagons(state: State) -> Words:
    wagons = [wagon for track in state.occupied for rake in state.rakes(track) for wagon in rake.wagons]
    return {
        **_under(["wagon.id", "neighbour.id"], (wagon.id for wagon in wagons)),
        **_under(["wagon.tags", "neighbour.tags", "load.tags"], (tag for wagon in wagons for tag in wagon.tags)),
    }


def words_in_scenario(scenario: "Scenario") -> Words:
    return {
        **_under(["train.id", "rival.id"], (train.id for train in scenario.trains)),
        **_under(["train.stock", "rival.stock"], scenario.stock),
        **_under(["train.tags", "rival.tags"], (tag for train in scenario.trains for tag in train.tags)),
    }


def words_in_timetable(timetable: "Timetable", requests: "Requests | None" = None) -> Words:
    asked, types = requests.requests if requests else (), timetable.types | (requests.types if requests else {})
    names = [*types, *(train.type for train in timetable.trains), *(request.type for request in asked)]
    tags = [tag for group in (timetable.trains, types.values(), asked) for one in group for tag in one.tags]
    ends = [f"{fact}.{end}" for fact in ("request", "section", "spacing") for end in ("from", "to")]
    return {
        **_under([f"{fact}.type" for fact in _TRAINS], names),
        **_under([f"{fact}.tags" for fact in _TRAINS], tags),
        **_under(["station.id", "request.stops", *ends], (station.id for station in timetable.stations)),
        **_under(["station.tags"], (tag for station in timetable.stations for tag in station.tags)),
    }


def words_in_guideway(guideway: "Guideway", trips: Sequence["Trip"]) -> Words:
    return {
        **_under(["trip.kind"], {trip.kind for trip in trips}),
        **_under(["trip.tags"], (tag for trip in trips for tag in trip.tags)),
        **_under(["arc.tags"], (tag for arc in guideway.arcs for tag in arc.tags)),
        **_under(["arc.barred"], (kind for arc in guideway.arcs for kind in arc.barred)),
    }


_TRAINS = ("request", "leader", "follower")


def _under(fields: Iterable[str], words: Iterable[str]) -> Words:
    return dict.fromkeys(fields, frozenset(words) - {""})
