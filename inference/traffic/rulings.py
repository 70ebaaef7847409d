"""What `simulate` and `advise` both read off the rules: the order of the rank rules, and a sample of what fired."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from inference.judge import Hearing
from inference.record import Firing
from kb.errors import InputError
from kb.language.binding import BoundRule

_MOST_KEPT = 20  # firings of one rule


def rank_rules(hearing: Hearing) -> list[BoundRule]:
    fired = hearing.ruling.verdict.fired if hearing.ruling else ()
    ranks = sorted((one.values["order"], one.rule.id, one.rule) for one in fired if one.rule.action.kind == "rank")
    for (before, name, _), (order, _, rule) in pairwise(ranks):
        if before == order:
            cause = f"it has the same order as rule {name}"
            raise InputError(rule.rule.problem(("then",), cause, "Give each rank rule an order of its own."))
    return [rule for _, _, rule in ranks]


class Firings:
    """The first few of each rule that differ in their words."""

    def __init__(self, firings: Iterable[Firing] = ()) -> None:
        self._kept: dict[str, dict[str, Firing]] = {}
        self.keep(firings)

    def __iter__(self) -> Iterator[Firing]:
        return (firing for kept in self._kept.values() for firing in kept.values())

    def has_room(self, rule: str) -> bool:
        return len(self._kept.get(rule, ())) < _MOST_KEPT

    def keep(self, firings: Iterable[Firing]) -> None:
        for firing in firings:
            if self.has_room(firing.rule):
                self._kept.setdefault(firing.rule, {}).setdefault(firing.because, firing)
