"""The train graph: time across, stations down, and a line for each train."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any

from kb.errors import refuse, suggest
from kb.model.timetable import Timetable, Timing, Train
from kb.units import DAY_S, clock, counted, parse_clock
from pointsman.charts import BLUE, FAINT, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Data = dict[str, Any]
Window = tuple[float, float]  # seconds from midnight

_TYPE_COLOURS = (BLUE, GREEN, PURPLE, SKY, ORANGE)  # vermilion is kept for new trains
_WIDTH_IN = 11  # any wider, and its names are too small once it is fitted to a page
_SCREEN_IN = 6  # the foot of a taller graph may be out of sight
_NAME_IN = 0.125  # the height of a station's name
_HOUR_S = 3600


@dataclass(frozen=True)
class _Pen:
    legend: str
    colour: str
    width: float = 0.9
    dashed: bool = False
    marked: bool = False  # drawn on top, and always named


_EXISTING = _Pen("Existing train", GREY)
_NEW = _Pen("New train", VERMILION, 1.5, marked=True)
_BLOCKING = _Pen("In its way", INK, 1.5, marked=True)
_REFUSED = _Pen("Refused request, as asked", PURPLE, 2, dashed=True, marked=True)
_WIDENED = _Pen("Where wider limits let it run", GREEN, 1.5, dashed=True, marked=True)
_UNPLANNED = (_REFUSED, _WIDENED)

Line = tuple[Train, list[Timing], _Pen]


def train_graph(data: Data, *, refused: str | None = None, between: Window | None = None) -> "Figure":
    """The graph of a timetable's JSON form, or of the `timetable` in the answer of `insert`, with new trains marked.

    `refused` names a request that `insert` refused. It is drawn as it was asked for, against the trains that block it,
    with the path that wider limits would give it.
    `between` narrows the picture to those times, in seconds from midnight.
    """
    timetable = Timetable.model_validate(data.get("timetable", data))
    refusal = _refusal(data, refused) if refused is not None else {}
    blockers = refusal.get("blocked_by", [])
    pens = _pens(timetable, {blocker["train"] for blocker in blockers}, plain=bool(refusal))
    lines = [(train, timetable.full_times(train), pen) for train, pen in zip(timetable.trains, pens, strict=True)]
    for path, pen in ((refusal, _REFUSED), (refusal.get("widening"), _WIDENED)):
        if path and path.get("times"):
            wanted = Train(id=refusal["id"], times=path["times"])
            lines.append((wanted, timetable.full_times(wanted), pen))
    start, end = between or _window(lines)
    if timetable.daily:
        lines += [(train, _moved(rows, days), pen) for train, rows, pen in lines for days in _other_days(train, pen)]
    lines = [line for line in lines if line[1][0].arrive <= end and line[1][-1].depart >= start]

    places = dict(zip(timetable.order(), timetable.positions(), strict=True))
    height = min(12, max(4.2, 1.6 + 0.17 * len(places)))
    with drawing(_WIDTH_IN, height) as figure:
        axes = figure.subplots()
        time_axis(axes, start, end, also_on_top=height > _SCREEN_IN)
        _station_axis(axes, timetable, height - 1.2)
        _closures(axes, timetable, places, (start, end))
        for train, rows, pen in lines:
            _train(axes, train, rows, pen, places)
        _names(axes, lines, places, (start, end), height - 1.2)
        _clashes(axes, blockers, places)
        axes.set_title(_title(timetable, refusal), pad=18)
        entries = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        if entries:
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 5))
    return figure


def _refusal(data: Data, request: str) -> Data:
    refusals: dict[str, Data] = {refusal["id"]: refusal for refusal in data.get("rejected", ())}
    if request not in refusals:
        raise refuse(f"No request {request} was refused", suggest(request, refusals, "" if refusals else "None was."))
    return refusals[request]


def _pens(timetable: Timetable, blockers: set[str], plain: bool) -> Iterator[_Pen]:
    """The pen for each train. Existing trains are coloured by type, unless other trains are being picked out."""
    plain = plain or any(train.new for train in timetable.trains)
    kinds = sorted({train.type for train in timetable.trains if train.type})
    colours = {} if plain else dict(zip(kinds, cycle(_TYPE_COLOURS), strict=False))
    for train in timetable.trains:
        if train.id in blockers:
            yield _BLOCKING
        elif train.new:
            yield _NEW
        elif train.type in colours and len(kinds) <= 2 * len(_TYPE_COLOURS):
            yield _Pen(train.type, colours[train.type], dashed=kinds.index(train.type) >= len(_TYPE_COLOURS))
        else:
            yield _EXISTING


def _other_days(train: Train, pen: _Pen) -> tuple[int, ...]:
    return () if train.new or pen in _UNPLANNED else (-1, 1)


def _moved(rows: list[Timing], days: int) -> list[Timing]:
    return [Timing(row.station, row.arrive + days * DAY_S, row.depart + days * DAY_S) for row in rows]


def _window(lines: list[Line]) -> Window:
    """The times to show: those round the refused request if there is one, and otherwise all of the day's own trains."""
    if asked := [rows for _, rows, pen in lines if pen in _UNPLANNED]:
        return min(rows[0].arrive for rows in asked) - _HOUR_S / 2, max(rows[-1].depart for rows in asked) + _HOUR_S / 2
    # A sleeper that comes by only in the morning is drawn as yesterday's, and need not stretch the day.
    own = [rows for train, rows, _ in lines if not train.day and (train.new or rows[0].arrive < DAY_S + 3 * _HOUR_S)]
    if not own:
        return 0, DAY_S
    first, last = min(rows[0].arrive for rows in own), max(rows[-1].depart for rows in own)
    return first // _HOUR_S * _HOUR_S, (last // _HOUR_S + 1) * _HOUR_S


