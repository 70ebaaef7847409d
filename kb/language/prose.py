"""A rule as a plain sentence. It is made from the rule's tree, so it cannot drift from what the rule does."""

from collections.abc import Mapping

from kb.errors import listed
from kb.language.bound_rule import BoundRule
from kb.language.syntax import COMPARISONS, OPPOSITE, Node, track_lookup
from kb.language.template import spell
from kb.language.vocabulary import NUMBER, Type, with_unit
from kb.units import clock, figure

_OF_NUMBERS = {"==": "is", "!=": "is not", "<": "is under", "<=": "is at most", ">": "is over", ">=": "is at least"}
_OF_TIMES = _OF_NUMBERS | {"<": "is before", "<=": "is not after", ">": "is after", ">=": "is not before"}
_ARITHMETIC = {"+": "plus", "-": "minus", "*": "times", "/": "over"}
_TIMINGS = {
    "speed_kmh": "Limit the speed to {amount} for the {subject}",
    "extra_s": "Add {amount} at the {subject}",
    "dwell_s": "Dwell for at least {amount} at the {subject}",
}
_UNKNOWN = Type("number")


def sentence(rule: BoundRule, types: Mapping[str, Mapping[str, Type]]) -> str:
    writer, tests = _Writer(rule, types), list(rule.tests)
    written = len(rule.rule.text.when)
    exceptions = [writer.clause(test.tree.parts[0]) for test in tests[written:][: bool(rule.rule.text.unless)]]
    exceptions += [test.text.removeprefix("unless ") for test in tests[written + len(exceptions) :]]
    tests, unless = tests[:written], " or ".join(exceptions)
    overrides = f", in place of {listed(names)}" if (names := rule.rule.text.overrides) else ""
    when = writer.clause(Node("and", parts=tuple(test.tree for test in tests)))
    return (
        writer.action() + (f" when {when}" if when else "") + (f", unless {unless}" if unless else "") + overrides + "."
    )


