"""Which logged decisions a change of rules would have changed, and which rule did it."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

from inference.engine.decision import Progress
from inference.engine.tracer import Tracer
from kb.errors import InputError, PointsmanError, refuse, suggest
from kb.formats.files import PathLike, typed_names
from kb.language.rule import Rule
from kb.language.rulebook import Rulebook, Settings, load_rules
from kb.language.sources import Paths, sources_in
from pointsman.audit.answers import advice, differences
from pointsman.audit.log import AuditLog, Moment
from pointsman.audit.logged_rules import rules_of
from pointsman.audit.replay import decide_again
from pointsman.authoring.revision import Revision

Answer = dict[str, Any]

_SHOWN = 5  # differences for one decision
_MOST_SUSPECTS = 30
_BATCH = 64  # records in memory at once


def rules_impact(
    paths: Paths = (),
    *,
    only: bool = False,
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: AuditLog | PathLike | None = None,
    since: Moment = None,
    until: Moment = None,
    command: str | None = None,
    rule: str | None = None,
    track: str | None = None,
    user: str | None = None,
    station: str | None = None,
    text: str | None = None,
    last: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Decide the logged jobs again under changed rules, and say which answers differ and which rule changed them.

    Nothing is logged.

    Args:
        paths: Rule files or folders, which are laid over the rules that each decision had.
        only: Whether to drop your own rule files that each decision had, and so keep only the shipped ones.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"SHUNT.margin_m": 5}`.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default each decision keeps its own.
        audit: The log, as a path or an `AuditLog`, if not the usual one.
        since: Only decisions from this day or time. A time with no zone is local.
        until: Only decisions up to and including this day or time.
        command: Only the decisions of this command.
        rule: Only decisions that this rule bore on.
        track: Only decisions that name this track.
        user: Only the decisions of this user.
        station: Only decisions at this station.
        text: Only decisions whose answer has these words.
        last: Only this many of the latest.
        executor: An executor to share the work over, such as that of `scheduled`.
        progress: Called after each decision with `done` and `total`.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> log = pointsman.AuditLog("impact.sqlite")
        >>> _ = pointsman.shunt(pointsman.example("model-station.yaml"), "16", "23", audit=log)
        >>> pointsman.rules_impact(params={"SHUNT.speed_kmh": 9}, audit=log)["changed"][0]["rules"][0]["rule"]
        'SHUNT'
    """
    revision = Revision(sources_in(paths), only, typed_names(without), params or {}, attributes or {}, day)
    log = audit if isinstance(audit, AuditLog) else AuditLog(audit)
    filters: dict[str, Any] = {"since": since, "until": until, "command": command, "rule": rule, "track": track}
    filters |= {"user": user, "station": station, "text": text}
    return impact(revision, log, log.latest_decided(last, **filters), executor, progress)


