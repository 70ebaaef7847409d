"""PRT trips in a page."""

from markupsafe import Markup

from pointsman.diagram.guideways import Guideway
from pointsman.reports.report import Reading


def prt(reading: Reading) -> Markup:
    guideway = Guideway(reading.record["inputs"]["guideway"])
    scene = guideway.base + guideway.load(reading.record["trips"])
    return reading.render("prt.html", picture=reading.picture(scene, "graph", "The guideway, and the load on each arc"))
