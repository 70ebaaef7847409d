"""The options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kb.errors import refuse


def day_option(meaning: str) -> Any:
    return Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=meaning)


LayoutFile = Annotated[Path, Argument(metavar="LAYOUT", help="A layout, or any file that `import` reads.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Rules = Annotated[list[Path] | None, Option("--rules", metavar="PATH", help="A file or folder of your own rules.")]
Without = Annotated[list[str] | None, Option("--without", metavar="RULE", help="Leave a rule out.")]
Params = Annotated[list[str] | None, Option("--param", metavar="RULE.NAME=VALUE", help="Set a rule's parameter.")]
Attributes = Annotated[
    list[str] | None, Option("--set", metavar="FACT.NAME=VALUE", help="Set one of your own attributes.")
]
DayValue = datetime | None
Day = Annotated[DayValue, day_option("The day for dated rules, if not today or the timetable's own.")]
AuditFile = Annotated[Path | None, Option("--audit", metavar="FILE", help="The audit log, if not the usual one.")]
NoAudit = Annotated[bool, Option("--no-audit", help="Do not log the decision.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Spread the work over this Dask cluster.")]

# Which logged decisions
Since = Annotated[str | None, Option(metavar="WHEN", help="From this day or local time, as 2026-05-01T06:00.")]
Until = Annotated[str | None, Option(metavar="WHEN", help="Up to and including this day or local time.")]
Command = Annotated[str | None, Option(metavar="NAME", help="Only this command's.")]
Rule = Annotated[str | None, Option("--rule", metavar="RULE", help="Only where this rule bore on the answer.")]
Track = Annotated[str | None, Option("--track", metavar="TRACK", help="Only where the answer names this track.")]
Last = Annotated[int | None, Option(metavar="N", min=1, help="Only the latest N.")]


def rule_choices(rules: Rules, without: Without, params: Params, attributes: Attributes, day: Day) -> dict[str, Any]:
    """The options that choose the rules, as keyword arguments."""
    return {
        "rules": rules or (),
        "without": without or (),
        "params": _pairs("--param", params, "SHUNT.margin_m=5"),
        "attributes": _pairs("--set", attributes, "consist.traction=electric"),
        "day": day.date() if day else None,
    }


def _pairs(option: str, settings: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise refuse(f"{option} {setting} has no value", f"Write it as in {option} {example}.")
        pairs[name.strip()] = value.strip()
    return pairs
