"""Why a rule did not fire in a logged decision."""

from dataclasses import asdict
from datetime import date
from typing import Any

from inference.engine.tracer import Witness
from kb.errors import listed, refuse, suggest
from kb.formats.files import PathLike, typed
from kb.language.review import fits
from kb.language.rulebook import Rulebook, Settings
from kb.language.sources import Paths, read_source, sources_in
from kb.units import counted
from pointsman.audit import AuditLog
from pointsman.audit.mentions import mentions
from pointsman.audit.replay import decide_again, rules_of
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
    """Whether `rule` fired in a logged decision (by default the latest), and if not, the first condition that failed.

    `at` narrows it to one track, signal, node or train. `rules` are laid over those that the decision had.
    """
    log = audit if isinstance(audit, AuditLog) else AuditLog(audit)
    if decision is None and not (decision := next((one["id"] for one in log.decisions(last=1)), None)):
        raise refuse("The log holds no decision to ask about", "Run the job first.", log.path)
    record, rule = log.show(decision), typed(rule)
    book = Revision(sources_in(rules), attributes=attributes or {}, day=day).of(rules_of(record))
    known = {written.id for source in book.sources for written in read_source(source).rules}
    if rule not in known:
        remedy = suggest(rule, known, "Give its file with --rules.")
        raise refuse(f"Decision {record['id']} had no rule {rule}", remedy)
    witness = Witness(book, rule, at and typed(at))
    answer = decide_again(record, witness.rules)
    verdict, text = _verdict(rule, at, book, witness, answer)
    return {
        "rule": rule,
        "decision": record["id"],
        "verdict": verdict,
        "fired": bool(witness.firings),
        "text": text,
        "firings": [firing.to_dict() for firing in list(witness.firings.values())[:_SHOWN]],
        "misses": [asdict(miss) for miss in witness.misses()[:_SHOWN]],
    }


def _verdict(
    name: str, at: str | None, book: Rulebook, witness: Witness, answer: dict[str, Any]
) -> tuple[str, list[str]]:
    """A word for programs, and the sentences."""
    rule = next((rule for rule in book.rules if rule.id == name), None)
    jobs, there = fits(book).get(name, {}), f" at {at}" if at else ""
    if rule is None:
        return "left_out", [f"{name} did not fire: it was left out with --without."]
    if not rule.in_force(day := book.choices.day):
        start, end = rule.text.valid_from, rule.text.valid_until
        why = f"it begins on {start}" if start and day < start else f"it expired on {end}"
        return "not_in_force", [f"{name} did not fire: {why}, and the decision was for {day}."]
    if not jobs.keys() & witness.jobs:
        misfits = [book.bindings.undated(job).misfits.get(name, []) for job in sorted(witness.jobs)]
        elsewhere = f"{name} did not fire: it applies to {listed(jobs)}, and not to {answer['command']}."
        return "other_job", [elsewhere, *(str(problems[0]) for problems in misfits if problems)]
    if witness.firings:
        aside = "" if name in mentions(answer)[0] else ", though only on ways that were not offered"
        return "fired", [f"{name} fired{there}{aside}.", *_some([f"{firing}." for firing in witness.firings])]
    if misses := witness.misses():
        lead = " These met most of its conditions:" if len(misses) > 1 and misses[0].number > 1 else ""
        text = [f"{name} did not fire{there}.{lead}", *_some(list(map(str, misses)))]
        if name in witness.looked_ahead():
            text.append("The search heeds this limit as it goes, so it built no route that would have broken it.")
        return "failed", text
    subject = next(bound.subject for job, bound in jobs.items() if job in witness.jobs)
    article = "an" if subject[0] in "aeiou" else "a"
    return "never_judged", [f"{name} did not fire: it is about {article} {subject}, and the job met none{there}."]


def _some(lines: list[str]) -> list[str]:
    if len(lines) <= _SHOWN:
        return lines
    return [*lines[:_SHOWN], f"And {counted(len(lines) - _SHOWN, 'other')}. --at NAME asks about one."]
