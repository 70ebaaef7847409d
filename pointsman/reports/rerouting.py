"""The ways round a failure, in a page."""

from markupsafe import Markup

from pointsman.reports.report import Report
from pointsman.reports.route_pictures import RoutePictures


def reroute(report: Report) -> Markup:
    return report.render(
        "reroute.html" if "routes" in report.record else "loading.html", pictures=RoutePictures(report)
    )
