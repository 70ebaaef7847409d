"""A whole run over a line: its time, its energy, and when it passes each place."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import sqrt

from kb.model.stock import Driver
from solvers.running.ceiling import Span
from solvers.running.drive import Piece
from solvers.running.forces import Forces

_JOULES_PER_KWH = 3.6e6


@dataclass(frozen=True)
class RunProfile:
    """A whole run, as the pieces that it is driven in."""

    forces: Forces
    driver: Driver
    spans: list[Span]
    pieces: list[Piece]  # each stop is a piece in the mode `stand`, and so is the end

    @property
    def time_s(self) -> float:
        return self.pieces[-1].t

    @cached_property
    def used_kwh(self) -> list[float]:
        """The traction work at the wheel as each piece begins. Braking gives none back."""
        resistance, per_permille, used = self.forces.resistance, self.forces.per_permille, [0.0]
        scale = self.forces.inertia / _JOULES_PER_KWH
        for (_, start, v, a, mode, permille), (_, end, reached, _, _, _) in pairwise(self.pieces):
            pull = a + resistance(sqrt((v * v + reached * reached) / 2)) + permille * per_permille
            used.append(used[-1] + pull * (end - start) * scale if pull > 0 and mode != "coast" else used[-1])
        return used

    def passing(self, s: float) -> tuple[float, float]:
        """The time and speed at which the front first reaches `s`."""
        index = bisect_left(self.pieces, s, key=lambda piece: piece.s)
        if index < len(self.pieces) and self.pieces[index].s == s:
            return self.pieces[index].t, self.pieces[index].v
        return self.pieces[index - 1].time_at(s), self.pieces[index - 1].speed_at(s)
