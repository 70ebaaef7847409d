"""The ways round a failure, and the spread of demand over a network."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from inference.rerouting.decide import RerouteDecision, decide
from inference.rerouting.demand import LoadingDecision, decide_loading
from inference.rerouting.on_links import LinkGround
from inference.rerouting.search import Search, hear
from inference.rerouting.ways import search_on_track
from kb.errors import InputError, listed, refuse, suggest
from kb.formats.document import Document, read_document
from kb.formats.files import PathLike, tidy
from kb.formats.links import holds_links, read_demand, read_links
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.links import Closure, Demand, LinkNetwork
from kb.rerouting import Journey, Measure, Method, Place, Test, find_place
from kb.shunting import find_track
from kb.state import ALL_CLEAR, STATE_FORMAT, State
from kb.units import clock, parse_clock
from pointsman.audit import Input
from pointsman.deciding import Audit, Rules, Settings, as_input, collector_paused, logged, rulebook
from pointsman.layouts import load_layout, load_state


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
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> RerouteDecision | LoadingDecision:
    """The `k` likeliest routes round what has failed, by Dial's algorithm: checked, explained and logged.

    `toward`, `cost`, `depart`, `length_m` and `train` are for layouts. With `trips` in place of `origin` and `goal`,
    a table of demand is loaded onto a network's links. No route is a result. Bad input raises `InputError`.
    """
    method = Method(theta, test)
    loaded, book = load_network(network), rulebook(rules, without, params, attributes, day)
    blocks, via = _names(block), _names(why_not)
    ends = _names(end for end in (origin, goal) if end is not None)
    if len(ends) != (2 if trips is None else 0) or (via and not ends):
        raise refuse("Routes need both ends, and a table of trips needs neither", "Give --from and --to, or --trips.")
    request: dict[str, Any] = {"network": loaded.name, "theta": theta, "test": test, "block": list(blocks)}
    of_train = {"toward": toward, "cost": cost, "depart": depart, "length_m": length_m, "train": train}
    of_train = {name: value for name, value in of_train.items() if value is not None}
    decision: RerouteDecision | LoadingDecision
    inputs: dict[str, Any] = {}
    with collector_paused():
        if isinstance(loaded, Layout):
            if trips is not None:
                raise refuse("Trips cannot be loaded onto a layout", "Give a TNTP network or a table of arcs.")
            now = load_state(state, loaded)
            decision = _on_layout(loaded, now, book, method, ends, k, via, request, **of_train)
        elif of_train:
            options = listed(f"--{name.removesuffix('_m')}" for name in of_train)
            raise refuse(f"A network of links has no use for {options}", "Leave that out, or give a layout.")
        else:
            now, closures = _failures(loaded, state, blocks)
            if trips is None:
                decision = _on_links(loaded, closures, now, book, method, ends, k, via, request)
            else:
                inputs["trips"] = demand = _demand(loaded, trips)
                hearing = hear(book, _as_layout(loaded), method, None, "given", now.now)
                decision = decide_loading(loaded, closures, demand, hearing, request)

    def logged_inputs() -> dict[str, Input]:
        ground = (
            {"layout": loaded.derived(as_input)} if isinstance(loaded, Layout) else {"network": loaded.derived(_kept)}
        )
        return {**ground, "state": as_input(now), **{name: _kept(given) for name, given in inputs.items()}}

    return logged(decision, audit, book, logged_inputs)


def reroute_again(
    request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook
) -> RerouteDecision | LoadingDecision:
    """A logged job, decided once more."""
    network = (
        Layout.model_validate(inputs["layout"]) if "layout" in inputs else LinkNetwork.from_data(inputs["network"])
    )
    trips = Demand.from_data(inputs["trips"]) if "trips" in inputs else None
    asked = {key: value for key, value in request.items() if key not in ("network", "from", "to")}
    state, ends = State.model_validate(inputs["state"]), (request.get("from"), request.get("to"))
    return reroute(network, *ends, state=state, trips=trips, rules=rules, audit=False, **asked)


def _on_layout(
    layout: Layout, state: State, rules: Rulebook, method: Method, ends: tuple[str, ...], k: int, via: tuple[str, ...],
    request: dict[str, Any], *, toward: str | None = None, cost: Measure = "time", depart: str | None = None,
    length_m: float = 20, train: str = "",
) -> RerouteDecision:  # fmt: skip
    origin, goal = find_place(layout, ends[0], "from"), find_place(layout, ends[1], "to")
    for name in request["block"]:
        if name not in layout.tracks and name not in layout.tracks_at:
            hint = "List a signal under failed_signals in a state file." if name in layout.signals else ""
            remedy = hint or suggest(name, [*layout.tracks, *layout.tracks_at], "`pointsman tracks LAYOUT` lists them.")
            raise refuse(f"block: the layout has no track or node '{name}'", remedy)
    try:
        leaves = state.now if depart is None else parse_clock(str(depart))
    except ValueError:
        raise refuse(f"depart: '{depart}' is not a time", "Write HH:MM or HH:MM:SS.") from None
    facing, name = None if toward is None else _typed(toward), _typed(train)
    journey = Journey(origin, goal, method, k, facing, cost, length_m, leaves, name)
    via = tuple(find_track(layout, track, "why-not") for track in via)
    request |= {"from": f"{origin.kind}:{origin.name}", "to": f"{goal.kind}:{goal.name}", "k": k, "why_not": list(via)}
    request |= {"toward": facing, "cost": cost, "length_m": length_m, "train": name}
    request["depart"] = None if leaves is None else clock(leaves)
    failed = state.model_copy(update={"blocked": (*state.blocked, *request["block"])})
    return decide(search_on_track(layout, failed, journey, rules), journey, request, via)


def _on_links(
    network: LinkNetwork, closures: list[Closure], state: State, rules: Rulebook, method: Method,
    ends: tuple[str, ...], k: int, via: tuple[str, ...], request: dict[str, Any],
) -> RerouteDecision:  # fmt: skip
    origin, goal = network.node(ends[0], "from"), network.node(ends[1], "to")
    journey = Journey(Place("node", origin), Place("node", goal), method, k)
    request |= {"from": origin, "to": goal, "k": k, "why_not": [network.node(name, "why-not") for name in via]}
    hearing = hear(rules, _as_layout(network), method, journey, "given", state.now)
    return decide(Search(LinkGround(network, closures, hearing, origin, goal), hearing, k), journey, request, via)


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


def _as_layout(network: LinkNetwork) -> dict[str, Any]:
    return {"name": network.name, "reverse_at": "signals"}


def _kept(given: LinkNetwork | Demand) -> Input:
    return Input.of(given.to_data())


def _typed(name: object) -> str:
    return tidy(str(name)).strip()


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(_typed, [names] if isinstance(names, str | int) else names))
