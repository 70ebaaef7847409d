"""`rules list`, `fields`, `check`, `test`, `impact` and `why`."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, Explain, command
from pointsman.cli.options import option
from pointsman.cli.output import counter
from pointsman.text import rules as text

app = Typer(name="rules", help="List, check and test rules, and see what they do.", no_args_is_help=True)

Files = Annotated[list[Path] | None, Argument(metavar="PATH", help="Rule files or folders.")]
Job = Annotated[str | None, option("NAME", "Only this job's, such as shunt.", "--job")]


@command(app)
def list_(paths: Files = None, job: Job = None, *, chosen: options.RuleChoices, explain: Explain = False) -> Answer:
    """Show the rules in force as sentences, with their source and what replaced what.

    Example: pointsman rules list --job shunt --rules local.yaml
    """
    chosen["rules"] = [*(paths or ()), *chosen["rules"]]
    return Answer(pointsman.rules_list(job=job, **chosen), partial(text.listing, explain=explain))


@command(app)
def fields(
    job: Annotated[str | None, Argument(metavar="JOB", help="Only this job's, such as shunt.")] = None,
    rules: options.Rules = None,
    explain: Explain = False,
) -> Answer:
    """List every fact and field that a rule can read, with its type and unit.

    Example: pointsman rules fields shunt
    """
    return Answer(pointsman.rules_fields(job, rules=rules or ()), partial(text.fields, explain=explain))


@command(app)
def check(
    paths: Files = None,
    layout: Annotated[Path | None, option("FILE", "Check the names of tracks against it.")] = None,
    timetable: Annotated[Path | None, option("FILE", "Check types, tags and stations against it.")] = None,
    scenario: Annotated[Path | None, option("FILE", "Check stock, tags and tracks against it.")] = None,
    strict: Annotated[bool, Option("--strict", help="Exit 1 on a warning too.")] = False,
    rules: options.Rules = None,
    *,
    attributes: options.Attributes,
    day: options.Day = None,
) -> Answer:
    """Report every problem in rule files, each with its line, cause and remedy. Exits 1 on an error.

    Example: pointsman rules check local.yaml --layout station.yaml
    """
    report = pointsman.rules_check(
        paths or (),
        layout=layout,
        timetable=timetable,
        scenario=scenario,
        rules=rules or (),
        attributes=attributes,
        day=day and day.date(),
    )
    return Answer(report, text.check, 1 if report["errors"] or (strict and report["warnings"]) else 0)


@command(app)
def test(
    paths: Files = None,
    strict: Annotated[bool, Option("--strict", help="Exit 1 if no example reaches some rule.")] = False,
    rules: options.Rules = None,
    day: options.Day = None,
    explain: Explain = False,
) -> Answer:
    """Run the examples in rule files, and name the rules that none reaches. Exits 1 if one fails.

    Example: pointsman rules test local.yaml
    """
    report = pointsman.rules_test(paths or (), rules=rules or (), day=day and day.date())
    return Answer(
        report, partial(text.test, explain=explain), 1 if report["failed"] or (strict and report["unreached"]) else 0
    )


@command(app)
def impact(
    paths: Files = None,
    only: Annotated[bool, Option("--only", help="Drop the rule files of your own that each decision had.")] = False,
    without: options.Without = None,
    *,
    params: options.Params,
    attributes: options.Attributes,
    day: Annotated[datetime | None, options.day_option("The day for dated rules, if not each decision's own.")] = None,
    filters: options.LogFilters,
    scheduler: options.Scheduler = None,
    audit: options.AuditFile = None,
) -> Answer:
    """Decide the logged jobs again under changed rules, and show which answers differ and which rule did it.

    Example: pointsman rules impact local.yaml --since 2026-05-01
    """
    with counter("Decided again") as progress, pointsman.scheduled(scheduler) as executor:
        report = pointsman.rules_impact(
            paths or (),
            only=only,
            without=without or (),
            params=params,
            attributes=attributes,
            day=day and day.date(),
            audit=audit,
            executor=executor,
            progress=progress,
            **filters,
        )
    return Answer(report, text.impact)


@command(app)
def why(
    rule: Annotated[str, Argument(metavar="RULE", help="A rule's id.")],
    decision: Annotated[str | None, Argument(metavar="ID", help="A logged decision, if not the latest.")] = None,
    at: Annotated[str | None, option("NAME", "Only at this track, signal, node or train.")] = None,
    rules: options.Rules = None,
    *,
    attributes: options.Attributes,
    day: Annotated[datetime | None, options.day_option("The day for dated rules, if not the decision's own.")] = None,
    audit: options.AuditFile = None,
) -> Answer:
    """Say why a rule did not fire in a decision: the first condition that failed, with its values.

    Example: pointsman rules why YARD-4 --at 2T
    """
    report = pointsman.rules_why(
        rule, decision, at=at, rules=rules or (), attributes=attributes, day=day and day.date(), audit=audit
    )
    return Answer(report, lambda data: data["text"])
