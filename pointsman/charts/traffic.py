"""What the trains of a simulation did, beside what they were booked to do: along a line, and at a station."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from kb.model.scenario import Call, Scenario
from kb.units import natural
from pointsman.charts import BLUE, GREY, INK, ORANGE, VERMILION, drawing
from pointsman.charts.train_graph import Window, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Data = Mapping[str, Any]

LATE_S = 120

_WIDTH_IN, _LONGEST_S, _MARGIN_S = 11, 2 * 3600, 120
_LINES_SHOWN, _STATIONS_SHOWN, _NAMED = 3, 2, 12
_STEP_S, _SHORTEST_S = 10, 30
_WEIGHS_AS_A_TRAIN_S = 20  # of delay, in choosing which lines to show


class _Run(NamedTuple):
    """One train's calls, as booked and as made, and its motion."""

    id: str
    booked: Sequence[Call]
    made: Sequence[Data]
    motion: Sequence[Sequence[Any]]

    @property
    def worst_s(self) -> float:
        return max(call["delay_s"] or 0 for call in self.made)

    def place_at(self, time: float) -> float:
        t, s, v, a, _ = self.motion[max(bisect_right(self.motion, time, key=lambda row: row[0]) - 1, 0)]
        return float(s + (time - t) * (v + a * (time - t) / 2))

    def reached(self) -> list[tuple[str, int]]:
        """The name and index of each call that it reached."""
        calls = [(number, call) for number, call in enumerate(self.made) if call["arrive_s"] is not None]
        return [(call.get("station") or call.get("label") or call["track"], number) for number, call in calls]


def traffic_charts(scenario: Scenario, record: Data, playback: Data) -> Iterator[tuple[str, "Figure"]]:
    """Train graphs of the busiest lines, and the platforms of the busiest stations. Each comes with its title."""
    motions = {train["id"]: train["motion"] for train in playback["trains"]}
    pairs = zip(scenario.trains, record["trains"], strict=True)
    runs = [
        _Run(train.id, train.calls, made["calls"], motions[train.id]) for train, made in pairs if train.id in motions
    ]
    if not any(run.reached() for run in runs):
        return
    window = _window(runs)
    runs = [run for run in runs if run.motion[0][0] <= window[1] and run.motion[-1][0] >= window[0]]
    for places in _lines(runs):
        title = f"As booked and as run: {next(iter(places))} \N{EN DASH} {next(reversed(places))}"
        yield title, _train_graph(title, places, runs, window)
    calls = Counter(call["station"] for run in runs for call in run.made if call.get("station") and call["stops"])
    for station, _ in calls.most_common(_STATIONS_SHOWN):
        title = f"The platforms at {station}"
        yield title, _platforms(title, station, scenario, runs, window)


def _window(runs: list[_Run]) -> Window:
    """The whole run, or of a long one the hours round its worst delay."""
    calls = [run.made[number] for run in runs for _, number in run.reached()]
    start, end = min(call["arrive_s"] for call in calls), max(call["depart_s"] or call["arrive_s"] for call in calls)
    if end - start > _LONGEST_S:
        worst = max(calls, key=lambda call: call["delay_s"])
        start = min(max(start, worst["arrive_s"] - _LONGEST_S / 2), end - _LONGEST_S)
        end = start + _LONGEST_S
    return start - _MARGIN_S, end + _MARGIN_S


def _lines(runs: list[_Run]) -> Iterator[dict[str, float]]:
    """The calls of a few trains, with their kilometres, that between them show the most of the traffic."""
    hops, lines = Counter[frozenset[str]](), dict[tuple[str, ...], dict[str, float]]()
    for run in runs:
        places: dict[str, float] = {}
        for name, number in run.reached():
            places.setdefault(name, run.place_at(run.made[number]["arrive_s"]) / 1000)
        for (here, _), (there, number) in pairwise(run.reached()):
            hops[frozenset((here, there))] += 1 + round(run.made[number]["delay_s"] / _WEIGHS_AS_A_TRAIN_S)
        lines.setdefault(tuple(places), places)
    for _ in range(_LINES_SHOWN):
        shown = {line: [pair for pair in hops if pair.issubset(line) and len(pair) > 1] for line in lines}
        best = max(shown, key=lambda line: sum(hops[pair] for pair in shown[line]), default=())
        if not shown.get(best):
            return
        for pair in shown[best]:
            del hops[pair]
        yield lines[best]


