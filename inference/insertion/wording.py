"""The sentences that sum up a job."""

from collections.abc import Iterator, Sequence

from inference.checkers.insertion import Conflict
from inference.insertion.answers import gap_of, surest
from kb.units import counted


def headline(accepted: int, asked: int, profit: float, bound: float, cut_short: bool) -> str:
    if not accepted:
        return "The request is not accepted." if asked == 1 else f"None of the {asked:,} requests is accepted."
    text = f"Accepted {accepted:,} of {counted(asked, 'request')}, for a profit of {profit:,}."
    if profit == bound:
        return f"{text} No plan earns more."
    stopped = " The search was stopped before its end." if cut_short else ""
    return f"{text} No plan earns more than {bound:,}, so the gap is {gap_of(profit, bound):.2%}.{stopped}"


def of_conflicts(conflicts: Sequence[Sequence[Conflict]]) -> Iterator[str]:
    if conflicts:
        examples = [surest(places) for places in conflicts]
        guessed = sum(example.estimated for example in examples)
        doubt = f" ({guessed:,} only by estimated passing times)" if guessed else ""
        yield (
            f"The existing trains have {counted(len(conflicts), 'conflict')} among themselves{doubt}, "
            f"and are left as they are. For example, {surest(examples)}."
        )
