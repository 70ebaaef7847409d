"""The pictures of a `shunt` or `reroute` decision."""

from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from pointsman.diagram.diagrams import diagram_of, logged_network, logged_state
from pointsman.diagram.scene import Scene, Stroke
from pointsman.reports.report import Report

_MOST_RINGS = 20


class RoutePictures:
    """Draws the routes, flows and bans of one decision on its layout or network."""

    most_pictures = 5

    def __init__(self, report: Report) -> None:
        self.report, self.record = report, report.record
        self.diagram = report.diagram = diagram_of(logged_network(self.record["inputs"]))
        self.scene = self.diagram.base + self.diagram.state(logged_state(self.record))
        self.credit = self.record["inputs"].get("layout", {}).get("credit", "")

    def route(self, route: Mapping[str, Any], label: str) -> Markup:
        return self._picture(self.diagram.route(route, self.record.get("arcs", ())), label)

    def flows(self) -> Markup:
        return self._picture(self.diagram.flows(self.record["arcs"], "flow"), "The trips on each link")

    def reasons(self) -> Markup:
        """The places that the bans and warnings speak of, each with its rule. With no route, the two ends too."""
        rules: dict[str, dict[str, None]] = {}
        for firing in self.record["explanation"]["fired"]:
            for place in self.diagram.places(firing) if len(rules) < _MOST_RINGS else ():
                rules.setdefault(place, {})[firing["rule"]] = None
        labels = [(place, ", ".join(named)) for place, named in rules.items()]
        if self.record["status"] != "found":
            prefix = "node:" if self.diagram.style == "graph" else ""
            ends = {"Start": self.record["request"].get("from"), "Goal": self.record["request"].get("to")}
            labels += [(prefix + place, word) for word, place in ends.items() if place]
        if not labels:
            return Markup()
        # The best route is kept in view, since a ring on a nameless crossover says little by itself.
        best = [line for route in self.record.get("routes", [])[:1] for line in self.diagram.route(route).lines]
        return self._picture(self.diagram.rings(labels), "Where the rules apply", in_view=best)

    def _picture(self, over: Scene, label: str, in_view: Sequence[Stroke] = ()) -> Markup:
        focus = [line.points for line in (*over.lines, *in_view)] + [[mark.at] for mark in over.marks]
        return self.report.picture(self.scene + over, self.diagram.style, label, focus)
