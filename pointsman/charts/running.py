"""Speed against distance, coloured by driving mode."""

from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

from kb.units import figure as number
from kb.units import span
from pointsman.charts import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, drawing
from pointsman.text.running import MODES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLES = {
    "accelerate": (VERMILION, "solid"),
    "approach": (ORANGE, (0, (4, 1))),
    "hold": (BLUE, "solid"),
    "coast": (GREEN, (0, (1.5, 1))),
    "ease": (SKY, (0, (4, 1, 1, 1))),
    "brake": (PURPLE, "solid"),
}


def speed_profile(data: dict[str, Any]) -> "Figure":
    """Draw a run, from `Run.to_dict(profile=True)`. If the driver is not flat out, that run is drawn too."""
    runs = [(data["train"] or "The run", data, data["profile"])]
    if data["flat_out"]:
        runs = [("Flat out", data["flat_out"], data["flat_out_profile"]), ("As driven", data, data["profile"])]
    with drawing(10, 1.6 + 2.4 * len(runs)) as figure:
        *panels, ground = figure.subplots(len(runs) + 1, sharex=True, height_ratios=[3] * len(runs) + [1])
        legend: dict[str, Any] = {}
        for axes, (title, totals, rows) in zip(panels, runs, strict=True):
            energy = "" if totals["energy_kwh"] is None else f", {number(totals['energy_kwh'], 1)} kWh"
            axes.set(title=f"{title}: {span(totals['running_time_s'])}{energy}", ylabel="km/h")
            _speeds(axes, rows, data["limits"])
            handles, labels = axes.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        order = [label for label in (*MODES.values(), "limit") if label in legend]
        figure.legend(handles=[legend[label] for label in order], loc="outside upper right", ncols=len(order))
        km = [row["distance_m"] / 1000 for row in data["profile"]]
        ground.fill_between(km, [row["resistance_permille"] for row in data["profile"]], step="post", color=GREY, lw=0)
        ground.set(xlabel=f"km along {data['path'] or 'the line'}", ylabel="‰", xlim=(0, km[-1]))
    return figure


def _speeds(axes: "Axes", rows: list[dict[str, Any]], limits: list[dict[str, float]]) -> None:
    edges = [0, *(limit["until_m"] / 1000 for limit in limits)]
    axes.stairs([limit["speed_kmh"] for limit in limits], edges, baseline=None, color=INK, lw=0.7, label="limit")
    for mode, steps in groupby(pairwise(rows), lambda step: step[0]["mode"]):
        if mode in _STYLES:
            first, *rest = steps
            points = [*first, *(end for _, end in rest)]
            km, speeds = [p["distance_m"] / 1000 for p in points], [p["speed_kmh"] for p in points]
            axes.plot(km, speeds, color=_STYLES[mode][0], linestyle=_STYLES[mode][1], lw=2, label=MODES[mode])
    axes.set_ylim(bottom=0)
