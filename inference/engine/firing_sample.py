"""A sample of what fired, where one rule may fire thousands of times."""

from collections.abc import Iterable, Iterator

from inference.engine.decision import Firing

_MOST_KEPT = 20  # firings of one rule


class FiringSample:
    """Keeps the first few firings of each rule that differ in their words."""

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
