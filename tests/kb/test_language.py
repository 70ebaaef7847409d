from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kb.facts import DOMAINS
from kb.language.expression import Names, check
from kb.language.syntax import ExpressionError, parse
from pointsman import InputError, load_rules

NAMES = Names(DOMAINS["shunt"].types(), {})
TRACK = {"id": "2T", "length_m": 400, "tags": ("tunnel",)}
FACTS = {"track": TRACK, "job": {"now": 23 * 3600}, "route": {"tracks": [TRACK, TRACK]}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - -4 / 2", 9),
        ('track.id in ["1T", "2T"] and "bridge" not in track.tags', True),
        ("06:00 <= job.now < 22:00", False),
        ("job.now - 22:30", 1800),
        ("not true or true", True),
        ("sum(t.length_m for t in route.tracks if t.length_m > 1)", 800),
        ('"2T" in route.tracks and count(route.tracks) == max(1, abs(-2))', True),
    ],
)
def test_values(text, value):
    assert check(text, parse(text), NAMES).evaluate(FACTS) == value


WORDS = "track.id track.length_m route.tracks t t.id any min known for in if not and ( ) [ ] , . + / == < 1 0 'a' 8:00"


@given(st.lists(st.sampled_from(WORDS.split()), max_size=9).map(" ".join) | st.text())
def test_any_text_is_an_expression_or_a_clear_error(text):
    with suppress(ExpressionError, ZeroDivisionError):
        assert check(text, parse(text), NAMES).type.kind in ("number", "time", "text", "bool", "list")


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
        ("id: CT3, then: warn", "locked"),
    ],
)
def test_a_bad_rule_is_refused_at_its_line(write, rule, message):
    with pytest.raises(InputError, match=f"file.yaml:3: .*{message}"):
        load_rules(write(f"format: rules/1\nrules:\n  - {{{rule}}}\n"))


def test_a_locked_rule_cannot_be_left_out():
    with pytest.raises(InputError, match="locked"):
        load_rules(without=["ROOM-TO-REVERSE"])
