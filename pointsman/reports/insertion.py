"""Inserted trains and free slots, in a page."""

from markupsafe import Markup

from kb.units import parse_clock
from pointsman.charts.insertion import convergence
from pointsman.charts.train_graph import train_graph
from pointsman.reports.report import Report, chart

_MOST_REFUSALS_DRAWN = 4
_AFTER_THE_WINDOW_S = 3600


def insert(report: Report) -> Markup:
    data, graph, refusals = dict(report.record), Markup(), {}
    if not report.live:
        graph = chart(train_graph(data), "The train graph, with the new trains marked")
        blocked = [one["id"] for one in data["rejected"] if one["times"] and one["blocked_by"]]
        for name in blocked[:_MOST_REFUSALS_DRAWN]:
            refusals[name] = chart(train_graph(data, refused=name), f"Request {name} against the trains in its way")
    closing = chart(convergence(data), "Profit and bound by steps of work") if len(data["history"]) > 1 else ""
    return report.render("insert.html", graph=graph, refusals=refusals, convergence=closing)


def slots(report: Report) -> Markup:
    record, graph = report.record, Markup()
    if not report.live:
        first, last = map(parse_clock, record["request"]["between"])
        figure = train_graph(record["inputs"]["timetable"], between=(first, last + _AFTER_THE_WINDOW_S))
        graph = chart(figure, "The trains that run already")
    hours: dict[int, list[tuple[int, object]]] = {}
    for slot in record["slots"]:
        hour, minute = divmod(parse_clock(slot["depart"]) // 60, 60)
        hours.setdefault(hour, []).append((minute, slot))
    return report.render("slots.html", graph=graph, hours=hours)
