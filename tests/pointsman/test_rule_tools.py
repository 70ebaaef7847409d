import json
import shutil
from datetime import date

import jsonschema
import pytest
import yaml

import pointsman
from pointsman.text.reference import reference
from tests.support.commands import follow, run
from tests.support.stations import MODEL, MODEL_FILE, ROOT, state

PACK = ROOT / "kb" / "examples" / "operator"
NO_2T = 'id: Y4, when: [track.id == "2T", consist.length_m > 100], then: forbid, because: too long'

FAULTY = """\
format: rules/1
rules:
  - {id: FIELD, when: track.lenght_m > 1, then: forbid}
  - {id: TYPE, when: track.id == 16, then: forbid}
  - {id: UNIT, when: track.length_m > 5 min, then: forbid}
  - {id: FIELD, when: track.blocked, then: warn, because: "{track.nme}"}
  - {id: KEY, wen: x, when: track.nope, then: forbid}
  - {id: NEVER, when: [track.length_m > 200, track.length_m < 0.1 km], then: forbid}
  - {id: NIGHT, when: 22:00 <= job.now < 06:00, then: forbid}
  - {id: WIDE, when: track.length_m > 100, then: forbid}
  - {id: NARROW, when: [track.length_m > 300, track.platform], then: {penalty: 1}}
  - {id: HEN, when: track.egg, then: {conclude: track.hen}}
  - {id: EGG, when: track.hen, then: {conclude: track.egg}}
  - {id: OLD, when: track.platform, then: warn, valid_until: 2001-01-01}
  - {id: GONE, when: 'track.id in ["1T", "9T"]', then: warn}
  - {id: ELSEWHERE, when: [layout.name == "Other", track.id == "77"], then: warn}
  - {id: CT3, then: warn}
  - {id: READER, when: track.hen, then: warn}
examples:
  - {shunt: {}, expect: {fires: WIDER}}
"""
PROBLEMS = [
    (3, "error", "no field 'lenght_m'. Did you mean length_m"),
    (4, "error", "put them in quotes"),
    (5, "error", "mixes m with min"),
    (6, "error", "its id is used at"),
    (6, "error", "in 'because', track has no field 'nme'"),
    (7, "error", "unknown key 'wen'. Did you mean when"),
    (7, "error", "no field 'nope'"),
    (8, "warning", "can never hold"),
    (9, "warning", "between(job.now, 22:00, 06:00)"),
    (11, "warning", "pointless, since rule WIDE"),
    (12, "error", "in a circle"),
    (13, "error", "in a circle"),
    (14, "warning", "expired on 2001-01-01"),
    (15, "error", "no track '9T'"),
    (17, "error", "locked"),
    (20, "error", "names rule WIDER, and there is none"),
]


def test_check_reports_every_problem_at_once_and_no_other(write):
    rules = write(FAULTY)
    found = pointsman.rules_check(rules, layout=MODEL)["problems"]
    assert [(p["line"], p["severity"]) for p in found] == [(line, severity) for line, severity, _ in PROBLEMS]
    for line, _, words in PROBLEMS:
        assert any(words in p["text"] and p["text"].startswith(f"{rules}:{line}: ") for p in found), words
    assert run("rules", "check", rules).exit_code == 1
    assert run("shunt", MODEL_FILE, "--from", "1", "--to", "23", "--rules", rules).exit_code == 2


def test_a_warning_fails_only_a_strict_check(own):
    rules = own("id: OLD, when: track.platform, then: warn, valid_until: 2001-01-01")
    assert [run("rules", "check", rules, *strict).exit_code for strict in ((), ("--strict",))] == [0, 1]


def test_a_ban_for_a_few_days_makes_no_lasting_rule_pointless(own):
    rules = own(
        "id: A, when: track.platform, then: forbid, valid_until: 2999-01-01", "id: B, when: track.platform, then: warn"
    )
    assert pointsman.rules_check(rules)["problems"] == []


def test_a_misspelt_attribute_in_a_layout_is_found(write):
    layout = write((PACK / "station.yaml").read_text().replace("near_houses", "near_house"), "station.yaml")
    [problem] = pointsman.rules_check(PACK, layout=layout, day=date(2040, 1, 1))["problems"]
    assert problem["remedy"] == "Did you mean near_houses?"


@pytest.mark.parametrize("paths", [(), PACK], ids=["shipped", "operator"])
def test_our_own_rules_are_sound_and_each_has_an_example(paths):
    assert pointsman.rules_check(paths, day=date(2040, 1, 1))["problems"] == []
    report = pointsman.rules_test(paths)
    assert ([example for example in report["examples"] if not example["passed"]], report["unreached"]) == ([], [])


