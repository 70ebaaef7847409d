"""The Station view: a diagram, and the routes on it."""

from typing import Any, Literal
from weakref import WeakKeyDictionary

from pydantic_core import to_json

from kb.collector import collector_paused
from kb.formats.document import Document, as_typed, dump_document, read_document
from kb.model.layout import Layout
from kb.model.state import STATE_FORMAT, State
from kb.units import figure
from pointsman.api.layouts import load_state
from pointsman.diagram import styles
from pointsman.diagram.diagrams import Diagram, diagram_of, logged_state
from pointsman.diagram.drawing import Style
from pointsman.diagram.scene import Scene, Stroke
from pointsman.reports.report import Report
from pointsman.workbench.context import NETWORKS, Data, Network, WorkerContext

Drawn = Style | Literal["graph"] | None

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
    state: dict[str, Any] | str,
    style: Drawn = None,
    job: Literal["shunt", "reroute"] | None = None,
    asked: dict[str, Any] | None = None,
) -> Data:
    """The state drawn and, given a job, its decision. The state is a file's name, or its content."""
    network = context.network(layout)
    diagram, now = _diagram(network, style), _state(context, state, network)
    shown = _state_shown(diagram, now)
    if job is None:
        return shown
    decision = context.decide(job, (asked or {}) | {NETWORKS[job]: layout, "state": now.to_data()})
    return shown | _answer_shown(diagram, decision.to_dict())


def reopen(context: WorkerContext, decision: str, style: Drawn = None) -> Data:
    """A logged decision, drawn as it was given."""
    diagram, record = _diagram(context.network(f"decision:{decision}"), style), context.record(decision)
    asked = {"job": record["command"], "request": record["request"]}
    return asked | _state_shown(diagram, logged_state(record)) | _answer_shown(diagram, record)


def _diagram(network: Network, style: Drawn) -> Diagram:
    return diagram_of(network, None if style == "graph" else style)


def _state(context: WorkerContext, given: dict[str, Any] | str, network: Network) -> State:
    if isinstance(given, str):
        document = read_document(context.locate(given))
    else:
        document = Document("state", as_typed({"format": STATE_FORMAT, **given}))
    state = document.validate(State, STATE_FORMAT)
    return load_state(state, network) if isinstance(network, Layout) else state


def _state_shown(diagram: Diagram, state: State) -> Data:
    data = state.to_data()
    return {"state": data, "state_text": dump_document(data), "state_scene": diagram.state(state).to_dict()}


def _answer_shown(diagram: Diagram, answer: Data) -> Data:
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
        "decision": answer["decision"],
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
        facts += ["platform" * bool(track.platform), "electrified" * bool(track.electrified), *track.tags]
        things[f"track:{name}"] = {
            "kind": "track",
            "about": " · ".join(filter(None, facts)),
            "length_m": track.length_m,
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
    return things
