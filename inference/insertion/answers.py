"""What `insert` says of each request."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from inference.record import Firing
from kb.insertion import Wish
from kb.timetable import Timing, Train
from kb.units import clock

Reason = Literal["forbidden", "fits_nowhere", "unprofitable", "lost", "not_tried"]


class Blocker(NamedTuple):
    """A train in the way, where it is first met."""

    train: str
    requested: bool  # it is another of the requests
    kind: str  # following, opposing, or station for one that takes the last track
    station: str
    toward: str | None  # the far end of the section, unless it is met in the station
    time: str

    def __str__(self) -> str:
        if self.kind == "station":
            return f"{self.train} at {self.station}, where no track is free"
        coming = " (oncoming)" if self.kind == "opposing" else ""
        return f"{self.train}{coming} between {self.station} and {self.toward}"


@dataclass(frozen=True)
class Change:
    """A move or a hold, and what the train would have met without it."""

    kind: Literal["moved", "held"]
    station: str
    minutes: int  # below 0 for a move to an earlier time
    blocked_by: tuple[Blocker, ...]
    rules: tuple[Firing, ...]

    def __str__(self) -> str:
        what = f"held {self.minutes} min at {self.station}"
        if self.kind == "moved":
            what = f"moved {abs(self.minutes)} min {'later' if self.minutes > 0 else 'earlier'} at {self.station}"
        trains = [f"for {' and for '.join(map(str, self.blocked_by))}"] if self.blocked_by else []
        return " ".join([what, " and ".join([*trains, *(f"because {firing}" for firing in self.rules)])]).strip()

    def to_dict(self) -> dict[str, Any]:
        causes = {"blocked_by": [one._asdict() for one in self.blocked_by], "rules": [one.rule for one in self.rules]}
        return {"kind": self.kind, "station": self.station, "minutes": self.minutes, **causes, "why": str(self)}


@dataclass(frozen=True)
class Accepted:
    wish: Wish
    path: tuple[int, ...]
    profit: float
    changes: tuple[Change, ...]
    fired: tuple[Firing, ...]

    @property
    def id(self) -> str:
        return self.wish.id

    @property
    def times(self) -> list[Timing]:
        return self.wish.times(self.path)

    @property
    def why(self) -> str:
        return f"It is {'; '.join(map(str, self.changes))}." if self.changes else "It runs as asked."

    def train(self) -> Train:
        """As it stands in the new timetable."""
        wish = self.wish
        passes = tuple(name for name in wish.stations if name not in wish.calls)
        own = {"tags": wish.tags, "attributes": wish.attributes}
        return Train.model_validate(
            {"id": wish.id, "type": wish.type, "times": self.times, "passes": passes, "new": True} | own
        )

    def to_dict(self) -> dict[str, Any]:
        return _heading(self.wish) | {
            "times": rows(self.times),
            "profit": self.profit,
            "shift_min": self.wish.shift(self.path),
            "wait_min": self.path[-1] - self.path[0],
            "delay_min": self.path[-1],
            "why": self.why,
            "changes": [change.to_dict() for change in self.changes],
            "warnings": list(dict.fromkeys(str(firing) for firing in self.fired if firing.action == "warn")),
        }


@dataclass(frozen=True)
class Rejected:
    wish: Wish
    reason: Reason
    why: str
    blocked_by: tuple[Blocker, ...] = ()
    fired: tuple[Firing, ...] = ()
    widening: dict[str, Any] | None = None  # the wider `limits`, and the `times` that it then gets

    @property
    def id(self) -> str:
        return self.wish.id

    def to_dict(self) -> dict[str, Any]:
        return _heading(self.wish) | {
            "reason": self.reason,
            "why": self.why,
            "times": rows(self.wish.times([0] * len(self.wish.run_min))),
            "blocked_by": [blocker._asdict() for blocker in self.blocked_by],
            "lost_to": [blocker.train for blocker in self.blocked_by if blocker.requested],
            "rules": list(dict.fromkeys(firing.rule for firing in self.fired)),
            "widening": self.widening,
        }


def rows(times: list[Timing]) -> list[list[str]]:
    return [[row.station, clock(row.arrive), clock(row.depart)] for row in times]


def amount(cents: float) -> float:
    """Hundredths as the number that people write: whole where it is."""
    return int(cents) // 100 if cents % 100 == 0 else float(cents) / 100


def _heading(wish: Wish) -> dict[str, Any]:
    ends = {"from": wish.stations[0], "to": wish.stations[-1]}
    return {"id": wish.id, "type": wish.type, **ends, "timed_from": wish.timed_from}
