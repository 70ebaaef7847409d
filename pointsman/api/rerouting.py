"""The ways round a failure, and the spread of demand over a network."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple, TypedDict, Unpack, overload

from inference.engine.decision import Progress
from inference.engine.decisive import Suspect
from inference.engine.failures import failures_in, mended
from inference.engine.rule_doubts import doubts
from inference.rerouting.decide import RerouteDecision, decide
from inference.rerouting.decisive import decisive_in_loading
from inference.rerouting.demand import LoadingDecision, decide_loading
from inference.rerouting.solvers import ReroutingSolvers
from inference.rerouting.ways import link_session, search_on_links, search_on_track
from kb.errors import listed, refuse
from kb.formats.files import PathLike, typed, typed_names
from kb.formats.link_states import read_link_state
from kb.formats.links import holds_links, read_demand, read_links
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.links import Demand, LinkNetwork
from kb.model.rerouting import JourneyEnd, JourneyRequest, Measure, Method, Test, find_place, with_blocked
from kb.model.shunting import find_track
from kb.model.state import State
from kb.units import time_option
from pointsman.api.deciding import Audit, Rules, Settings, as_input, check_names, logged, note_unread, rulebook
from pointsman.api.layouts import load_layout, load_state
from pointsman.audit.store import Input

Network = Layout | LinkNetwork | PathLike
Answer = RerouteDecision | LoadingDecision
Inputs = Callable[[], dict[str, Input]]  # for the log, if there is one


def load_network(network: Network) -> Layout | LinkNetwork:
    """Read something to reroute on: a layout, or a network of one-way links.

    Args:
        network: A layout in any format that `import_layout` reads, a TNTP network, or a table of `from,to,cost`.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> type(pointsman.load_network(pointsman.example("roads.tntp"))).__name__
        'LinkNetwork'
    """
    if isinstance(network, LinkNetwork):
        return network
    return read_links(network) if not isinstance(network, Layout) and holds_links(network) else load_layout(network)


class _Options(TypedDict, total=False):
    """The keywords of `reroute` that do not change which kind of decision it returns."""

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
    """Rank the ways round a failure by Dial's algorithm, or spread a table of trips over a network.

    Each route is checked and explained, and the decision is logged. If there is no route, the status says so, and
    nothing is raised. `toward`, `cost`, `depart`, `length_m` and `train` are for layouts only.

    Args:
        network: A layout or a network of links, or a file that `load_network` reads.
        origin: The track, signal or node to leave.
        goal: The track, signal or node to reach.
        theta: How strongly cheap routes are favoured. By default a rule sets it.
        test: With `both`, a reasonable arc leads away from the origin and toward the goal. With `origin`, only away.
        block: The tracks, nodes or links (as `FROM:TO`) that have failed.
        state: What is blocked, occupied, failed or booked, as a `State` or a file. By default all is clear.
        k: How many routes to give.
        why_not: Tracks or nodes, in order. The answer says why the best route does not go by them.
        toward: The end of its track that the train faces. By default it may leave by either.
        cost: Whether a route's cost is its `time` (the default) or its `length`.
        depart: When the train leaves, as `HH:MM`. By default it is the state's `now`.
        length_m: The length of the train. By default it is 20 m.
        train: The train's id, so that it does not wait for its own bookings.
        trips: A table of demand to load onto the links, in place of `origin` and `goal`.
        progress: Called now and then with `done` and `total`, while trips are loaded.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> decision = pointsman.reroute(pointsman.example("roads.tntp"), "1", "2", block=["4:6"], audit=False)
        >>> decision.routes[0].way.nodes
        ('1', '4', '5', '6', '2')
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
        decision, inputs = _on_layout(loaded, load_state(state, loaded), book, asked, _TrainOptions.of(of_train))
    elif of_train:
        options = listed(f"--{name.removesuffix('_m')}" for name in of_train)
        raise refuse(f"A network of links has no use for {options}", "Leave that out, or give a layout.")
    else:
        decision, inputs = _on_links(loaded, state, trips, book, asked, progress)
    return logged(decision, audit, book, inputs)


def replay_reroute(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> Answer:
    """Decide a logged job again, from its record alone. Nothing is logged."""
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


class _TrainOptions(NamedTuple):
    """The options that only a layout has a use for."""

    toward: str | None = None
    cost: Measure = "time"
    depart: str | None = None
    length_m: float = 20
    train: str = ""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "_TrainOptions":
        names: dict[str, Any] = {name: typed(given[name]) for name in ("toward", "depart", "train") if name in given}
        return cls(**given | names)


def _on_layout(
    layout: Layout, state: State, rules: Rulebook, asked: _Asked, train: _TrainOptions
) -> tuple[Answer, Inputs]:
    check_names(rules, "reroute", layout)
    origin, goal = find_place(layout, asked.ends[0], "from"), find_place(layout, asked.ends[1], "to")
    depart = state.now if train.depart is None else time_option("depart", train.depart)
    journey = JourneyRequest(
        origin, goal, asked.method, asked.k, train.toward, train.cost, train.length_m, depart, train.train
    )
    via = tuple(find_track(layout, track, "why-not") for track in asked.via)
    request = asked.request(layout.name, f"{origin.kind}:{origin.name}", f"{goal.kind}:{goal.name}") | train._asdict()
    now = with_blocked(layout, state, asked.block)

    def search(book: Rulebook, failures: Sequence[Suspect]) -> ReroutingSolvers:
        return search_on_track(layout, mended(now, (one[1:] for one in failures)), journey, book)

    decision = decide(search, rules, partial(failures_in, layout, now), journey, request, via)
    return decision, lambda: {"layout": layout.derived(as_input), "state": as_input(state)}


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

        def load(book: Rulebook, told: Progress | None = None) -> LoadingDecision:
            session = link_session(book, network, asked.method, None, state.now)
            return decide_loading(network, closures, demand, session, request, told)

        loading = load(rules, progress)
        assumptions = tuple(doubts(rules, "reroute", None, (), {}))
        loading = replace(loading, decisive=decisive_in_loading(loading, rules, load), assumptions=assumptions)
        return loading, lambda: inputs() | {"trips": _as_input(demand)}
    origin, goal = network.node(asked.ends[0], "from"), network.node(asked.ends[1], "to")
    via = tuple(network.node(name, "why-not") for name in asked.via)
    journey = JourneyRequest(JourneyEnd("node", origin), JourneyEnd("node", goal), asked.method, asked.k)
    suspects = {Suspect("BLOCKED-LINK", "blocked", str(closure)): closure for closure in closures}

    def search(book: Rulebook, failures: Sequence[Suspect]) -> ReroutingSolvers:
        still_closed = [closure for suspect, closure in suspects.items() if suspect not in failures]
        return search_on_links(network, still_closed, state.now, journey, book)

    return decide(search, rules, lambda _: suspects, journey, request, via), inputs


def _as_input(given: LinkNetwork | Demand) -> Input:
    return Input.of(given.to_data())
