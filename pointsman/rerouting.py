"""The ways round a failure, and the spread of demand over a network."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, NamedTuple

from inference.rerouting.decide import RerouteDecision, decide
from inference.rerouting.demand import LoadingDecision, Progress, decide_loading
from inference.rerouting.on_links import LinkGround
from inference.rerouting.search import Search, hear
from inference.rerouting.ways import search_on_track
from kb.errors import InputError, listed, refuse
from kb.formats.document import Document, read_document
from kb.formats.files import PathLike, typed, typed_names
from kb.formats.links import holds_links, read_demand, read_links
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.links import Closure, Demand, LinkNetwork
from kb.rerouting import Journey, Measure, Method, Place, Test, find_place, with_blocked
from kb.shunting import find_track
from kb.state import ALL_CLEAR, STATE_FORMAT, State
from kb.units import parse_clock
from pointsman.audit import Input
from pointsman.deciding import Audit, Rules, Settings, as_input, check_names, collector_paused, logged, rulebook
from pointsman.layouts import load_layout, load_state
from pointsman.unread import note_unread

Answer = RerouteDecision | LoadingDecision
Inputs = Callable[[], dict[str, Input]]  # for the log, if there is one


def load_network(network: Layout | LinkNetwork | PathLike) -> Layout | LinkNetwork:
    """A layout in any format that we import, a TNTP network, or a table of one-way arcs `from,to,cost`."""
    if isinstance(network, LinkNetwork):
        return network
    return read_links(network) if not isinstance(network, Layout) and holds_links(network) else load_layout(network)


def reroute(
    network: Layout | LinkNetwork | PathLike,
    origin: str | None = None,
    goal: str | None = None,
    *,
    theta: float | None = None,
    test: Test = "both",
    block: Iterable[str] = (),
    state: State | PathLike | None = None,
    k: int = 5,
    why_not: Iterable[str] = (),
    toward: str | None = None,
    cost: Measure | None = None,
    depart: str | None = None,
    length_m: float | None = None,
    train: str | None = None,
    trips: Demand | PathLike | None = None,
    progress: Progress = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> Answer:
    """The `k` likeliest routes round what has failed, by Dial's algorithm: checked, explained and logged.

    `toward`, `cost`, `depart`, `length_m` and `train` are for layouts. With `trips` in place of `origin` and `goal`,
    a table of demand is loaded onto a network's links. No route is a result. Bad input raises `InputError`.
    """
    method = Method(theta, test)
    loaded, book = load_network(network), rulebook(rules, without, params, attributes, day)
    ends, via = typed_names(end for end in (origin, goal) if end is not None), typed_names(why_not)
    if len(ends) != (2 if trips is None else 0) or (via and not ends):
        raise refuse("Routes need both ends, and a table of trips needs neither", "Give --from and --to, or --trips.")
    given = {"toward": toward, "cost": cost, "depart": depart, "length_m": length_m, "train": train}
    asked = _Asked(
        ends, method, typed_names(block), k, via, {key: it for key, it in given.items() if it is not None}, progress
    )
    with collector_paused():
        if not isinstance(loaded, Layout):
            decision, inputs = _on_links(loaded, state, trips, book, asked)
        elif trips is None:
            decision, inputs = _on_layout(loaded, load_state(state, loaded), book, asked)
        else:
            raise refuse("Trips cannot be loaded onto a layout", "Give a TNTP network or a table of arcs.")
    return logged(decision, audit, book, inputs)


def reroute_again(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> Answer:
    """A logged job, decided once more."""
    layout = inputs.get("layout")
    network = Layout.model_validate(layout) if layout else LinkNetwork.from_data(inputs["network"])
    trips = Demand.from_data(inputs["trips"]) if "trips" in inputs else None
    asked = {key: value for key, value in request.items() if key not in ("network", "from", "to")}
    state, ends = State.model_validate(inputs["state"]), (request.get("from"), request.get("to"))
    return reroute(network, *ends, state=state, trips=trips, rules=rules, audit=False, **asked)


class _Asked(NamedTuple):
    ends: tuple[str, ...]
    method: Method
    block: tuple[str, ...]
    k: int
    via: tuple[str, ...]
    of_train: dict[str, Any]  # the options that only a layout has a use for
    progress: Progress

    def request(self, network: str, *ends: str) -> dict[str, Any]:
        request = {"network": network, "theta": self.method.theta, "test": self.method.test, "block": list(self.block)}
        return request | ({"from": ends[0], "to": ends[1], "k": self.k, "why_not": list(self.via)} if ends else {})


def _on_layout(layout: Layout, state: State, rules: Rulebook, asked: _Asked) -> tuple[Answer, Inputs]:
    check_names(rules, "reroute", layout)
    origin, goal = find_place(layout, asked.ends[0], "from"), find_place(layout, asked.ends[1], "to")
    train: dict[str, Any] = {"toward": None, "cost": "time", "depart": None, "length_m": 20, "train": ""}
    train |= asked.of_train
    train |= {key: typed(train[key]) for key in ("toward", "depart", "train") if train[key] is not None}
    try:
        depart = state.now if train["depart"] is None else parse_clock(train["depart"])
    except ValueError:
        raise refuse(f"depart: '{train['depart']}' is not a time", "Write HH:MM or HH:MM:SS.") from None
    journey = Journey(
        origin, goal, asked.method, asked.k, train["toward"], train["cost"], train["length_m"], depart, train["train"]
    )
    via = tuple(find_track(layout, track, "why-not") for track in asked.via)
    request = asked.request(layout.name, f"{origin.kind}:{origin.name}", f"{goal.kind}:{goal.name}") | train
    failed = with_blocked(layout, state, asked.block)
    decision = decide(search_on_track(layout, failed, journey, rules), journey, request, via)
    return decision, lambda: {"layout": layout.derived(as_input), "state": as_input(state)}


def _on_links(
    network: LinkNetwork,
    state: State | PathLike | None,
    trips: Demand | PathLike | None,
    rules: Rulebook,
    asked: _Asked,
) -> tuple[Answer, Inputs]:
    if asked.of_train:
        options = listed(f"--{name.removesuffix('_m')}" for name in asked.of_train)
        raise refuse(f"A network of links has no use for {options}", "Leave that out, or give a layout.")
    note_unread(rules, "reroute", "link", network.derived(_columns))
    now, closures = _failures(network, state, asked.block)
    request, as_layout = asked.request(network.name, *asked.ends), {"name": network.name, "reverse_at": "signals"}

    def inputs() -> dict[str, Input]:
        return {"network": network.derived(_kept), "state": as_input(now)}

    if trips is not None:
        demand, hearing = _demand(network, trips), hear(rules, as_layout, asked.method, None, "given", now.now)
        loading = decide_loading(network, closures, demand, hearing, request, asked.progress)
        return loading, lambda: inputs() | {"trips": _kept(demand)}
    origin, goal = network.node(asked.ends[0], "from"), network.node(asked.ends[1], "to")
    via = tuple(network.node(name, "why-not") for name in asked.via)
    journey = Journey(Place("node", origin), Place("node", goal), asked.method, asked.k)
    hearing = hear(rules, as_layout, asked.method, journey, "given", now.now)
    search = Search(LinkGround(network, closures, hearing, origin, goal), hearing, asked.k)
    return decide(search, journey, request, via), inputs


def _failures(
    network: LinkNetwork, state: State | PathLike | None, blocks: Iterable[str]
) -> tuple[State, list[Closure]]:
    """A state for a network of links, and all that it and `--block` close."""
    if state is None or isinstance(state, State):
        document, now = Document("state"), state or ALL_CLEAR
    else:
        document = read_document(state)
        now = document.validate(State, STATE_FORMAT)
    for key in ("occupied", "points", "failed_points", "failed_signals", "reserved"):
        if getattr(now, key):
            cause = f"A network of links has no tracks, points or signals, so '{key}' has no meaning"
            raise refuse(cause, "List its nodes and links under 'blocked'.", document.source, document.line([key]))
    closures = []
    for index, name in enumerate(now.blocked):
        try:
            closures.append(network.closure(name, "blocked"))
        except InputError as error:
            problem = error.problems[0]
            raise InputError(document.problem(("blocked", index), problem.cause, problem.remedy)) from None
    return now, list(dict.fromkeys([*closures, *(network.closure(name, "block") for name in blocks)]))


def _demand(network: LinkNetwork, trips: Demand | PathLike) -> Demand:
    if not isinstance(trips, Demand):
        return read_demand(trips, network)
    for node in {node: None for pair in trips.trips for node in pair}:
        network.node(node, "trips")
    if not trips.total:
        raise refuse("There are no trips", "Give some pair of nodes more than 0.")
    return Demand({pair: count for pair, count in trips.trips.items() if count})


def _columns(network: LinkNetwork) -> set[str]:
    return {name for link in network.links for name, _ in link.attributes}


def _kept(given: LinkNetwork | Demand) -> Input:
    return Input.of(given.to_data())
