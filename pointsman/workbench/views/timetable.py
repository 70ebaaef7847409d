"""The Timetable view: the train graph of a file, or of a decision."""

from kb.formats.document import dump_document
from kb.units import DAY_S, parse_clock
from pointsman.api.insertion import load_timetable
from pointsman.charts.train_graph import train_graph
from pointsman.reports.report import chart
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.replies import RequestError

_LONGEST_S = 3 * DAY_S


def graph(
    context: WorkerContext,
    timetable: str | None = None,
    decision: str | None = None,
    refused: str | None = None,
    between: tuple[str, str] | None = None,
) -> Data:
    if decision:
        data = _answer(context, decision)
    else:
        data = {"timetable": load_timetable(context.locate(timetable or "")).to_data()}
    figure, line = train_graph(data, refused=refused, between=between and _window(*between)), data["timetable"]
    types = [*line.get("types", ()), *(train["type"] for train in line.get("trains", ()) if train.get("type"))]
    return {
        "svg": chart(figure, "The train graph"),
        "window_s": figure.axes[0].get_xlim(),
        "stations": [station["id"] for station in line["stations"]],
        "types": list(dict.fromkeys(types)),
    }


def new_timetable(context: WorkerContext, decision: str) -> Data:
    """The new timetable of an `insert` decision, as the text of a timetable file."""
    return {"text": dump_document(_answer(context, decision)["timetable"])}


def _answer(context: WorkerContext, decision: str) -> Data:
    record = context.record(decision, of=["insert", "slots"])
    return {"timetable": record["inputs"]["timetable"]} | record


def _window(first: str, last: str) -> tuple[int, int]:
    try:
        start, end = parse_clock(first), parse_clock(last)
    except ValueError:
        raise RequestError(422, f"The graph cannot be shown from '{first}' until '{last}'", "Write HH:MM.") from None
    if not 60 <= end - start <= _LONGEST_S:
        raise RequestError(
            422, f"The graph cannot be shown from {first} until {last}", "Show from a minute to three days."
        )
    return start, end