@pytest.mark.parametrize(
    ("expect", "fault"),
    [
        ("status: impossible", "The status is found, not impossible"),
        ("route: [wC, 1T, eA, B2]", "The best route is [wC, 2T, eA, B2], not [wC, 1T, eA, B2]"),
        ("fires: Y4", "Y4 did not fire"),
        ("silent: HR1", "HR1 fired"),
        ("says: banana", "does not say 'banana'"),
        ("answer: {routes.1.reversals: 1}", "routes.1.reversals is 0, not 1"),
        ("answer: {routes.0.reversals: 0}", "has no routes.0.reversals"),
    ],
)
def test_an_example_can_fail(own, expect, fault):
    job = f'shunt: {{layout: {MODEL_FILE}, from: "14", to: B2}}'
    result = run("rules", "test", own(NO_2T, more=f"examples:\n  - {{{job}, expect: {{{expect}}}}}\n"))
    assert result.exit_code == 1
    assert fault in result.stdout
    assert "file.yaml:5" in result.stdout
    assert "No example reaches Y4." in result.stdout


def test_an_example_with_a_wrong_argument_says_which(own):
    rules = own(NO_2T, more="examples:\n  - {shunt: {layout: x, from: a, to: b, lenght_m: 1}, expect: {fires: Y4}}\n")
    assert "Did you mean length_m" in pointsman.rules_test(rules)["examples"][0]["faults"][0]


def test_the_list_gives_sentences_and_what_replaced_what(own):
    rules = own(
        NO_2T + ", unless: job.now < 06:00 or job.to in params.free, params: {free: [B2]}", "id: HR3, then: warn"
    )
    listed = {rule["id"]: rule for rule in pointsman.rules_list(rules, job="shunt")["rules"]}
    assert listed["Y4"]["sentence"] == (
        'Forbid the track when the track is "2T" and the consist\'s length is over 100 m, '
        'unless the time is before 06:00 or the job\'s "to" is one of [B2].'
    )
    assert listed["HR3"]["replaces"].startswith("kb/rules/shunting.yaml:")
    assert "Source: Ko (2003), constraint 3" in run("rules", "list", "--explain").stdout


def test_fields_include_the_users_own():
    [job] = pointsman.rules_fields("shunt", rules=PACK)["jobs"]
    fields = {field["name"]: field for fact in job["facts"] for field in fact["fields"]}
    assert (fields["track.length_m"]["type"], fields["track.length_m"]["unit"]) == ("number", "m")
    assert (fields["consist.traction"]["origin"], fields["track.steep"]["origin"]) == ("attribute", "concluded")
    assert "track.speed_kmh" in run("rules", "fields").stdout


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs" / "reference.md").read_text() == reference(), "Run `make docs`."


def causes(*paths, **options):
    report = pointsman.rules_impact(*paths, **options)
    return {change["id"]: [(r["rule"], r["change"]) for r in change["rules"]] for change in report["changed"]}


def test_impact_names_the_decisions_and_the_rule_that_did_it(own):
    for length in (20, 110):
        pointsman.shunt(MODEL, "14", "B2", length_m=length, k=1)
    idle = 'id: IDLE, when: track.id == "S19", then: {penalty: 1}'
    assert causes(own(NO_2T, idle)) == {"2": [("Y4", "added")]}
    assert causes(own(NO_2T, NO_2T.replace("Y4", "TWIN"), idle)) == {"2": [("TWIN", "added"), ("Y4", "added")]}
    assert causes(own(idle)) == {}
    assert causes(own("id: CAP, when: route.length_m > 10, then: forbid"), last=1) == {"2": [("CAP", "added")]}
    assert causes(params={"SHUNT.speed_kmh": 10}, last=1) == {"2": [("SHUNT", "changed")]}
    assert "Now: over wC, 1T, eA, B2" in run("rules", "impact", own(NO_2T)).stdout
    assert len(pointsman.AuditLog().decisions()) == 2


def test_impact_keeps_the_logged_rules_unless_their_file_is_replaced(own):
    pointsman.shunt(MODEL, "14", "B2", length_m=110, rules=own(NO_2T, name="local.yaml"))
    other = "id: OTHER, when: track.blocked, then: warn"
    assert causes(own(other, name="more.yaml")) == {}
    assert causes(own(other, name="more.yaml"), only=True) == {"1": [("Y4", "removed")]}
    assert causes(own(other, name="local.yaml")) == {"1": [("Y4", "removed")]}
    assert causes(own(NO_2T.replace("100", "200"), name="more.yaml")) == {"1": [("Y4", "changed")]}


