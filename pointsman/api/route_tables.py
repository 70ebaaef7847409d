"""Work on a whole layout: its route table, its route book and its check."""

from collections.abc import Iterable
from concurrent.futures import Executor
from datetime import date
from typing import TYPE_CHECKING, Any

import pointsman
from inference.engine.decision import Progress
from inference.parallel import check_workers, cores, pool
from inference.route_tables.book import MAX_BERTHS, RouteBook, route_book, usual_berths
from inference.route_tables.check import LayoutCheck, check
from inference.route_tables.jobless import by_signals
from inference.route_tables.solvers import BookInputs
from inference.route_tables.table import MAX_SEGMENTS, RouteTable, route_table
from kb.collector import collector_paused
from kb.errors import refuse
from kb.formats.files import PathLike, tidy
from kb.model.layout import Layout
from kb.model.shunting import check_length, find_berth
from kb.model.state import State
from kb.units import counted
from pointsman.api.deciding import Rules, Settings, check_names, rulebook
from pointsman.api.layouts import load_layout, load_state
from pointsman.api.table_files import check_table_output, layout_and_published, write_sheets
from pointsman.text.route_sheets import book_sheets, table_sheets

if TYPE_CHECKING:
    from inference.interlocking.decide import InterlockingDecision

_WORTH_SHARING = 100  # pairs of berths. Fewer are done before other processes could start


def table(
    layout: Layout | PathLike,
    *,
    interlocking: bool = False,
    compare: PathLike | None = None,
    output: PathLike | None = None,
    length_m: float = 20,
    state: State | PathLike | None = None,
    limit: int = 1000,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    progress: Progress | None = None,
) -> "RouteTable | InterlockingDecision":
    """List every segment of a layout, with its points and the segments that it conflicts with.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        interlocking: Give what `pointsman.interlocking` gives instead, without logging it.
        compare: A file of routes to compare the table with. By default they are the layout file's own, if it has any.
        output: A .csv file or an .xlsx workbook to write the table to.
        length_m: The length of the consist.
        state: What is blocked, occupied, failed or booked, as a `State` or a file. By default all is clear.
        limit: The most segments from one start. Past that, the status is `gave_up`.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        progress: Called now and then with `stage`, `done` and `total`.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> len(pointsman.table(pointsman.example("model-station.yaml")).segments)
        31
    """
    if interlocking:
        if state is not None:
            raise refuse("An interlocking table is derived from the layout alone", "Leave out the state.")
        asked: dict[str, Any] = {"compare": compare, "output": output, "limit": limit, "progress": progress}
        return pointsman.interlocking(
            layout, **asked, rules=rulebook(rules, without, params, attributes, day), audit=False
        )
    check_length(length_m)
    check_table_output(output, layout, compare, state)
    if not 1 <= limit <= MAX_SEGMENTS:
        raise refuse(f"The limit cannot be {limit}", f"Give one from 1 to {MAX_SEGMENTS:,}.")
    loaded, published = layout_and_published(layout, compare)
    site, chosen = by_signals(loaded, load_state(state, loaded)), rulebook(rules, without, params, attributes, day)
    check_names(chosen, "shunt", loaded)
    result = route_table(site, chosen, length_m, limit, published.routes, progress or _no_progress)
    if output is not None and result.status == "found":
        write_sheets(output, table_sheets(result.to_dict()))
    return result


def book(
    layout: Layout | PathLike,
    *,
    berths: Iterable[str] = (),
    output: PathLike | None = None,
    length_m: float = 20,
    state: State | PathLike | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> RouteBook:
    """For each pair of berths, give the best route, its fallback after each failure, and the failures that cut it off.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        berths: The tracks or signals to include. By default the layout's usual berths are chosen.
        output: A .csv file or an .xlsx workbook to write the book to.
        length_m: The length of the consist.
        state: What is blocked, occupied, failed or booked, as a `State` or a file. By default all is clear.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        workers: How many processes share the work. `None` is one for each core, if the book is large.
        executor: An executor to share it over instead, such as that of `scheduled`. The result is the same.
        progress: Called now and then with `stage`, `done` and `total`.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> made = pointsman.book(pointsman.example("model-station.yaml"), berths=["1T", "2T"])
        >>> [(pair["from"], pair["to"]) for pair in made.to_dict()["pairs"]]
        [('1T', '2T'), ('2T', '1T')]
    """
    check_length(length_m)
    check_table_output(output, layout, state)
    check_workers(workers)
    loaded = load_layout(layout)
    inputs = BookInputs(loaded, load_state(state, loaded), rulebook(rules, without, params, attributes, day), length_m)
    check_names(inputs.rules, "shunt", loaded)
    names = [berths] if isinstance(berths, str) else berths
    named = dict.fromkeys(find_berth(loaded, tidy(str(name)).strip(), "berth") for name in names)
    chosen = list(named) or usual_berths(loaded, length_m)
    if not 2 <= len(chosen) <= MAX_BERTHS:
        cause = (
            f"A book takes from 2 berths up to the limit of {MAX_BERTHS}, and this has {counted(len(chosen), 'berth')}"
        )
        raise refuse(cause, "Name the tracks or signals that you want with --berth.")
    if workers is None:
        workers = min(cores(), len(chosen)) if len(chosen) ** 2 > _WORTH_SHARING else 1
    with pool(executor, workers) as sharing:
        result = route_book(inputs, chosen, sharing, progress or _no_progress)
    if output is not None:
        write_sheets(output, book_sheets(result.to_dict()))
    return result


def check_layout(
    layout: Layout | PathLike,
    *,
    length_m: float = 20,
    state: State | PathLike | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    progress: Progress | None = None,
) -> LayoutCheck:
    """Find a layout's faults: parts that are not joined, tracks that cannot be reached or left, and idle signals.

    The result also gives the longest consist that each headshunt takes.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        length_m: The length of the consist.
        state: What is blocked, occupied, failed or booked, as a `State` or a file. By default all is clear.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        progress: Called now and then with `stage`, `done` and `total`.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> pointsman.check_layout(pointsman.example("model-station.yaml")).ok
        True
    """
    check_length(length_m)
    loaded, chosen = load_layout(layout), rulebook(rules, without, params, attributes, day)
    check_names(chosen, "shunt", loaded)
    with collector_paused():
        return check(loaded, load_state(state, loaded), chosen, length_m, progress or _no_progress)


def _no_progress(_: dict[str, Any]) -> None:
    return
