"""`interlocking`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer
from typer.core import TyperCommand

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, command
from pointsman.cli.deciding import Deciding, DecisionOptions
from pointsman.cli.options import option
from pointsman.cli.output import counter, say
from pointsman.text import interlocking as text

app: Typer = Typer()

Output = Annotated[Path | None, options.output_option("Write a .csv file or an .xlsx workbook."), options.FILE]
Compare = Annotated[
    Path | None, option("[FILE]", "Routes to compare with, or else the layout file's own. Exits 1 if they differ.")
]
CompareOwn = Annotated[bool, Option("--compare-own", hidden=True)]
Practice = Annotated[str | None, option("german|british|korean", "Whose interlocking rules to follow.")]


class ComparingCommand(TyperCommand):
    """A command whose `--compare` may be given with no file, which Typer has no way to declare."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--compare" in args:
            at = args.index("--compare")
            if args[at + 1 :][:1] == [] or args[at + 1].startswith("-") or not self._has_layout(ctx, args):
                args = [*args[:at], "--compare-own", *args[at + 1 :]]
        return super().parse_args(ctx, args)

    def _has_layout(self, ctx: Any, args: list[str]) -> bool:
        return isinstance(self.make_parser(ctx).parse_args(list(args))[0].get("layout"), str)


@command(app, ComparingCommand)
def interlocking(
    layout: options.LayoutFile,
    output: Output = None,
    practice: Practice = None,
    compare: Compare = None,
    compare_own: CompareOwn = False,
    limit: Annotated[int, option("N", "Leave out a signal that begins more routes than this.")] = 1000,
    *,
    shared: Deciding,
) -> Answer:
    """Derive train and shunt routes, with their overlaps, flank protection and conflicts.

    Example: pointsman interlocking station.planpro -o table.xlsx --html table.html
    """
    return derive_table(layout, output, practice, layout if compare_own else compare, limit, shared)


def derive_table(
    layout: Path, output: Path | None, practice: str | None, compare: Path | None, limit: int, shared: DecisionOptions
) -> Answer:
    asked = {"practice": practice, "compare": compare, "output": output, "limit": limit}
    with counter() as progress:
        decision = shared.decide(pointsman.interlocking, layout, **asked, progress=progress)
    if output and decision.routes:
        say(f"Wrote {output}.")
    answer = shared.answer(decision, text.overview if output or shared.html else text.interlocking)
    differs = compare and decision.comparison and not decision.comparison["agrees"]
    return answer._replace(exit_status=1) if differs else answer
