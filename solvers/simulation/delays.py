"""Puts each second that a train loses down to a cause."""

from math import inf

from kb.model.simulation import Cause

_NOTHING_S = 1e-6


class DelayAccount:
    """The seconds that one train has lost, by cause."""

    __slots__ = ("lost", "waits")

    def __init__(self) -> None:
        self.lost: dict[Cause, float] = {}
        self.waits: list[tuple[float, Cause]] = []  # since it was last refused a route: from when, and why

    def wait(self, now: float, cause: Cause) -> None:
        if not self.waits or self.waits[-1][1] != cause:
            self.waits.append((now, cause))

    def charge(self, cause: Cause, seconds: float) -> None:
        if seconds > _NOTHING_S:
            self.lost[cause] = self.lost.get(cause, 0) + seconds

    def charge_waits(self, seconds: float, since: float, now: float) -> None:
        """Share a loss among the waits, by how long each went on after the train began to slow at `since`."""
        if len(self.waits) == 1:
            self.charge(self.waits.pop()[1], seconds)
            return
        ends = [*(start for start, _ in self.waits[1:]), inf]
        shares = [max(min(end, now) - max(start, since), 0) for (start, _), end in zip(self.waits, ends, strict=False)]
        if total := sum(shares):
            for (_, cause), share in zip(self.waits, shares, strict=True):
                self.charge(cause, seconds * share / total)
        elif self.waits:
            self.charge(self.waits[-1][1], seconds)
        self.waits = []

    def settle(self, late: float) -> None:
        """Record that the train is now `late` by so much.

        Time that it has made up comes off every cause in proportion.
        """
        total = sum(self.lost.values())
        if late <= _NOTHING_S:
            self.lost = {}
        elif abs(late - total) > _NOTHING_S:
            self.lost = {cause: lost * late / total for cause, lost in self.lost.items()}
