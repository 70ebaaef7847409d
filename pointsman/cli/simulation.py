"""`simulate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

import pointsman
from kb.errors import refuse
from pointsman.cli import options
from pointsman.cli.deciding import Shared, deciding
from pointsman.cli.output import counter

if TYPE_CHECKING:
    from inference.record import Decision

app = Typer()


@app.command()
@deciding
def simulate(
    shared: Shared,
    scenario: Annotated[Path, Argument(metavar="SCENARIO", help="A layout with its trains and incidents.")],
    until: Annotated[str | None, Option(metavar="HH:MM", help="End the simulation at this time.")] = None,
    occupations: Annotated[bool, Option("--occupations", help="Give each train's times on each track.")] = False,
    runs: Annotated[int, Option(metavar="N", help="Make so many more runs, under random delays.")] = 0,
    seed: Annotated[int, Option(metavar="N", help="The seed of the random delays.")] = 0,
    workers: Annotated[int | None, Option(metavar="N", help="How many processes, if not one for each core.")] = None,
    compare: Annotated[Path | None, Option(metavar="SCENARIO", help="Run this too, on the same draws.")] = None,
    record: Annotated[Path | None, Option(metavar="FILE", help="Write the playback record, as JSON.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the delays as .svg, .png or .pdf.")] = None,
    scheduler: options.Scheduler = None,
) -> "Decision":
    """Run trains under signals, with no deadlock, and say what caused each delay.

    Example: pointsman simulate line.yaml --runs 200 --compare line-with-a-loop.yaml
    """
    from kb.formats.files import same_file, write_text

    for output in (record, plot):
        if output and any(given and same_file(output, given) for given in (scenario, compare)):
            raise refuse("This would overwrite a scenario", "Give it another name.", output)
    if plot:
        from pointsman import pictures

        pictures.picture_format(plot)
    with counter("Simulated") as progress, pointsman.scheduled(scheduler) as executor:
        asked: dict[str, Any] = {
            "until": until,
            "occupations": occupations,
            "playback": bool(record),
            "runs": runs,
            "seed": seed,
        }
        decision: Decision = pointsman.simulate(
            scenario, compare=compare, workers=workers, executor=executor, progress=progress, **asked, **shared
        )
    if record:
        write_text(record, json.dumps(decision.to_dict()["playback"], separators=(",", ":")) + "\n")
    if plot:
        from pointsman.pictures.simulation import delays

        pictures.save(delays(decision.to_dict()), plot)
    return decision
