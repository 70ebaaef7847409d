"""The pictures of a `shunt` or `reroute` decision."""

from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from pointsman.diagram.diagrams import board_of, logged_ground, logged_state
from pointsman.diagram.scene import Line, Scene
from pointsman.reports.report import Reading

_MOST_RINGS = 20


class Options:
    most_pictures = 5

    def __init__(self, reading: Reading) -> None:
        self.reading, self.record = reading, reading.record
        self.board = reading.board = board_of(logged_ground(self.record["inputs"]))
        self.scene = self.board.base + self.board.state(logged_state(self.record))
        self.credit = self.record["inputs"].get("layout", {}).get("credit", "")

    def route(self, route: Mapping[str, Any], label: str) -> Markup:
        return self._picture(self.board.route(route, self.record.get("arcs", ())), label)

    def flows(self) -> Markup:
        return self._picture(self.board.flows(self.record["arcs"], "flow"), "The trips on each link")

    def reasons(self) -> Markup:
        """The places that the bans and warnings speak of, each with its rule. With no route, the two ends too."""
        rules: dict[str, dict[str, None]] = {}
        for firing in self.record["explanation"]["fired"]:
            for place in self.board.places(firing) if len(rules) < _MOST_RINGS else ():
                rules.setdefault(place, {})[firing["rule"]] = None
        labels = [(place, ", ".join(named)) for place, named in rules.items()]
        if self.record["status"] != "found":
            prefix = "node:" if self.board.style == "graph" else ""
            ends = {"Start": self.record["request"].get("from"), "Goal": self.record["request"].get("to")}
            labels += [(prefix + place, word) for word, place in ends.items() if place]
        if not labels:
            return Markup()
        # The best route is kept in view, since a ring on a nameless crossover says little by itself.
        best = [line for route in self.record.get("routes", [])[:1] for line in self.board.route(route).lines]
        return self._picture(self.board.rings(labels), "Where the rules apply", in_view=best)

    def _picture(self, over: Scene, label: str, in_view: Sequence[Line] = ()) -> Markup:
        focus = [line.points for line in (*over.lines, *in_view)] + [[mark.at] for mark in over.marks]
        return self.reading.picture(self.scene + over, self.board.style, label, focus)
