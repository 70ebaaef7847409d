"""`simulate`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, command
from pointsman.cli.deciding import Deciding
from pointsman.cli.options import option
from pointsman.cli.output import counter
from pointsman.text import simulation as text

app: Typer = Typer()


@command(app)
def simulate(
    scenario: options.ScenarioFile,
    until: Annotated[str | None, option("HH:MM", "End the simulation at this time.")] = None,
    occupations: Annotated[bool, Option("--occupations", help="Give each train's times on each track.")] = False,
    runs: Annotated[int, option("N", "Make so many more runs, under random delays.")] = 0,
    seed: Annotated[int, option("N", "The seed of the random delays.")] = 0,
    workers: options.Workers = None,
    compare: Annotated[Path | None, option("SCENARIO", "Run this too, on the same draws.")] = None,
    record: Annotated[Path | None, option("FILE", "Write the playback record, as JSON."), options.FILE] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the delays as .svg, .png or .pdf."), options.PICTURE] = None,
    scheduler: options.Scheduler = None,
    *,
    incidents: options.Incidents,
    shared: Deciding,
) -> Answer:
    """Run trains under signals, with no deadlock, and say what caused each delay.

    Example: pointsman simulate line.yaml --runs 200 --compare line-with-a-loop.yaml
    """
    with counter("Simulated") as progress, pointsman.scheduled(scheduler) as executor:
        decision = shared.decide(
            pointsman.simulate,
            scenario,
            **incidents,
            until=until,
            occupations=occupations,
            playback=bool(record),
            runs=runs,
            seed=seed,
            compare=compare,
            workers=workers,
            executor=executor,
            progress=progress,
        )
    result = shared.answer(decision, text.simulate)
    if record:
        from kb.formats.files import write_text

        write_text(record, json.dumps(result.data["playback"], separators=(",", ":")) + "\n")
    if plot:
        from pointsman.charts import save
        from pointsman.charts.simulation import delays

        save(delays(result.data), plot)
    return result
