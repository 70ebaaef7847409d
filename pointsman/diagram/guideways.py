"""A PRT guideway, with its load or its vehicles."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from pointsman.diagram.graphs import arc_line, arrange, graph_scene
from pointsman.diagram.scene import Scene, Stroke

Data = Mapping[str, Any]


class GuidewayDiagram:
    """The diagram of a PRT guideway, made from the form that the log keeps."""

    def __init__(self, data: Data) -> None:
        arcs = dict.fromkeys((arc["from"], arc["to"]) for arc in data["arcs"])
        places = arrange(list(arcs), data.get("positions"))
        self.lines = {arc: arc_line(places, arc, arc[::-1] in arcs) for arc in arcs}
        self.base = graph_scene(places, list(arcs), set(data.get("stations", ())))

    def load(self, trips: Sequence[Data]) -> Scene:
        """Each arc as wide as the number of vehicles over it."""
        counts = Counter(arc for trip in trips for arc in pairwise(trip["nodes"]))
        most = max(counts.values(), default=1)
        return Scene([Stroke("flow", self.lines[arc], width=1.5 + 9 * count / most) for arc, count in counts.items()])

    def film(self, trips: Sequence[Data]) -> dict[str, Any]:
        """What the workbench's film.js needs to draw any tick."""
        numbers = {arc: number for number, arc in enumerate(self.lines)}
        return {
            "style": "graph",
            "scene": self.base.to_dict(),
            "things": {f"node:{node}": {"kind": "node"} for arc in self.lines for node in arc},
            "arcs": list(self.lines.values()),
            "vehicles": [
                {key: trip[key] for key in ("id", "empty", "ticks")}
                | {"arcs": [numbers[arc] for arc in pairwise(trip["nodes"])]}
                for trip in trips
            ],
            "start_s": min((trip["depart"] for trip in trips), default=0),
            "end_s": max((trip["arrive"] for trip in trips), default=0),
        }
