"""The facts of the tracks, for a job that has a state."""

from collections.abc import Container
from functools import cached_property
from typing import Any

from inference.engine.session import RuleEngine
from kb.facts.common import track_in_state
from kb.model.layout import Layout
from kb.model.neighbours import Neighbours
from kb.model.state import State


class TracksInState:
    """Makes track facts. The wagons on the `fetched` tracks have been taken away."""

    def __init__(self, layout: Layout, state: State, engine: RuleEngine, fetched: Container[str] = ()) -> None:
        self.layout, self.state, self.engine, self.fetched = layout, state, engine, fetched

    def fact(self, name: str) -> dict[str, Any]:
        fact = self._alone(name)
        if self.reads_neighbours:
            beside = map(self._alone, self.layout.derived(Neighbours).of(name))
            fact["neighbours"] = tuple(self.engine.with_attributes("track", one) | self._unconcluded for one in beside)
        return fact

    def named(self, name: str) -> dict[str, Any] | None:
        """For a rule that looks a track up. A signal stands for its track."""
        name = (
            name if name in self.layout.tracks or name not in self.layout.signals else self.layout.signals[name].track
        )
        return self._alone(name) if name in self.layout.tracks else None

    @property
    def reads_neighbours(self) -> bool:
        """Whether a verdict on one track can depend on the state of another."""
        return ("track", "neighbours") in self.engine.binding.reads

    def _alone(self, name: str) -> dict[str, Any]:
        return track_in_state(self.layout, self.state, name, fetched=name in self.fetched)

    @cached_property
    def _unconcluded(self) -> dict[str, None]:
        """No rule runs on a neighbour, so what rules conclude of a track is not known of it."""
        return {name: None for _, name in self.engine.subjects["track"].defaults}
