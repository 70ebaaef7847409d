"""The Rules, Timetable, Traffic and Audit views, in Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

import pointsman
from pointsman.api.insertion import load_timetable
from pointsman.api.simulation import load_scenario
from pointsman.diagram import draw
from pointsman.diagram.mimic import film, still
from tests.support.workbench import answer, ask_route, find, go, press

LOCAL = """\
# Kept by the yard.
format: rules/1
rules:
- id: OLD   # since the flood
  for: shunt
  when: track.id == "4T"
  then: warn
  because: 4T is damp

# Do not delete these.
examples:
- shunt: {layout: model-station.yaml, from: "14", to: B2}
  expect: {route: [wC, 1T, eA, B2]}
"""


def open_rules(page, bench, name, content):
    (bench.folder / name).write_bytes(content)
    page.reload()
    go(page, "Rules")
    expect(page.locator(".test")).to_be_visible()
    page.get_by_label("Rule file", exact=True).select_option(name)
    expect(page.locator("#problems")).to_contain_text("1 rule and no problems")


def test_a_rule_from_form_to_test_impact_and_use(page, bench):
    ask_route(page, "14", "B2", 33)
    open_rules(page, bench, "local.yaml", LOCAL.replace("\n", "\r\n").encode())
    press(page, "Test")
    expect(page.locator("#trial")).to_contain_text("0 passed, 1 failed")
    page.get_by_label("Id", exact=True).fill("YARD-4")
    page.get_by_label("Value").fill("2T")
    press(page, "+ Another condition")
    page.get_by_label("Field", exact=True).last.select_option("consist.length_m")
    page.get_by_label("Value").last.fill("10")
    page.get_by_label("Because").fill("{track.id}: closed for works")
    press(page, "Add to the file")
    expect(page.locator("#problems")).to_contain_text("2 rules and no problems")
    press(page, "Test")
    expect(page.locator("#trial")).to_contain_text("1 passed, 0 failed")
    assert "YARD-4" not in (bench.folder / "local.yaml").read_text()
    press(page, "Save")
    press(page, "Try it here")
    saved = (bench.folder / "local.yaml").read_bytes().decode()
    assert re.sub(r"- id: YARD-4.*?works\"\r\n\r\n", "", saved, flags=re.DOTALL) == LOCAL.replace("\n", "\r\n")
    go(page, "Station")
    expect(page.locator("#answer .hint")).to_be_visible()
    ask_route(page, "14", "B2")
    expect(page.locator("#answer")).to_contain_text("2T: closed for works")


def test_impact_is_shown_before_saving(page):
    ask_route(page, "14", "B2")
    go(page, "Rules")
    expect(page.locator(".test")).to_be_visible()
    rule = '{id: NEW, for: shunt, when: track.id == "2T", then: forbid, because: closed}'
    page.get_by_label("Rules, as YAML").fill(f"format: rules/1\nrules: [{rule}]")
    page.get_by_label("Decisions to weigh").fill("1")
    press(page, "Impact")
    expect(page.locator("#trial")).to_contain_text(re.compile("1 of the last 1 .*Now: .*1T.*By rule NEW"))


def test_a_fault_is_marked_at_its_line_as_it_is_typed(page, bench):
    open_rules(page, bench, "typed.yaml", LOCAL.encode())
    page.get_by_label("Rules, as YAML").fill(LOCAL.replace("track.id", "track.di"))
    expect(page.locator(".painted .error")).to_have_attribute("data-line", "6")
    expect(page.locator("#problems")).to_contain_text("track has no field 'di'")
    page.get_by_label("Fields", exact=True).check()
    page.get_by_label("Filter the fields").fill("gradient")
    expect(page.get_by_role("button", name="track.gradient_permille")).to_be_visible()


def test_a_newer_file_is_not_overwritten_unasked(page, bench):
    open_rules(page, bench, "shared.yaml", LOCAL.encode())
    page.get_by_label("Rules, as YAML").fill(LOCAL + "# mine\n")
    (path := bench.folder / "shared.yaml").write_text(LOCAL + "# theirs\n")
    press(page, "Save")
    expect(page.locator("#question")).to_contain_text("has been changed since you opened it")
    page.keyboard.press("Enter")  # Cancel has the focus
    assert path.read_text().endswith("# theirs\n")
    press(page, "Save")
    press(page, "Replace it")
    expect(page.locator("#rule-state")).not_to_contain_text("Not saved")
    assert path.read_text().endswith("# mine\n")


def test_inserting_trains_and_finding_slots(page, bench):
    go(page, "Timetable")
    page.locator("#timetable").select_option("valley-timetable.yaml")
    expect(page.locator("#graph #train-L1")).to_be_attached()
    page.get_by_label("Requests").select_option("valley-requests.yaml")
    press(page, "Insert")
    expect(page.locator("#graph")).to_contain_text("New train")
    expect(page.locator("#timetable-report")).to_contain_text("Profit and bound")
    press(page, "X1")
    expect(page.locator("#graph")).to_contain_text("In its way")
    press(page, "Save the new timetable…")
    page.keyboard.press("Enter")
    expect(page.locator(".toast", has_text="Saved as")).to_be_visible()
    assert {t.id for t in load_timetable(bench.folder / "new-timetable.yaml").trains if t.new} == {"X2", "X4"}
    page.get_by_label("Free slots").check()
    press(page, "Find slots")
    expect(page.locator("#timetable-report .strip > g")).to_have_count(241)


def test_the_mimic_plays_pauses_and_follows_a_train(page):
    go(page, "Traffic")
    page.locator("form[data-job=simulate] [name=scenario]").select_option("closure.yaml")
    press(page, "Simulate")
    expect(page.locator("#traffic-head h1")).to_contain_text("All 16 trains arrived")
    page.locator("#time").fill(str(6 * 3600 + 35 * 60))
    screen = page.locator("#player .canvas").first
    expect(screen.locator(".label.train")).to_have_text(["U-1", "D-2"])
    expect(screen.locator(".label.bad")).to_have_text("closed")
    expect(screen.locator("use.signal.caution")).to_have_count(1)
    expect(screen.locator("path.reserved")).to_be_attached()
    page.locator("#running").get_by_role("button", name="D-2").click()
    expect(page.locator("#speeds")).to_contain_text(re.compile("Train D-2.*accelerate.*brake"))
    press(page, "Play")
    expect(page.locator("#now")).not_to_have_text("06:35:00")
    press(page, "Pause")
    expect(page.locator("#play")).to_have_text("Play")


def test_the_browser_draws_each_moment_as_a_report_does(page, bench):
    scenario = load_scenario(bench.folder / "single-line.yaml")
    playback = pointsman.simulate(scenario, playback=True, audit=False).to_dict()["playback"]
    drawing, times = draw(scenario.layout), range(int(playback["start_s"]), int(playback["end_s"]), 97)
    script = "async ([film, times]) => { const { mimicAt } = await import('/static/film.js');"
    script += "return times.map((time) => mimicAt(JSON.parse(film), time).marks) }"
    for time, marks in zip(
        times, page.evaluate(script, [json.dumps(film(drawing, playback)), list(times)]), strict=True
    ):
        own = still(drawing, playback, time).marks
        heads = {mark.text: pytest.approx(mark.at, abs=0.2) for mark in own if mark.symbol == "head"}
        assert {mark["text"]: mark["at"] for mark in marks if mark.get("symbol") == "head"} == heads
        lit = {mark.id: mark.symbol for mark in own if mark.symbol in ("caution", "clear")}
        assert {mark["id"]: mark["symbol"] for mark in marks if mark.get("symbol") in ("caution", "clear")} == lit


def test_long_work_shows_its_progress_and_is_cancelled(page):
    go(page, "Traffic")
    page.get_by_label("Random runs").fill("3000")
    press(page, "Simulate")
    expect(page.locator(".working")).to_contain_text("%")
    page.locator(".working").get_by_role("button", name="Cancel").click()
    expect(page.locator("#traffic-error")).to_contain_text("cancelled")


def test_advice_is_shown_as_before_and_after(page, bench):
    go(page, "Traffic")
    page.get_by_label("Advise", exact=True).check()
    page.get_by_label("Scenario, with its incidents").select_option("disruption.yaml")
    press(page, "Advise")
    expect(page.locator("#player h2")).to_have_text(["If nothing is done", "With the advice"])
    expect(page.locator("#traffic-head")).to_contain_text("What to do")
    press(page, "Save the plan…")
    page.keyboard.press("Enter")
    expect(page.locator(".toast", has_text="Saved as plan.yaml")).to_be_visible()
    advice = bench.log.show(bench.log.decisions(last=1)[0]["id"])
    replayed = pointsman.simulate(bench.folder / "plan.yaml", audit=False).to_dict()
    assert replayed["total_delay_s"] == pytest.approx(advice["delay_after_s"])


def test_failed_points_and_a_late_train_are_entered_on_the_mimic(page, bench):
    go(page, "Traffic")
    page.locator("form[data-job=simulate] [name=scenario]").select_option("disruption.yaml")
    press(page, "Simulate")
    expect(page.locator("#traffic-head h1")).to_be_visible()
    page.locator("#time").fill(str(7 * 3600 + 15 * 60))
    page.locator('#player .label[data-id="train:2D01"]').click()
    page.get_by_role("menuitem", name="It is late").click()
    answer(page, "Get advice", minutes=7)
    expect(page.locator("#traffic-head .instructions")).to_be_visible()
    points = next(iter(load_scenario(bench.folder / "disruption.yaml").layout.switches))
    find(page, "traffic", points)
    page.get_by_role("menuitem", name="The points have failed").click()
    with page.expect_response(lambda response: response.url.endswith("/view/films")):
        answer(page, "Get advice", **{"from": "07:10", "until": "07:30"})
    expect(page.locator("#incidents li")).to_contain_text(["2D01 is 7 min late", f"Points {points} have failed"])
    scenario = bench.log.show(bench.log.decisions(last=1)[0]["id"], inputs=True)["inputs"]["scenario"]
    assert {"points": points, "from": "07:10", "until": "07:30"} in scenario["incidents"]
    assert {"late": "2D01", "by_s": 7 * 60} in scenario["incidents"]


def test_one_trains_speeds_and_prt_vehicles(page):
    go(page, "Traffic")
    page.get_by_label("One train").check()
    page.get_by_label("Line or layout").select_option("valley-path.yaml")
    page.get_by_label("Coast, m").fill("500")
    press(page, "Run")
    expect(page.locator("#traffic-report figure")).to_contain_text(re.compile("accelerate.*coast.*brake", re.DOTALL))
    page.get_by_label("PRT", exact=True).check()
    page.locator("[name=trips]").select_option("prt-trips.csv")
    press(page, "Plan the trips")
    expect(page.locator("#traffic-head h1")).to_contain_text("trips served")
    page.locator("#time").fill("2")
    expect(page.locator("#player .label.train").filter(has_text="c1")).to_be_visible()


def test_the_log_is_searched_replayed_and_added_to(page, bench):
    ask_route(page, "S19", "4T")
    [logged] = bench.log.decisions(last=1)
    ask_route(page, "14", "2T")
    go(page, "Audit")
    page.locator("#audit-search").get_by_label("Track").fill("S19")
    press(page, "Search")
    expect(page.locator("#decisions a").first).to_contain_text("from S19 to 4T")
    page.locator("#decisions a").first.click()
    press(page, "Replay")
    expect(page.locator("#replayed")).to_contain_text("the answer is the same")
    page.get_by_placeholder("Option taken").fill("1")
    page.get_by_label("Why it was taken").fill("직원 작업 중")
    press(page, "Record")
    expect(page.locator("#record .taken")).to_contain_text("option 1. 직원 작업 중")
    assert bench.log.show(logged["id"])["taken"][0]["why"] == "직원 작업 중"
    press(page, "Verify the log")
    expect(page.locator("#verified")).to_contain_text("is whole")


def test_every_control_has_a_name(page):
    unnamed = """[...document.querySelectorAll("input:not([type=file]), select, textarea, button")].filter((one) =>
        !(one.labels.length || one.ariaLabel || one.hasAttribute("aria-labelledby") ||
          one.matches("button") && one.textContent.trim())
    ).map((one) => one.outerHTML)"""
    assert page.evaluate(unnamed) == []
