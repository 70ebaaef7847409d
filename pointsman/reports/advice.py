"""Advice in a disruption, in a page."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from kb.units import parse_clock
from pointsman.charts.advice import before_and_after, hindered
from pointsman.reports.report import Report, chart
from pointsman.reports.simulation import mimic

Data = Mapping[str, Any]

_TO_TAKE_EFFECT_S = 120


def advise(report: Report) -> Markup:
    record = dict(report.record)
    times = sorted(parse_clock(action["at"]) for action in record["actions"] if action["at"])
    moment = times[len(times) // 2] + _TO_TAKE_EFFECT_S if times else None
    stills = [
        (title, mimic(report, scenario, delay_s, moment))
        for title, scenario, delay_s in before_and_after_scenarios(record)
    ]
    delays = chart(before_and_after(record), "Each train's delay, before and after") if hindered(record) else ""
    return report.render("advise.html", stills=stills, delays=delays)


def before_and_after_scenarios(record: Data) -> list[tuple[str, Data, float]]:
    """The scenario before and after the advice, each with a title and its delay. With no action, only the first."""
    before = ("If nothing is done", record["inputs"]["scenario"], record["delay_before_s"])
    return [before, ("With the advice", plan_of(record), record["delay_after_s"])] if record["actions"] else [before]


def plan_of(record: Data) -> Data:
    return {**record["scenario"], "layout": record["inputs"]["scenario"]["layout"]}
