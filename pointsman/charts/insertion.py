"""Profit and bound, as `insert` brought them together."""

from typing import TYPE_CHECKING, Any

from pointsman.charts import BLUE, FAINT, VERMILION, drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def convergence(data: dict[str, Any]) -> "Figure":
    """Draw the profit and the bound, from the JSON of `insert`. The best possible plan lies between the two lines."""
    steps, profits, bounds = ([row[key] for row in data["history"]] for key in ("step", "profit", "bound"))
    with drawing(10, 2.4) as figure:
        axes = figure.subplots()
        axes.fill_between(steps, profits, bounds, step="post", color=FAINT, lw=0)
        axes.step(steps, bounds, "--", where="post", color=VERMILION, label="Bound: no plan earns more")
        axes.step(steps, profits, "o-", where="post", color=BLUE, ms=3, label="Profit of the best plan so far")
        axes.set(title="Profit and bound", xlabel="steps of work")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.xaxis.set_major_formatter("{x:,g}")
        figure.legend(loc="outside upper right", ncols=2)
    return figure
