"""Extra trains in a timetable."""

import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import count
from typing import Any

from inference.engine.decision import Progress
from inference.insertion import slots as slot_finding
from inference.insertion.answers import InsertDecision
from inference.insertion.decisive import explained, of_plan, of_slots
from inference.insertion.requests import resolve_requests
from inference.insertion.slots import SlotsDecision
from kb.collector import collector_paused
from kb.errors import InputNote, listed, refuse, suggest
from kb.facts.words import words_in_timetable
from kb.formats.document import Document, read_document
from kb.formats.files import PathLike, typed
from kb.formats.timetable import checked_timetable, timetable_from
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.requests import LAST_S, REQUESTS_FORMAT, Requests
from kb.model.timetable import DAY_MIN, Timetable
from kb.units import DAY_S, check_seed, check_time_limit, clock, time_option
from pointsman.api.deciding import Audit, Rules, Settings, as_input, logged, note_unread, rulebook
from pointsman.api.stopping import interruptible, paced
from solvers.time_limit import TimeLimit

_CLOSING_S = 2  # of the time limit: to start the program, and to log and print the plan


def insert(
    timetable: Timetable | PathLike,
    requests: Requests | PathLike | None = None,
    *,
    type: str | None = None,
    origin: str | None = None,
    goal: str | None = None,
    depart: str | None = None,
    arrive: str | None = None,
    layout: Layout | PathLike | None = None,
    time_limit_s: float = 30,
    seed: int = 0,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> InsertDecision:
    """Fit the most valuable set of extra trains into a timetable.

    The decision has the new `timetable`, a bound on the best possible profit, and a reason for each refusal. At the
    time limit, or on Ctrl-C, it returns the best plan so far.

    Args:
        timetable: The trains that run already, as a `Timetable` or a file.
        requests: The extra trains, as `Requests`, a YAML file or a table. For one train, give the next four instead.
        type: The type of the one train.
        origin: The station where it begins.
        goal: The station where it ends.
        depart: When it should leave, as `HH:MM`.
        arrive: When it should arrive, instead of `depart`.
        layout: A map of the line, for its distances, and for the speeds, tracks and loops that the timetable lacks.
        time_limit_s: The longest that it may take.
        seed: The seed of the search.
        progress: Called a few times a second with the profit, bound and gap. It may raise `KeyboardInterrupt` to stop.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is the timetable's date, or else today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> files = map(pointsman.example, ("valley-timetable.yaml", "valley-requests.yaml"))
        >>> decision = pointsman.insert(*files, audit=False)
        >>> len(decision.accepted), decision.profit == decision.bound
        (2, True)
    """
    from inference.insertion.decide import decide  # `slots` starts sooner without it

    check_time_limit(time_limit_s)
    check_seed(seed)
    began, line = time.monotonic(), on_layout(load_timetable(timetable), layout)
    asked = load_requests(_asked(line, requests, type, origin, goal, {"depart": depart, "arrive": arrive}), line)
    book = rulebook(rules, without, params, attributes, day or _day_of(line, rules))
    note_unread(book, "insert", "request", (name for request in asked.requests for name in request.attributes))
    _check_directions(line, [(request.origin, request.goal) for request in asked.requests])
    time_limit = TimeLimit(time_limit_s - (time.monotonic() - began))
    time_limit.reserve(min(time_limit_s / 10, _CLOSING_S))
    with interruptible(time_limit):
        decision = decide(line, asked, book, time_limit, seed, progress and paced(progress, time_limit, began))
        decision = _explained_plan(decision, line, asked, book, time_limit)
    decision = replace(decision, request=decision.request | {"time_limit_s": time_limit_s})
    return logged(decision, audit, book, lambda: {"timetable": as_input(line), "requests": as_input(asked)})


def replay_insert(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> InsertDecision:
    """Decide a logged job again. It takes the same steps as it did then, however long they take now."""
    from inference.insertion.decide import decide

    line, asked = Timetable.model_validate(inputs["timetable"]), Requests.model_validate(inputs["requests"])
    decision = decide(line, asked, rules, TimeLimit(replay=request["work"]), request["seed"])
    decision = _explained_plan(decision, line, asked, rules, TimeLimit(request["time_limit_s"]))
    return replace(decision, request=decision.request | {"time_limit_s": request["time_limit_s"]})


def slots(
    timetable: Timetable | PathLike,
    type: str,
    origin: str,
    goal: str,
    between: tuple[str, str],
    *,
    max_wait_min: int = 10,
    max_delay_min: int = 60,
    layout: Layout | PathLike | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> SlotsDecision:
    """Try one train in each minute of a window, and say whether it runs undelayed, with delay or not at all.

    Args:
        timetable: The trains that run already, as a `Timetable` or a file.
        type: The type of the train.
        origin: The station where it begins.
        goal: The station where it ends.
        between: The first and the last departure to try, each as `HH:MM`.
        max_wait_min: The longest that it may wait in a station, beyond its booked stop.
        max_delay_min: The most delay that it may have in all.
        layout: A map of the line, for its distances, and for the speeds, tracks and loops that the timetable lacks.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is the timetable's date, or else today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> timetable = pointsman.example("valley-timetable.yaml")
        >>> decision = pointsman.slots(timetable, "Freight", "Aston", "Eyam", ("08:02", "08:03"), audit=False)
        >>> [slot.outcome for slot in decision.slots]
        ['no_headway', 'undelayed']
    """
    line, minutes = on_layout(load_timetable(timetable), layout), _window(*between)
    book = rulebook(rules, without, params, attributes, day or _day_of(line, rules))
    train = _journey(line, type, origin, goal)
    _check_directions(line, [(train["from"], train["to"])])
    limits = {"max_wait_min": max_wait_min, "max_delay_min": max_delay_min}
    for name, value in limits.items():
        if not 0 <= value <= DAY_MIN:
            raise refuse(f"{name} cannot be {value}", f"Keep it from 0 to {DAY_MIN}.")
    one = {"id": "slot", "depart": 60 * minutes.start, "later_min": 0, **train, **limits}
    [resolved] = resolve_requests(Requests.model_validate({"format": REQUESTS_FORMAT, "requests": [one]}), line)
    request = {"timetable": line.name, **train, "between": [clock(60 * minutes[0]), clock(60 * minutes[-1])], **limits}
    with collector_paused():
        decide = partial(slot_finding.decide, line, resolved, minutes, as_logged=request)
        decision = explained(decide(book), book, words_in_timetable(line), decide, of_slots)
    return logged(decision, audit, book, lambda: {"timetable": as_input(line)})


def replay_slots(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> SlotsDecision:
    """Decide a logged job again, from its record alone. Nothing is logged."""
    line = Timetable.model_validate(inputs["timetable"])
    asked, limits = (request[key] for key in ("type", "from", "to", "between")), ("max_wait_min", "max_delay_min")
    return slots(line, *asked, **{key: request[key] for key in limits}, rules=rules, day=rules.choices.day, audit=False)


def load_timetable(timetable: Timetable | PathLike) -> Timetable:
    """Read and check a timetable, with the rolling stock that it names.

    Args:
        timetable: One of our timetable files, or a `Timetable` to check.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> pointsman.load_timetable(pointsman.example("valley-timetable.yaml")).stations[0].id
        'Aston'
    """
    if isinstance(timetable, Timetable):
        return checked_timetable(timetable, Document("timetable"))
    return timetable_from(read_document(timetable))


def load_requests(requests: Requests | PathLike, timetable: Timetable) -> Requests:
    """Read requests for extra trains, and check them against a timetable.

    Args:
        requests: One of our YAML files, a CSV or .xlsx table, or `Requests` to check.
        timetable: The timetable that they are for.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> timetable = pointsman.load_timetable(pointsman.example("valley-timetable.yaml"))
        >>> len(pointsman.load_requests(pointsman.example("valley-requests.yaml"), timetable).requests)
        5
    """
    from kb.formats.requests import checked_requests, read_requests

    if isinstance(requests, Requests):
        return checked_requests(requests, timetable, Document("requests"))
    return read_requests(requests, timetable)


def on_layout(timetable: Timetable, layout: Layout | PathLike | None) -> Timetable:
    if layout is None:
        return timetable
    from inference.placing.survey import surveyed
    from pointsman.api.layouts import load_layout

    return surveyed(timetable, load_layout(layout))


def _asked(
    line: Timetable,
    requests: Requests | PathLike | None,
    kind: str | None,
    origin: str | None,
    goal: str | None,
    times: dict[str, str | None],
) -> Requests | PathLike:
    """The requests, or else the one train that is asked for."""
    given = {key: time_option(f"--{key}", time) for key, time in times.items() if time is not None}
    remedy = "Give a file of requests, or else --type, --from, --to, and one of --depart and --arrive."
    if requests is not None:
        if given or kind or origin or goal:
            raise refuse("Both a file of requests and one train are asked for", remedy)
        return requests
    if not (kind and origin and goal and len(given) == 1):
        raise refuse("It is not clear which train is asked for", remedy)
    taken = {train.id for train in line.trains}
    name = next(name for number in count(1) if (name := f"X{number}") not in taken)
    one = {"id": name, **_journey(line, kind, origin, goal), **given}
    return Requests.model_validate({"format": REQUESTS_FORMAT, "requests": [one]})


def _journey(line: Timetable, kind: str, origin: str, goal: str) -> dict[str, str]:
    types, stations = {*line.types, *(train.type for train in line.trains if train.type)}, line.order()
    train = {"type": _known(kind, types, "type"), "from": _known(origin, stations, "station")}
    train["to"] = _known(goal, stations, "station")
    if train["from"] == train["to"]:
        raise refuse(f"The train would begin and end at {train['to']}", "Name two stations.")
    return train


def _explained_plan(
    decision: InsertDecision, line: Timetable, asked: Requests, rules: Rulebook, time_limit: TimeLimit
) -> InsertDecision:
    from inference.insertion.decide import decide

    def again(lifted: Rulebook) -> InsertDecision | None:
        limit = time_limit.what_is_left()
        return decide(line, asked, lifted, limit, decision.request["seed"]) if limit.seconds_left() else None

    return explained(decision, rules, words_in_timetable(line, asked), again, of_plan)


def _day_of(timetable: Timetable, rules: Rules) -> date | None:
    """The day for dated rules is the timetable's date, unless the rules were loaded for a day other than today."""
    return None if isinstance(rules, Rulebook) and rules.choices.day != date.today() else timetable.date


def _check_directions(timetable: Timetable, journeys: Iterable[tuple[str, str]]) -> None:
    """Refuse a journey that could meet the trains of a direction that the timetable has left out."""
    order, remedy = timetable.order(), "Import it again with --both-ways."
    for origin, goal in journeys if timetable.left_out else ():
        if (order[origin] < order[goal]) == (timetable.left_out == "down"):
            raise refuse(
                f"The timetable leaves out the trains that run in the direction from {origin} to {goal}", remedy
            )
        first, last = sorted((order[origin], order[goal]))
        shared = [f"the line from {one.id} is single" for one in timetable.stations[first:last] if one.lines == 1]
        shared += [
            f"{one.id} has tracks_both_ways" for one in timetable.stations[first : last + 1] if one.tracks_both_ways
        ]
        if shared:
            raise refuse(f"The timetable leaves out the oncoming trains, and {shared[0]}", remedy)


def _known(name: str, known: Iterable[str], what: str) -> str:
    """As in `import`, a name may differ in its case and accents, or be the first words of just one."""
    if (name := typed(name)) in (names := sorted(known)):
        return name
    from kb.formats.corridor.names import folded

    words = folded(name)
    meant = [one for one in names if folded(one) == words] or [o for o in names if folded(o).startswith(f"{words} ")]
    if not words or len(meant) != 1:
        remedy = f"Did you mean {listed(meant, 'or')}?" if words and meant else suggest(name, names)
        raise refuse(f"The timetable has no {what} {name}", remedy or f"Add the {what} to it.")
    warnings.warn(f"'{name}' was taken to mean {meant[0]}.", InputNote, stacklevel=3)
    return meant[0]


def _window(first: str, last: str) -> range:
    """The whole minutes between two times."""
    start, end = time_option("The window's start", first), time_option("The window's end", last)
    if end < start:
        remedy = f"Give the earlier time first, and count on past midnight, as in {clock(end % DAY_S + DAY_S)}."
        raise refuse(f"The window ends at {clock(end)}, before it begins", remedy)
    if end > LAST_S:
        raise refuse(f"The window ends at {clock(end)}", f"Keep it within {clock(LAST_S)}.")
    if not (minutes := range(math.ceil(start / 60), end // 60 + 1)):
        raise refuse("The window holds no whole minute", "Widen it.")
    return minutes
