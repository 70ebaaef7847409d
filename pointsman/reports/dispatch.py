"""A dispatching plan, in a page."""

from markupsafe import Markup

from kb.formats.displib import problem_from
from pointsman.charts.dispatch import plan_chart
from pointsman.reports.report import Report, chart

_WAITS_SHOWN = 200


def dispatch(report: Report) -> Markup:
    record, plan = report.record, Markup()
    if record["events"]:
        plan = chart(plan_chart(problem_from(record["inputs"]["problem"]), record), "The plan, and who waits in it")
    return report.render("dispatch.html", plan=plan, waits=record["waits"][:_WAITS_SHOWN])
