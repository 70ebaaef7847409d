"""A Korail timetable workbook as a feed. A train that runs over several lines is joined up from their sheets."""

import datetime as dt
import heapq
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from kb.errors import listed, refuse, suggest
from kb.formats.corridor.feed import NEIGHBOURS, Feed, FeedStation, FeedTrain
from kb.formats.files import PathLike, typed
from kb.formats.korail.blocks import NUMBER, Block, TrainEntry, blocks
from kb.formats.workbooks import read_sheets

_LEGEND = "보는방법"  # its trains are samples
_WEEK = "월화수목금토일"
_EVERY_DAY = frozenset(range(7))
_DAY_WORDS = {"매일": _WEEK, "평일": _WEEK[:5], "주중": _WEEK[:5], "주말": _WEEK[5:]}


@dataclass(frozen=True)
class _JoinedTrain:
    entry: TrainEntry
    days: frozenset[int]  # Monday is 0
    notes: tuple[str, ...] = ()


def read_korail(path: PathLike, date: dt.date | None, sheets: Sequence[str]) -> Feed:
    """The trains of the `sheets`, or of them all, on the weekday of `date`, or on any."""
    tables = {
        sheet.name: found
        for sheet in read_sheets(path)
        if sheet.name.replace(" ", "") != _LEGEND and (found := list(blocks(sheet, f"{path} [{sheet.name}]")))
    }
    if not tables:
        cause = f"This workbook is not a Korail timetable: no sheet has trains under the label {NUMBER}"
        raise refuse(cause, "Give Korail's KTX or conventional timetable. Its distance tables go with --km.", path)
    chosen = [_sheet(name, list(tables), path) for name in sheets] or list(tables)
    every = [block for found in tables.values() for block in found]
    own = [block for name in dict.fromkeys(chosen) for block in tables[name]]
    warnings: list[str] = []
    trains = _joined(own)
    numbers = {train.entry.number for train in trains}
    others = [train for train in _joined(every) if train.entry.number not in numbers]
    if date:
        warnings.append(
            f"The workbook has no dates, so these are the trains of any {date:%A}. Holidays are not allowed for."
        )
    warnings.append("The workbook has one time for each call, so it stands for both arrival and departure.")
    english = {name: text for block in reversed([*own, *every]) for name, text in block.english.items()}
    entries = [entry for block in every for entry in block.entries]
    places = {name: FeedStation(name, english.get(name, "")) for block in every for name in block.stations}
    return Feed(
        format="Korail KTX workbook" if every[0].is_ktx else "Korail conventional workbook",
        places=places,
        runs=list(_runs(trains, date, path)),
        filtered=[run for run in _runs(others, date, path) if not run.day],
        listings=[block.stations for block in own],
        read={
            "sheets": len(tables),
            "stations": len(places),
            "trains": len({entry.number for entry in entries}),
            "calls": sum(len(entry.stops) for entry in entries),
        },
        credit="Korea Railroad Corporation",
        timezone="Asia/Seoul",
        warnings=warnings,
    )


def _sheet(name: str, known: list[str], path: PathLike) -> str:
    wanted = typed(name)
    if wanted not in known:
        remedy = suggest(wanted, known, f"Its timetables are on {listed(known)}.")
        raise refuse(f"It has no timetable on a sheet '{wanted}'", remedy, path)
    return wanted


def running_days(remark: str) -> frozenset[int] | None:
    """The weekdays that a remark names, or `None` if it cannot be read. One that names only a route means daily.

    >>> sorted(running_days("금토일")), sorted(running_days("토~월"))
    ([4, 5, 6], [0, 5, 6])
    """
    text = re.sub(r"\w+경유|요일|만?운행|[,·/()]", "", remark)
    for word, days in _DAY_WORDS.items():
        text = text.replace(word, days)
    text = re.sub(f"([{_WEEK}])[-~]([{_WEEK}])", lambda ends: _days_between(ends[1], ends[2]), text)
    if text in ("", "0", "00:00", "00:00:00"):
        return _EVERY_DAY
    return frozenset(map(_WEEK.index, text)) if set(text) <= set(_WEEK) else None


def _days_between(first: str, last: str) -> str:
    onward = (_WEEK * 2)[_WEEK.index(first) :]
    return onward[: onward.index(last) + 1]


def _joined(tables: list[Block]) -> list[_JoinedTrain]:
    numbered: dict[str, list[_JoinedTrain]] = {}
    for entry in (entry for block in tables for entry in block.entries):
        days = running_days(entry.remark)
        notes = () if days else (f"Taken to run daily, since the remark '{entry.remark}' was not understood",)
        train, same = _JoinedTrain(entry, days or _EVERY_DAY, notes), numbered.setdefault(entry.number, [])
        for index, other in enumerate(same):
            if other.entry.sheet != entry.sheet and other.days & train.days:
                whole, doubts = _join(other.entry, entry)
                same[index] = _JoinedTrain(whole, other.days & train.days, (*other.notes, *notes, *doubts))
                break
        else:
            same.append(train)
    return [train for same in numbered.values() for train in same]


def _join(first: TrainEntry, second: TrainEntry) -> tuple[TrainEntry, tuple[str, ...]]:
    stations, times = {stop.station for stop in first.stops}, {stop[:2] for stop in first.stops}
    shared = {stop.station for stop in second.stops if stop[:2] in times}
    if any(stop.station in stations - shared for stop in second.stops):
        fuller = max(first, second, key=lambda entry: len(entry.stops))
        return fuller, (f"Timed as on {fuller.sheet}, where sheets {first.sheet} and {second.sheet} disagree",)
    further = (stop for stop in second.stops if stop[:2] not in times)
    return replace(first, stops=tuple(heapq.merge(first.stops, further, key=lambda stop: stop.depart))), ()


def _runs(trains: list[_JoinedTrain], date: dt.date | None, path: PathLike) -> Iterator[FeedTrain]:
    for day in NEIGHBOURS if date else (0,):
        for train in trains:
            if not date or (date.weekday() + day) % 7 in train.days:
                entry = train.entry
                source, notes = f"{path} [{entry.sheet}]", train.notes
                if not date and train.days != _EVERY_DAY:
                    notes += ("Taken together, though they run only on some days",)
                yield FeedTrain(entry.number, entry.number, entry.type, entry.sheet, entry.stops, source, day, notes)
