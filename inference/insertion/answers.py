"""What `insert` answers: the plan, and what became of each request."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from inference.checkers.insertion import TimetableConflict
from inference.engine.decision import Decision, Firing
from kb.errors import listed
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import Timetable, Timing, Train
from kb.units import clock

Reason = Literal["forbidden", "fits_nowhere", "unprofitable", "lost", "not_tried"]


class Blocker(NamedTuple):
    """A train that is in a request's way, and the place where they first meet."""

    train: str
    requested: bool  # it is another of the requests
    kind: str  # following, opposing, margin, or station for one that takes the last track
    station: str
    toward: str | None  # the far end of the section, unless it is met in the station
    time: str

    def __str__(self) -> str:
        if self.kind == "station":
            return f"{self.train} at {self.station}, where no track is free"
        coming = {"opposing": " (oncoming)", "margin": " (on a conflicting move)"}.get(self.kind, "")
        return f"{self.train}{coming} between {self.station} and {self.toward}"


@dataclass(frozen=True)
class Adjustment:
    """A shift or a wait that an accepted train was given, and what it would have met without it."""

    kind: Literal["moved", "held"]
    station: str
    minutes: int  # below 0 for a move to an earlier time
    blocked_by: tuple[Blocker, ...]
    rules: tuple[Firing, ...]
    lost_min: int = 0  # in braking for the wait, and in starting again

    def __str__(self) -> str:
        what = f"held {self.minutes} min at {self.station}"
        if self.kind == "moved":
            what = f"moved {abs(self.minutes)} min {'later' if self.minutes > 0 else 'earlier'} at {self.station}"
        trains = [f"for {' and for '.join(map(str, self.blocked_by))}"] if self.blocked_by else []
        text = " ".join([what, " and ".join([*trains, *(f"because {firing}" for firing in self.rules)])]).strip()
        return f"{text}, and loses {self.lost_min} min more in braking and starting" if self.lost_min else text

    def to_dict(self) -> dict[str, Any]:
        causes = {"blocked_by": [one._asdict() for one in self.blocked_by], "rules": [one.rule for one in self.rules]}
        return {"kind": self.kind, "station": self.station, "minutes": self.minutes, **causes, "why": str(self)}


@dataclass(frozen=True)
class RequestAnswer:
    """What became of one request."""

    request: ResolvedRequest
    wish = property(lambda self: self.request)  # released programs may use this name

    @property
    def id(self) -> str:
        return self.request.id


@dataclass(frozen=True)
class Accepted(RequestAnswer):
    """A request that runs, with its path and its profit."""

    path: tuple[int, ...]
    profit: float
    changes: tuple[Adjustment, ...]
    fired: tuple[Firing, ...]
    close_to: tuple[str, ...] = ()  # trains that would be in its way if their estimated times were a little out

    @property
    def times(self) -> list[Timing]:
        return self.request.times(self.path)

    @property
    def why(self) -> str:
        why = f"It is {'; '.join(map(str, self.changes))}." if self.changes else "It runs as asked."
        return f"{why} It is {doubt_words(self.close_to)}." if self.close_to else why

    def train(self) -> Train:
        """The train as it stands in the new timetable."""
        request = self.request
        passes = tuple(name for name in request.stations if name not in request.calls)
        own = {"tags": request.tags, "attributes": request.attributes}
        return Train.model_validate(
            {"id": request.id, "type": request.type, "times": self.times, "passes": passes, "new": True} | own
        )

    def to_dict(self) -> dict[str, Any]:
        return _heading(self.request) | {
            "times": rows(self.times),
            "profit": self.profit,
            "shift_min": self.request.shift(self.path),
            "wait_min": sum(waits := self.request.waits(self.path)),
            "lost_min": sum(self.request.losses(waits)),
            "delay_min": self.request.delay(self.path),
            "close_to": list(self.close_to),
            "why": self.why,
            "changes": [change.to_dict() for change in self.changes],
            "warnings": list(dict.fromkeys(str(firing) for firing in self.fired if firing.action == "warn")),
        }


@dataclass(frozen=True)
class Rejected(RequestAnswer):
    """A request that does not run, with the reason."""

    reason: Reason
    why: str
    blocked_by: tuple[Blocker, ...] = ()
    fired: tuple[Firing, ...] = ()
    widening: dict[str, Any] | None = None  # the wider `limits`, and the `times` that it then gets

    def to_dict(self) -> dict[str, Any]:
        return _heading(self.request) | {
            "reason": self.reason,
            "why": self.why,
            "times": rows(self.request.times([0] * len(self.request.run_min))),
            "blocked_by": [blocker._asdict() for blocker in self.blocked_by],
            "lost_to": [blocker.train for blocker in self.blocked_by if blocker.requested],
            "rules": list(dict.fromkeys(firing.rule for firing in self.fired)),
            "widening": self.widening,
        }


@dataclass(frozen=True, kw_only=True)
class InsertDecision(Decision):
    """The result of `insert`: the accepted and rejected requests, the profit and its bound, and the new timetable."""

    accepted: tuple[Accepted, ...]
    rejected: tuple[Rejected, ...]
    profit: float
    bound: float  # no plan earns more
    cut_short: bool  # by the time limit or by Ctrl-C
    history: tuple[dict[str, Any], ...]  # the profit and the bound at each step that changed one
    conflicts: tuple[Sequence[TimetableConflict], ...]  # among the existing trains, in a list for each set of them
    timetable: Timetable  # with the new trains

    @property
    def gap(self) -> float:
        return gap_of(self.profit, self.bound)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "profit": self.profit,
            "bound": self.bound,
            "gap": self.gap,
            "proved": self.profit == self.bound,
            "cut_short": self.cut_short,
            "accepted": [train.to_dict() for train in self.accepted],
            "rejected": [train.to_dict() for train in self.rejected],
            "conflicts": [_conflict_data(places) for places in self.conflicts],
            "history": list(self.history),
            "timetable": self.timetable.to_data(),
        }


def gap_of(profit: float, bound: float) -> float:
    """How far the plan may be from the best, as a share of the bound."""
    return round((bound - profit) / bound, 9) if bound else 0.0


def doubt_words(trains: Sequence[str]) -> str:
    return f"clear of {listed(trains)} by less than the doubt in {'their' if trains[1:] else 'its'} estimated times"


def surest(conflicts: Sequence[TimetableConflict]) -> TimetableConflict:
    """The first conflict that does not rest on an estimated time, or else the first of all."""
    return min(conflicts, key=lambda conflict: conflict.estimated)


def rows(times: list[Timing]) -> list[list[str]]:
    return [[row.station, clock(row.arrive), clock(row.depart)] for row in times]


def amount(cents: float) -> float:
    """An amount in hundredths as an ordinary number, with no decimals if it is whole."""
    return int(cents) // 100 if cents % 100 == 0 else float(cents) / 100


def _heading(request: ResolvedRequest) -> dict[str, Any]:
    ends = {"from": request.stations[0], "to": request.stations[-1]}
    return {"id": request.id, "type": request.type, **ends, "timed_from": request.timed_from}


def _conflict_data(places: Sequence[TimetableConflict]) -> dict[str, Any]:
    first = surest(places)
    return {
        "trains": list(first.trains),
        "kind": first.kind,
        "stations": list(first.stations),
        "time": clock(max(first.time, 0)),
        "estimated": first.estimated,
        "places": len(places),
        "why": f"{first}.",
    }
