"""`insert` and `slots`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from kb.errors import refuse
from kb.formats.files import typed
from pointsman.cli import options
from pointsman.cli.command import Answer, Written, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import progress_line, say
from pointsman.text import insertion as text

app: Typer = Typer()


def _check_timetable_name(path: Path) -> None:
    from kb.formats.timetable_writers import timetable_format

    timetable_format(path)


TimetableFile = Annotated[Path, Argument(metavar="TIMETABLE", help="One of our timetables, such as `import` writes.")]
MapFile = Annotated[Path | None, option("FILE", "Take distances, speeds, tracks and loops from this layout.")]
Outputs = Annotated[
    list[Path] | None,
    options.output_option("Write the new timetable: .yaml, .csv, .xlsx or .zip (GTFS). Repeatable."),
    Written(_check_timetable_name),
]


@command(app)
def insert(
    timetable: TimetableFile,
    requests: Annotated[
        Path | None, Argument(metavar="[REQUESTS]", help="A requests/1 file, or a CSV or .xlsx table.")
    ] = None,
    kind: Annotated[str | None, option("TYPE", "One train, instead of a file: its type.", "--type")] = None,
    origin: Annotated[str | None, option("STATION", "Where it begins.", "--from")] = None,
    goal: Annotated[str | None, option("STATION", "Where it ends.", "--to")] = None,
    depart: Annotated[str | None, option("HH:MM", "When it should leave.")] = None,
    arrive: Annotated[str | None, option("HH:MM", "Or when it should arrive.")] = None,
    layout: MapFile = None,
    confirm: Annotated[bool, Option("--confirm", help="Simulate the new timetable on the layout.")] = False,
    time_limit: Annotated[float, option("S", "Give the best plan found in this time.")] = 30,
    seed: Annotated[int, option("N", "The seed of the search.")] = 0,
    output: Outputs = None,
    graph: Annotated[Path | None, option("FILE", "Draw the train graph: .svg, .png or .pdf."), options.PICTURE] = None,
    refused: Annotated[str | None, option("ID", "Draw this refused request against its blockers.")] = None,
    *,
    shared: Deciding,
) -> Answer:
    """Fit the most valuable set of extra trains into a timetable, and say why each other one is refused.

    Ctrl-C gives the best plan so far.

    Example: pointsman insert timetable.yaml requests.yaml -o new.yaml --graph new.svg

    Example: pointsman insert timetable.yaml --type Freight --from Aston --to Eyam --depart 09:30
    """
    if refused is not None and not graph:
        raise refuse("--refused chooses what the train graph shows", "Add --graph FILE.")
    if confirm and not layout:
        raise refuse("--confirm simulates the new trains on a layout", "Add --layout FILE.")
    one = {"type": kind, "origin": origin, "goal": goal, "depart": depart, "arrive": arrive, "layout": layout}
    with progress_line(_standing) as progress:
        decision = shared.decide(
            pointsman.insert, timetable, requests, **one, time_limit_s=time_limit, seed=seed, progress=progress
        )
    for path in output or ():
        pointsman.write_timetable(decision.timetable, path)
    result = shared.answer(decision, text.insert)
    if layout and confirm and decision.accepted:
        result.data["confirmation"] = pointsman.confirm(
            layout, decision.timetable, **shared.chosen, audit=shared.log
        ).to_dict()
        shared.add_to_report(confirmation=result.data["confirmation"])
    if graph:
        _draw(result.data, graph, refused and typed(refused))
    return result


@command(app)
def slots(
    timetable: TimetableFile,
    kind: Annotated[str, option("TYPE", "The type of train.", "--type")],
    origin: Annotated[str, option("STATION", "Where it begins.", "--from")],
    goal: Annotated[str, option("STATION", "Where it ends.", "--to")],
    between: Annotated[tuple[str, str], option("HH:MM HH:MM", "The first and last departure to try.")],
    max_wait: Annotated[int, option("MIN", "The longest wait in a station beyond the booked stop.")] = 10,
    max_delay: Annotated[int, option("MIN", "The most delay in all.")] = 60,
    layout: MapFile = None,
    *,
    shared: Deciding,
) -> Answer:
    """Try every departure minute in a window, and show which run undelayed, delayed or not at all.

    Example: pointsman slots timetable.yaml --type F --from K01 --to K35 --between 06:00 10:00
    """
    limits = {"max_wait_min": max_wait, "max_delay_min": max_delay, "layout": layout}
    return shared.answer(shared.decide(pointsman.slots, timetable, kind, origin, goal, between, **limits), text.slots)


def _standing(step: dict[str, Any]) -> str:
    figures = f"profit {step['profit']:,}, bound {step['bound']:,}, gap {step['gap']:.2%}"
    return f"{step['elapsed_s']:.0f} s: {figures} ({step['method']})"


def _draw(plan: dict[str, Any], graph: Path, refused: str | None) -> None:
    from pointsman.charts import save
    from pointsman.charts.train_graph import train_graph

    if refused is not None and refused not in (train["id"] for train in plan["rejected"]):
        say(f"Note: {refused} is not a refused request, so the whole graph is drawn.")
        refused = None
    save(train_graph(plan, refused=refused), graph)
