"""The ways round a failure, in a page."""

from markupsafe import Markup

from pointsman.reports.report import Reading
from pointsman.reports.route_pictures import Options


def reroute(reading: Reading) -> Markup:
    return reading.render("reroute.html" if "routes" in reading.record else "loading.html", options=Options(reading))
