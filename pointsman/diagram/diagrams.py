"""A diagram is a layout or a network, drawn, on which the answers of `shunt` and `reroute` are shown."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

from kb.model.layout import Layout
from kb.model.links import LinkNetwork
from kb.model.state import State
from pointsman.diagram import draw, geometry
from pointsman.diagram.drawing import Drawing, Style
from pointsman.diagram.furniture import furniture, signal_place
from pointsman.diagram.geometry import Point
from pointsman.diagram.graphs import arc_line, arrange, graph_scene
from pointsman.diagram.overlays import AROUND, state_scene
from pointsman.diagram.routes import shunting_scene
from pointsman.diagram.scene import Mark, Scene, Stroke

Data = Mapping[str, Any]

_THINNEST, _THICKEST = 2, 13  # pixels, for shares of nothing and of all
_SHARES_NAMED = 60
_NO_PLACE = ("params", "job", "consist", "train", "layout", "result")


class Diagram(ABC):
    """What the diagrams of layouts and of networks have in common. Its methods give scenes."""

    style: str
    names: Mapping[str, Mapping[str, Any]]  # what it has of each kind: track, signal and node

    @property
    @abstractmethod
    def base(self) -> Scene: ...

    @abstractmethod
    def state(self, state: State) -> Scene: ...

    @abstractmethod
    def spot(self, place: str) -> Point:
        """Where an id such as `track:1T` is."""

    @abstractmethod
    def _arc(self, arc: Data) -> list[Point]: ...

    @abstractmethod
    def _way(self, route: Data) -> list[list[Point]]:
        """A route of `reroute`, an arc at a time."""

    def route(self, route: Data, arcs: Sequence[Data] = ()) -> Scene:
        """A route picked out among the arcs of all the routes, which are as wide as they are likely."""
        way = self._way(route)
        line = geometry.simplified([point for part in way for point in part])
        whole = geometry.length(line)
        marks = [
            Mark("note route", line[0], (1, 0), "origin", "Start", spots=AROUND),
            Mark("note route", line[-1], (1, 0), "goal", "Goal", spots=AROUND),
            *(Mark("move", *geometry.along(line, whole * share), "arrow") for share in (0.3, 0.7)),
        ]
        return self.flows(arcs, "probability") + Scene([Stroke("route", line, width=4 if arcs else 0)], marks)

    def flows(self, arcs: Sequence[Data], key: str) -> Scene:
        most = 1 if key == "probability" else max((arc[key] for arc in arcs), default=0) or 1
        scene = Scene()
        for rank, arc in enumerate(sorted(arcs, key=lambda arc: -arc[key])):
            line, share = self._arc(arc), arc[key] / most
            scene.lines.append(Stroke("flow", line, width=round(_THINNEST + (_THICKEST - _THINNEST) * share, 1)))
            text = _percent(share) if key == "probability" else f"{arc[key]:,.0f}"
            if text and rank < _SHARES_NAMED:
                whole = geometry.length(line)
                at, way = geometry.along(line, whole * 0.42)
                scene.marks.append(Mark("share", at, way, text=text, spots=((0, 7), (0, -7)), room=1e-3, span=whole))
        return scene

    def places(self, firing: Data) -> list[str]:
        """The tracks, nodes and signals among the values that a rule read, as ids."""
        found, values = [], firing["values"]
        for key, value in values.items():
            fact, _, field = key.partition(".")
            if fact in _NO_PLACE or field in ("kind", "tags", "train", "station"):
                continue
            # A name may be a track, a signal and a node at once, so what the field is called goes first.
            hint = values.get("reversal.kind", "signal").replace("switch", "node") if field == "behind" else key
            for name in value if isinstance(value, list) else [value]:
                if kinds := [kind for kind, known in self.names.items() if isinstance(name, str) and name in known]:
                    found.append(f"{max(kinds, key=hint.rfind)}:{name}")
        return list(dict.fromkeys(found))

    def rings(self, labels: Iterable[tuple[str, str]]) -> Scene:
        """Each place ringed, with its text."""
        spots = tuple((along * 1.5, across * 1.5) for along, across in AROUND)
        return Scene([], [Mark("note ring", self.spot(at), (1, 0), "ring", text, spots=spots) for at, text in labels])


class TrackDiagram(Diagram):
    """The diagram of a layout."""

    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.style, layout = drawing, drawing.style, drawing.layout
        self.names = {"track": layout.tracks, "signal": layout.signals, "node": layout.tracks_at}

    @cached_property
    def base(self) -> Scene:
        return furniture(self.drawing)

    def state(self, state: State) -> Scene:
        return state_scene(self.drawing, state)

    def spot(self, place: str) -> Point:
        kind, _, name = place.partition(":")
        if kind == "node":
            return self.drawing.node(name)
        return (self.drawing.middle(name) if kind == "track" else signal_place(self.drawing, name))[0]

    def route(self, route: Data, arcs: Sequence[Data] = ()) -> Scene:
        return shunting_scene(self.drawing, route) if "segments" in route else super().route(route, arcs)

    def _arc(self, arc: Data) -> list[Point]:
        node, points = arc["from"], []
        for track in arc["tracks"]:
            points += self.drawing.leaving(track, node)
            node = self.drawing.layout.tracks[track].other_end(node)
        return geometry.simplified(points)

    def _way(self, route: Data) -> list[list[Point]]:
        way = [self.drawing.leaving(track, node) for track, node in zip(route["tracks"], route["nodes"], strict=False)]
        if len(way) > 1:  # from the middle of the first track to that of the last
            first, last = geometry.length(way[0]), geometry.length(way[-1])
            way[0], way[-1] = geometry.cut(way[0], first * 0.7, first), geometry.cut(way[-1], 0, last * 0.3)
        return way


class LinkDiagram(Diagram):
    """The diagram of a network of links."""

    style = "graph"

    def __init__(self, network: LinkNetwork) -> None:
        self.network = network
        self._arcs = dict.fromkeys((link.start, link.end) for link in network.links)
        self._places = arrange(list(self._arcs))
        self.names = {"node": self._places}

    @cached_property
    def base(self) -> Scene:
        return graph_scene(self._places, list(self._arcs))

    def state(self, state: State) -> Scene:
        scene = Scene()
        for closure in (self.network.closure(name, "blocked") for name in state.blocked):
            links = [self.network.links[number] for number in closure.links]
            lines = [self._arc({"from": link.start, "to": link.end}) for link in links]
            at = self._places.get(closure.name) or geometry.along(lines[0], geometry.length(lines[0]) / 2)[0]
            scene.lines += [Stroke("blocked", line, width=3) for line in lines]
            scene.marks.append(Mark("note bad", at, (1, 0), "blocked", f"{closure.name} blocked", spots=AROUND))
        return scene

    def spot(self, place: str) -> Point:
        return self._places[place.partition(":")[2]]

    def _arc(self, arc: Data) -> list[Point]:
        return arc_line(self._places, (arc["from"], arc["to"]), (arc["to"], arc["from"]) in self._arcs)

    def _way(self, route: Data) -> list[list[Point]]:
        way = [self._arc({"from": start, "to": end}) for start, end in pairwise(route["nodes"])]
        return way or [[self._places[route["nodes"][0]]]]


def _percent(share: float) -> str:
    """A share as a label. There is none for 0 or 1, which the width shows well enough."""
    return f"{share:.0%}" if 0.005 <= share < 0.995 else ""


def diagram_of(network: Layout | LinkNetwork, style: Style | None = None) -> Diagram:
    """The diagram of a layout or a network. It is kept with that, so it is drawn once."""
    if isinstance(network, LinkNetwork):
        return network.derived(LinkDiagram)
    drawing = draw(network, style)
    return network.derived(_diagrams).setdefault(drawing.style, TrackDiagram(drawing))


def _diagrams(layout: Layout) -> dict[Style, TrackDiagram]:
    return {}


def logged_network(inputs: Data) -> Layout | LinkNetwork:
    """What a logged `shunt` or `reroute` was decided on."""
    return Layout.model_validate(inputs["layout"]) if "layout" in inputs else LinkNetwork.from_data(inputs["network"])


def logged_state(record: Data) -> State:
    """The state of a logged decision, with what `--block` added."""
    state = record["inputs"]["state"]
    return State.model_validate(state | {"blocked": [*state.get("blocked", ()), *record["request"].get("block", ())]})
