"""A simulation as text."""

from collections.abc import Iterator

from kb.units import figure, long_clock, span
from pointsman.text import Data, table
from pointsman.text.rounding import rounded

_TRAINS_SHOWN, _CAUSES_SHOWN = 20, 2
_NOTICED_S = 30  # a train that was so much later on its way than at its end is shown with both


def simulate(data: Data, explain: bool) -> Iterator[str]:
    yield from data["explanation"]["summary"]
    trains = data["trains"]
    if len(trains) > _TRAINS_SHOWN and not explain:
        late = sorted((train for train in trains if _worst(train) >= 0.5), key=lambda train: -_worst(train))
        trains = late[:_TRAINS_SHOWN]
    if trains:
        rows = [_row(train, None if explain else _CAUSES_SHOWN) for train in trains]
        yield from ("", *table(["Train", "From", "Left", "To", "Arrived", "Delay", "Because of"], rows))
        if len(data["trains"]) > len(trains):
            yield f"These are the most delayed of {len(data['trains']):,} trains."
    if data["comparison"]:
        yield from ("", *_side_by_side(data, data["comparison"]))
    for train in data["trains"]:
        if train.get("occupations"):
            rows = [[one["track"], _time(one["enter_s"]), _time(one["leave_s"])] for one in train["occupations"]]
            yield from ("", *table([f"Train {train['id']}", "Head in", "Tail out"], rows))


def place_of(call: Data) -> str:
    """A call's station and platform, or else its track. Older logs have only the track."""
    station, track = call.get("station"), str(call["track"])
    if station and call["platform"]:
        return f"{station} {call['platform']}"
    return (
        f"({call['label']})"
        if "label" in call
        else f"{station} ({track})"
        if station and station not in track
        else track
    )


def _time(seconds: float | None) -> str:
    """A time with its seconds, even if they are zero, so that a column lines up."""
    return "-" if seconds is None else long_clock(seconds)


def _worst(train: Data) -> float:
    return max([float(train["delay_s"]), *(call["delay_s"] or 0 for call in train["calls"][1:])])


def _row(train: Data, most_causes: int | None) -> list[str]:
    first, last = train["calls"][0], train["calls"][-1]
    delay, causes = rounded(span(train["delay_s"])), train["causes"]
    if (worst := _worst(train)) >= train["delay_s"] + _NOTICED_S:
        call = next(call for call in train["calls"] if call["delay_s"] == worst)
        delay += f" ({rounded(span(worst))} at {place_of(call)})"
        share = worst / (train.get("call_delay_s") or worst)
        causes = [cause | {"delay_s": cause["delay_s"] * share} for cause in train.get("call_causes", ())]
    causes = [cause for cause in causes if cause["delay_s"] >= 0.5]
    told = [f"{cause['text']} ({span(cause['delay_s'])})" for cause in causes[:most_causes]]
    why = rounded("; ".join(told)) + "; ..." * (len(causes) > len(told))
    times = _time(first["depart_s"]), _time(last["arrive_s"])
    return [train["id"], place_of(first), times[0], place_of(last), times[1], delay, why]


def _side_by_side(first: Data, second: Data) -> Iterator[str]:
    both = (first, second)
    arrived = [f"{sum(train['finished'] for train in one['trains']):,} of {len(one['trains']):,}" for one in both]
    change = f"{'-' if second['change_s'] < 0 else '+'}{span(abs(second['change_s']))}"
    rows = [
        ["Trains that arrive", *arrived, ""],
        ["Total delay", *(span(one["total_delay_s"]) for one in both), change],
    ]
    if changes := second["random_change"]:
        for title, key, scale in (
            ("Random runs: punctual (%)", "punctuality", 100),
            ("Mean delay (s)", "mean_delay_s", 1),
        ):
            rows.append([title, *(_interval(one[key], scale) for one in (first["random"], second["random"], changes))])
    yield from table(["", first["request"]["scenario"] or "First", second["scenario"] or "Second", "Change"], rows)


def _interval(interval: Data, scale: float) -> str:
    mean, low, high = (figure((interval[key] or 0) * scale, 1) for key in ("mean", "low", "high"))
    return mean if interval["low"] is None else f"{mean} ({low} to {high})"
