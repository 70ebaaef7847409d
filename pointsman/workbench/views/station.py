"""The Station view: a diagram, and the routes on it."""

from typing import Any, Literal
from weakref import WeakKeyDictionary

from pydantic_core import to_json

from kb.collector import collector_paused
from kb.formats.document import dump_document
from kb.formats.wagon_lists import with_wagons
from kb.model.layout import Layout
from kb.model.platforms import platforms_on
from kb.model.state import ALL_CLEAR, State
from kb.units import figure
from pointsman.diagram import styles
from pointsman.diagram.diagrams import Diagram, TrackDiagram, diagram_of, logged_state
from pointsman.diagram.drawing import Style
from pointsman.diagram.scene import Mark, Scene, Stroke
from pointsman.diagram.wagons import yard_views
from pointsman.reports.report import Report
from pointsman.text import marshalling
from pointsman.workbench.context import NETWORKS, Data, Network, WorkerContext
from pointsman.workbench.states import fitted, shared_state, state_from, state_in

Drawn = Style | Literal["graph"] | None

_OF_NODES = ("lie", "end", "clearance")  # what guesses bear on, where a track has a node's name
_MOST_DRAWN = 20  # routes
_ENCODED: "WeakKeyDictionary[Diagram, bytes]" = WeakKeyDictionary()  # a region takes megabytes


@collector_paused()
def diagram(context: WorkerContext, layout: str, style: Drawn = None) -> bytes:
    network = context.network(layout)
    if (diagram := _diagram(network, style)) not in _ENCODED:
        shown: Data = {"style": diagram.style, "scene": diagram.base.to_dict()}
        if isinstance(network, Layout):
            shown |= {"styles": styles(network), "credit": network.credit, "things": things_of(network)}
        else:
            shown |= {"styles": [], "things": {f"node:{node}": {"kind": "node"} for node in diagram.names["node"]}}
        _ENCODED[diagram] = to_json(shown)  # several times as quick as the standard library
    return _ENCODED[diagram]


def routes(
    context: WorkerContext,
    layout: str,
    state: dict[str, Any] | str | None = None,
    style: Drawn = None,
    job: Literal["shunt", "reroute", "marshal"] | None = None,
    asked: dict[str, Any] | None = None,
) -> Data:
    """The state drawn and, given a job, its decision. The state is a file's name, its content, or else the folder's."""
    network = context.network(layout)
    diagram, now = _diagram(network, style), _state(context, state, layout)
    shown = _state_shown(diagram, now)
    if job is None:
        return shown
    decision = context.decide(job, (asked or {}) | {NETWORKS[job]: layout, "state": now.to_data()})
    left = getattr(decision, "state", None)
    return shown | _answer_shown(diagram, decision.to_dict(), now) | {"state_after": left and left.to_data()}


def reopen(context: WorkerContext, decision: str, style: Drawn = None) -> Data:
    """A logged decision, drawn as it was given."""
    diagram, record = _diagram(context.network(f"decision:{decision}"), style), context.record(decision)
    asked, state = {"job": record["command"], "request": record["request"]}, logged_state(record)
    return asked | _state_shown(diagram, state) | _answer_shown(diagram, record, state)


def wagon_list(context: WorkerContext, layout: str, name: str) -> Data:
    """The wagons of a list, as the `occupied` of a state."""
    return {"occupied": with_wagons(ALL_CLEAR, context.locate(name), context.layout(layout)).to_data()["occupied"]}


def _diagram(network: Network, style: Drawn) -> Diagram:
    return diagram_of(network, None if style == "graph" else style)


def _state(context: WorkerContext, given: dict[str, Any] | str | None, layout: str) -> State:
    network = context.network(layout)
    if given is None:
        return shared_state(context.folder, layout, network)
    return fitted(state_in(context.locate(given), network) if isinstance(given, str) else state_from(given), network)


def _state_shown(diagram: Diagram, state: State) -> Data:
    data = state.to_data()
    return {"state": data, "state_text": dump_document(data), "state_scene": diagram.state(state).to_dict()}


