"""`advise`."""

from pathlib import Path
from typing import Annotated

from typer import Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import progress_line
from pointsman.text import advice as text

app: Typer = Typer()


@command(app)
def advise(
    scenario: options.ScenarioFile,
    output: Annotated[Path | None, options.output_option("Write the plan as a scenario."), options.FILE] = None,
    k: Annotated[int, option("N", "How many plans to rank, besides doing nothing.", "-k")] = 5,
    now: Annotated[str | None, option("HH:MM", "Advise no action that was due before this.")] = None,
    time_limit: Annotated[float, option("S", "Give the best plan so far after this long.")] = 25,
    seed: Annotated[int, option("N", "The seed of the search.")] = 0,
    *,
    incidents: options.Incidents,
    shared: Deciding,
) -> Answer:
    """Say what to do in a disruption, what each action is worth, and why the other plans lost.

    Example: pointsman advise closure.yaml -o plan.yaml
    """
    with progress_line(lambda step: f"Seconds spent: {step['elapsed_s']:.0f} of {time_limit:.0f}") as progress:
        decision = shared.decide(
            pointsman.advise,
            scenario,
            output,
            **incidents,
            k=k,
            now=now,
            time_limit_s=time_limit,
            seed=seed,
            progress=progress,
        )
    return shared.answer(decision, text.advise)
