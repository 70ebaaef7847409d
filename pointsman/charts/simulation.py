"""Each train's delay by cause, and what the random runs say."""

from typing import TYPE_CHECKING, Any

from pointsman.charts import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Data = dict[str, Any]

_TRAINS_SHOWN = 30
_KINDS = {
    "incident": ("an incident", VERMILION, ""),
    "train": ("another train", BLUE, "///"),
    "rule": ("a rule", GREEN, "..."),
    "stock": ("its stock", PURPLE, "\\\\\\"),
    "connection": ("a connection", ORANGE, "ooo"),
    "timetable": ("the timetable", GREY, "xxx"),
}


def delays(data: Data) -> "Figure":
    """Draw the delays, from the JSON of `simulate`. Of many trains, only the most delayed are shown."""
    latest = {train["id"] for train in sorted(data["trains"], key=lambda train: -train["delay_s"])[:_TRAINS_SHOWN]}
    trains = [train for train in data["trains"] if train["id"] in latest]
    if len(data["trains"]) > _TRAINS_SHOWN and not (data["random"] or data["comparison"]):
        trains = [train for train in trains if train["delay_s"] >= 0.5] or trains[:1]
    with drawing(10 if data["random"] else 7.5, 1.8 + 0.22 * len(trains)) as figure:
        panels = figure.subplots(1, 2 if data["random"] else 1, sharey=True, squeeze=False)[0]
        _causes(panels[0], trains, data["comparison"])
        if data["random"]:
            _punctuality(panels[1], trains, data)
        if any(axes.get_legend_handles_labels()[0] for axes in panels):
            figure.legend(loc="outside lower center", ncols=4)
    return figure


def _causes(axes: "Axes", trains: list[Data], other: Data | None) -> None:
    rows, left = range(len(trains)), [0.0] * len(trains)
    for kind, (label, colour, hatch) in _KINDS.items():
        minutes = [sum(c["delay_s"] for c in train["causes"] if c["kind"] == kind) / 60 for train in trains]
        if any(minutes):
            axes.barh(rows, minutes, left=left, color=colour, hatch=hatch, edgecolor="white", lw=0, label=label)
            left = [a + b for a, b in zip(left, minutes, strict=True)]
    if other:
        theirs = {train["id"]: train["delay_s"] / 60 for train in other["trains"]}
        shared = [row for row in rows if trains[row]["id"] in theirs]
        label = f"delay in {other['scenario'] or 'the other scenario'}"
        axes.plot(
            [theirs[trains[row]["id"]] for row in shared], shared, "D", color=INK, ms=4, label=label, clip_on=False
        )
    axes.set_yticks(rows, [train["id"] + ("" if train["finished"] else " (not arrived)") for train in trains])
    axes.set(title="Delay at the last call, by cause", xlabel="minutes", ylim=(len(trains) - 0.4, -0.6))
    axes.set_xlim(0, max(axes.get_xlim()[1], 1))
    axes.grid(axis="y", visible=False)


def _punctuality(axes: "Axes", trains: list[Data], data: Data) -> None:
    studies = [(data["request"]["scenario"], data["random"], PURPLE, "o")]
    if (other := data["comparison"]) and other["random"]:
        studies.append((other["scenario"], other["random"], ORANGE, "s"))
    for number, (name, random, colour, marker) in enumerate(studies):
        found = {train["id"]: train["punctuality"] for train in random["trains"]}
        shown = [(row, found[train["id"]]) for row, train in enumerate(trains) if train["id"] in found]
        rows = [row + 0.3 * number - 0.15 * (len(studies) - 1) for row, _ in shown]
        axes.hlines(rows, [100 * one["low"] for _, one in shown], [100 * one["high"] for _, one in shown], colour)
        axes.plot([100 * one["mean"] for _, one in shown], rows, marker, color=colour, ms=4, label=name, clip_on=False)
    title = f"Punctuality over {data['random']['runs']:,} random runs"
    axes.set(title=title, xlabel="% of runs, with 95% intervals", xlim=(0, 100))
