"""What is said to be impossible, or to follow, is so for every fact."""

from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from kb.facts import DOMAINS
from kb.formats.document import Document
from kb.language.binding import bind
from kb.language.logic import can_hold, formula, implies
from kb.language.rule import Rule, RuleText

ORDER = st.sampled_from(["<", "<=", "==", "!=", ">", ">="])
ATOMS = st.one_of(
    st.builds("track.length_m {} {}".format, ORDER, st.sampled_from(["0", "1000", "1 km", "2000"])),
    st.builds("{} {} track.length_m".format, st.sampled_from(["0", "2 km"]), ORDER),
    st.sampled_from(['track.id == "A"', 'track.id != "B"', 'track.id in ["A", "B"]', '"x" in track.tags']),
    st.sampled_from(["track.platform", "track.platform == false", 'signal.kind != "main"', 'signal.kind == "shunt"']),
    st.sampled_from(['signal.kind != "block"', "1 > 2"]),
)
CONDITIONS = st.recursive(
    ATOMS,
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from(["and", "and", "or"]), part)
        | st.builds("(not {})".format, part)
    ),
    max_leaves=6,
)
FACTS = [
    {"track": {"length_m": length, "id": name, "tags": tags, "platform": platform}, "signal": {"kind": kind}}
    for length, name, tags, platform, kind in product(
        range(0, 3000, 500), "ABC", [(), ("x",)], [True, False], ["main", "shunt", "block"]
    )
]


def read(condition):
    rule = Rule(RuleText(id="R", when=condition, then="warn"), Document("file"), 0, False)
    binding = bind([rule], DOMAINS["shunt"])
    [bound] = binding.rules
    return formula(bound, binding.types), {n for n, facts in enumerate(FACTS) if bound.tests[0].evaluate(facts)}


@settings(max_examples=400)
@given(CONDITIONS, CONDITIONS)
def test_against_every_fact(first, second):
    (one, holds), (other, other_holds) = read(first), read(second)
    assert can_hold(one) == bool(holds)
    assert implies(one, other) == (holds <= other_holds)
