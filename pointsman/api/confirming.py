"""Trying a timetable's new trains on a layout, under its signals."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from kb.errors import listed, refuse
from kb.formats.files import PathLike
from kb.model.layout import Layout
from kb.model.timetable import Timetable
from kb.units import clock
from pointsman.api.deciding import Audit, Rules, Settings, rulebook
from pointsman.api.insertion import load_timetable
from pointsman.api.placing import scenario
from pointsman.api.simulation import simulate

Data = dict[str, Any]

ON_TIME_S = 60  # paths are in whole minutes
_NOTICED_S = 5
_AROUND_S = 3600  # trains that call this long before and after the new ones are simulated too


@dataclass(frozen=True)
class Confirmation:
    """The result of `confirm`: how each new train ran, and which other trains lost time by them."""

    trains: list[Data]
    delayed: list[Data]
    decision: str | None  # the id of the logged simulation
    assumptions: list[Data]

    @property
    def confirmed(self) -> bool:
        """Whether every new train ran to within a minute, and cost no other as much."""
        return all(one["on_time"] for one in self.trains) and all(one["added_s"] < ON_TIME_S for one in self.delayed)

    def to_dict(self) -> Data:
        """What `insert --confirm --json` gives as `confirmation`."""
        lines = [one["text"] for one in (*self.trains, *self.delayed)] + ["No other train is delayed."] * (
            not self.delayed
        )
        verdict = f"Simulated on the layout, the plan {'holds' if self.confirmed else 'does not hold'}."
        return {"confirmed": self.confirmed, "summary": [verdict, *lines], **vars(self)}


def confirm(
    layout: Layout | PathLike,
    timetable: Timetable | PathLike,
    *,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> Confirmation:
    """Place a timetable on a layout, and simulate it with and without the trains that `insert` added.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        timetable: The `timetable` of an `InsertDecision`, or the file that was written from it.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"train.traction": "electric"}`.
        day: The day for dated rules. By default it is the timetable's date, or else today.
        audit: Where to log the simulation: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used, or the timetable has no new train.

    Example:
        >>> import pointsman
        >>> line, timetable = map(pointsman.example, ("two-track-line.yaml", "two-track-timetable.yaml"))
        >>> one = {"type": "Local", "origin": "Brook", "goal": "Castle", "depart": "07:30"}
        >>> plan = pointsman.insert(timetable, **one, layout=line, audit=False)
        >>> pointsman.confirm(line, plan.timetable, audit=False).confirmed
        True
    """
    line = load_timetable(timetable)
    if not (new := {train.id: line.full_times(train) for train in line.trains if train.new}):
        raise refuse("The timetable has no new train to confirm", "Give one that `insert` wrote.")
    book = rulebook(rules, without, params, attributes, day or line.date)
    first, last = min(times[0].depart for times in new.values()), max(times[-1].arrive for times in new.values())
    placed = scenario(
        layout,
        line,
        between=(clock(max(first - _AROUND_S, 0)), clock(last + _AROUND_S)),
        rules=book,
        day=book.choices.day,
    )
    ran, before, logged = dict[str, Data](), dict[str, Data](), None
    assumptions = [one.to_dict() for one in placed.assumptions]
    if new.keys() & set(placed.placed):
        run = simulate(placed.scenario, rules=book, day=book.choices.day, audit=audit)
        ran, logged = {train["id"]: train for train in run.trains}, run.id
        if others := [train for train in placed.scenario.trains if train.id not in new]:
            alone = simulate(
                placed.scenario.changed(trains=tuple(others)), rules=book, day=book.choices.day, audit=False
            )
            before = {train["id"]: train for train in alone.trains}
    trains = [_new_train(name, ran.get(name), placed.not_placed.get(name)) for name in new]
    delayed = (_other_train(ran[name], train) for name, train in before.items())
    worst = sorted((one for one in delayed if one["added_s"] >= _NOTICED_S), key=lambda one: -one["added_s"])
    return Confirmation(trains, worst, logged, assumptions)


def _new_train(name: str, ran: Data | None, why_not: str | None) -> Data:
    if ran is None:
        text = f"{name} could not be placed: {why_not or 'it does not call on the layout'}."
        return {"id": name, "on_time": False, "delay_s": None, "text": text}
    on_time = ran["finished"] and ran["delay_s"] < ON_TIME_S
    causes = listed(cause["text"] for cause in ran["causes"][:2])
    how = f"is {ran['delay_s']:.0f} s late" if ran["finished"] else "does not arrive"
    text = f"{name} runs to time." if on_time else f"{name} {how}{f': {causes}' if causes else ''}."
    return {"id": name, "on_time": on_time, "delay_s": ran["delay_s"], "text": text}


def _other_train(ran: Data, alone: Data) -> Data:
    """What counts is the worst at any call, since a train may make time up before its last."""
    calls = list(zip(ran["calls"], alone["calls"], strict=True))
    times = ((call[key], other[key]) for call, other in calls for key in ("arrive_s", "depart_s"))
    added_s = round(
        max([ran["delay_s"] - alone["delay_s"], *(a - b for a, b in times if a is not None and b is not None)])
    )
    return {"id": ran["id"], "added_s": added_s, "text": f"{ran['id']} is delayed by up to {added_s} s."}
