"""Finds what is amiss in rules that load: those that can do nothing, and names that the layout lacks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

from kb.errors import Problem, suggest
from kb.facts import DOMAINS
from kb.language.binding import Binding
from kb.language.bound_rule import BoundRule
from kb.language.logic import Atom, Compound, Formula, can_hold, formula, implies
from kb.language.rule import Rule
from kb.language.rulebook import Rulebook
from kb.language.syntax import Node, track_lookup
from kb.model.layout import Layout

_TRACKS = ("job.start_track", "job.goal_track", "job.fetch", "passage.from", "passage.to", "segment.end")
# What the fields that hold a name are names of.
_NAMES = dict.fromkeys(("track.id", "route.tracks", "segment.tracks", *_TRACKS), "track") | {
    "signal.id": "signal",
    "passage.node": "node",
    "throw.node": "node",
    "start.toward": "node",
    "route.fouls": "node",
}
_SHUNT_NAMES = dict.fromkeys(("job.from", "job.to", "segment.start"), "track or signal")

Fits = dict[str, dict[str, BoundRule]]  # by rule and then job


def fits(rules: Rulebook) -> Fits:
    """Each rule, as it is bound in each job that it applies to."""
    found: Fits = {rule.id: {} for rule in rules.rules}
    for job in DOMAINS:
        for bound in rules.bindings.undated(job).rules:
            found[bound.id][job] = bound
    return found


def formulas_of(rules: Rulebook, bound: Fits) -> dict[str, Formula]:
    firsts = ((name, job) for name, jobs in bound.items() for job in list(jobs)[:1])
    return {name: formula(bound[name][job], rules.bindings.undated(job).types) for name, job in firsts}


def idle_rules(rules: Rulebook, reviewed: Collection[Rule]) -> Iterator[Problem]:
    """The rules that have expired, can never hold, or add nothing to another."""
    bound, day = fits(rules), rules.choices.day
    formulas = formulas_of(rules, bound)
    reads = {name: {read for test in _any(bound[name]).tests for read in test.reads} for name in formulas}
    rivals, pointless = Rivals(formulas), set[str]()
    for rule in reversed(list(reviewed)):  # of two that are the same, the later is the pointless one
        if (end := rule.text.valid_until) and end < day:
            yield rule.problem(("valid_until",), f"it expired on {end}", "Remove it, or give a later day.")
        elif rule.id in formulas and not can_hold(own := formulas[rule.id]):
            yield rule.problem(("when",), "its conditions can never hold together", _never_remedy(_any(bound[rule.id])))
        elif rule.id in formulas:
            for other in rivals.of(own):
                if (
                    other != rule.id
                    and other not in pointless
                    and reads[other] <= reads[rule.id]
                    and _outranks(bound[other], bound[rule.id], day)
                    and implies(own, formulas[other])
                ):
                    pointless.add(rule.id)
                    wider = _any(bound[other])
                    does = "forbids all that it applies to" if wider.action.kind == "forbid" else "already does that"
                    cause = f"it is pointless, since rule {other} ({wider.rule.place}) {does}"
                    yield rule.problem((), cause, f"Remove it, or narrow {other}.")
                    break


class Rivals:
    """Finds the rules that a rule could follow from, without trying every pair.

    Most rules name a place, and can only follow from a rule that names it too.
    """

    def __init__(self, formulas: Mapping[str, Formula]) -> None:
        self.order = {name: place for place, name in enumerate(formulas)}
        self.needing: dict[Atom | None, list[str]] = {}
        for name, given in formulas.items():
            needed: Sequence[Atom | None] = _needed(given)
            for atom in needed or [None]:
                self.needing.setdefault(atom, []).append(name)

    def of(self, narrow: Formula) -> list[str]:
        """The rules that may hold wherever this does, in their order."""
        found = {name for atom in (None, *_atoms(narrow)) for name in self.needing.get(atom, ())}
        return sorted(found, key=self.order.__getitem__)


def _needed(given: Formula) -> list[Atom]:
    """Atoms of the form `field == "name"`, of which one must hold for the formula to. Empty if there are none."""
    if isinstance(given, Atom):
        return [given] if given.op == "==" and isinstance(given.value, str) and not given.choices else []
    parts = [_needed(part) for part in given.parts]
    if given.every:
        return next(filter(None, parts), [])
    return [atom for part in parts for atom in part] if all(parts) else []


def _atoms(given: Formula) -> Iterator[Atom]:
    if isinstance(given, Atom):
        yield given
    else:
        for part in given.parts:
            yield from _atoms(part)


def _any(jobs: Mapping[str, BoundRule]) -> BoundRule:
    return next(iter(jobs.values()))


def _never_remedy(rule: BoundRule) -> str:
    if sum(node.op == "time" for test in rule.tests for node in test.tree.walk()) > 1:
        return "For hours that run over midnight, write between(job.now, 22:00, 06:00)."
    return "All of a rule's conditions must hold at once. Join with 'or' those of which one is enough."


def _outranks(wide: Mapping[str, BoundRule], narrow: Mapping[str, BoundRule], day: date) -> bool:
    """Whether `wide` applies wherever and whenever `narrow` does, with an effect that leaves `narrow` nothing to do."""
    if not narrow.keys() <= wide.keys():
        return False
    job = next(iter(narrow))
    one, other = narrow[job], wide[job]
    mine, theirs = one.rule.text, other.rule.text
    in_time = (theirs.valid_from or day) <= max(mine.valid_from or day, day) and (theirs.valid_until or date.max) >= (
        mine.valid_until or date.max
    )
    if not in_time or one.subject != other.subject:
        return False
    if other.action.kind == "forbid":
        return one.action.kind in ("forbid", "warn", "penalty") and not mine.overrides
    same = (mine.then, mine.params) == (theirs.then, theirs.params)
    return same and (one.action.kind == "conclude" or (one.action.kind == "warn" and mine.because == theirs.because))


def strange_names(binding: Binding, layout: Layout) -> Iterator[Problem]:
    """Each track, signal or node that one of the user's rules names, and the layout lacks."""
    known: dict[str, Collection[str]] = {"track": layout.tracks, "signal": layout.signals, "node": layout.tracks_at}
    named = _NAMES
    if binding.domain.name == "shunt":
        named, known["track or signal"] = _NAMES | _SHUNT_NAMES, {*layout.tracks, *layout.signals}
    for rule in (rule for rule in binding.rules if not rule.rule.shipped):
        for index, test in enumerate(rule.tests):
            for field, name in named_in(test.tree, rule, {}):
                if field in named and name not in known[named[field]] and _applies(rule, binding, layout):
                    where = ("when", index) if index < len(rule.rule.text.when) else ("unless",)
                    scope = 'If it is for another station, add the condition layout.name == "...".'
                    cause = f"the layout has no {named[field]} '{name}'"
                    yield rule.rule.problem(where, cause, suggest(name, known[named[field]], scope))


