"""What every solver gives back."""

from collections.abc import Sequence
from typing import Generic, Literal, NamedTuple, TypeVar

Status = Literal["found", "impossible", "gave_up"]

Answer = TypeVar("Answer", covariant=True)


class Result(NamedTuple, Generic[Answer]):
    """What a solver found. If there is no solution, the status says so, and nothing is raised.

    >>> Result(["a route"], 7).status, Result([], 7).status, Result([], 7, complete=False).status
    ('found', 'impossible', 'gave_up')
    """

    answers: Sequence[Answer]  # best first
    work: int  # steps taken, in the unit of the solver's budget
    complete: bool = True  # nothing was left untried that could change the answers
    hindrance: object = None  # with no answer: what stood in the way, where the solver knows

    @property
    def status(self) -> Status:
        return "found" if self.answers else "impossible" if self.complete else "gave_up"
