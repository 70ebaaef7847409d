"""`advise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from pointsman.cli.deciding import Shared, deciding
from pointsman.cli.output import counter

if TYPE_CHECKING:
    from inference.record import Decision

app = Typer()


@app.command()
@deciding
def advise(
    shared: Shared,
    scenario: Annotated[Path, Argument(metavar="SCENARIO", help="A layout with its trains and incidents.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write the plan as a scenario.")
    ] = None,
    k: Annotated[int, Option("-k", metavar="N", help="How many plans to rank, besides doing nothing.")] = 5,
    now: Annotated[str | None, Option(metavar="HH:MM", help="Advise no action that was due before this.")] = None,
    time_limit: Annotated[float, Option(metavar="S", help="Give the best plan so far after this long.")] = 25,
) -> "Decision":
    """Say what to do in a disruption, what each action is worth, and why the other plans lost.

    Example: pointsman advise closure.yaml -o plan.yaml
    """
    with counter("Seconds spent") as show:

        def progress(step: dict[str, Any]) -> None:
            show({"done": int(step["elapsed_s"]), "total": int(time_limit)})

        decision: Decision = pointsman.advise(
            scenario, output, k=k, now=now, time_limit_s=time_limit, progress=progress, **shared
        )
    return decision
