"""`table`, `book` and `check`."""

from typing import Annotated, Any

from typer import Option, Typer

import pointsman
from kb.errors import refuse
from pointsman.cli import options
from pointsman.cli.command import EXIT, Answer, Explain, command
from pointsman.cli.deciding import DecisionOptions
from pointsman.cli.interlocking import Compare, CompareOwn, ComparingCommand, Output, Practice, derive_table
from pointsman.cli.options import option
from pointsman.cli.output import counter, say
from pointsman.text import route_tables as text

app = Typer()


@command(app, ComparingCommand)
def table(
    layout: options.LayoutFile,
    output: Output = None,
    compare: Compare = None,
    compare_own: CompareOwn = False,
    length: options.Length = 20,
    state: options.StateFile = None,
    limit: Annotated[int, option("N", "Give up past this many segments from one start.")] = 1000,
    interlocking: Annotated[bool, Option("--interlocking", help="Give the table of `interlocking`, unlogged.")] = False,
    practice: Practice = None,
    html: options.Html = None,
    *,
    chosen: options.RuleChoices,
    explain: Explain = False,
) -> Answer:
    """List every segment with its points and conflicts, and compare with the file's own routes.

    Example: pointsman table station.railml -o routes.xlsx

    Example: pointsman table station.planpro --interlocking --compare
    """
    compare = layout if compare_own else compare
    if interlocking:
        if state:
            raise refuse("An interlocking table is derived from the layout alone", "Leave out --state.")
        shared = DecisionOptions(chosen, no_audit=True, html=html, explain=explain)
        return derive_table(layout, output, practice, compare, limit, shared)
    if practice or html:
        raise refuse(f"{'--practice' if practice else '--html'} is for an interlocking table", "Add --interlocking.")
    with counter() as progress:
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
    assert isinstance(result, pointsman.RouteTable)
    if output and result.status == "found":
        say(f"Wrote {output}.")
    differs = compare and result.comparison and not result.comparison.agrees
    unlisted: dict[str, Any] = {"segments": []} if output else {}
    return Answer(
        result.to_dict(), lambda data: text.table(data | unlisted, explain), 1 if differs else EXIT[result.status]
    )


@command(app)
def book(
    layout: options.LayoutFile,
    output: Output = None,
    berth: Annotated[list[str] | None, option("NAME", "A track or signal to include. Repeatable.")] = None,
    length: options.Length = 20,
    state: options.StateFile = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    *,
    chosen: options.RuleChoices,
    explain: Explain = False,
) -> Answer:
    """For each pair of berths, give the best route, its fallbacks, and the failures that cut it off.

    Example: pointsman book yard.json --length 150 -o book.xlsx
    """
    with counter() as progress, pointsman.scheduled(scheduler) as executor:
        result = pointsman.book(
            layout,
            berths=berth or (),
            output=output,
            length_m=length,
            state=state,
            workers=workers,
            executor=executor,
            progress=progress,
            **chosen,
        )
    if output:
        say(f"Wrote {output}.")
    unlisted: dict[str, Any] = {"pairs": []} if output else {}
    return Answer(result.to_dict(), lambda data: text.book(data | unlisted, explain), EXIT[result.status])


@command(app)
def check(
    layout: options.LayoutFile,
    length: options.Length = 20,
    state: options.StateFile = None,
    *,
    chosen: options.RuleChoices,
) -> Answer:
    """Find parts not joined, tracks out of reach and idle signals, and measure the headshunts. Exits 1 on a fault.

    Example: pointsman check station.yaml
    """
    with counter() as progress:
        result = pointsman.check_layout(layout, length_m=length, state=state, progress=progress, **chosen)
    return Answer(result.to_dict(), text.check, 0 if result.ok else 1)
