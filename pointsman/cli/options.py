"""The options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kb.errors import refuse
from pointsman.cli.command import OptionGroup, Written


def option(value: str | None, meaning: str, *flags: str) -> Any:
    """An option, with the word for its value in the help. With no flags, it is named after its parameter."""
    return Option(*flags, metavar=value, help=meaning)


def day_option(meaning: str) -> Any:
    return Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=meaning)


def output_option(meaning: str) -> Any:
    return option("FILE", meaning, "-o", "--output")


def _check_picture(path: Path) -> None:
    from pointsman.charts import picture_format

    picture_format(path)


FILE, PICTURE = Written(), Written(_check_picture)

LayoutFile = Annotated[Path, Argument(metavar="LAYOUT", help="A layout, or any file that `import` reads.")]
ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A layout with its trains and incidents.")]
StateFile = Annotated[Path | None, option("FILE", "What is blocked, occupied, failed or booked.")]
Length = Annotated[float, option("M", "The consist's length in metres.")]
Routes = Annotated[int, option("N", "How many routes.", "-k")]
Html = Annotated[Path | None, option("FILE", "Write a report, as one self-contained page."), FILE]
AuditFile = Annotated[Path | None, option("FILE", "The audit log, if not the usual one.", "--audit")]
Workers = Annotated[int | None, option("N", "How many processes, if not one for each core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Spread the work over this Dask cluster.")]

Rules = Annotated[list[Path] | None, option("PATH", "A file or folder of your own rules.", "--rules")]
Without = Annotated[list[str] | None, option("RULE", "Leave a rule out.", "--without")]
Day = Annotated[datetime | None, day_option("The day for dated rules, if not today or the timetable's own.")]


def _params(
    params: Annotated[list[str] | None, option("RULE.NAME=VALUE", "Set a rule's parameter.", "--param")] = None,
) -> dict[str, str]:
    return _pairs("--param", params, "SHUNT.margin_m=5")


def _attributes(
    attributes: Annotated[
        list[str] | None, option("FACT.NAME=VALUE", "Set one of your own attributes.", "--set")
    ] = None,
) -> dict[str, str]:
    return _pairs("--set", attributes, "consist.traction=electric")


def _pairs(option: str, settings: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise refuse(f"{option} {setting} has no value", f"Write it as in {option} {example}.")
        pairs[name.strip()] = value.strip()
    return pairs


Params = Annotated[dict[str, str], OptionGroup(_params)]
Attributes = Annotated[dict[str, str], OptionGroup(_attributes)]


def _rule_choices(
    *, rules: Rules = None, without: Without = None, params: Params, attributes: Attributes, day: Day = None
) -> dict[str, Any]:
    return {
        "rules": rules or (),
        "without": without or (),
        "params": params,
        "attributes": attributes,
        "day": day and day.date(),
    }


def _log_filters(
    since: Annotated[str | None, option("WHEN", "From this day or local time, as 2026-05-01T06:00.")] = None,
    until: Annotated[str | None, option("WHEN", "Up to and including this day or local time.")] = None,
    command: Annotated[str | None, option("NAME", "Only this command's.")] = None,
    rule: Annotated[str | None, option("RULE", "Only where this rule bore on it.", "--rule")] = None,
    track: Annotated[str | None, option("TRACK", "Only where it or its state names this track.", "--track")] = None,
    user: Annotated[str | None, option("NAME", "Only this user's.")] = None,
    station: Annotated[str | None, option("NAME", "Only at this station.")] = None,
    text: Annotated[str | None, option("WORDS", "Only where the answer has these words.")] = None,
    last: Annotated[int | None, Option(metavar="N", min=1, help="Only the latest N.")] = None,
) -> dict[str, Any]:
    within = {"rule": rule, "track": track, "user": user, "station": station, "text": text}
    return {"since": since, "until": until, "command": command, **within, "last": last}


# Each of these comes as keyword arguments for the public function.
RuleChoices = Annotated[dict[str, Any], OptionGroup(_rule_choices)]
LogFilters = Annotated[dict[str, Any], OptionGroup(_log_filters)]


def names(listing: str) -> list[str]:
    """The names in `a,b,c`."""
    return [name for name in listing.split(",") if name.strip()]


def _incidents(
    block: Annotated[list[str] | None, option("NAME[@HH:MM-HH:MM]", "Close a track or platform. Repeatable.")] = None,
    fail_points: Annotated[list[str] | None, option("NAME[@HH:MM-HH:MM]", "These points fail. Repeatable.")] = None,
    late: Annotated[list[str] | None, option("TRAIN=MIN", "This train comes so late. Repeatable.")] = None,
) -> dict[str, Any]:
    return {"block": block or (), "fail_points": fail_points or (), "late": late or ()}


Incidents = Annotated[dict[str, Any], OptionGroup(_incidents)]


def route_types(given: list[str]) -> list[int]:
    """`2,100-102` is 2, 100, 101 and 102."""
    numbers: list[int] = []
    for part in ",".join(given).split(",") if given else ():
        ends = part.replace(" ", "").split("-")
        if len(ends) > 2 or not all(end.isdecimal() and len(end) < 5 for end in ends) or int(ends[0]) > int(ends[-1]):
            raise refuse(f"--route-type cannot be '{part}'", "Give GTFS numbers, as in 2 or 2,100-117.")
        numbers += range(int(ends[0]), int(ends[-1]) + 1)
    return numbers
