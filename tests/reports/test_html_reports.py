import json
import re

import pytest
from lxml import html

import pointsman
from pointsman.jobs import JOBS
from pointsman.reports.wording import plainly
from tests.support.commands import run
from tests.support.workbench import EXAMPLES, JOBS_ASKED, MARKUP, marked_up_rules, marked_up_station

SHUNT = ("shunt", *JOBS_ASKED["shunt"][1].split())


@pytest.fixture(autouse=True)
def among_the_examples(monkeypatch):
    monkeypatch.chdir(EXAMPLES)


@pytest.fixture
def report(tmp_path):
    def report(*arguments):
        answer = json.loads(run(*arguments, "--json", "--html", tmp_path / "report.html").stdout)
        return answer, html.fromstring((tmp_path / "report.html").read_bytes())

    return report


def texts(page, path):
    return [" ".join(element.text_content().split()) for element in page.xpath(path)]


@pytest.mark.parametrize("command", JOBS)
def test_each_job_has_a_whole_report_with_pictures(command, report):
    answer, page = report(command, *JOBS_ASKED[command][1].split())
    assert page.xpath("//figure//svg[@role='img']")
    assert not page.xpath("//script | //link | //img | //iframe | //*[@src]")
    source = html.tostring(page).decode()
    assert all(target.startswith("#") for target in re.findall(r'(?:href="|url\()([^")]*)', source))
    ids = set(page.xpath("//@id"))
    assert {f"rule-{firing['rule']}" for firing in answer["explanation"]["fired"]} <= ids
    assert {link[1:] for link in page.xpath("//a/@href | //use/@href")} <= ids
    words = " ".join(page.text_content().split())
    for sentence in answer["explanation"]["summary"]:
        assert re.sub(r"\[([\w-]+)\]", r"\1", plainly(sentence)) in words
    assert answer["notice"] in words


def test_the_deciding_figure_is_marked(report):
    _, page = report(*SHUNT, "-k", 2)
    assert texts(page, "//tr[td[contains(@class, 'wins')]]/*") == ["Point throws", "HR3", "▲ wins 5", "▼ loses 6"]
    assert page.xpath("//a[@class='place']/@data-place")[:2] == ["track:S24", "signal:25"]
    assert "least: route.point_throws" in texts(page, "//*[@id='rule-HR3']//pre")[0]


def test_a_refusal_shows_what_is_in_the_way_and_what_would_help(report):
    answer, page = report(*SHUNT, "--length", 400)
    assert answer["status"] == "impossible"
    assert {"Start", "Goal", "ROOM-TO-REVERSE"} <= set(texts(page, "//*[@id='places']//text"))
    assert any("100 m shorter" in item for item in texts(page, "//section[h3='It would be allowed']//li"))


def test_a_meeting_is_told_once_and_only_by_its_rule(report):
    asked = ("reroute", *JOBS_ASKED["reroute"][1].split())
    for options, count in (((), 1), (("--without", "MEETS-TRAIN"), 0)):
        _, page = report(*asked, *options)
        assert len(texts(page, "(//section[@class='option'])[1]//p[contains(., 'train 1207')]")) == count


@pytest.mark.parametrize(
    "arguments",
    [
        "reroute roads.tntp --trips roads-trips.csv",
        "reroute roads.tntp --from 1 --to 2",
        "reroute double-track.yaml --from U1 --to U6 --block U5",
        "simulate single-line.yaml --compare single-line-second-loop.yaml --runs 3 --workers 1",
        "advise failed-train.yaml",
        "advise single-line.yaml",
        "shunt junction.railml --from {0} --to {1}",
    ],
)
def test_other_kinds_of_answer(arguments, report):
    _, page = report(*arguments.format(*pointsman.load_layout("junction.railml").tracks).split())
    assert page.xpath("//figure//svg[@role='img']")


def test_names_and_rule_text_stay_text(report, write):
    layout, rules = write(marked_up_station()), write(marked_up_rules(), "rules.yaml")
    _, page = report("shunt", layout, "--from", "일번선", "--to", MARKUP, "--rules", rules)
    assert not page.xpath("//script | //img | //b | //i | //*[@onerror]")
    assert {"일번선", "</text><script> R (1)"} <= set(texts(page, "//svg//text"))
    assert f"{MARKUP} {MARKUP}" in page.text_content()
    assert "<i>R</i>" in page.xpath("//a/@data-rule")


def test_the_log_gives_the_same_report_later(tmp_path):
    run(*SHUNT, "--html", tmp_path / "then.html")
    run("audit", "show", 1, "--html", tmp_path / "now.html")
    assert (tmp_path / "now.html").read_text() == (tmp_path / "then.html").read_text()


def test_with_no_audit_nothing_is_logged(report):
    answer, page = report(*SHUNT, "--no-audit")
    assert answer["decision"] is None
    assert "Not logged" in page.text_content()
    assert not pointsman.AuditLog().decisions()


def test_a_report_overwrites_no_input_and_no_log(write, tmp_path):
    layout = write((EXAMPLES / "model-station.yaml").read_text())
    for page, said in ((layout, "overwrite"), (pointsman.AuditLog().path, "overwrite"), (tmp_path / "a/b", "folder")):
        result = run("shunt", layout, *SHUNT[2:], "--html", page)
        assert (result.exit_code, said in result.output) == (2, True)
    assert layout.read_text().startswith("# The model station")
    assert not pointsman.AuditLog().decisions()


def test_slots_of_which_none_is_doubtful_have_a_page(report):
    answer, page = report("slots", *JOBS_ASKED["slots"][1].split()[:-2], "03:00", "03:10")
    assert not any(slot["close_to"] for slot in answer["slots"])
    assert "estimate's doubt" not in texts(page, "//figcaption")[0]