def _applies(rule: BoundRule, binding: Binding, layout: Layout) -> bool:
    if ("layout", "name") not in rule.reads:
        return True
    here: Formula = Atom(("field", ("layout", "name"), ()), "==", layout.name)
    return can_hold(Compound(True, (here, formula(rule, binding.types))))


def named_in(node: Node, rule: BoundRule, items: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Each field that is set against a name, with that name."""
    if node.op == "field" and (asked := track_lookup(node.value[1])) and asked.name:
        yield "track.id", asked.name
    if node.op == "each" and node.parts[0].op == "field" and node.parts[0].value[1] in ("tracks", "neighbours"):
        items = {**items, node.value[1]: "track"}
    if node.op in ("==", "!=", "in"):
        for field, other in (node.parts, node.parts[::-1]):
            if field.op == "field":
                fact, name = field.value
                yield from ((f"{items.get(fact, fact)}.{name}", text) for text in rule.names_in(other))
    for part in node.parts:
        yield from named_in(part, rule, items)


def strange_settings(rules: Rulebook, layout: Layout) -> Iterator[Problem]:
    """Each track that is given an attribute, and that the layout lacks."""
    for attribute in rules.attributes:
        for name in attribute.by_id if attribute.fact == "track" else ():
            if name not in layout.tracks:
                cause = f"track:{name}.{attribute.name} cannot be set: the layout has no track '{name}'"
                yield Problem(cause, suggest(name, layout.tracks))


def undeclared_attributes(rules: Rulebook, layout: Layout, file: str | None) -> Iterator[Problem]:
    """The layout's attributes that no rule file declares. A misspelt one would leave its track with the default."""
    declared = [attribute.name for attribute in rules.attributes if attribute.fact == "track"]
    first = {name: track for track in reversed(layout.tracks) for name in layout.tracks[track].attributes}
    for name in sorted(first.keys() - declared):
        cause = f"Track {first[name]} has the attribute '{name}', which no rule file declares"
        yield Problem(cause, suggest(name, declared, f"Declare track.{name} under 'attributes'."), file)