def time_axis(axes: "Axes", start: float, end: float, also_on_top: bool) -> None:
    step = next((m * 60 for m in (1, 2, 5, 10, 15, 30, 60, 120, 240) if end - start <= m * 60 * 18), DAY_S)
    ticks = range(math.ceil(start / step) * step, math.floor(end) + 1, step)
    labels = [clock(tick if tick >= 0 else tick % DAY_S) for tick in ticks]
    axes.set_xticks(ticks, labels)
    axes.set_xlim(start, end)
    if also_on_top:
        top = axes.secondary_xaxis("top")
        top.set_xticks(ticks, labels)
        top.tick_params(length=0, pad=10)  # clear of the trains' names
        top.spines["top"].set_visible(False)


def _station_axis(axes: "Axes", timetable: Timetable, height_in: float) -> None:
    """Draw a line for every station, and its name wherever there is room, the busiest first."""
    positions, order = timetable.positions(), timetable.order()
    calls = [0.0] * len(positions)
    for train in timetable.trains:
        for row in train.calls:
            calls[order[row.station]] += 1
    calls[0] = calls[-1] = math.inf
    length = (positions[-1] - positions[0]) or 1
    named: list[int] = []
    for place in sorted(order.values(), key=lambda place: -calls[place]):
        if all(abs((positions[place] - positions[other]) / length) * height_in >= _NAME_IN for other in named):
            named.append(place)
    axes.set_yticks([positions[place] for place in named], [timetable.stations[place].id for place in named], size=8)
    axes.set_yticks(positions, minor=True)
    axes.grid(which="minor", axis="y", color=FAINT, linewidth=0.5)
    axes.set_ylim(positions[0] + 1.01 * length, positions[0] - 0.01 * length)
    if timetable.stations[0].km is not None:
        axes.secondary_yaxis("right").set_ylabel("km")
    for place, station in enumerate(timetable.stations[:-1]):
        if station.lines == 1:
            axes.axhspan(*positions[place : place + 2], color=FAINT, alpha=0.5, linewidth=0, label="Single track")


def _closures(axes: "Axes", timetable: Timetable, places: dict[str, float], window: Window) -> None:
    for closure in timetable.closures:
        for shift in (-DAY_S, 0, DAY_S) if timetable.daily else (0,):
            ends, hours = [places[name] for name in closure.between], (closure.start + shift, closure.until + shift)
            if hours[0] < window[1] and window[0] < hours[1]:
                axes.fill_between(hours, ends[0], ends[1], color=ORANGE, alpha=0.25, linewidth=0, label="Closure")


def _train(axes: "Axes", train: Train, rows: list[Timing], pen: _Pen, places: dict[str, float]) -> None:
    times = [time for row in rows for time in (row.arrive, row.depart)]
    positions = [places[row.station] for row in rows for _ in range(2)]
    style = "--" if pen.dashed else "-"
    (line,) = axes.plot(times, positions, style, color=pen.colour, linewidth=pen.width, label=pen.legend)
    line.set_zorder(3 if pen.marked else 2)
    if pen not in _UNPLANNED and rows[0].arrive == train.times[0].arrive:
        line.set_gid(f"train-{train.id}")


def _names(axes: "Axes", lines: list[Line], places: dict[str, float], window: Window, height_in: float) -> None:
    """Each train's id, at the first of its stations where that covers no other id. Marked trains choose first."""
    start, end = window
    length = (max(places.values()) - min(places.values())) or 1
    taken: list[tuple[float, float, float]] = []  # x, y and width, in inches
    for train, rows, pen in sorted(lines, key=lambda line: not line[2].marked):
        if pen is _WIDENED:
            continue
        width = 0.08 * len(train.id) + 0.04
        for row in rows if pen.marked else rows[:1]:
            x, y = (row.depart - start) / (end - start) * (_WIDTH_IN - 1.5), places[row.station] / length * height_in
            free = all(abs(y - y2) > 0.12 or x > x2 + width2 or x2 > x + width for x2, y2, width2 in taken)
            if free and start <= row.depart <= end:
                taken.append((x, y, width))
                size, weight = (8, "bold") if pen.marked else (7, "normal")
                label = axes.annotate(train.id, (row.depart, places[row.station]), (1, 2), textcoords="offset points")
                label.set(color=pen.colour, fontsize=size, fontweight=weight, in_layout=False, zorder=4)
                break


def _clashes(axes: "Axes", blockers: Sequence[Data], places: dict[str, float]) -> None:
    spots = [(parse_clock(b["time"]), places[b["station"]]) for b in blockers if b.get("time") and b.get("station")]
    if spots:
        times, positions = zip(*spots, strict=True)
        axes.plot(times, positions, "o", mfc="none", mec=VERMILION, mew=1.5, ms=10, zorder=5, label="Where they clash")


def _title(timetable: Timetable, refusal: Data) -> str:
    title = timetable.name or f"{timetable.stations[0].id} to {timetable.stations[-1].id}"
    if timetable.date:
        title += f", {timetable.date}"
    if refusal:
        return f"{title}: why {refusal['id']} was refused"
    own = [train for train in timetable.trains if not train.day]
    new = sum(train.new for train in own)
    return f"{title}: {counted(len(own) - new, 'train')}" + (f" and {new} new" if new else "")
