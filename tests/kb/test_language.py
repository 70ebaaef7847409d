from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kb.facts import DOMAINS
from kb.language.expression import Names, check
from kb.language.syntax import ExpressionError, parse
from kb.language.template import template
from pointsman import InputError, load_rules

TRACK = {"id": "2T", "length_m": 400, "tags": ("tunnel",)}
FACTS = {"track": TRACK, "job": {"now": 23 * 3600}, "route": {"tracks": [TRACK, TRACK]}}
TYPES = DOMAINS["shunt"].types()
NAMES = Names({fact: {name: TYPES[fact][name] for name in fields} for fact, fields in FACTS.items()}, {})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - -4 / 2", 9),
        ('track.id in ["1T", "2T"] and "bridge" not in track.tags', True),
        ("06:00 <= job.now < 22:00", False),
        ("job.now - 22:30", 1800),
        ("not true or true", True),
        ("track.length_m == 0.4 km and track.length_m < 401m", True),
        ("job.now + 30 min - 23:00", 1800),
        ("max(1 km, track.length_m) > 999 m", True),
        ("track.length_m in [1 km, 400 m]", True),
        ("between(job.now, 22:00, 06:00) and between(29:59, 22:00, 06:00)", True),
        ("between(06:00, 22:00, 06:00) or between(job.now, 06:00, 22:00)", False),
        ("between(job.now, 00:00, 24:00)", True),
        ("sum(t.length_m for t in route.tracks if t.length_m > 1)", 800),
        ('"2T" in route.tracks and count(route.tracks) == max(1, abs(-2))', True),
    ],
)
def test_values(text, value):
    assert check(text, parse(text), NAMES).evaluate(FACTS) == value


WORDS = """track.id track.length_m track.tags job.now route.tracks t t.id t.length_m params.x any all sum count
min abs known between for in if not and or
( ) [ ] , . + - * / == != < >= 1 0 1e9 'a' "b" 8:00 99:99 true m km/h min __class__ { } é"""
ATOMS = st.sampled_from(
    ["track.length_m", "job.now", "track.id", "route.tracks", "0", "2 km", "8:00", "'a'", "true", "[]"]
)
SHAPES = ["{} + {}", "{} / {}", "{} < {}", "{} in {}", "{} and {}", "[{}, {}]", "min({}, {})", "between({}, {}, 6:00)"]
SHAPES += ["any({} for t in {})", "not ({}) == -({})", "count({}) > abs({})", "known({}) or {}"]
TREES = st.recursive(ATOMS, lambda part: st.builds(str.format, st.sampled_from(SHAPES), part, part), max_leaves=6)
ANY_TEXT = st.lists(st.sampled_from(WORDS.split()), max_size=12).map(" ".join) | TREES | st.text()
PYTHON = {"number": int | float, "time": int | float, "text": str, "bool": bool, "list": tuple | list}


@settings(max_examples=800)
@given(ANY_TEXT)
def test_any_text_is_an_expression_of_its_type_or_a_clear_error(text):
    with suppress(ExpressionError, ZeroDivisionError):
        expression = check(text, parse(text), NAMES)
        assert isinstance(expression.evaluate(FACTS), PYTHON[expression.type.kind])


@settings(max_examples=300)
@given(ANY_TEXT)
def test_any_because_is_a_sentence_or_a_clear_error(text):
    with suppress(ExpressionError, ZeroDivisionError):
        assert template(f"so {{{text}}}", NAMES).render(FACTS).startswith("so ")


@pytest.mark.parametrize("text", ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "1" + " + 1" * 9000, "9" * 400])
def test_a_huge_condition_is_refused(text):
    with pytest.raises(ExpressionError, match=r"limit|too large"):
        parse(text)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("id: X, when: track.__class__ == 1, then: warn", "no field '__class__'"),
        ("id: X, when: eval('1'), then: warn", "no function 'eval'"),
        ("id: X, when: track.id == 16, then: warn", "put them in quotes"),
        ("id: X, when: track.length_m > route.slack_s, then: warn", "mixes m with s"),
        ("id: X, when: signal.kind == 'shunting', then: warn", "never"),
        ("id: X, when: signal.failed and passage.failed, then: warn", "never judged together"),
        ("id: X, then: warn, because: '{track.nme}'", "in 'because'"),
        ("id: X, then: forbidd", "Did you mean forbid"),
        ("id: X, then: {penalty: -1}", "cannot be negative"),
        ("id: X, when: track.a, then: {conclude: track.a}", "its own conclusion"),
        ("id: X, when: track.length_m > 40 km/h, then: warn", "mixes m with km/h"),
        ("id: X, then: warn, because: '{track.id.__class__}'", "in 'because'"),
        ("id: X, then: warn, because: '{track.id!r:>999999999}'", "in 'because'"),
        ("id: X, when: track.attributes == 1, then: warn", "no field 'attributes'"),
        ("id: X, when: 2 ** 99999999 > 1, then: warn", "stands where"),
        ("id: CT3, then: warn", "locked"),
    ],
)
def test_a_bad_rule_is_refused_at_its_line(write, rule, message):
    with pytest.raises(InputError, match=f"file.yaml:3: .*{message}"):
        load_rules(write(f"format: rules/1\nrules:\n  - {{{rule}}}\n"))


def test_a_locked_rule_cannot_be_left_out():
    with pytest.raises(InputError, match="locked"):
        load_rules(without=["ROOM-TO-REVERSE"])
