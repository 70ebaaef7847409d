"""What every deciding job shares: its rules, and its record in the audit log."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import islice
from typing import TypeVar
from weakref import WeakSet

from inference.engine.decision import Decision
from kb.errors import InputError, InputNote, listed
from kb.formats.files import PathLike
from kb.language.review import strange_names, strange_settings
from kb.language.rulebook import Rulebook, load_rules
from kb.model.layout import Layout
from kb.model.record import Record
from pointsman.audit.store import Input
from pointsman.audit.writer import LogWriter

Rules = Rulebook | PathLike | Iterable[PathLike]
Settings = Mapping[str, object] | None
Audit = LogWriter | PathLike | bool  # an `AuditLog` or its path; True is the default log, and False is none
Decided = TypeVar("Decided", bound=Decision)


def rulebook(
    rules: Rules, without: Iterable[str], params: Settings, attributes: Settings, day: date | None
) -> Rulebook:
    if isinstance(rules, Rulebook):
        return rules.changed(without, params, attributes, day)
    return load_rules(rules, without=without, params=params, attributes=attributes, day=day)


def check_names(rules: Rulebook, job: str, layout: Layout) -> None:
    """Refuse an attribute for a track that is not there, and note a rule that names one.

    Such a rule is not refused, since one folder of rules may serve many stations.
    """
    checked = layout.derived(_rules_checked)
    if rules in checked:
        return
    if problems := list(strange_settings(rules, layout)):
        raise InputError(*problems)
    if strange := list(islice(strange_names(rules.bindings[job], layout), 2)):
        more = " `pointsman rules check --layout` lists the others." if strange[1:] else ""
        warnings.warn(f"{strange[0]}{more}", InputNote, stacklevel=3)
    checked.add(rules)


def _rules_checked(_: Layout) -> WeakSet[Rulebook]:
    return WeakSet()


def note_unread(rules: Rulebook, job: str, fact: str, attributes: Iterable[str]) -> None:
    """Note a further column of a table that no rule file declares, since its name may be misspelt."""
    declared = rules.bindings[job].attributes
    if unread := sorted({name for name in attributes if (fact, name) not in declared}):
        note = f"The {fact}s have {listed(unread)}, which no rule file declares under 'attributes'. It has no effect."
        warnings.warn(note, InputNote, stacklevel=3)


def logged(decision: Decided, audit: Audit, rules: Rulebook, inputs: Callable[[], dict[str, Input]]) -> Decided:
    """Write the decision to the log, and return it with its id."""
    if audit is False:
        return decision
    log = audit if isinstance(audit, LogWriter) else LogWriter(None if audit is True else audit)
    return replace(decision, id=log.record(decision, inputs() | _rule_inputs(rules)))


def as_input(model: Record) -> Input:
    return Input.of(model.to_data())


@lru_cache(maxsize=16)
def _rule_inputs(rules: Rulebook) -> dict[str, Input]:
    """The rules as inputs for the log. The files are stored apart from the choices, which change every day."""
    choices = rules.to_data()
    return {"rule_files": Input.of(choices.pop("sources")), "rules": Input.of(choices)}
