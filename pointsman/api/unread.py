"""A further column of a table is for the rules. One that none declares may be a slip, so it gets a note."""

import warnings
from collections.abc import Iterable

from kb.errors import InputNote, listed
from kb.language.rulebook import Rulebook


def note_unread(rules: Rulebook, job: str, fact: str, attributes: Iterable[str]) -> None:
    declared = rules.bindings[job].attributes
    if unread := sorted({name for name in attributes if (fact, name) not in declared}):
        note = f"The {fact}s have {listed(unread)}, which no rule file declares under 'attributes'. It has no effect."
        warnings.warn(note, InputNote, stacklevel=3)
