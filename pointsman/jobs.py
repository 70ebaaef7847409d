"""The deciding jobs. Replay, rule examples and reports reach each of them the same way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from inference.engine.decision import Decision
    from kb.language.rulebook import Rulebook


@dataclass(frozen=True)
class Job:
    """A deciding command. Its code is loaded when first used, so that no job pays for another's libraries."""

    command: str
    module: str  # its name in `pointsman` and in `pointsman.text`

    @property
    def function(self) -> "Callable[..., Decision]":
        """The public function."""
        function: Callable[..., Decision] = getattr(import_module(f"pointsman.{self.module}"), self.command)
        return function

    def again(self, request: dict[str, Any], inputs: dict[str, Any], rules: "Rulebook") -> "Decision":
        """Decide once more from a logged request and its inputs, with no file read and nothing logged."""
        again = getattr(import_module(f"pointsman.{self.module}"), f"{self.command}_again")
        decision: Decision = again(request, inputs, rules)
        return decision

    def text(self, data: dict[str, Any]) -> Iterable[str]:
        lines: Iterable[str] = getattr(import_module(f"pointsman.text.{self.module}"), self.command)(data)
        return lines


JOBS = {
    job.command: job
    for job in (
        Job("shunt", "shunting"),
        Job("reroute", "rerouting"),
        Job("simulate", "simulation"),
        Job("insert", "insertion"),
        Job("slots", "insertion"),
        Job("prt", "transit"),
        Job("advise", "advice"),
    )
}
