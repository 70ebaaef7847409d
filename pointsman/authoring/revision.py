"""The rules of a logged decision, as they would be after a change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath

from kb.language.overlay import Overlay
from kb.language.rulebook import Choices, Rulebook, assemble
from kb.language.sources import RuleSource


@dataclass(frozen=True)
class Revision:
    """A change to the rules of a logged decision.

    A file replaces the logged file of the same name, and a rule replaces the logged rule with the same id.
    """

    sources: tuple[RuleSource, ...] = ()
    only: bool = False  # none of the user's logged files is kept
    without: tuple[str, ...] = ()
    params: Mapping[str, object] = field(default_factory=dict)
    attributes: Mapping[str, object] = field(default_factory=dict)
    day: date | None = None

    def of(self, logged: Rulebook) -> Rulebook:
        names = {PurePath(source.name).name for source in self.sources if not source.shipped}
        kept = [s for s in logged.sources if s.shipped or not (self.only or PurePath(s.name).name in names)]
        layer = 1 + max(source.layer for source in logged.sources)
        sources = (*kept, *(replace(source, layer=layer) for source in self.sources if not source.shipped))
        return assemble(sources, self._choices(logged.choices, Overlay(sources)))

    def _choices(self, logged: Choices, files: Overlay) -> Choices:
        """The logged choices, less those about rules and attributes that are gone."""
        params = {f"{rule.id}.{name}" for rule in files.rules.values() for name in rule.text.params}
        still = Choices(
            logged.day,
            tuple(name for name in logged.without if name in files.rules),
            tuple(pair for pair in logged.params if pair[0] in params),
            tuple(pair for pair in logged.attributes if files.knows(pair[0])),
        )
        without = [name for name in self.without if name in files.rules]  # not every decision had every rule
        return still.also(without, {k: v for k, v in self.params.items() if k in params}, self.attributes, self.day)
