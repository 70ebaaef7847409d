"""Decides a logged job again, from its record alone."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

from pydantic import ValidationError

from kb.errors import refuse
from kb.language.rulebook import Rulebook
from pointsman.audit.answers import Difference, as_logged, differences
from pointsman.audit.corrections import corrections
from pointsman.audit.logged_rules import damaged, rules_of
from pointsman.jobs import JOBS
from pointsman.version import __version__

MOST_DIFFERENCES = 20


@dataclass(frozen=True)
class Replay:
    """The result of deciding a logged job again."""

    decision: str
    same: bool  # the answer, apart from the wording of its reasons
    same_reasons: bool
    intact: bool  # the record matches its hash
    differences: tuple[Difference, ...]  # the first few
    logged_version: str
    answer: dict[str, Any]  # today's
    corrections: tuple[dict[str, str | None], ...] = ()  # each new `rule` or method that is why the answer differs

    def to_dict(self) -> dict[str, Any]:
        listed = [asdict(one) | {"text": str(one)} for one in self.differences]
        return vars(self) | {"differences": listed, "corrections": list(self.corrections), "version": __version__}


def replay(record: Mapping[str, Any]) -> Replay:
    from inference.simulation.services import CannotRunError

    try:
        answer = decide_again(record, rules_of(record))
    except CannotRunError as error:
        cause = error.problems[0].cause
        news = (
            "A train drew power where there is none"
            if "no power there" in cause
            else "A rule did not bind then, and does now"
        )
        why = ({"rule": None, "text": f"{news}. {cause}."},)
        changed = (Difference("status", record["status"], "impossible"),)
        return Replay(
            record["id"], False, False, record["intact"], changed, record["version"], {"status": "impossible"}, why
        )
    in_answer, anywhere = (
        tuple(islice(differences(record, answer, reasons=reasons), MOST_DIFFERENCES)) for reasons in (False, True)
    )
    reasons = tuple(corrections(record, answer, in_answer)) if in_answer and record["intact"] else ()
    found = in_answer or anywhere
    return Replay(
        record["id"], not in_answer, not anywhere, record["intact"], found, record["version"], answer, reasons
    )


def decide_again(record: Mapping[str, Any], rules: Rulebook) -> dict[str, Any]:
    if record["command"] not in JOBS:
        raise refuse(f"Decision {record['id']} is of a job that this version lacks", "Upgrade Pointsman.")
    try:
        return as_logged(JOBS[record["command"]].replay()(record["request"], record["inputs"], rules).to_dict())
    except (KeyError, TypeError, AttributeError, ValidationError):
        if record["intact"]:
            raise
        raise damaged(record) from None
