"""The options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kb.errors import refuse

LayoutFile = Annotated[Path, Argument(metavar="LAYOUT", help="A layout, or any file that `import` reads.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Rules = Annotated[list[Path] | None, Option("--rules", metavar="PATH", help="A file or folder of your own rules.")]
Without = Annotated[list[str] | None, Option("--without", metavar="RULE", help="Leave a rule out.")]
Params = Annotated[list[str] | None, Option("--param", metavar="RULE.NAME=VALUE", help="Set a rule's parameter.")]
Day = Annotated[datetime | None, Option("--date", formats=["%Y-%m-%d"], help="The day for dated rules, if not today.")]
AuditFile = Annotated[Path | None, Option("--audit", metavar="FILE", help="The audit log, if not the usual one.")]
NoAudit = Annotated[bool, Option("--no-audit", help="Do not log the decision.")]


def deciding(
    rules: Rules, without: Without, params: Params, day: Day, audit: AuditFile, no_audit: NoAudit
) -> dict[str, Any]:
    """Those options as the keyword arguments of a deciding function."""
    settings = {}
    for setting in params or ():
        name, equals, settings[name] = setting.partition("=")
        if not equals:
            raise refuse(f"--param {setting} has no value", "Write it as in --param SHUNT.margin_m=5.")
    return {
        "rules": rules or (),
        "without": without or (),
        "params": settings,
        "day": day.date() if day else None,
        "audit": False if no_audit else audit or True,
    }
