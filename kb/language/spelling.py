"""What a rule's names mean in one job: `consist` or `train`, a table, and a user's field named like one of ours."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from kb.errors import listed, suggest
from kb.facts import DOMAINS
from kb.language.lookup_tables import LookupTable
from kb.language.syntax import ExpressionError, Node, track_lookup
from kb.language.vocabulary import Domain

Read = tuple[str, str]  # a fact and a field


def own(name: str) -> str:
    """The name under which a fact holds a user's field that is named like another."""
    return f"{name} (own)"


@dataclass(frozen=True)
class Spelling:
    """Puts names as one job has them. `owned` are the user's fields that are named like others, as they are written."""

    domain: Domain
    tables: Mapping[str, LookupTable]
    owned: frozenset[Read] = frozenset()

    def field(self, fact: str, name: str) -> Read:
        if asked := track_lookup(name):
            return fact, name.removesuffix(asked.field) + self.field("track", asked.field)[1]
        return self.domain.fact_named(fact), own(name) if (fact, name) in self.owned else name

    def tree(self, node: Node, items: tuple[str, ...] = ()) -> Node:
        """`items` are the names that the quantifiers round this node give to tracks."""
        if node.op == "field":
            fact, name = node.value
            read = (fact, self.field("track", name)[1]) if fact in items else self.field(fact, name)
            return node if read == node.value else replace(node, value=read)
        if node.op == "lookup" and isinstance(name := node.value[0], str):
            if name not in self.tables:
                remedy = suggest(name, self.tables, f"Put it under 'tables', or give {name}.csv with --rules.")
                raise ExpressionError(f"there is no table '{name}'", remedy)
            node = replace(node, value=(self.tables[name], node.value[1]))
        inner = (*items, node.value[1]) if node.op == "each" else items
        parts = tuple(self.tree(part, inner) for part in node.parts)
        return node if parts == node.parts else replace(node, parts=parts)

    def elsewhere(self, fact: str, name: str) -> str:
        """Says which other jobs have a fact or a field that this one lacks. It is empty if none has."""
        fact = "train" if fact == self.domain.train else fact
        with_fact = [job for job in DOMAINS.values() if job.fact_named(fact) in job.facts]
        if self.domain not in with_fact:
            kin = [] if with_fact else self._kin(name)
            return f"Did you mean {listed(kin, 'or')}?" if kin else _belongs(f"'{fact}'", with_fact, self.domain)
        with_field = [job for job in with_fact if name in job.facts[job.fact_named(fact)].fields]
        if not with_field and (kin := self._kin(name)):
            return f"If you mean {listed(kin, 'or')}, write that. If it is your own, declare it under 'attributes'."
        settable = f" Or give it here, with --set {fact}.{name}=..." if with_field and fact == "train" else ""
        return _belongs(f"{fact}.{name}", with_field, self.domain) + settable

    def _kin(self, name: str) -> list[str]:
        """The fields of other facts that a word such as `propelling` or `thrown` may stand for."""
        stem = re.sub(r"(ing|ed|n)$", "", name)
        fields = [f"{fact.name}.{field}" for fact in self.domain.facts.values() for field in fact.fields]
        same = [field for field in fields if field.partition(".")[2] in (name, f"{stem}ed", {"time": "now"}.get(name))]
        return same or [field for field in fields if field.partition(".")[0] == stem][:1]


def _belongs(what: str, jobs: Iterable[Domain], here: Domain) -> str:
    names = [job.name for job in jobs]
    if not names:
        return ""
    return f"{what} belongs to {listed(names)}, not to {here.name}. Put the rule under `for: {names[0]}`."
