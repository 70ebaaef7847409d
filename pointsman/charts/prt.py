"""A PRT study: wait, time to arrive and throughput as demand rises."""

from typing import TYPE_CHECKING, Any

from pointsman.charts import BLUE, GREEN, GREY, VERMILION, drawing
from pointsman.text.prt import method_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The methods often agree, so each is drawn narrower than the one beneath it.
_LINES: dict[str, dict[str, Any]] = {
    "shortest": {"color": VERMILION, "marker": "s", "markersize": 9, "linewidth": 3.5, "markerfacecolor": "white"},
    "k_shortest": {"color": GREEN, "marker": "^", "markersize": 6, "linewidth": 2, "linestyle": "--"},
    "earliest": {"color": BLUE, "marker": "o", "markersize": 3, "linewidth": 1},
}
_PANELS = {
    "mean_wait_s": "Mean wait (s)",
    "mean_total_s": "Mean wait + travel (s)",
    "throughput_per_hour": "Trips that arrive, an hour",
}


def study_chart(data: dict[str, Any]) -> "Figure":
    """Draw a study, from the JSON of `prt-study`."""
    with drawing(11, 3.8) as figure:
        panels = figure.subplots(1, len(_PANELS), sharex=True)
        for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
            for method, name in method_names(data).items():
                runs = [run for run in data["runs"] if run["method"] == method]
                axes.plot(
                    [run["asked_per_hour"] for run in runs], [run[key] for run in runs], label=name, **_LINES[method]
                )
            axes.set(title=title, xlabel="Trips asked for, an hour")
        wait, total, throughput = panels
        wait.set_yscale("symlog", linthresh=1, linscale=0.5)
        wait.yaxis.set_major_formatter("{x:g}")
        throughput.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle=":", label="All that are asked for")
        for axes in (wait, total, throughput):
            axes.set_ylim(0, axes.get_ylim()[1] * 1.08)  # room for the top marker
        throughput.set_xlim(left=0)
        throughput.legend(loc="lower right")
        figure.suptitle(
            f"{data['guideway']}, with vehicles {data['spacing'] * data['tick_s']:g} s apart", x=0.005, ha="left"
        )
    return figure
