"""A simulation's record as plain data, and in sentences."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from math import inf
from typing import Any

from inference.engine.assumptions import Assumption, Reliance, hairpins
from kb.errors import listed, some
from kb.model.layout import Layout
from kb.model.scenario import Call, Scenario, Train
from kb.model.simulation import Cause, Conflict, Journey, Traffic
from kb.units import clock, counted, figure, span

Data = dict[str, Any]

_CONFLICTS_KEPT = 1000
_CAUSES_TOLD, _WAITS_TOLD = 5, 20
_LATE_S = 0.5


def traffic_data(scenario: Scenario, traffic: Traffic, *, occupations: bool) -> Data:
    conflicts, names = _conflicts(traffic), dict[Hashable, Data]()
    for call in (call for train in scenario.trains for call in train.calls):
        if (key := (call.track, call.station, call.label, call.passes is None)) not in names:
            names[key] = _named(call, scenario.layout)
    return {
        "total_delay_s": round(traffic.total_delay_s, 3),
        "call_delay_s": round(traffic.call_delay_s, 3),
        "end_s": round(traffic.end_s, 3),
        "causes": _causes(_by_culprit(journey.causes for journey in traffic.journeys)),
        "call_causes": _causes(_by_culprit(journey.call_causes for journey in traffic.journeys)),
        "connections": list(_connections(scenario, traffic)),
        "conflict_count": len(conflicts),
        "conflicts": [c._asdict() | {"time_s": round(c.time_s, 3)} for c in conflicts[:_CONFLICTS_KEPT]],
        "trains": [_train(names, *both, occupations) for both in zip(scenario.trains, traffic.journeys, strict=True)],
    }


def _conflicts(traffic: Traffic) -> list[Conflict]:
    """The conflicts, each once. One that was settled several times is given at the last time."""
    return list({conflict._replace(time_s=0): conflict for conflict in traffic.conflicts}.values())


def _connections(scenario: Scenario, traffic: Traffic) -> Iterator[Data]:
    """Whether each was `made`. That is not known while its train has yet to leave."""
    runs = {train.id: (train, journey) for train, journey in zip(scenario.trains, traffic.journeys, strict=True)}
    for one in scenario.connections:
        (feeder, came), (train, went) = runs[one.feeder], runs[one.to]
        alight, board = one.calls(scenario.layout, feeder, train) or (0, 0)
        aboard, left = came.arrivals.get(alight, inf) + one.change_s, went.departures.get(board)
        yield {"from": one.feeder, "to": one.to, "at": one.at, "made": None if left is None else aboard <= left + 1e-3}


def _by_culprit(losses: Iterable[dict[Cause, float]]) -> dict[Cause, float]:
    totals: dict[Cause, float] = {}
    for lost in losses:
        for cause, seconds in lost.items():
            culprit = Cause(cause.kind, cause.name)
            totals[culprit] = totals.get(culprit, 0) + seconds
    return totals


def _causes(lost: dict[Cause, float]) -> list[Data]:
    """The causes of delay, greatest first. A cause that acted in several places is given where it cost most."""
    merged: dict[tuple[str, str, str], tuple[Cause, float]] = {}
    for cause, seconds in sorted(lost.items(), key=lambda item: -item[1]):
        worst, total = merged.get(key := (cause.kind, cause.name, cause.train), (cause, 0.0))
        merged[key] = worst, total + seconds
    ranked = sorted(merged.values(), key=lambda item: -item[1])
    return [_cause(cause) | {"delay_s": round(seconds, 3)} for cause, seconds in ranked if seconds >= 0.0005]


def _cause(cause: Cause) -> Data:
    return {"kind": cause.kind, "name": cause.name, "place": cause.place, "train": cause.train, "text": told(cause)}


def told(cause: Cause) -> str:
    at = f" at {cause.place}" if cause.place else ""
    if cause.kind == "train":
        return f"train {cause.name}{at}"
    if cause.kind in ("stock", "connection"):
        return f"{'its stock' if cause.kind == 'stock' else 'a connection'} from {cause.name}{at}"
    if cause.kind == "rule":
        return f"giving way to {cause.train}{at} [{cause.name}]" if cause.train else f"rule {cause.name}{at}"
    return cause.name


def _named(call: Call, layout: Layout) -> Data:
    platform = call.beside(layout)
    names = {"station": (platform and platform.station) or None, "platform": (platform and platform.number) or None}
    return {"track": call.track, **names, **({"label": call.label} if call.label else {}), "stops": call.passes is None}


def _train(names: dict[Hashable, Data], train: Train, journey: Journey, occupations: bool) -> Data:
    calls, arrivals, departures = [], journey.arrivals, journey.departures
    for index, call in enumerate(train.calls):
        arrive, depart = arrivals.get(index), departures.get(index)
        due = journey.alone[index][0] if (booked := call.due) is None else booked
        calls.append(
            {
                **names[call.track, call.station, call.label, call.passes is None],
                "arrive": None if arrive is None else clock(arrive),
                "depart": None if depart is None else clock(depart),
                "arrive_s": None if arrive is None else round(arrive, 3),
                "depart_s": None if depart is None else round(depart, 3),
                "delay_s": None if arrive is None else round(arrive - due, 3) if arrive > due else 0,
            }
        )
    data = {
        "id": train.id,
        "finished": journey.finished,
        "delay_s": round(journey.delay_s, 3),
        "causes": _causes(journey.causes),
        "call_delay_s": round(journey.call_delay_s, 3),
        "call_causes": _causes(journey.call_causes),
        "waits_for": journey.waits_for and _cause(journey.waits_for),
        "calls": calls,
    }
    if occupations:
        data["occupations"] = [
            {"track": track, "enter_s": round(enter, 3), "leave_s": None if leave == inf else round(leave, 3)}
            for track, enter, leave in journey.occupations()
        ]
    return data


def summary(scenario: Scenario, traffic: Traffic) -> Iterator[str]:
    journeys = traffic.journeys
    done = sum(journey.finished for journey in journeys)
    late = sum(journey.delay_s >= _LATE_S for journey in journeys)
    delay = f"{span(traffic.total_delay_s)} of delay in all, to {counted(late, 'train')}" if late else "no delay"
    on_the_way = traffic.call_delay_s >= traffic.total_delay_s + _LATE_S
    delay = (
        f"no delay at {'its last call' if len(journeys) == 1 else 'their last calls'}"
        if on_the_way and not late
        else delay
    )
    trains = counted(len(journeys), "train")
    if traffic.gave_up:
        yield "The search for a way to keep the orders gave up at its budget, and the trains then came to a stand."
        yield from _waits(journeys)
    elif traffic.stuck:
        yield f"The scenario cannot finish: {len(journeys) - done} of {trains} would wait for ever."
        yield from _waits(journeys)
    elif not journeys:
        yield "The scenario has no trains."
    elif done < len(journeys):
        yield f"By {clock(traffic.end_s)}, {done} of {trains} had arrived, with {delay}."
    else:
        yield f"{'The train arrived' if done == 1 else f'All {done:,} trains arrived'}, with {delay}."
    if on_the_way:
        hit = counted(sum(journey.call_delay_s >= _LATE_S for journey in journeys), "train")
        yield f"Counted at every booked call, the delay is {span(traffic.call_delay_s)}, to {hit}."
    lost = _by_culprit(journey.call_causes if on_the_way else journey.causes for journey in journeys)
    if causes := [cause for cause in _causes(lost) if cause["delay_s"] >= _LATE_S]:
        shares = [f"{span(cause['delay_s'])} to {cause['text']}" for cause in causes[:_CAUSES_TOLD]]
        if rest := causes[_CAUSES_TOLD:]:
            shares.append(f"{span(sum(cause['delay_s'] for cause in rest))} to {counted(len(rest), 'other cause')}")
        yield f"{'That' if on_the_way else 'The'} delay is put down as {listed(shares)}."
    if missed := [
        f"{c['from']} to {c['to']} at {c['at']}" for c in _connections(scenario, traffic) if c["made"] is False
    ]:
        yield f"{counted(len(missed), 'connection')} {'are' if missed[1:] else 'is'} missed: {some(missed)}."
    if rules := Counter(conflict.rule or "the order of the trains" for conflict in _conflicts(traffic)):
        yield f"Conflicts were settled by {listed(f'{rule} ({count:,})' for rule, count in rules.most_common())}."


def _waits(journeys: list[Journey]) -> Iterator[str]:
    """What each stuck train waits for. Those on the layout come first, since the rest only queue behind them."""
    waiting = sorted((journey for journey in journeys if journey.waits_for), key=lambda journey: not journey.motion)
    for journey in waiting[:_WAITS_TOLD]:
        assert journey.waits_for is not None
        where = f"on {journey.headings[-1].strides[-1].track}" if journey.motion else "to appear,"
        ending = "the end of " if journey.waits_for.kind == "incident" else ""
        yield f"{journey.id} waits {where} for {ending}{told(journey.waits_for)}."
    if more := len(waiting[_WAITS_TOLD:]):
        yield f"So do {more:,} more: --json lists them."


def of_random_runs(random: Data) -> Iterator[str]:
    yield (
        f"Over {random['runs']:,} random runs, {_percent(random['punctuality'])} of trains were at most "
        f"{span(random['punctual_s'])} late, and the mean delay was {_seconds(random['mean_delay_s'])}."
    )
    if unfinished := random["unfinished_runs"]:
        yield f"In {counted(unfinished, 'run')} some trains had not arrived by the end. Those count as late."


def of_comparison(comparison: Data) -> Iterator[str]:
    name, change = comparison["scenario"] or "The other scenario", comparison["change_s"]
    if comparison["status"] != "found":
        yield f"{name}: {comparison['summary'][0]}"
        return
    amount = f"{span(abs(change))} {'more' if change > 0 else 'less'}" if round(change) else "the same"
    yield f"{name} has {amount} delay."
    if changes := comparison["random_change"]:
        delay = changes["mean_delay_s"]
        proven = delay["low"] is not None and not delay["low"] <= 0 <= delay["high"]
        yield (
            f"On the same random draws, its punctuality differs by {_percent(changes['punctuality'], ' points')} and "
            f"its mean delay by {_seconds(delay)}{'' if proven else ', which may be chance'}."
        )


def _percent(interval: Data, unit: str = "%") -> str:
    return _with_interval(interval, 100, unit)


def _seconds(interval: Data) -> str:
    return _with_interval(interval, 1, " s")


def _with_interval(interval: Data, scale: float, unit: str) -> str:
    mean, low, high = (None if interval[k] is None else figure(interval[k] * scale, 1) for k in ("mean", "low", "high"))
    return f"{mean}{unit}" + (f" (95% interval {low} to {high})" if low else "")


def assumptions(scenario: Scenario, *runs: Traffic | None) -> tuple[Assumption, ...]:
    """What the trains' ways and times rest on."""
    reliance, layout = Reliance(scenario.layout), scenario.layout
    doubts = bool(layout.guesses) or bool(layout.derived(hairpins))
    journeys = [journey for run in runs if run and doubts for journey in run.journeys]
    for strides in dict.fromkeys(heading.strides for journey in journeys for heading in journey.headings):
        reliance.add_way((one.track for one in strides), (one.toward for one in strides[:-1]), timed=True)
        reliance.add([strides[-1].toward], "end").add((one.track for one in strides), "direction", "blocks")
    stops = (call for train in scenario.trains if doubts for call in train.calls if call.passes is None)
    reliance.add((call.track for call in stops), "platform")
    moved = "its stock was taken off {} to wait, since the line would otherwise have locked"
    return (
        *dict.fromkeys(Assumption(one.train, moved.format(one.track)) for run in runs if run for one in run.displaced),
        *(Assumption(name, guess.text) for guess in scenario.guesses for name in guess.about),
        *reliance.assumptions(named=(incident.subject for incident in scenario.incidents if not incident.train)),
    )
