"""Puts facts to the rules for one table, and keeps a sample of what fired."""

from collections import Counter
from typing import Any

from inference.engine.decision import Firing
from inference.engine.session import Ruling, Session

_KEPT = 12  # firings of each rule. A table has many thousands, and each entry names its own rule


class Rulings:
    """One table's use of the rules."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.fired: dict[tuple[str, str], Firing] = {}
        self._seen = Counter[str]()

    def on(self, subject: str, fact: dict[str, Any]) -> Ruling | None:
        ruling = self.session.evaluate(subject, **{subject: fact})
        rules = [one.rule.id for one in ruling.verdict.fired] if ruling else []
        if ruling and any(self._seen[rule] < _KEPT for rule in rules):
            for firing in (one for one in ruling.firings() if self._seen[one.rule] < _KEPT):
                self.fired[firing.rule, firing.because] = firing
            self._seen.update(rules)
        return ruling


def concluding(ruling: Ruling | None, field: str) -> str:
    """The rule that concludes a flag to be true, or nothing."""
    fired = ruling.verdict.fired if ruling else ()
    return next((one.rule.id for one in fired if one.rule.action.kind == "conclude" and one.values.get(field)), "")


def banning(ruling: Ruling | None) -> Firing | None:
    return ruling.firings("forbid")[0] if ruling and ruling.verdict.bans else None
