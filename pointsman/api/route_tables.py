"""Work on a whole layout: its route table, its route book and its check."""

from collections.abc import Iterable
from concurrent.futures import Executor
from datetime import date
from pathlib import Path
from typing import Any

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
from kb.formats.layouts import read_layout
from kb.formats.outputs import check_output
from kb.formats.route_lists import read_route_list
from kb.formats.table_writers import write_table, write_workbook
from kb.model.layout import Layout
from kb.model.route_tables import PublishedRoute
from kb.model.shunting import check_length, find_berth
from kb.model.state import State
from kb.units import counted
from pointsman.api.deciding import Rules, Settings, check_names, rulebook
from pointsman.api.layouts import load_layout, load_state
from pointsman.text.route_sheets import Sheets, book_sheets, table_sheets

_WORTH_SHARING = 100  # pairs of berths. Fewer are done before other processes could start


def table(
    layout: Layout | PathLike,
    *,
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
) -> RouteTable:
    """List every segment of a layout, with its points and the segments that it conflicts with.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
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
    _check_options(length_m, output, layout, compare, state)
    if not 1 <= limit <= MAX_SEGMENTS:
        raise refuse(f"The limit cannot be {limit}", f"Give one from 1 to {MAX_SEGMENTS:,}.")
    source = None if isinstance(layout, Layout) else read_layout(layout)
    loaded = source.layout if source else load_layout(layout)
    published = _routes_in(compare) if compare is not None else source.routes if source else ()
    site, chosen = by_signals(loaded, load_state(state, loaded)), rulebook(rules, without, params, attributes, day)
    check_names(chosen, "shunt", loaded)
    result = route_table(site, chosen, length_m, limit, published, progress or _no_progress)
    if output is not None and result.status == "found":
        _write(output, table_sheets(result.to_dict()))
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
    _check_options(length_m, output, layout, state)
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
        _write(output, book_sheets(result.to_dict()))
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
    _check_options(length_m, None)
    loaded, chosen = load_layout(layout), rulebook(rules, without, params, attributes, day)
    check_names(chosen, "shunt", loaded)
    with collector_paused():
        return check(loaded, load_state(state, loaded), chosen, length_m, progress or _no_progress)


def _no_progress(_: dict[str, Any]) -> None:
    return


def _check_options(length_m: float, output: PathLike | None, *inputs: object) -> None:
    """Refuse a bad length or output before the work, which may be long."""
    check_length(length_m)
    if output is None:
        return
    if Path(output).suffix.lower() not in (".csv", ".xlsx"):
        raise refuse("The name must end in .csv or .xlsx", "For text or JSON, redirect what is printed.", output)
    check_output(output, (("an input", file) for file in inputs))


def _routes_in(path: PathLike) -> tuple[PublishedRoute, ...]:
    is_list = Path(path).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
    if not (routes := read_route_list(path) if is_list else read_layout(path).routes):
        raise refuse("It lists no routes", "Give railML or RailJSON with routes, or a CSV file or workbook.", path)
    return routes


def _write(path: PathLike, sheets: Sheets) -> None:
    """Write the sheets as a workbook, or only the first as a CSV file."""
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, sheets)
    else:
        write_table(path, next(iter(sheets.values())))
