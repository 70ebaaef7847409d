"""`run`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import pointsman
from kb.errors import refuse
from pointsman.cli import options
from pointsman.cli.command import Answer, command
from pointsman.cli.options import option

app = Typer()


@command(app)
def run(
    train: Annotated[Path, option("FILE", "Rolling stock, in railtoolkit's form.")],
    path: Annotated[Path, option("FILE", "A railtoolkit path, a TTOBench line, or a layout.")],
    origin: Annotated[str | None, option("TRACK", "On a layout: where it starts.", "--from")] = None,
    goal: Annotated[str | None, option("TRACK", "On a layout: where it ends.", "--to")] = None,
    via: Annotated[list[str] | None, option("TRACK", "On a layout: go this way. Repeatable.")] = None,
    stop: Annotated[list[str] | None, option("PLACE", "A track or a position. Repeatable.")] = None,
    dwell: Annotated[float, option("S", "The seconds spent at each stop.")] = 0,
    coast: Annotated[float, option("M", "The driver shuts off this far before braking.")] = 0,
    braking: Annotated[float, option("SHARE", "The share of the service brake that is used.")] = 1,
    coast_above: Annotated[float, option("KMH", "Coasting stops at this speed.")] = 40,
    coasting: Annotated[list[str] | None, option("M:M", "A section with no power. Repeatable.")] = None,
    allowance: Annotated[str, option("S|N%", "Extra time, which is used by coasting.")] = "0",
    entry_speed: Annotated[float, option("KMH", "Its speed where it begins.")] = 0,
    exit_speed: Annotated[float, option("KMH", "Its speed where it ends.")] = 0,
    train_id: Annotated[str | None, option("ID", "Which train, if the file has several.")] = None,
    path_id: Annotated[str | None, option("ID", "Which path, if the file has several.")] = None,
    csv: Annotated[Path | None, option("FILE", "Write the profile as CSV, or as .xlsx."), options.FILE] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the profile as .svg, .png or .pdf."), options.PICTURE] = None,
    profile: Annotated[bool, Option("--profile", help="Put the profile in the JSON.")] = False,
) -> Answer:
    """Work out one train's running time, energy and speed profile.

    Example: pointsman run --train unit.yaml --path line.yaml --allowance 7% --plot run.svg
    """
    from pointsman.text import running as text

    percent = allowance.strip().endswith("%")
    extra = _number(allowance.strip().removesuffix("%"), f"--allowance {allowance}", "90 or 7%")
    result = pointsman.run(
        train,
        path,
        origin=origin,
        goal=goal,
        via=via or (),
        stops=stop or (),
        dwell_s=dwell,
        coast_m=coast,
        braking=braking,
        coast_above_kmh=coast_above,
        coasting=[_section(section) for section in coasting or ()],
        allowance_s=0 if percent else extra,
        allowance_percent=extra if percent else 0,
        entry_speed_kmh=entry_speed,
        exit_speed_kmh=exit_speed,
        train_id=train_id,
        path_id=path_id,
    )
    if csv:
        from kb.formats.table_writers import write_table

        rows = result.to_dict(profile=True)["profile"]
        write_table(csv, [list(rows[0]), *(list(row.values()) for row in rows)], "Profile")
    if plot:
        from pointsman.charts import save
        from pointsman.charts.running import speed_profile

        save(speed_profile(result.to_dict(profile=True)), plot)
    return Answer(result.to_dict(profile=profile), text.run)


def _number(text: str, option: str, example: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise refuse(f"{option} cannot be read", f"Write it as in {example}.") from None


def _section(text: str) -> tuple[float, float]:
    start, _, end = text.partition(":")
    return _number(start, f"--coasting {text}", "1200:1800"), _number(end, f"--coasting {text}", "1200:1800")