def impact(
    revision: Revision,
    log: AuditLog,
    ids: list[str],
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    _check(revision, log, ids)
    changes, done = [], 0
    for start in range(0, len(ids), _BATCH):
        records = [log.show(one) for one in ids[start : start + _BATCH]]
        for change in (executor.map if executor else map)(partial(weigh, revision), records):
            changes += [change] if change else []
            done += 1
            if progress:
                progress({"done": done, "total": len(ids)})
    undecided = [change for change in changes if "error" in change]
    return {
        "log": str(log.path),
        "replayed": len(ids),
        "changed": [change for change in changes if "error" not in change],
        "undecided": undecided,
    }


def _check(revision: Revision, log: AuditLog, ids: list[str]) -> None:
    """Refuse rules that are wrong in themselves. They would otherwise show as a change to every decision."""
    book = revision.of(rules_of(log.show(ids[-1])) if ids else load_rules())
    known = {rule.id for rule in book.rules} | set(book.choices.without)
    params = {f"{rule.id}.{name}" for rule in book.rules for name in rule.text.params}
    for name in revision.without:
        if name not in known and not log.decisions(rule=name, last=1):
            raise refuse(f"There is no rule {name} to leave out", suggest(name, known))
    for name in revision.params:
        if name not in params:
            raise refuse(f"No rule has the parameter {name}", suggest(name, params))


def weigh(revision: Revision, record: Mapping[str, Any]) -> dict[str, Any] | None:
    """What the revision does to one decision: `None`, a change or an error.

    It reads no file, so any worker can do it.
    """
    heading = {key: record[key] for key in ("id", "time", "command", "request")}
    try:
        old = rules_of(record)
        new = revision.of(old)
        after = decide_again(record, new)  # most decisions end here, and tracing would make them slower
        if not _differ(record, after):
            return None
        # The logged rules are run again too, so that a newer Pointsman is not mistaken for a rule.
        tracers = Tracer(old), Tracer(new)
        before, _ = (decide_again(record, tracer.rules) for tracer in tracers)
        if not _differ(before, after):
            return None
        fired = {rule for tracer in tracers for rule in (*tracer.fired, *tracer.looked_ahead())}
        causes = _causes(record, old, new, fired, before, after)
    except PointsmanError as error:
        return heading | {"error": str(error)}
    reasons = [firing for answer in (after, before) for firing in answer["explanation"]["fired"]]
    because = {name: next((f["because"] for f in reasons if f["rule"] == name), "") for name in causes}
    return heading | {
        "before": {"status": before["status"], "advice": advice(before)},
        "after": {"status": after["status"], "advice": advice(after)},
        "advice_changed": (before["status"], advice(before)) != (after["status"], advice(after)),
        "rules": [{"rule": name, "change": change, "because": because[name]} for name, change in causes.items()],
        "differences": [
            asdict(d) | {"text": str(d)} for d in islice(differences(before, after, reasons=False), _SHOWN)
        ],
    }


def _differ(one: Mapping[str, Any], other: Answer) -> bool:
    return any(differences(one, other, reasons=False))


def _causes(
    record: Mapping[str, Any], old: Rulebook, new: Rulebook, fired: set[str], before: Answer, after: Answer
) -> dict[str, str]:
    """The rules that changed the answer. Each is confirmed by deciding again with that one rule as it was."""
    was, now = _in_force(old), _in_force(new)
    changed = [name for name in sorted(fired) if _meaning(was.get(name)) != _meaning(now.get(name))]
    if not changed:  # the same rules, on other attributes
        said = [{firing["rule"] for firing in answer["explanation"]["fired"]} for answer in (before, after)]
        return dict.fromkeys(sorted(said[0] ^ said[1]), "reads a changed attribute")

    def differs(rules: Mapping[str, Rule], name: str, other: Mapping[str, Rule], answer: Answer) -> bool:
        swapped = {**rules, name: other.get(name)}
        timeless = (_undated(rule) for rule in swapped.values() if rule)
        try:
            return _differ(answer, decide_again(record, new.with_rules(timeless)))
        except InputError:  # another rule cannot do without it
            return True

    if 1 < len(changed) <= _MOST_SUSPECTS:
        needed = [name for name in changed if differs(now, name, was, after)]
        # Where two rules ban the same thing, neither is needed, and each is enough.
        changed = needed or [name for name in changed if differs(was, name, now, before)] or changed
    return {name: "added" if name not in was else "removed" if name not in now else "changed" for name in changed}


def _in_force(rules: Rulebook) -> dict[str, Rule]:
    return {rule.id: rule for rule in rules.rules if rule.in_force(rules.choices.day)}


def _undated(rule: Rule) -> Rule:
    return replace(rule, text=rule.text.model_copy(update={"valid_from": None, "valid_until": None}))


def _meaning(rule: Rule | None) -> object:
    return rule and rule.text.model_dump(include={"jobs", "about", "params", "when", "unless", "then", "because"})