def _answer_shown(diagram: Diagram, answer: Data, state: State) -> Data:
    shown = _switch_list_shown(diagram, answer, state) if "moves" in answer else _routes_shown(diagram, answer)
    guessed = {one["about"] for one in answer["explanation"].get("assumptions", ())}
    places = (f"{kind}:{name}" for kind, names in diagram.names.items() for name in sorted(guessed) if name in names)
    marks = [Mark("guess", diagram.spot(place), symbol="guess", id=place, room=6) for place in places]
    return shown | {"decision": answer["decision"], "guesses": Scene([], marks).to_dict()}


def _switch_list_shown(diagram: Diagram, answer: Data, state: State) -> Data:
    assert isinstance(diagram, TrackDiagram)
    views = list(yard_views(diagram.drawing, state, answer))
    html = Report(answer, diagram).render(
        "workbench/switch-list.html", yards=[view.rows for view in views], words=marshalling
    )
    if not answer["moves"]:
        return {"html": html}
    return {"html": html, "options": [view.scene.to_dict() for view in views], "state_scene": Scene().to_dict()}


def _routes_shown(diagram: Diagram, answer: Data) -> Data:
    offers = [*answer.get("routes", ()), *answer.get("outside", ())][:_MOST_DRAWN]
    scenes = [diagram.route(route, answer.get("arcs", ())) for route in offers]
    if "routes" not in answer:  # a table of trips
        scenes = [diagram.flows(answer["arcs"], "flow")]
    explanation, remarks = answer["explanation"], Scene()
    asked = explanation.get("why_not") or {}
    if asked.get("route"):
        lines = diagram.route(asked["route"]).lines
        remarks.lines += [Stroke("trial", line.points) for line in lines if line.kind == "route"]
    bans = [*explanation["obstacles"], *asked.get("forbidden_by", ()), *asked.get("bans", ())]
    remarks += diagram.rings({place: ban["rule"] for ban in bans for place in diagram.places(ban)[:1]}.items())
    return {
        "html": Report(answer, diagram).render("workbench/answer.html", offers=offers),
        "options": [scene.to_dict() for scene in scenes],
        "remarks": remarks.to_dict(),
    }


def things_of(layout: Layout) -> dict[str, Data]:
    """What the page says of each thing when it is pointed at, and what it needs to offer the right actions."""
    stations: dict[str, Data] = {}
    for name, track in layout.tracks.items():
        if track.station:
            stations.setdefault(f"station:{track.station}", {"kind": "station", "tracks": []})["tracks"].append(name)
    things = stations if len(stations) > 1 else {}
    for name, track in layout.tracks.items():
        facts = [track.label, track.station, f"{figure(track.length_m, 0)} m", f"{figure(track.speed_kmh, 0)} km/h"]
        numbers = [one.number for one in platforms_on(layout, name) if one.number] if track.platform else []
        facts += [
            f"platform {', '.join(numbers)}".strip() * bool(track.platform),
            "electrified" * bool(track.electrified),
            *(tag.replace("_", " ") for tag in track.tags),
        ]
        things[f"track:{name}"] = {
            "kind": "track",
            "about": " · ".join(filter(None, facts)),
            "length_m": track.length_m,
            "ends": [track.start, track.end],
        }
    for name, signal in layout.signals.items():
        facts = [signal.label, signal.kind, f"on {signal.track} toward {signal.toward}"]
        things[f"signal:{name}"] = {"kind": "signal", "about": " · ".join(filter(None, facts))}
    for node in layout.tracks_at:
        thing = things[f"node:{node}"] = {"kind": layout.node_kind(node)}
        if switch := layout.switches.get(node):
            thing["about"] = f"toe {switch.toe} · normal {switch.normal} · reverse {switch.reverse}"
            thing["lies"] = ["normal", "reverse"]
        elif thing["kind"] in ("slip", "turntable"):
            thing["lies"] = layout.crossings[node].paths
    for guess in layout.guesses:
        kinds = ("node", "signal", "track") if guess.bears_on in _OF_NODES else ("track", "signal", "node")
        for name in guess.at:
            for id in [f"{kind}:{name}" for kind in kinds if f"{kind}:{name}" in things][:1]:
                things[id].setdefault("guesses", []).append(guess.text)
    return things
