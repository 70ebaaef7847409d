"""`insert` and `slots`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from kb.errors import refuse
from kb.formats.files import same_file, typed
from pointsman.cli.deciding import Shared, deciding

if TYPE_CHECKING:
    from inference.record import Decision

app = Typer()

TimetableFile = Annotated[Path, Argument(metavar="TIMETABLE", help="A timetable/1 file, such as `import` writes.")]
Outputs = Annotated[
    list[Path] | None,
    Option(
        "-o", "--output", metavar="FILE", help="Write the new timetable: .yaml, .csv, .xlsx or .zip (GTFS). Repeatable."
    ),
]

_LOG_EVERY_S = 5


@app.command()
@deciding
def insert(
    shared: Shared,
    timetable: TimetableFile,
    requests: Annotated[Path, Argument(metavar="REQUESTS", help="A requests/1 file, or a CSV or .xlsx table.")],
    time_limit: Annotated[float, Option(metavar="S", help="Give the best plan found in this time.")] = 30,
    seed: Annotated[int, Option(metavar="N", help="The seed of the search.")] = 0,
    output: Outputs = None,
    graph: Annotated[Path | None, Option(metavar="FILE", help="Draw the train graph: .svg, .png or .pdf.")] = None,
    refused: Annotated[str | None, Option(metavar="ID", help="Draw this refused request against its blockers.")] = None,
) -> "Decision":
    """Fit the most valuable set of extra trains into a timetable, and say why each other one is refused.

    Ctrl-C gives the best plan so far.

    Example: pointsman insert timetable.yaml requests.yaml -o new.yaml --graph new.svg
    """
    refused = refused and typed(refused)
    _check_outputs(output or [], graph, refused, (timetable, requests))
    with _progress() as progress:
        decision = pointsman.insert(
            timetable, requests, time_limit_s=time_limit, seed=seed, progress=progress, **shared
        )
    for path in output or ():
        from kb.formats.timetable_writers import write_timetable

        write_timetable(decision.timetable, path)
    if graph:
        from pointsman.pictures import save
        from pointsman.pictures.train_graph import train_graph

        if refused is not None and refused not in (train.id for train in decision.rejected):
            print(f"Note: {refused} is not a refused request, so the whole graph is drawn.", file=sys.stderr)
            refused = None
        save(train_graph(decision.to_dict(), refused=refused), graph)
    return decision


@app.command()
@deciding
def slots(
    shared: Shared,
    timetable: TimetableFile,
    kind: Annotated[str, Option("--type", metavar="TYPE", help="The type of train.")],
    origin: Annotated[str, Option("--from", metavar="STATION", help="Where it begins.")],
    goal: Annotated[str, Option("--to", metavar="STATION", help="Where it ends.")],
    between: Annotated[tuple[str, str], Option(metavar="HH:MM HH:MM", help="The first and last departure to try.")],
    max_wait: Annotated[int, Option(metavar="MIN", help="The longest wait in a station beyond the booked stop.")] = 10,
    max_delay: Annotated[int, Option(metavar="MIN", help="The most delay in all.")] = 60,
) -> "Decision":
    """Try every departure minute in a window, and show which run undelayed, delayed or not at all.

    Example: pointsman slots timetable.yaml --type F --from K01 --to K35 --between 06:00 10:00
    """
    return pointsman.slots(
        timetable, kind, origin, goal, between, max_wait_min=max_wait, max_delay_min=max_delay, **shared
    )


def _check_outputs(outputs: list[Path], graph: Path | None, refused: str | None, inputs: tuple[Path, ...]) -> None:
    """Refuse a file that cannot be written before the search, and not after it."""
    if refused is not None and not graph:
        raise refuse("--refused chooses what the train graph shows", "Add --graph FILE.")
    for path in outputs:
        from kb.formats.timetable_writers import timetable_format

        timetable_format(path)
    if graph:
        from pointsman.pictures import picture_format

        picture_format(graph)
    for path in filter(None, (*outputs, graph)):
        if any(same_file(path, given) for given in inputs):
            raise refuse("This is one of the input files", "Write to another name.", path)
        if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise refuse("It cannot be written", "Name a file in a folder that exists and can be written to.", path)


@contextmanager
def _progress() -> Iterator[Callable[[dict[str, Any]], None]]:
    """One line that is kept up to date on a terminal, and elsewhere a new line every few seconds."""
    terminal, next_s = sys.stderr.isatty(), 0.0

    def show(step: dict[str, Any]) -> None:
        nonlocal next_s
        line = f"{step['elapsed_s']:.0f} s: profit {step['profit']:,}, bound {step['bound']:,}, gap {step['gap']:.2%}"
        if terminal:
            print(f"\r\x1b[K{line} ({step['method']})", end="", file=sys.stderr, flush=True)
        elif step["elapsed_s"] >= next_s:
            next_s = step["elapsed_s"] + _LOG_EVERY_S
            print(line, file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
