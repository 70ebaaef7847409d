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
from inference.route_tables.solvers import Desk
from inference.route_tables.table import MAX_SEGMENTS, RouteTable, route_table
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
from pointsman.api.deciding import Rules, Settings, check_names, collector_paused, rulebook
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
    """Every segment with its points and conflicts, or the status `gave_up` past `limit` segments from one start.

    It is compared with the routes in the file `compare`, or else with the layout file's own if it has any.
    `output` is a CSV file or a workbook to write it to.
    """
    _check_options(length_m, output, layout, compare, state)
    if not 1 <= limit <= MAX_SEGMENTS:
        raise refuse(f"The limit cannot be {limit}", f"Give one from 1 to {MAX_SEGMENTS:,}.")
    source = None if isinstance(layout, Layout) else read_layout(layout)
    loaded = source.layout if source else load_layout(layout)
    published = _routes_in(compare) if compare is not None else source.routes if source else ()
    site, chosen = by_signals(loaded, load_state(state, loaded)), rulebook(rules, without, params, attributes, day)
    check_names(chosen, "shunt", loaded)
    result = route_table(site, chosen, length_m, limit, published, progress or _unheard)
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
    """For each pair of berths the best route, the best after each failure on it, and the failures that cut it off.

    The work goes to `executor`, or else to this many processes (`None` is one for each core, if the book is
    large). The result is the same however it is shared out.
    """
    _check_options(length_m, output, layout, state)
    check_workers(workers)
    loaded = load_layout(layout)
    desk = Desk(loaded, load_state(state, loaded), rulebook(rules, without, params, attributes, day), length_m)
    check_names(desk.rules, "shunt", loaded)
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
        result = route_book(desk, chosen, sharing, progress or _unheard)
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
    """Parts not joined, tracks that cannot be reached or left, idle signals, and what each headshunt takes."""
    _check_options(length_m, None)
    loaded, chosen = load_layout(layout), rulebook(rules, without, params, attributes, day)
    check_names(chosen, "shunt", loaded)
    with collector_paused():
        return check(loaded, load_state(state, loaded), chosen, length_m, progress or _unheard)


def _unheard(_: dict[str, Any]) -> None:
    return


def _check_options(length_m: float, output: PathLike | None, *inputs: object) -> None:
    """Before the work, which may be long."""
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
    """A CSV file takes the first sheet."""
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, sheets)
    else:
        write_table(path, next(iter(sheets.values())))