class _Writer:
    def __init__(self, rule: BoundRule, types: Mapping[str, Mapping[str, Type]]) -> None:
        self.rule, self.types = rule, types
        self.items: dict[str, str] = {}  # a quantifier's name for each item, and the fact that it is

    def action(self) -> str:
        action, subject = self.rule.action, self.rule.subject
        values = {name: self.value(value.tree) for name, value in action.values.items()}
        if action.kind == "penalty":
            return f"Put a penalty of {values['amount']} on the {subject}"
        if action.kind in _TIMINGS:
            amount = self.value(action.values["amount"].tree, with_unit(action.kind, NUMBER).unit)
            return _TIMINGS[action.kind].format(amount=amount, subject=subject)
        if action.kind == "conclude":
            fields = [Node("field", (action.target, name)) for name in values]
            made = [Node("==", parts=(f, v.tree)) for f, v in zip(fields, action.values.values(), strict=True)]
            return f"Conclude that {self.clause(Node('and', parts=tuple(made)))}"
        if action.kind == "rank":
            fact, _, name = action.target.partition(".")
            sense = "most" if "most" in self.rule.rule.text.then["rank"] else "least"
            cap = f", counting no more than {values['cap']}" if "cap" in values else ""
            return f"Prefer the {fact} with the {sense} {_words(name)}{cap}, in order {values['order']}"
        if action.kind == "call":
            settings = [
                f"{_words(name)} {self.value(value.tree, with_unit(name, NUMBER).unit)}"
                for name, value in action.values.items()
            ]
            return f"Call {action.target}" + (f" with {listed(settings)}" if settings else "")
        return "Warn" if action.kind == "warn" else f"{action.kind.capitalize()} the {subject}"

    def clause(self, node: Node, negated: bool = False, within: str = "") -> str:
        """The words for something that is true or false."""
        if node.op == "not":
            return self.clause(node.parts[0], not negated, within)
        if node.op in ("and", "or"):
            if len(node.parts) == 1:
                return self.clause(node.parts[0], negated, within)
            word = {"and": "or", "or": "and"}[node.op] if negated else node.op
            text = f" {word} ".join(self.clause(part, negated, word) for part in node.parts)
            return f"({text})" if within not in ("", word) else text
        if node.op in COMPARISONS:
            return self._comparison(OPPOSITE[node.op] if negated else node.op, *node.parts)
        if node.op == "in":
            item, holder = node.parts
            if holder.op == "list" or (holder.op == "field" and holder.value[0] == "params"):
                return f"{self.value(item)} is {'none' if negated else 'one'} of {self.value(holder)}"
            return f"{self.value(holder)} {'do not ' * negated}include {self.value(item)}"
        if node.op == "each":
            which = {"any": ("some", "no"), "all": ("every", "not every")}[node.value[0]][negated]
            over, body = self._each(node)
            return f"for {which} {node.value[1]} in {over}, {body}"
        if node.op == "call" and node.value == "overlaps":
            first, last, start, end = map(self.value, node.parts)
            return f"{'no' if negated else 'some'} time from {first} to {last} is between {start} and {end}"
        if node.op == "call":
            first, *span = map(self.value, node.parts)
            return f"{first} is {'not ' * negated}" + (f"between {span[0]} and {span[1]}" if span else "known")
        if node.op == "field" and node.value[0] != "params":
            fact, name = self._looked_up(*node.value)
            if name.endswith("ed"):
                return f"{self._owner(fact)} is {'not ' * negated}{_words(name)}"
            return f'{self._owner(fact)} is {"not " * negated}marked "{_words(name)}"'
        return f"{self.value(node)} is {str(not negated).lower()}"

    def value(self, node: Node, unit: str = "") -> str:
        """The words for a value. `unit` is that of whatever a bare number is compared with."""
        if node.op == "field":
            return self._field(node.value[0], node.value[1], unit)
        if node.op in ("number", "unit"):
            number, unit = (node.parts[0].value, node.value) if node.parts else (node.value, unit)
            return f"{figure(number, 9)} {unit}".rstrip()
        if node.op == "lookup":
            return f"the {_words(node.value[1])} of {self.value(node.parts[0])} in table {node.value[0].name}"
        if node.op == "time":
            return clock(node.value)
        if node.op in ("text", "bool"):
            return f'"{node.value}"' if node.op == "text" else str(node.value).lower()
        if node.op == "list":
            return f"[{', '.join(self.value(part, unit) for part in node.parts)}]"
        if node.op == "negative":
            return f"-{self.value(node.parts[0], unit)}"
        if node.op in _ARITHMETIC:
            left, right = (f"({self.value(p)})" if p.op in _ARITHMETIC else self.value(p) for p in node.parts)
            return f"{left} {_ARITHMETIC[node.op]} {right}"
        if node.op == "each" and node.value[0] in ("count", "sum"):
            over, body = self._each(node)
            if node.value[0] == "sum":
                return f"the sum of {body} over each {node.value[1]} in {over}"
            return f"the number of {node.value[1]} in {over} for which {body}"
        names = {"abs": "the size of", "min": "the least of", "max": "the greatest of", "count": "the number of"}
        if node.op == "call" and node.value in names:
            return f"{names[node.value]} {listed(self.value(part, unit) for part in node.parts)}"
        return f"whether {self.clause(node)}"

    def _comparison(self, op: str, left: Node, right: Node) -> str:
        if right.op == "bool":
            return self.clause(left, negated=right.value != (op == "=="))
        kinds = self._type(left), self._type(right)
        words = _OF_TIMES if "time" in (left.op, right.op, *(kind.kind for kind in kinds)) else _OF_NUMBERS
        return f"{self.value(left, kinds[1].unit)} {words[op]} {self.value(right, kinds[0].unit)}"

    def _each(self, node: Node) -> tuple[str, str]:
        over, body, keep = node.parts
        item = self._type(over).item
        self.items[node.value[1]] = item.fact if item else ""
        kept = "" if keep.op == "bool" else f" where {self.clause(keep)}"
        return self.value(over) + kept, self.value(body) if node.value[0] == "sum" else self.clause(body, within="for")

    def _field(self, fact: str, name: str, unit: str) -> str:
        if fact == "params":
            kind, value = self.rule.params[name]
            text = f"[{', '.join(value)}]" if kind.kind == "list" else spell(value, kind)
            return f"{text} {kind.unit or unit}".rstrip()
        fact, name = self._looked_up(fact, name)
        if name == "id":
            return self._owner(fact)
        return "the time" if name == "now" else f"{self._owner(fact)}'s {_words(name)}"

    def _looked_up(self, fact: str, name: str) -> tuple[str, str]:
        if asked := track_lookup(name):
            return f"track {asked.name or f'named by job.{asked.job_field}'}", asked.field
        return fact, name

    def _owner(self, fact: str) -> str:
        return fact if fact in self.items or " " in fact else f"the {fact}"

    def _type(self, node: Node) -> Type:
        if node.op != "field":
            return _UNKNOWN
        fact, name = node.value
        return self.rule.params[name][0] if fact == "params" else self.types[self.items.get(fact, fact)][name]


def _words(name: str) -> str:
    """A field's name in words, so that `length_m` becomes "length"."""
    bare = name.rpartition("_")[0] if with_unit(name, NUMBER).unit else name
    return f'"{bare}"' if bare in ("from", "to", "until") else bare.replace("_", " ")
