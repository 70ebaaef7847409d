"""PRT routes and studies as text."""

from collections.abc import Iterator
from typing import Any

from kb.units import counted, figure
from pointsman.text import Data, table

_TRIPS_SHOWN = 20
_TICKS_SHOWN = 12  # for each candidate


def prt(data: Data, explain: bool) -> Iterator[str]:
    most = None if explain else _TRIPS_SHOWN
    yield from data["explanation"]["summary"]
    if not data["why"] and (trips := data["trips"]):
        figures = ("tick", "depart", "arrive", "wait", "travel")
        rows = [[one["id"], *(str(one[key]) for key in figures), _way(one["nodes"])] for one in trips[:most]]
        yield from ("", *table(("Trip", "Ready", "Depart", "Arrive", "TD", "TR", "Route"), rows))
        yield from _more(len(trips) - len(rows), "trip")
    yield from _section([f"{one['id']} is not served. {one['why']}" for one in data["unserved"]], "unserved trip", most)
    yield from _section([f"Warning: {text}" for one in data["trips"] for text in one["warnings"]], "warning", most)
    if data["merges"] and not data["why"]:
        yield from ("", f"Busiest merges: {_merges(data['merges'])}.")
    for why in data["why"]:
        yield from ("", why["summary"])
        for number, candidate in enumerate(why["candidates"], 1):
            yield from _candidate(number, candidate, None if explain else _TICKS_SHOWN)


def _candidate(number: int, candidate: Data, most: int | None) -> Iterator[str]:
    times = f"TR {candidate['travel']}"
    if candidate["wait"] is not None:
        times = f"TD {candidate['wait']} + {times} = {candidate['total']}"
    yield f"  {number}. {_way(candidate['nodes'])}"
    yield f"     {times}. {candidate['why']}"
    for one in candidate["ruled_out"][:most]:
        ticks = f"at {one['tick']}" if one["tick"] == one["last_tick"] else f"from {one['tick']} to {one['last_tick']}"
        yield f"     Not {ticks}: {one['because']}."
    yield from (f"     {line}" for line in _more(len(candidate["ruled_out"]) - most if most else 0, "reason"))


def method_names(data: Data) -> dict[str, str]:
    return {"shortest": "Shortest route", "k_shortest": f"{data['k']} shortest", "earliest": "Earliest arrival"}


def study_rows(data: Data) -> list[list[Any]]:
    """The runs as a table, for a spreadsheet."""
    keys = [key for key in data["runs"][0] if key != "merges"]
    return [keys, *([run[key] for key in keys] for run in data["runs"])]


def prt_study(data: Data) -> Iterator[str]:
    rates = f"{figure(data['demand_per_hour'], 0)} loaded and {figure(data['empties_per_hour'], 0)} empty trips an hour"
    yield f"{data['guideway']}: {rates} at scale 1, {figure(data['spacing'] * data['tick_s'])} s apart or more."
    yield f"Loaded trips over {figure(data['hours'])} h, drawn with seed {data['seed']}:"
    columns = {"Asked/h": "asked_per_hour", "Arrived/h": "throughput_per_hour", "Unserved": "unserved"}
    seconds = {"Wait s": "mean_wait_s", "95% wait s": "p95_wait_s", "Wait + travel s": "mean_total_s"}
    rows = [
        [figure(run["scale"]), method_names(data)[run["method"]]]
        + [f"{run[key]:.0f}" for key in columns.values()]
        + [f"{run[key]:.1f}" for key in seconds.values()]
        for run in data["runs"]
    ]
    yield from ("", *table(("Scale", "Method", *columns, *seconds), rows))
    busiest = [run for run in data["runs"] if run["method"] == "earliest" and run["merges"]]
    if busiest:
        yield from ("", "Busiest merges, with the earliest arrival:")
        yield from (f"  At scale {figure(run['scale'])}: {_merges(run['merges'])}." for run in busiest)


def _merges(merges: list[Data]) -> str:
    shown = (f"{one['node']} ({counted(one['vehicles'], 'vehicle')}, {one['load']:.0%} full)" for one in merges[:3])
    return ", ".join(shown)


def _way(nodes: list[str]) -> str:
    return " > ".join(nodes)


def _section(lines: list[str], noun: str, most: int | None) -> Iterator[str]:
    if lines:
        yield from ("", *lines[:most], *_more(len(lines) - len(lines[:most]), noun))


def _more(number: int, noun: str) -> Iterator[str]:
    if number > 0:
        yield f"... and {counted(number, f'more {noun}')}."
