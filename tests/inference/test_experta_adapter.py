"""Each of Experta's faults stays mended."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from inference.engine import experta_adapter as adapter
from inference.engine.experta_adapter import Conclusion, ExpertaEngine, experta_rule, fact_class
from pointsman import InputError, load_rules
from tests.support.stations import MODEL, ROOT, shunt

Track = fact_class("track")
TIED = """
from inference.engine.experta_adapter import *
fired, Track = [], fact_class("track")
rules = [experta_rule(n, 0, [Track()], lambda _, n=n: fired.append(n)) for n in "abcdefgh"]
ExpertaEngine(rules).settle([Track()], 99)
print(*fired)
"""


def python(code, seed="0"):
    environment = os.environ | {"PYTHONHASHSEED": seed}
    return subprocess.run([sys.executable, "-c", code], env=environment, cwd=ROOT, capture_output=True, text=True)


def test_importing_leaves_collections_and_logging_as_they_were():
    code = "import inference.engine.experta_adapter, collections, logging\n"
    assert python(code + "print(hasattr(collections, 'Mapping'), logging.root.handlers)").stdout == "False []\n"


def test_tied_rules_fire_in_one_order_in_every_process():
    assert {python(TIED, seed).stdout for seed in "123"} == {"h g f e d c b a\n"}


def test_a_rule_does_not_fire_once_its_not_is_false():
    fired = []

    def claim(engine):
        fired.append(1)
        engine.declare(Conclusion())

    patterns = [Track(), adapter.NOT(Conclusion())]
    for _ in range(30):
        rules = [experta_rule(f"r{n}", 0, patterns, lambda engine: claim(engine)) for n in range(8)]
        ExpertaEngine(rules).settle([Track()], 99)
    assert len(fired) == 30


def test_threads_do_not_see_each_others_facts():
    def job(length):
        return shunt(MODEL, "19", "22", length_m=length).to_dict()

    lengths = [91 + n / 2 for n in range(40)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(job, lengths)) == [job(length) for length in lengths]


def test_a_run_has_a_step_budget():
    more = experta_rule("MORE", 0, [adapter.AS.t << Track()], lambda engine, t: engine.declare(Track(n=t["n"] + 1)))
    with pytest.raises(InputError, match="still firing after 50 steps: MORE"):
        ExpertaEngine([more]).settle([Track(n=0)], 50)


@pytest.mark.parametrize(
    ("condition", "cause"), [("track.lenght_m > 1", "no field"), ("track.blocked == 1", "compares")]
)
def test_misspelt_names_and_one_for_true_are_refused_on_load(write, condition, cause):
    with pytest.raises(InputError, match=cause):
        load_rules(write(f"format: rules/1\nrules: [{{id: X, when: {condition}, then: warn}}]"))


def test_a_condition_with_two_true_branches_counts_once(write):
    rules = write('format: rules/1\nrules: [{id: X, when: track.id == "B2" or track.id == "B2", then: {penalty: 1}}]')
    assert shunt(MODEL, "14", "B2", rules=rules).routes[0].penalty == 1


def test_no_verdict_is_given_without_experta(write, monkeypatch):
    rules = write("format: rules/1\nrules: [{id: NEVER, then: forbid}]")
    monkeypatch.setattr(ExpertaEngine, "settle", lambda *_: None)
    assert shunt(MODEL, "14", "B2", rules=rules).fired == ()
