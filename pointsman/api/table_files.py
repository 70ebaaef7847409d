"""The files that route tables, interlocking tables and route books are compared with and written to."""

from pathlib import Path

from kb.errors import refuse
from kb.formats.files import PathLike, same_file
from kb.formats.layouts import read_layout
from kb.formats.outputs import check_output
from kb.formats.route_lists import read_route_list
from kb.formats.table_writers import write_table, write_workbook
from kb.model.layout import Layout
from kb.model.route_tables import Published
from pointsman.api.layouts import load_layout
from pointsman.text.route_sheets import Sheets


def check_table_output(output: PathLike | None, *inputs: object) -> None:
    """Refuse a bad output before the work, which may be long."""
    if output is None:
        return
    if Path(output).suffix.lower() not in (".csv", ".xlsx"):
        raise refuse("The name must end in .csv or .xlsx", "For text or JSON, redirect what is printed.", output)
    check_output(output, (("an input", file) for file in inputs))


def layout_and_published(layout: Layout | PathLike, compare: PathLike | None) -> tuple[Layout, Published]:
    """A layout, and what to compare its table with: the routes in `compare`, or else any in the layout's own file."""
    if isinstance(layout, Layout):
        loaded, published = load_layout(layout), Published()
    else:
        source = read_layout(layout)
        loaded, published = source.layout, source.published
    if compare is not None and (isinstance(layout, Layout) or not same_file(layout, compare)):
        is_list = Path(compare).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
        published = Published(read_route_list(compare)) if is_list else read_layout(compare).published
    if compare is not None and not published.routes:
        remedy = "Give railML, RailJSON or PlanPro with routes, or a CSV file or workbook."
        raise refuse("It lists no routes", remedy, compare)
    return loaded, published


def write_sheets(path: PathLike, sheets: Sheets) -> None:
    """Write the sheets as a workbook, or only the first as a CSV file."""
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, sheets)
    else:
        write_table(path, next(iter(sheets.values())))
