"""The facts that each job puts before its rules."""

from kb.facts.advice import ADVISE
from kb.facts.dispatch import DISPATCH
from kb.facts.insertion import INSERT, SLOTS
from kb.facts.interlocking import INTERLOCK
from kb.facts.marshalling import MARSHAL
from kb.facts.prt import PRT
from kb.facts.rerouting import REROUTE
from kb.facts.shunting import SHUNT
from kb.facts.simulation import SIMULATE
from kb.language.vocabulary import Domain

DOMAINS: dict[str, Domain] = {
    domain.name: domain
    for domain in (SHUNT, MARSHAL, REROUTE, SIMULATE, ADVISE, DISPATCH, INSERT, SLOTS, PRT, INTERLOCK)
}
