"""The facts that each job puts before its rules."""

from kb.facts.shunting import SHUNT
from kb.language.vocabulary import Domain

DOMAINS: dict[str, Domain] = {domain.name: domain for domain in (SHUNT,)}
