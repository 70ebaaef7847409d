"""Which logged decisions a change of rules would have changed, and which rule did it."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

from inference.engine.decision import Progress
from inference.engine.tracer import Witness
from kb.errors import InputError, PointsmanError, refuse, suggest
from kb.formats.files import PathLike, typed_names
from kb.language.rule import Rule
from kb.language.rulebook import Rulebook, Settings, load_rules
from kb.language.sources import Paths, sources_in
from pointsman.audit import AuditLog
from pointsman.audit.answers import advice, differences
from pointsman.audit.log import Moment
from pointsman.audit.replay import decide_again, rules_of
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
    last: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Decide the logged jobs again with the rules at `paths` laid over those that each had. Nothing is logged.

    With `only`, they are laid over the shipped rules alone. Each job keeps its own day, unless `day` is given.
    """
    revision = Revision(sources_in(paths), only, typed_names(without), params or {}, attributes or {}, day)
    log = audit if isinstance(audit, AuditLog) else AuditLog(audit)
    filters: dict[str, Any] = {"since": since, "until": until, "command": command, "rule": rule, "track": track}
    return impact(revision, log, [one["id"] for one in log.decisions(last=last, **filters)], executor, progress)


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
    """Rules that are wrong in themselves are bad input, and not a change to every decision."""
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
    """What the revision does to one decision: nothing, a change, or an error. It needs no file."""
    heading = {key: record[key] for key in ("id", "time", "command", "request")}
    try:
        old = rules_of(record)
        new = revision.of(old)
        after = decide_again(record, new)  # most decisions end here, and a witness would cost them the kept verdicts
        if not _differ(record, after):
            return None
        # The logged rules are run again too, so that a newer Pointsman is not mistaken for a rule.
        witnesses = Witness(old), Witness(new)
        before, _ = (decide_again(record, witness.rules) for witness in witnesses)
        if not _differ(before, after):
            return None
        fired = {rule for witness in witnesses for rule in (*witness.fired, *witness.looked_ahead())}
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
    """The rules that did it, each confirmed by deciding again with that one rule put back."""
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
