"""The ways round a failure, and the spread of demand over a network."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, NamedTuple, TypedDict, Unpack, overload

from inference.engine.decision import Progress
from inference.rerouting.decide import RerouteDecision, decide
from inference.rerouting.demand import LoadingDecision, decide_loading
from inference.rerouting.ways import hear_on_links, search_on_links, search_on_track
from kb.errors import listed, refuse
from kb.formats.files import PathLike, typed, typed_names
from kb.formats.link_states import read_link_state
from kb.formats.links import holds_links, read_demand, read_links
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.links import Demand, LinkNetwork
from kb.model.rerouting import Journey, Measure, Method, Place, Test, find_place, with_blocked
from kb.model.shunting import find_track
from kb.model.state import State
from kb.units import time_option
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, rulebook
from pointsman.api.layouts import load_layout, load_state
from pointsman.api.unread import note_unread
from pointsman.audit import Input

Network = Layout | LinkNetwork | PathLike
Answer = RerouteDecision | LoadingDecision
Inputs = Callable[[], dict[str, Input]]  # for the log, if there is one


def load_network(network: Network) -> Layout | LinkNetwork:
    """A layout in any format that we import, a TNTP network, or a table of one-way arcs `from,to,cost`."""
    if isinstance(network, LinkNetwork):
        return network
    return read_links(network) if not isinstance(network, Layout) and holds_links(network) else load_layout(network)


class _Options(TypedDict, total=False):
    """The keywords of `reroute` that have no bearing on what it returns."""

    theta: float | None
    test: Test
    block: Iterable[str]
    state: State | PathLike | None
    k: int
    why_not: Iterable[str]
    toward: str | None
    cost: Measure | None
    depart: str | None
    length_m: float | None
    train: str | None
    progress: Progress | None
    rules: Rules
    without: Iterable[str]
    params: Settings
    attributes: Settings
    day: date | None
    audit: Audit


@overload
def reroute(network: Network, origin: str, goal: str, **options: Unpack[_Options]) -> RerouteDecision: ...
@overload
def reroute(network: Network, *, trips: Demand | PathLike, **options: Unpack[_Options]) -> LoadingDecision: ...
@overload
def reroute(
    network: Network,
    origin: str | None = None,
    goal: str | None = None,
    *,
    trips: Demand | PathLike | None = None,
    **options: Unpack[_Options],
) -> Answer: ...
def reroute(
    network: Network,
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
    progress: Progress | None = None,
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
    asked = _Asked(ends, method, typed_names(block), k, via)
    of_train = {"toward": toward, "cost": cost, "depart": depart, "length_m": length_m, "train": train}
    of_train = {name: value for name, value in of_train.items() if value is not None}
    # The collector is left running. Paused, it would go through a new layout's graph in the midst of a later call.
    if isinstance(loaded, Layout):
        if trips is not None:
            raise refuse("Trips cannot be loaded onto a layout", "Give a TNTP network or a table of arcs.")
        decision, inputs = _on_layout(loaded, load_state(state, loaded), book, asked, _Train.of(of_train))
    elif of_train:
        options = listed(f"--{name.removesuffix('_m')}" for name in of_train)
        raise refuse(f"A network of links has no use for {options}", "Leave that out, or give a layout.")
    else:
        decision, inputs = _on_links(loaded, state, trips, book, asked, progress)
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

    def request(self, network: str, *ends: str) -> dict[str, Any]:
        request = {"network": network, "theta": self.method.theta, "test": self.method.test, "block": list(self.block)}
        return request | ({"from": ends[0], "to": ends[1], "k": self.k, "why_not": list(self.via)} if ends else {})


class _Train(NamedTuple):
    """The options that only a layout has a use for."""

    toward: str | None = None
    cost: Measure = "time"
    depart: str | None = None
    length_m: float = 20
    train: str = ""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "_Train":
        names: dict[str, Any] = {name: typed(given[name]) for name in ("toward", "depart", "train") if name in given}
        return cls(**given | names)


def _on_layout(layout: Layout, state: State, rules: Rulebook, asked: _Asked, train: _Train) -> tuple[Answer, Inputs]:
    check_names(rules, "reroute", layout)
    origin, goal = find_place(layout, asked.ends[0], "from"), find_place(layout, asked.ends[1], "to")
    depart = state.now if train.depart is None else time_option("depart", train.depart)
    journey = Journey(
        origin, goal, asked.method, asked.k, train.toward, train.cost, train.length_m, depart, train.train
    )
    via = tuple(find_track(layout, track, "why-not") for track in asked.via)
    request = asked.request(layout.name, f"{origin.kind}:{origin.name}", f"{goal.kind}:{goal.name}") | train._asdict()
    search = search_on_track(layout, with_blocked(layout, state, asked.block), journey, rules)
    return decide(search, journey, request, via), lambda: {"layout": layout.derived(as_input), "state": as_input(state)}


def _on_links(
    network: LinkNetwork,
    given_state: State | PathLike | None,
    trips: Demand | PathLike | None,
    rules: Rulebook,
    asked: _Asked,
    progress: Progress | None,
) -> tuple[Answer, Inputs]:
    note_unread(rules, "reroute", "link", network.columns)
    state, closures = read_link_state(given_state, network)
    closures = list(dict.fromkeys([*closures, *(network.closure(name, "block") for name in asked.block)]))
    request = asked.request(network.name, *asked.ends)

    def inputs() -> dict[str, Input]:
        return {"network": network.derived(_as_input), "state": as_input(state)}

    if trips is not None:
        demand = trips.checked(network) if isinstance(trips, Demand) else read_demand(trips, network)
        hearing = hear_on_links(rules, network, asked.method, None, state.now)
        loading = decide_loading(network, closures, demand, hearing, request, progress)
        return loading, lambda: inputs() | {"trips": _as_input(demand)}
    origin, goal = network.node(asked.ends[0], "from"), network.node(asked.ends[1], "to")
    via = tuple(network.node(name, "why-not") for name in asked.via)
    journey = Journey(Place("node", origin), Place("node", goal), asked.method, asked.k)
    return decide(search_on_links(network, closures, state.now, journey, rules), journey, request, via), inputs


def _as_input(given: LinkNetwork | Demand) -> Input:
    return Input.of(given.to_data())
