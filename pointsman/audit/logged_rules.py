"""Reads the rules back out of a record."""

from collections.abc import Mapping
from typing import Any

from kb.errors import InputError, refuse
from kb.formats.document import dump_document
from kb.language.rule import Rule
from kb.language.rulebook import Rulebook, assemble, load_rules
from kb.language.sources import RuleSource


def rules_of(record: Mapping[str, Any]) -> Rulebook:
    """The rules as they were then, the shipped ones included, and the locked rules that have been added since.

    Those say what is physically possible, so they held then too.
    """
    try:
        logged = Rulebook.from_data(record["inputs"]["rules"])
        if added := [rule.text.to_data() for rule in locked_since(logged)]:
            text = dump_document({"format": "rules/1", "rules": added}, ("rules",))
            return assemble((*logged.sources, RuleSource("kb/rules (added since)", text, shipped=True)), logged.choices)
        return logged
    except (KeyError, TypeError, ValueError):
        if record["intact"]:
            raise
        raise damaged(record) from None


def locked_since(logged: Rulebook) -> list[Rule]:
    known = {rule.id for rule in logged.rules} | set(logged.choices.without)
    return [rule for rule in load_rules().rules if rule.text.locked and rule.id not in known]


def damaged(record: Mapping[str, Any]) -> InputError:
    return refuse(f"Record {record['id']} is too damaged to replay", "`pointsman audit verify` says how.")
