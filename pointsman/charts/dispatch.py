"""A dispatching plan: a train graph along one train's route, and each train's waits."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from kb.model.dispatch import DispatchProblem, Operation
from pointsman.charts import BLUE, COLOURS, FAINT, GREY, INK, VERMILION, drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Data = Mapping[str, Any]
Held = tuple[int, int, Operation]  # from when, until when, and by which operation

_TRAINS_SHOWN = 25
_NAMES_SHOWN = 24
_OTHER_COLOURS = [colour for colour in COLOURS if colour != VERMILION]


def plan_chart(problem: DispatchProblem, data: Data) -> "Figure":
    """Draw the JSON of `dispatch`. A problem has no map, so the route of its costliest train stands for the line."""
    events, runs = defaultdict(list), dict[int, list[Held]]()
    for event in data["events"]:
        events[event["train"]].append((event["time"], problem.trains[event["train"]][event["operation"]]))
    for train, own in events.items():
        runs[train] = [(start, end, operation) for (start, operation), (end, _) in pairwise(own) if operation.resources]
    ranked = sorted(data["trains"], key=lambda one: (one["unhindered_cost"] - one["cost"], -one["waited_s"]))
    shown = [one for one in ranked if runs[one["train"]]][:_TRAINS_SHOWN]
    with drawing(11, 6.2 + 0.2 * len(shown)) as figure:
        graph, bars = figure.subplots(2, height_ratios=[5, 0.6 + 0.2 * len(shown)])
        if shown:
            _train_graph(graph, problem, runs, shown[0]["train"], data)
            _waits(bars, runs, sorted(shown, key=lambda one: runs[one["train"]][0][0]), data)
    return figure


def _places(train: tuple[Operation, ...]) -> dict[str, tuple[int, int]]:
    """Where each resource is along a train's route, as the seconds that it takes to get there and to pass it."""
    reach, places = [0] * len(train), dict[str, tuple[int, int]]()
    least = max(1, sum(operation.min_duration for operation in train) // (4 * len(train)))
    for number, operation in enumerate(train):
        for successor in operation.successors:
            reach[successor] = max(reach[successor], reach[number] + max(least, operation.min_duration))
    for number, operation in enumerate(train):
        end = min((reach[successor] for successor in operation.successors), default=reach[number] + least)
        for name, _ in operation.resources:
            places.setdefault(name, (reach[number], end))
    return places


def _train_graph(axes: "Axes", problem: DispatchProblem, runs: dict[int, list[Held]], own: int, data: Data) -> None:
    places, (first, last) = _places(problem.trains[own]), (runs[own][0][0], runs[own][-1][1])
    first = min([first, *(one["time"] for one in data["waits"] if one["train"] == own)])
    first, last = max(first - (last - first) // 6 - 1, 0), last + (last - first) // 6 + 1
    waiting = {(one["train"], one["time"] + one["seconds"]): one for one in data["waits"]}
    for train, run in runs.items():
        colour, points = INK if train == own else _OTHER_COLOURS[train % len(_OTHER_COLOURS)], []
        for start, end, operation in run:
            spans = [places[name] for name, _ in operation.resources if name in places]
            if spans and end >= first and start <= last:
                points.append((start, end, min(spans)[0], max(spans)[1]))
        if not points:
            continue
        way = 1 if points[0][2] <= points[-1][2] else -1
        line: list[tuple[float, float]] = []
        if points[0][0] == run[0][0] and (wait := waiting.get((train, run[0][0]))):  # before it holds anything
            _thick(axes, wait, points[0][2:][::way][0])
        for (start, end, *span), before in zip(points, [points[0], *points], strict=False):
            enters, leaves = span[::way]
            line += [(start, float("nan"))] * (before[1] < start) if line else []
            line += [(start, enters)] * (not line or before[1] < start)
            if wait := waiting.get((train, end)):
                line.append((wait["time"], leaves))
                _thick(axes, wait, leaves)
            line.append((end, leaves))
        axes.plot(*zip(*line, strict=True), color=colour, lw=2 if train == own else 1.1)
        start_at = max(first, line[0][0]), line[0][1]
        axes.annotate(str(train), start_at, (-2, 0), textcoords="offset points", ha="right", va="center", color=colour)
    end = max(end for _, end in places.values())
    names = {(start + stop) // 2 * _NAMES_SHOWN // (end + 1): name for name, (start, stop) in reversed(places.items())}
    middles = {sum(places[name]) / 2: name[:24] for name in names.values()}
    axes.set_yticks(list(middles), list(middles.values()), fontsize=7)
    axes.set(
        title=f"Along the route of train {own}. Waits are thick", xlim=(first, last), ylim=(1.02 * end, -0.02 * end)
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _thick(axes: "Axes", wait: Data, place: float) -> None:
    times = wait["time"], wait["time"] + wait["seconds"]
    axes.plot(times, (place, place), color=VERMILION, lw=3.5, solid_capstyle="butt", zorder=3)


def _waits(axes: "Axes", runs: dict[int, list[Held]], shown: list[Data], data: Data) -> None:
    rows = {one["train"]: row for row, one in enumerate(shown)}
    for train, row in rows.items():
        axes.barh(row, runs[train][-1][1] - runs[train][0][0], 0.7, runs[train][0][0], color=FAINT)
    waits = [one for one in data["waits"] if one["train"] in rows]
    for label, colour, is_paid in (("a wait that costs", VERMILION, True), ("a wait that is free", BLUE, False)):
        if own := [one for one in waits if bool(one["cost"]) == is_paid]:
            lengths, starts = ([one[key] for one in own] for key in ("seconds", "time"))
            axes.barh([rows[one["train"]] for one in own], lengths, 0.7, starts, color=colour, label=label)
    for one in {one["train"]: one for one in reversed(waits)}.values():  # each train's dearest
        at = one["time"] + one["seconds"], rows[one["train"]]
        axes.annotate(f"for {one['waits_for']}", at, (2, 0), textcoords="offset points", va="center", fontsize=7)
    axes.set_yticks(list(rows.values()), [f"train {one['train']}: {one['cost']:,}" for one in shown], fontsize=7)
    some = f"The {len(shown)} trains that lose most by waiting" if len(shown) < len(runs) else "Each train"
    axes.set(title=f"{some}, with its cost and its dearest wait", xlabel="seconds", ylim=(len(rows) - 0.4, -0.6))
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if waits:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0, labelcolor=GREY, fontsize=7)