def test_impact_tells_bad_rules_from_a_job_that_they_cannot_decide(own):
    pointsman.shunt(MODEL, "14", "B2")
    assert run("rules", "impact", own("id: X, when: track.nope, then: warn")).exit_code == 2
    assert run("rules", "impact", "--without", "HR9").exit_code == 2
    [undecided] = pointsman.rules_impact(own("id: X, when: job.now > 08:00, then: warn"))["undecided"]
    assert "job.now is not known" in undecided["error"]


@pytest.mark.parametrize(
    ("rule", "at", "verdict", "words"),
    [
        ("Y4", None, "failed", "For track 2T, condition 2, `consist.length_m > 100`, failed: consist.length_m = 80."),
        ("Y4", "1T", "failed", 'For track 1T, condition 1, `track.id == "2T"`, failed: track.id = 1T.'),
        ("BUT", None, "failed", 'the exception `job.to == "B2"` held: job.to = B2.'),
        ("SOON", None, "not_in_force", "it begins on 2999-01-01"),
        ("HR4", None, "left_out", "--without"),
        ("BOOKED", None, "never_judged", "the job met none"),
        ("BLOCKED-TRACK", None, "fired", "S19 is blocked"),
    ],
)
def test_why_a_rule_did_not_fire(own, rule, at, verdict, words):
    but = 'id: BUT, when: track.id == "2T", unless: job.to == "B2", then: forbid'
    rules = own(NO_2T, but, "id: SOON, then: warn, valid_from: 2999-01-01")
    pointsman.shunt(MODEL, "14", "B2", length_m=80, rules=rules, without=["HR4"], state=state(blocked=["S19"]))
    rules.unlink()
    answer = json.loads(run("rules", "why", rule, *(("--at", at) if at else ()), "--json").stdout)
    assert answer["verdict"] == verdict
    assert words in " ".join(answer["text"])


OUR_FILES = [path for folder in ("kb", "tests/cases") for path in sorted((ROOT / folder).rglob("*.yaml"))]


def test_our_files_fit_their_schemas():
    validators, checked = {}, set()
    for path in OUR_FILES:
        data = yaml.load(path.read_text(), yaml.CSafeLoader) if path.stat().st_size < 60_000 else None
        if isinstance(data, dict) and "format" in data:
            kind = data["format"].partition("/")[0]
            validator = validators.setdefault(kind, jsonschema.Draft202012Validator(pointsman.schema(kind)))
            assert [
                f"{path}: {e.message}" for e in validator.iter_errors(json.loads(json.dumps(data, default=str)))
            ] == []
            checked.add(kind)
    assert checked >= {"rules", "layout"}


def test_an_imported_timetable_fits_its_schema(tmp_path):
    line = tmp_path / "line.yaml"
    pointsman.import_timetable(
        PACK.parent / "valley-gtfs", line, origin="Ashford Road", goal="Elmhaven", date="2026-03-04"
    )
    data = json.loads(json.dumps(yaml.safe_load(line.read_text()), default=str))
    assert "other_days" in data
    jsonschema.validate(data, pointsman.schema("timetable"))


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("rules", {"rules": [{"id": "X", "then": "forbidd"}]}),
        ("rules", {"rules": [{"id": "X", "then": "warn", "wen": "x"}]}),
        ("layout", {"tracks": {"A": {"from": 1, "to": 2, "length_m": -1}}}),
        ("state", {"now": "8 o'clock"}),
    ],
)
def test_a_schema_catches_a_slip(kind, data):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"format": f"{kind}/1", **data}, json.loads(run("schema", kind).stdout))


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(MODEL_FILE, tmp_path)
    assert follow(ROOT / "docs" / "tutorial.md") == 14


def test_why_and_impact_on_a_simulation(own):
    pointsman.simulate(ROOT / "kb" / "examples" / "single-line.yaml")
    text = pointsman.rules_why("LONG", rules=own("id: LONG, when: track.length_m > 900 km, then: warn"))["text"]
    assert text[0] == "LONG did not fire."
    assert " with train " in text[1]
    [change] = pointsman.rules_impact(params={"SIMULATE.points_s": 60})["changed"]
    assert [cause["rule"] for cause in change["rules"]] == ["SIMULATE"]
