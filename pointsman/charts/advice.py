"""Each train's delay if nothing is done, and with the advice."""

from typing import TYPE_CHECKING, Any

from pointsman.charts import BLUE, GREY, drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRAINS_SHOWN = 25


def hindered(data: dict[str, Any]) -> list[dict[str, Any]]:
    """The trains that are late or never arrive, with or without the advice. The worst off come first."""

    def worst(train: dict[str, Any]) -> tuple[bool, float]:
        stranded = False in (train["finished_before"], train["finished_after"])
        return stranded, max(_delay_s(train, "before"), _delay_s(train, "after"))

    return sorted((train for train in data["trains"] if worst(train) >= (False, 0.5)), key=worst, reverse=True)


def before_and_after(data: dict[str, Any]) -> "Figure":
    """Draw each train's delay before and after, from the JSON of `advise`."""
    trains = hindered(data)[:_TRAINS_SHOWN]
    with drawing(7.5, 1.4 + 0.34 * len(trains)) as figure:
        axes = figure.subplots()
        for when, label, shift, colour, hatch in (
            ("before", "If nothing is done", -0.2, GREY, "///"),
            ("after", "With the advice", 0.2, BLUE, ""),
        ):
            minutes = [_delay_s(train, when) / 60 * bool(train[f"finished_{when}"]) for train in trains]
            rows = [row + shift for row in range(len(trains))]
            bars = axes.barh(rows, minutes, 0.38, color=colour, hatch=hatch, edgecolor="white", lw=0, label=label)
            axes.bar_label(bars, [_outcome(train, when) for train in trains], padding=3, fontsize=7)
        axes.set_yticks(range(len(trains)), [train["id"] for train in trains])
        axes.set(title="Delay, summed over a train's calls", xlabel="minutes", ylim=(len(trains) - 0.4, -0.6))
        axes.set_xlim(0, max(axes.get_xlim()[1] * 1.04, 1))
        axes.grid(axis="y", visible=False)
        figure.legend(loc="outside upper right", ncols=2)
    return figure


def _delay_s(train: dict[str, Any], when: str) -> float:
    return train.get(f"call_delay_{when}_s", train[f"delay_{when}_s"]) or 0


def _outcome(train: dict[str, Any], when: str) -> str:
    if train[f"delay_{when}_s"] is None:
        return "does not run"
    return f"{_delay_s(train, when) / 60:.1f}" if train[f"finished_{when}"] else "never arrives"
