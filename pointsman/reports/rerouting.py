"""The ways round a failure, in a page."""

from markupsafe import Markup

from pointsman.reports.options import Options
from pointsman.reports.reading import Reading


def reroute(reading: Reading) -> Markup:
    return reading.render("reroute.html" if "routes" in reading.record else "loading.html", options=Options(reading))
