"""PRT trips in a page."""

from markupsafe import Markup

from pointsman.diagram.guideways import GuidewayDiagram
from pointsman.reports.report import Report


def prt(report: Report) -> Markup:
    guideway = GuidewayDiagram(report.record["inputs"]["guideway"])
    scene = guideway.base + guideway.load(report.record["trips"])
    return report.render("prt.html", picture=report.picture(scene, "graph", "The guideway, and the load on each arc"))
