"""Why a rule did not fire in a logged decision."""

from dataclasses import asdict
from datetime import date
from typing import Any

from inference.engine.tracer import Tracer
from kb.errors import listed, refuse, suggest
from kb.formats.files import PathLike, typed
from kb.language.review import fits
from kb.language.rulebook import Rulebook, Settings
from kb.language.sources import Paths, read_source, sources_in
from kb.units import counted
from pointsman.audit.log import AuditLog
from pointsman.audit.logged_rules import rules_of
from pointsman.audit.mentions import mentions
from pointsman.audit.replay import decide_again
from pointsman.authoring.revision import Revision

_SHOWN = 5


def rules_why(
    rule: str,
    decision: str | int | None = None,
    *,
    at: str | None = None,
    rules: Paths = (),
    attributes: Settings = None,
    day: date | None = None,
    audit: AuditLog | PathLike | None = None,
) -> dict[str, Any]:
    """Say whether a rule fired in a logged decision, and if not, which of its conditions failed first.

    Args:
        rule: The rule's id.
        decision: The decision's id. By default it is the latest.
        at: Only at this track, signal, node or train.
        rules: Rule files or folders, which are laid over the rules that the decision had.
        attributes: Values for your own attributes, as in `{"consist.traction": "electric"}`.
        day: The day for dated rules. By default it is the decision's own.
        audit: The log, as a path or an `AuditLog`, if not the usual one.

    Raises:
        InputError: The log has no such decision, the decision had no such rule, or a rule file cannot be used.

    Example:
        >>> import pointsman
        >>> log = pointsman.AuditLog("why.sqlite")
        >>> _ = pointsman.shunt(pointsman.example("model-station.yaml"), "16", "23", audit=log)
        >>> pointsman.rules_why("BLOCKED-TRACK", at="2T", audit=log)["text"][1]
        'For track 2T, condition 1, `track.blocked`, failed: track.blocked = false.'
    """
    log = audit if isinstance(audit, AuditLog) else AuditLog(audit)
    if decision is None and not (decision := next(iter(log.latest_decided(1)), None)):
        raise refuse("The log holds no decision to ask about", "Run the job first.", log.path)
    record, rule = log.show(decision), typed(rule)
    book = Revision(sources_in(rules), attributes=attributes or {}, day=day).of(rules_of(record))
    known = {written.id for source in book.sources for written in read_source(source).rules}
    if rule not in known:
        remedy = suggest(rule, known, "Give its file with --rules.")
        raise refuse(f"Decision {record['id']} had no rule {rule}", remedy)
    tracer = Tracer(book, rule, at and typed(at))
    answer = decide_again(record, tracer.rules)
    verdict, text = _verdict(rule, at, book, tracer, answer)
    return {
        "rule": rule,
        "decision": record["id"],
        "verdict": verdict,
        "fired": bool(tracer.firings),
        "text": text,
        "firings": [firing.to_dict() for firing in list(tracer.firings.values())[:_SHOWN]],
        "misses": [asdict(miss) for miss in tracer.misses()[:_SHOWN]],
    }


def _verdict(
    name: str, at: str | None, book: Rulebook, tracer: Tracer, answer: dict[str, Any]
) -> tuple[str, list[str]]:
    """The verdict as one word for programs, and as sentences for people."""
    rule = next((rule for rule in book.rules if rule.id == name), None)
    jobs, there = fits(book).get(name, {}), f" at {at}" if at else ""
    if rule is None:
        return "left_out", [f"{name} did not fire: it was left out with --without."]
    if not rule.in_force(day := book.choices.day):
        start, end = rule.text.valid_from, rule.text.valid_until
        why = f"it begins on {start}" if start and day < start else f"it expired on {end}"
        return "not_in_force", [f"{name} did not fire: {why}, and the decision was for {day}."]
    if not jobs.keys() & tracer.jobs:
        misfits = [book.bindings.undated(job).misfits.get(name, []) for job in sorted(tracer.jobs)]
        elsewhere = f"{name} did not fire: it applies to {listed(jobs)}, and not to {answer['command']}."
        return "other_job", [elsewhere, *(str(problems[0]) for problems in misfits if problems)]
    if tracer.firings:
        aside = "" if name in mentions(answer)[0] else ", though only on ways that were not offered"
        return "fired", [f"{name} fired{there}{aside}.", *_some([f"{firing}." for firing in tracer.firings])]
    if misses := tracer.misses():
        lead = " These met most of its conditions:" if len(misses) > 1 and misses[0].number > 1 else ""
        text = [f"{name} did not fire{there}.{lead}", *_some(list(map(str, misses)))]
        if name in tracer.looked_ahead():
            text.append("The search heeds this limit as it goes, so it built no route that would have broken it.")
        return "failed", text
    subject = next(bound.subject for job, bound in jobs.items() if job in tracer.jobs)
    article = "an" if subject[0] in "aeiou" else "a"
    return "never_judged", [f"{name} did not fire: it is about {article} {subject}, and the job met none{there}."]


def _some(lines: list[str]) -> list[str]:
    if len(lines) <= _SHOWN:
        return lines
    return [*lines[:_SHOWN], f"And {counted(len(lines) - _SHOWN, 'other')}. --at NAME asks about one."]
