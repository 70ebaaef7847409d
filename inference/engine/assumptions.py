"""The guesses, gaps and doubts in the inputs that an answer rests on. Every command lists them in the same way."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from kb.errors import some
from kb.model.bearings import HAIRPIN, is_hairpin
from kb.model.ground_names import GroundNames
from kb.model.layout import Bearing, Layout
from kb.model.state import ALL_CLEAR, State
from kb.units import figure


class Assumption(NamedTuple):
    """Something that was taken to be so, and the track, node or signal that it is about."""

    about: str
    what: str

    def to_dict(self) -> dict[str, str]:
        return {"about": self.about, "text": f"{self.about}: {self.what}{'.' * (self.what[-1] != '?')}"}


@dataclass
class Reliance:
    """What an answer uses: the names of the tracks and nodes, under each kind of guess that would bear on it there."""

    layout: Layout
    on: dict[Bearing, dict[str, None]] = field(default_factory=dict)

    def add(self, names: Iterable[str], *bearings: Bearing) -> "Reliance":
        listed = dict.fromkeys(names)
        for bearing in bearings:
            self.on.setdefault(bearing, {}).update(listed)
        return self

    def add_way(self, tracks: Iterable[str], nodes: Iterable[str], *, timed: bool) -> "Reliance":
        """A run over these tracks and through these nodes. If it is `timed`, its speeds matter."""
        bearings: tuple[Bearing, ...] = ("way", "speed") if timed else ("way",)
        return self.add([*tracks, *nodes], *bearings)

    def add_ends(self, tracks: Iterable[str]) -> "Reliance":
        """Tracks on which it matters where the rails end."""
        ends = ((self.layout.tracks[name].start, self.layout.tracks[name].end) for name in tracks)
        return self.add((node for both in ends for node in both), "end")

    def add_vehicles_passed(self, nodes: Iterable[str], state: State) -> "Reliance":
        """Of these nodes, the clearance matters at those with vehicles on one of their tracks."""
        tracks_at = self.layout.tracks_at
        return self.add((node for node in nodes if not state.occupied.keys().isdisjoint(tracks_at[node])), "clearance")

    def assumptions(self, state: State = ALL_CLEAR, named: Iterable[str] = ()) -> tuple[Assumption, ...]:
        """`named` are the names that the request gives."""
        layout, used, guesses = self.layout, self.on.get("way", {}), self.layout.derived(_guesses_at)
        found = [*layout.derived(_bearing_on_all), *_of_names(layout, [*named, *_named_in(state)])]
        found += _of_state(layout, state, used)
        found += (Assumption(node, HAIRPIN) for node in used if node in layout.derived(hairpins))
        for bearing, names in self.on.items():
            found += (Assumption(name, text) for name in names for text in guesses.get((bearing, name), ()))
        return tuple(dict.fromkeys(found))


def hairpins(layout: Layout) -> list[str]:
    """The junctions whose coordinates contradict their connections. On a map, the connections come from those."""
    junctions = () if layout.derived(GroundNames).is_map else (*layout.switches, *layout.crossings)
    return [node for node in junctions if is_hairpin(layout, node)]


def explanation_of(assumptions: Iterable[Assumption]) -> dict[str, list[dict[str, str]]]:
    return {"assumptions": [one.to_dict() for one in assumptions]}


def _guesses_at(layout: Layout) -> Mapping[tuple[Bearing, str], list[str]]:
    found: dict[tuple[Bearing, str], list[str]] = {}
    for guess in layout.guesses:
        for name in guess.at:
            found.setdefault((guess.bears_on, name), []).append(guess.text.rstrip("."))
    return found


def _bearing_on_all(layout: Layout) -> list[Assumption]:
    return [Assumption(name, one.text) for one in layout.guesses if one.bears_on == "all" for name in one.at]


def _named_in(state: State) -> list[str]:
    booked = (booking.track for booking in state.reserved)
    return [*state.blocked, *state.occupied, *booked, *state.points, *state.failed_points, *state.failed_signals]


def _of_names(layout: Layout, names: Iterable[str]) -> Iterator[Assumption]:
    """Which one is meant by a number that several stations use."""
    ground = layout.derived(GroundNames)
    for name in names:
        if others := ground.namesakes(name):
            describe = (
                ground.track if name in layout.tracks else ground.signal if name in layout.signals else ground.node
            )
            meant = describe(name).removesuffix(f" ({name})")
            if name in layout.tracks and any(describe(other).startswith(f"{meant} (") for other in others):
                meant = f"the {figure(layout.tracks[name].length_m, 0)} m part of {meant}"  # one number, several parts
            yield Assumption(name, f"this was taken to mean {meant}, and not {some(map(describe, others), 4)}")


def _of_state(layout: Layout, state: State, used: Collection[str]) -> Iterator[Assumption]:
    for node in state.failed_points:
        if node in used and node not in state.points:
            lie = "normal" if node in layout.switches else "for " + " to ".join(layout.crossings[node].paths[0])
            yield Assumption(node, f"the state does not say how these failed points lie: took them to lie {lie}")
    for name in state.occupied:
        track = layout.tracks[name]
        if state.rakes(name)[0].offset_m is None and any(one in used for one in (name, track.start, track.end)):
            yield Assumption(name, "the state does not say where the vehicles stand: took the middle of the track")
