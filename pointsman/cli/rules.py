"""`rules list`, `fields`, `check`, `test`, `impact` and `why`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.output import counter, reporting, show
from pointsman.text import rules as text

app = Typer(name="rules", help="List, check and test rules, and see what they do.", no_args_is_help=True)

Files = Annotated[list[Path] | None, Argument(metavar="PATH...", help="Rule files or folders.")]
Job = Annotated[str | None, Option("--job", metavar="NAME", help="Only this job's, such as shunt.")]


@app.command("list")
def list_(
    paths: Files = None,
    job: Job = None,
    rules: options.Rules = None,
    without: options.Without = None,
    params: options.Params = None,
    attributes: options.Attributes = None,
    day: options.Day = None,
    as_json: options.Json = False,
) -> None:
    """Show the rules in force as sentences, with their source and what replaced what.

    Example: pointsman rules list --job shunt --rules local.yaml
    """
    with reporting(as_json):
        choices = options.rule_choices([*(paths or ()), *(rules or ())], without, params, attributes, day)
        show(pointsman.rules_list(job=job, **choices), as_json, text.listing)


@app.command()
def fields(
    job: Annotated[str | None, Argument(metavar="JOB", help="Only this job's, such as shunt.")] = None,
    rules: options.Rules = None,
    as_json: options.Json = False,
) -> None:
    """List every fact and field that a rule can read, with its type and unit.

    Example: pointsman rules fields shunt
    """
    with reporting(as_json):
        show(pointsman.rules_fields(job, rules=rules or ()), as_json, text.fields)


@app.command()
def check(
    paths: Files = None,
    layout: Annotated[Path | None, Option(metavar="FILE", help="Check the names of tracks against it.")] = None,
    strict: Annotated[bool, Option("--strict", help="Exit 1 on a warning too.")] = False,
    rules: options.Rules = None,
    attributes: options.Attributes = None,
    day: options.Day = None,
    as_json: options.Json = False,
) -> None:
    """Report every problem in rule files, each with its line, cause and remedy. Exits 1 on an error.

    Example: pointsman rules check local.yaml --layout station.yaml
    """
    with reporting(as_json):
        choices = options.rule_choices(rules, None, None, attributes, day)
        report = pointsman.rules_check(paths or (), layout=layout, **_only(choices, "rules", "attributes", "day"))
    show(report, as_json, text.check)
    raise Exit(1 if report["errors"] or (strict and report["warnings"]) else 0)


@app.command()
def test(
    paths: Files = None,
    strict: Annotated[bool, Option("--strict", help="Exit 1 if no example reaches some rule.")] = False,
    rules: options.Rules = None,
    day: options.Day = None,
    as_json: options.Json = False,
) -> None:
    """Run the examples in rule files, and name the rules that none reaches. Exits 1 if one fails.

    Example: pointsman rules test local.yaml
    """
    with reporting(as_json):
        report = pointsman.rules_test(paths or (), rules=rules or (), day=day.date() if day else None)
    show(report, as_json, text.test)
    raise Exit(1 if report["failed"] or (strict and report["unreached"]) else 0)


@app.command()
def impact(
    paths: Files = None,
    only: Annotated[bool, Option("--only", help="Drop the rule files of your own that each decision had.")] = False,
    without: options.Without = None,
    params: options.Params = None,
    attributes: options.Attributes = None,
    day: Annotated[options.DayValue, options.day_option("The day for dated rules, if not each decision's own.")] = None,
    since: options.Since = None,
    until: options.Until = None,
    command: options.Command = None,
    rule: options.Rule = None,
    track: options.Track = None,
    last: options.Last = None,
    scheduler: options.Scheduler = None,
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """Decide the logged jobs again under changed rules, and show which answers differ and which rule did it.

    Example: pointsman rules impact local.yaml --since 2026-05-01
    """
    with reporting(as_json), counter("Decided again") as progress, pointsman.scheduled(scheduler) as executor:
        choices = options.rule_choices(paths, without, params, attributes, day)
        report = pointsman.rules_impact(
            choices.pop("rules"),
            only=only,
            audit=audit,
            since=since,
            until=until,
            command=command,
            rule=rule,
            track=track,
            last=last,
            executor=executor,
            progress=progress,
            **choices,
        )
    show(report, as_json, text.impact)


@app.command()
def why(
    rule: Annotated[str, Argument(metavar="RULE", help="A rule's id.")],
    decision: Annotated[str | None, Argument(metavar="ID", help="A logged decision, if not the latest.")] = None,
    at: Annotated[str | None, Option(metavar="NAME", help="Only at this track, signal, node or train.")] = None,
    rules: options.Rules = None,
    attributes: options.Attributes = None,
    day: Annotated[options.DayValue, options.day_option("The day for dated rules, if not the decision's own.")] = None,
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """Say why a rule did not fire in a decision: the first condition that failed, with its values.

    Example: pointsman rules why YARD-4 --at 2T
    """
    with reporting(as_json):
        choices = _only(options.rule_choices(rules, None, None, attributes, day), "rules", "attributes", "day")
        show(pointsman.rules_why(rule, decision, at=at, audit=audit, **choices), as_json, lambda data: data["text"])


def _only(choices: dict[str, object], *names: str) -> dict[str, Any]:
    return {name: choices[name] for name in names}
