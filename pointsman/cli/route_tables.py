"""`table`, `book` and `check`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.output import EXIT, counter, reporting, say, show
from pointsman.text import route_tables as text

app = Typer()

_LOG_EVERY_S = 2

Length = Annotated[float, Option(metavar="M", help="The consist's length in metres.")]
StateFile = Annotated[Path | None, Option(metavar="FILE", help="What is blocked, occupied or failed.")]
Output = Annotated[
    Path | None, Option("-o", "--output", metavar="FILE", help="Write a .csv file or an .xlsx workbook.")
]


@app.command()
def table(
    layout: options.LayoutFile,
    output: Output = None,
    compare: Annotated[
        Path | None, Option(metavar="FILE", help="Routes to compare with. Exits 1 if they differ.")
    ] = None,
    length: Length = 20,
    state: StateFile = None,
    limit: Annotated[int, Option(metavar="N", help="Give up past this many segments from one start.")] = 1000,
    rules: options.Rules = None,
    without: options.Without = None,
    params: options.Params = None,
    attributes: options.Attributes = None,
    day: options.Day = None,
    as_json: options.Json = False,
) -> None:
    """List every segment with its points and conflicts, and compare with the file's own routes.

    Example: pointsman table station.railml -o routes.xlsx
    """
    with reporting(as_json), _progress() as progress:
        chosen = options.rule_choices(rules, without, params, attributes, day)
        result = pointsman.table(
            layout,
            compare=compare,
            output=output,
            length_m=length,
            state=state,
            limit=limit,
            progress=progress,
            **chosen,
        )
    data = result.to_dict()
    if output and result.status == "found":
        say(f"Wrote {output}.")
    show(data if as_json or not output else data | {"segments": []}, as_json, text.table)
    raise Exit(1 if compare and result.comparison and not result.comparison.agrees else EXIT[result.status])


@app.command()
def book(
    layout: options.LayoutFile,
    output: Output = None,
    berth: Annotated[list[str] | None, Option(metavar="NAME", help="A track or signal to include. Repeatable.")] = None,
    length: Length = 20,
    state: StateFile = None,
    workers: Annotated[int | None, Option(metavar="N", help="How many processes, if not one for each core.")] = None,
    scheduler: options.Scheduler = None,
    rules: options.Rules = None,
    without: options.Without = None,
    params: options.Params = None,
    attributes: options.Attributes = None,
    day: options.Day = None,
    as_json: options.Json = False,
) -> None:
    """For each pair of berths, give the best route, its fallbacks, and the failures that cut it off.

    Example: pointsman book yard.json --length 150 -o book.xlsx
    """
    with reporting(as_json), _progress() as progress, pointsman.scheduled(scheduler) as executor:
        chosen = options.rule_choices(rules, without, params, attributes, day)
        chosen |= {"progress": progress, "executor": executor}
        result = pointsman.book(
            layout, berths=berth or (), output=output, length_m=length, state=state, workers=workers, **chosen
        )
    data = result.to_dict()
    if output:
        say(f"Wrote {output}.")
    show(data if as_json or not output else data | {"pairs": []}, as_json, text.book)
    raise Exit(EXIT[result.status])


@app.command()
def check(
    layout: options.LayoutFile,
    length: Length = 20,
    state: StateFile = None,
    rules: options.Rules = None,
    without: options.Without = None,
    params: options.Params = None,
    attributes: options.Attributes = None,
    day: options.Day = None,
    as_json: options.Json = False,
) -> None:
    """Find parts not joined, tracks out of reach and idle signals, and measure the headshunts. Exits 1 on a fault.

    Example: pointsman check station.yaml
    """
    with reporting(as_json), _progress() as progress:
        chosen = options.rule_choices(rules, without, params, attributes, day)
        result = pointsman.check_layout(layout, length_m=length, state=state, progress=progress, **chosen)
    show(result.to_dict(), as_json, text.check)
    raise Exit(0 if result.ok else 1)


@contextmanager
def _progress() -> Iterator[Callable[[dict[str, Any]], None]]:
    """A counter on a terminal. In a log, a line now and then, so that a long run is seen to be alive."""
    last = time.monotonic()

    def log(step: dict[str, Any]) -> None:
        nonlocal last
        if time.monotonic() - last >= _LOG_EVERY_S:
            say(f"{step['stage']}: {step['done']:,} of {step['total']:,}")
            last = time.monotonic()

    with counter("Working") as count:
        yield count if sys.stderr.isatty() else log
