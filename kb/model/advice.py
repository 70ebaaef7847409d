"""An instruction that a dispatcher can give in a disruption."""

from dataclasses import dataclass
from typing import Any, Literal

from kb.units import clock

ActionKind = Literal["reroute", "platform", "skip", "hold", "order", "rescue", "relief", "cancel", "turn_short"]


@dataclass(frozen=True)
class Action:
    """One instruction in a plan: what to do with which train, where, and by when."""

    kind: ActionKind
    train: str
    where: str  # a track
    at_s: float | None  # it must have been given by then; none if the train never gets there
    text: str
    via: tuple[str, ...] = ()  # the tracks that it sends the train over
    other: str = ""  # the train that it goes before, the spare that helps it, or the train that it turns short into
    other_via: tuple[str, ...] = ()  # the tracks that the spare runs over
    until: int | None = None  # the end of a hold or of the wait before a detour, or when the spare sets off
    moved: tuple[tuple[str, str], ...] = ()  # each stop or timed pass that is moved: from which track, and to which
    missed: tuple[str, ...] = ()  # the tracks of the stops that the train no longer makes
    untimed: tuple[str, ...] = ()  # and of the timed passes
    other_missed: tuple[str, ...] = ()  # the stops that the other train no longer makes

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "train": self.train,
            "where": self.where,
            "at": None if self.at_s is None else clock(int(self.at_s)),
            "text": self.text,
            "via": list(self.via),
            "other": self.other or None,
            "other_via": list(self.other_via),
            "until": None if self.until is None else clock(self.until),
            "moved_calls": [{"from": old, "to": new} for old, new in self.moved],
            "missed_calls": list(self.missed),
            "other_missed_calls": list(self.other_missed),
        }
