"""What every deciding job shares: its rules, and its record in the audit log."""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import TypeVar

from inference.record import Decision
from kb.formats.files import PathLike
from kb.language.rulebook import Rulebook, load_rules
from kb.model import Record
from pointsman.audit import AuditLog, Input

Rules = Rulebook | PathLike | Iterable[PathLike]
Settings = Mapping[str, object] | None
Audit = AuditLog | PathLike | bool  # True is the default log, and False is none
Decided = TypeVar("Decided", bound=Decision)


def rulebook(
    rules: Rules, without: Iterable[str], params: Settings, attributes: Settings, day: date | None
) -> Rulebook:
    if isinstance(rules, Rulebook):
        return rules.changed(without, params, attributes, day)
    return load_rules(rules, without=without, params=params, attributes=attributes, day=day)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A search makes many small objects that all stay in use, so collecting among them only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def logged(decision: Decided, audit: Audit, rules: Rulebook, inputs: Callable[[], dict[str, Input]]) -> Decided:
    """The decision with its id, once it is safe in the log."""
    if audit is False:
        return decision
    log = audit if isinstance(audit, AuditLog) else AuditLog(None if audit is True else audit)
    return replace(decision, id=log.record(decision, inputs() | _rule_inputs(rules)))


def as_input(model: Record) -> Input:
    return Input.of(model.to_data())


@lru_cache(maxsize=16)
def _rule_inputs(rules: Rulebook) -> dict[str, Input]:
    """The files are kept apart from the choices, which change every day."""
    choices = rules.to_data()
    return {"rule_files": Input.of(choices.pop("sources")), "rules": Input.of(choices)}