def _train_graph(title: str, places: dict[str, float], runs: list[_Run], window: Window) -> "Figure":
    named = {run.id for run in sorted(runs, key=lambda run: -run.worst_s)[:_NAMED]}
    with drawing(_WIDTH_IN, min(2.6 + 0.25 * len(places), 9)) as figure:
        axes = figure.subplots()
        for run in runs:
            late, starts = run.worst_s >= LATE_S, list[tuple[float, float]]()
            for (here, first), (there, second) in pairwise(run.reached()):
                if here in places and there in places:
                    ends = places[here], places[there]
                    axes.plot(*_as_booked(run, first, second, ends), "--", color=GREY, linewidth=0.8, label="As booked")
                    times, kms = _as_run(run, first, second, ends)
                    colour, label = (VERMILION, f"{LATE_S // 60} min late or more") if late else (BLUE, "As run")
                    axes.plot(times, kms, color=colour, linewidth=1.5 if late else 1, label=label, zorder=2 + late)
                    starts += [
                        point
                        for point in zip(times, kms, strict=True)
                        if window[0] < point[0] < window[1]
                        and 0.2 < (point[1] - ends[0]) / (ends[1] - ends[0] or 1) < 0.8
                    ]
            if starts and run.id in named and (late or len(runs) <= _NAMED):
                name = axes.annotate(run.id, starts[0], (3, 2), textcoords="offset points", fontsize=7)
                name.set(color=VERMILION if late else BLUE, in_layout=False, zorder=5)
        axes.set_yticks(list(places.values()), list(places), size=8)
        axes.invert_yaxis()
        _finish(figure, axes, title, window)
    return figure


def _as_booked(run: _Run, first: int, second: int, ends: tuple[float, float]) -> tuple[list[float], list[float]]:
    points = [(time, km) for number, km in zip((first, second), ends, strict=True) for time in _booked(run, number)]
    return [time for time, _ in points], [km for _, km in points]


def _booked(run: _Run, number: int) -> tuple[float, float]:
    """When it was due at a call, and due to leave. Where the scenario does not say, that is when it could be."""
    call, made = run.booked[number], run.made[number]
    arrive = made["arrive_s"] - made["delay_s"] if call.due is None else call.due
    return arrive, arrive + call.dwell_s * (made["depart_s"] is not None) if call.depart is None else call.depart


def _as_run(run: _Run, first: int, second: int, ends: tuple[float, float]) -> tuple[list[float], list[float]]:
    start, arrive = run.made[first]["arrive_s"], run.made[second]["arrive_s"]
    end = run.made[second]["depart_s"] or arrive
    step = max(_STEP_S, (end - start) / 200)
    times = sorted({*(start + step * n for n in range(int((end - start) / step) + 1)), arrive, end})
    near, far = run.place_at(start), run.place_at(arrive)
    return times, [ends[0] + (ends[1] - ends[0]) * (run.place_at(time) - near) / (far - near or 1) for time in times]


def _platforms(title: str, station: str, scenario: Scenario, runs: list[_Run], window: Window) -> "Figure":
    stays = [
        (run, number, call["platform"] or call["track"])
        for run in runs
        for number, call in enumerate(run.made)
        if call.get("station") == station and call["stops"] and call["arrive_s"] is not None
    ]
    tracks = {name: run.made[number]["track"] for run, number, name in stays}
    rows = {name: row for row, name in enumerate(sorted(tracks, key=natural))}
    with drawing(_WIDTH_IN, 1.5 + 0.42 * len(rows)) as figure:
        axes, named_until = figure.subplots(), dict.fromkeys(rows, window[0])
        for run, number, name in sorted(stays, key=lambda stay: stay[0].made[stay[1]]["arrive_s"]):
            call, row = run.made[number], rows[name]
            start, end = _booked(run, number)
            axes.barh(row + 0.25, max(end - start, _SHORTEST_S), 0.1, start, color=GREY, label="As booked")
            start, end = call["arrive_s"], call["depart_s"] or call["arrive_s"]
            colour, label = (
                (VERMILION, f"{LATE_S // 60} min late or more") if call["delay_s"] >= LATE_S else (BLUE, "As run")
            )
            axes.barh(row + 0.05, max(end - start, _SHORTEST_S), 0.24, start, color=colour, alpha=0.85, label=label)
            if named_until[name] <= start < window[1]:
                axes.text(start, row - 0.11, run.id, fontsize=6.5, color=INK, clip_on=True, in_layout=False)
                named_until[name] = start + (window[1] - window[0]) * 0.0058 * (len(run.id) + 0.5)
        for incident in scenario.incidents:
            for name in (name for name, track in tracks.items() if track == incident.block):
                width = min(incident.end, window[1]) - incident.start
                axes.barh(rows[name], width, 0.9, incident.start, color=ORANGE, alpha=0.25, label="Closed", zorder=0.5)
        axes.set_yticks(list(rows.values()), list(rows))
        axes.set_ylim(len(rows) - 0.5, -0.6)
        axes.grid(axis="y", visible=False)
        _finish(figure, axes, title, window)
    return figure


def _finish(figure: "Figure", axes: "Axes", title: str, window: Window) -> None:
    time_axis(axes, *window, also_on_top=False)
    axes.set_title(title)
    entries = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4)
