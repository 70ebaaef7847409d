"""Extra trains and slots as text."""

from collections.abc import Iterator
from itertools import groupby

from pointsman.text import Data, table
from pointsman.text.assumptions import assumed

_CHANGES_SHOWN = 10
_OUTCOMES = {"undelayed": "undelayed", "delayed": "delayed", "blocked": "cannot run", "no_headway": "no headway"}


def insert(data: Data, explain: bool) -> Iterator[str]:
    summary, accepted = data["explanation"]["summary"], data["accepted"]
    yield summary[0]
    if accepted:
        yield ""
        headings = ("Train", "Type", "From", "Depart", "To", "Arrive", "Moved", "Held", "Profit")
        yield from table(headings, [_row(train) for train in accepted])
    changes = [f"{train['id']} is {change['why']}." for train in accepted for change in train["changes"]]
    if changes and (explain or len(changes) <= _CHANGES_SHOWN):  # the table has each of them too
        yield from ("", *changes)
    if summary[1:]:
        yield from ("", *summary[1:])
    if confirmation := data.get("confirmation"):
        yield from ("", *confirmation["summary"], *filter(None, assumed({"explanation": confirmation})))


def _row(train: Data) -> tuple[str, ...]:
    (origin, _, depart), (goal, arrive, _) = train["times"][0], train["times"][-1]
    moved = f"{train['shift_min']:+} min" if train["shift_min"] else "-"
    held = f"{train['wait_min']} min" if train["wait_min"] else "-"
    held += f" (+{train['lost_min']})" if train.get("lost_min") else ""
    return train["id"], train["type"], origin, depart, goal, arrive, moved, held, f"{train['profit']:,}"


def slots(data: Data, explain: bool) -> Iterator[str]:
    summary = data["explanation"]["summary"]
    yield summary[0]
    if data["slots"]:
        runs = [list(run) for _, run in groupby(data["slots"], _kind)]
        yield from (f"The undelayed run takes {data['run_min']} min.", "")
        yield from table(("Depart", "Result", "Delay", "Why"), [_minutes(run) for run in runs])
    if summary[1:]:
        yield from ("", *summary[1:])


def _kind(slot: Data) -> tuple[str, str]:
    return slot["outcome"], _cause(slot)


def _cause(slot: Data) -> str:
    why: str = slot["why"]
    return why.partition(". ")[2] if slot["feasible"] else why


def _minutes(run: list[Data]) -> tuple[str, ...]:
    """One row for minutes that follow each other and fare alike."""
    first, last = run[0], run[-1]
    when = first["depart"] if first is last else f"{first['depart']}-{last['depart']}"
    delays = [slot["delay_min"] for slot in run if slot["delay_min"]]
    delay = "-".join(map(str, dict.fromkeys((min(delays), max(delays))))) + " min" if delays else ""
    return when, _OUTCOMES[first["outcome"]], delay, _cause(first)
