"""What a request is answered with. A refusal has the body that `--json` gives an error."""

import json
from dataclasses import asdict, dataclass

from kb.errors import CheckError, PointsmanError, Problem


class RequestError(PointsmanError):
    """A request that is refused with a status of its own. An `InputError` gets 422."""

    def __init__(self, status: int, cause: str, remedy: str = "", file: str | None = None) -> None:
        self.status, self.problems = status, [Problem(cause, remedy, file)]
        super().__init__(str(self.problems[0]))


@dataclass(frozen=True)
class Reply:
    """The status and body that a request is answered with."""

    status: int
    body: bytes  # JSON
    notes: tuple[str, ...] = ()  # what the command line would say on standard error

    @classmethod
    def of(cls, error: PointsmanError) -> "Reply":
        problems = [asdict(problem) for problem in getattr(error, "problems", ())]
        return cls(
            getattr(error, "status", 500 if isinstance(error, CheckError) else 422),
            json.dumps({"error": str(error), "problems": problems}).encode(),
        )
