"""Each user's job from beginning to end, in Chromium, from an empty folder and uploads alone.

With `POINTSMAN_SCREENSHOTS` set to a folder, each stage is photographed at two widths.
"""

import csv
import os
import re
from pathlib import Path

from playwright.sync_api import expect

import pointsman
from tests.support.workbench import EXAMPLES, act, answer, ask_route, find, go, press, thing, upload

RAW = re.compile(r"\b(track|signal|node):\w|\b[a-z]+_(min|m|s)\b|\d\.\d{3} m\b|Impossible\s+Impossible")


def seen(page, name):
    """What is in front of the user shows no raw form. The rules themselves, and the values that they read, may."""
    parts = page.locator(
        ".view:not([hidden]) :is(.panel:not(.right), header, .instructions, .sentences, .prose:not(.small))"
    )
    assert not RAW.findall(" ".join(parts.all_inner_texts()))
    for width in (1024, 1440) if (folder := os.environ.get("POINTSMAN_SCREENSHOTS")) else ():
        page.set_viewport_size({"width": width, "height": 768 if width == 1024 else 860})
        page.wait_for_timeout(250)
        page.screenshot(path=Path(folder, f"{name}-{width}.png"))


def sign_in(page, name):
    page.get_by_label("What is your name?").fill(name)
    press(page, "Use it")


def test_a_map_is_corrected_and_a_station_is_drawn(empty, field_data):
    page, source = empty.page, field_data / "layouts" / "osm" / "helsinki.osm.pbf"
    seen(page, "empty")
    sign_in(page, "Engineer")
    go(page, "Layout")
    upload(page, source)
    page.locator("#guesses button", has_text="a slip with a leg missing").click()
    switch = page.locator("#thing [name=rename]").input_value()
    seen(page, "layout-guess")
    press(page, "Swap normal and reverse")
    expect(page.locator("#corrections")).to_contain_text(switch)
    guess = page.locator("#guesses button", has_text="no buffer stop")
    count = int(guess.inner_text().split()[0])
    guess.click()
    page.locator("div.guess", has_text="no buffer stop").get_by_role("button").click()
    expect(guess).to_contain_text(f"{count - 1} \N{MULTIPLICATION SIGN}")
    press(page, "Undo")
    expect(page.locator("#corrections li")).to_have_count(1)
    find(page, "layout", "005")
    page.locator("#thing [name=rename]").fill("Five")
    page.locator("#thing [name=speed_kmh]").fill("20")
    press(page, "Apply")
    expect(page.locator("#thing h2")).to_have_text("track Five")
    for name, key, value in (("V020", "clearance_m", "40"), ("007", "length_m", "500")):
        find(page, "layout", name)
        page.locator(f"#thing [name={key}]").fill(value)
        press(page, "Apply")
        expect(page.locator("#corrections")).to_contain_text(f"{key.removesuffix('_m')} {value} m")
    upload(page, source)  # a newer map
    press(page, "Replace it")
    expect(page.locator(".toast", has_text="is in the folder").last).to_be_visible()
    before, after = (pointsman.load_layout(path) for path in (source, empty.folder / source.name))
    assert after.switches[switch].normal == before.switches[switch].reverse
    assert (after.tracks["Five"].speed_kmh, "005" in after.tracks) == (20, False)
    assert (after.switches["V020"].clearance_m, after.tracks["007"].length_m) == (40, 500)

    press(page, "New…")
    answer(page, "Begin", name="Elm Road")
    expect(page.locator("#thing h2")).to_have_text("track Main")
    press(page, "Add a loop…")
    answer(page, "Draw it", id="Loop")
    expect(page.locator("#thing h2")).to_have_text("track Loop")
    press(page, "Add a siding…")
    answer(page, "Draw it", id="Dock", at_m=500)
    expect(page.locator("#thing h2")).to_have_text("track Dock")
    press(page, "Add a signal…")
    answer(page, "Add it", id="S9")
    expect(page.locator("#faults")).to_contain_text("Signal S9 governs no move")
    thing(page, "track:Loop", "layout").click()
    press(page, "Platform…")
    answer(page, "Set it", number=2)
    expect(page.locator("#corrections")).to_contain_text("Track Loop: platform 2")
    seen(page, "layout-drawn")
    go(page, "Station")
    expect(thing(page, "track:Dock")).to_be_visible()
    ask_route(page, "Main", "Dock")
    expect(page.locator(".headline")).to_contain_text("Found")


def test_a_shunter_makes_up_a_train_and_a_signaller_opens_the_tables(empty, field_data):
    page = empty.page
    sign_in(page, "Shunter")
    upload(page, field_data / "layouts" / "tors" / "kleine-binckhorst.json")
    page.get_by_label("Make up a train").check()
    act(page, "track:53", "Stand wagons")
    seen(page, "shunter-wagons")
    answer(page, "Stand them", ids="A, B, C", offset_m=40)
    expect(page.locator("#chips")).to_contain_text("3 wagons on 53")
    upload(page, ("list.csv", "track;position;id;length\n55;1;D;14,5\n55;2;E;20\n"))
    expect(page.locator("#chips")).to_contain_text("2 wagons on 55")
    thing(page, "track:906a").click()
    expect(page.locator("#answer")).to_contain_text("track for the train")
    thing(page, "track:52").click()
    for count, wagon in enumerate("EB", 1):
        page.locator("#wagons").get_by_role("button", name=wagon).click()
        expect(page.locator("#wagons [aria-pressed=true]")).to_have_count(count)
    seen(page, "shunter-asked")
    press(page, "Plan the moves")
    expect(page.locator(".headline")).to_contain_text("It is proved that no plan has fewer moves")
    for _ in range(2):
        page.get_by_label("Next move").click()
    expect(page.locator("#stepper")).to_contain_text("Move 2:")
    expect(page.locator("#view-station path.loco")).to_have_count(2)  # one is in the key
    seen(page, "shunter-plan")
    press(page, "It has been done")
    press(page, "Yes, it is done")
    expect(page.locator("#chips")).to_contain_text("2 wagons on 52")

    upload(page, field_data / "interlocking" / "p-hausen.planpro")
    expect(page.locator("#view-station .label.name").first).to_be_visible()
    page.get_by_label("Tables").check()
    for table, row, drawn in (("table", "60A", "route"), ("interlocking", "60A", "overlap")):
        with page.expect_response(lambda response: response.url.endswith("route_list")):
            page.locator("#job [name=table]").select_option(table)
        expect(page.locator(".offers > li").first).to_contain_text("route" if table == "interlocking" else " to ")
        page.get_by_label("Filter the rows").fill(row)
        page.locator(".offers > li:visible > button", has_text=re.compile(f"^{row}\\b")).first.click()
        expect(page.locator(f"[data-layer=route] .{drawn}")).to_be_attached()
    seen(page, "signaller-interlocking")
    with page.expect_download() as download:
        press(page, "Download")
    assert download.value.path().read_bytes().startswith(b"PK")
    upload(page, EXAMPLES / "model-station.yaml")
    expect(thing(page, "track:2T")).to_be_visible()
    page.locator("#job [name=table]").select_option("book")
    expect(page.locator(".headline")).to_contain_text("with a fallback")
    page.get_by_label("Next move").click()
    seen(page, "signaller-book")


def test_a_planner_goes_from_a_feed_to_a_new_timetable(empty, field_data):
    page = empty.page
    sign_in(page, "Planner")
    upload(page, field_data / "timetables" / "caltrain_2017.gtfs.zip")
    form = page.locator("form[data-job=feed]")
    expect(form.locator("[name=to] option").first).to_be_attached()
    for name, value in (("date", "2017-07-25"), ("from", "San Francisco Caltrain")):
        with page.expect_response(lambda response: response.url.endswith("feed_choices")):
            form.locator(f"[name={name}]").select_option(value)
        expect(form).to_have_attribute("aria-busy", "false")
    form.locator("[name=to]").select_option("San Jose Diridon Caltrain")
    seen(page, "planner-feed")
    press(page, "Show the train graph")
    expect(page.locator("#graph [id^=train-]").first).to_be_attached()
    seen(page, "planner-graph")
    press(page, "Find slots")
    free = page.locator("[data-depart]").nth(10)
    depart = free.get_attribute("data-depart")
    seen(page, "planner-slots")
    free.click()
    expect(page.locator("#graph")).to_contain_text("New train")
    seen(page, "planner-train")
    page.get_by_label("Kind of file").select_option("yaml")
    with page.expect_download() as download:
        press(page, "Download")
    [new] = [train for train in pointsman.load_timetable(download.value.path()).trains if train.new]
    assert new.to_data()["times"][0][-1] == depart


def test_a_planner_asks_for_one_train_in_a_korail_workbook(empty, field_data):
    page = empty.page
    upload(page, field_data / "timetables" / "korail_ktx_2026.xlsx")
    expect(page.locator("form[data-job=feed] [name=to] option").first).to_be_attached()
    press(page, "Show the train graph")
    expect(page.locator("#graph [id^=train-]").first).to_be_attached()
    page.locator("#depart").fill("11:07")
    press(page, "Ask for this train")
    expect(page.locator("#timetable-head h1")).to_contain_text("request")
    logged = empty.log.show(empty.log.decisions(command="insert")[0]["id"], inputs=True)
    assert [request["depart"] for request in logged["inputs"]["requests"]["requests"]] == ["11:07"]


def test_a_dispatcher_places_a_plan_closes_a_platform_and_gets_instructions(empty, field_data):
    page = empty.page
    sign_in(page, "Dispatcher")
    go(page, "Traffic")
    upload(
        page,
        field_data / "layouts" / "osm" / "cologne.osm.pbf",
        field_data / "timetables" / "koeln_hbf_2024-09-10_08.csv",
    )
    expect(page.locator("form[data-job=place] [name=timetable]")).to_have_value("koeln_hbf_2024-09-10_08.csv")
    for name, value in (("station", "Köln Hauptbahnhof"), ("first", "08:00"), ("last", "08:20")):
        page.locator(f"form[data-job=place] [name={name}]").fill(value)
    seen(page, "dispatcher-place")
    press(page, "Place the trains")
    expect(page.locator("#traffic-head h1")).to_contain_text("arrived")
    page.locator("#time").fill(str(8 * 3600 + 300))
    page.locator("#player .label.name", has_text=re.compile(r"^(Pl\. )?4(-|$)")).first.click()
    seen(page, "dispatcher-menu")
    page.get_by_role("menuitem", name="Close the platform").click()
    answer(page, "Get advice", **{"from": "08:00", "until": "08:40"})
    instructions = page.locator("#traffic-head .instructions")
    expect(instructions).to_contain_text("platform")
    assert instructions.bounding_box()["y"] < page.locator("#player").bounding_box()["y"]
    expect(page.locator("#incidents")).to_contain_text("is closed from 08:00 until 08:40")
    seen(page, "dispatcher-advice")


def test_a_rule_author_fills_in_a_table_that_then_binds_everyone(empty):
    page = empty.page
    sign_in(page, "Author")
    upload(page, EXAMPLES / "model-station.yaml")
    ask_route(page, "14", "B2", 60)
    upload(page, ("works.csv", "Works in May\nid;track.id;then;because\nW-1;4T;forbid;=Relaying\n"))
    press(page, "Add a rule")
    press(page, "Add a column…")
    answer(page, "Add it", heading="consist.length_m")
    for heading, text in (("id", "W-2"), ("track.id", "2T, 3T"), ("consist.length_m", "> 50"), ("then", "forbd")):
        page.get_by_label(f"{heading}, row 4", exact=True).fill(text)
    expect(page.locator("#grid input.error")).to_have_attribute("aria-label", "then, row 4")
    page.get_by_label("then, row 4").fill("forbid")
    page.get_by_label("because, row 4").fill("Short platforms; no long consists")
    expect(page.locator("#problems")).to_contain_text("2 rules and no problems")
    press(page, "Impact")
    expect(page.locator("#trial")).to_contain_text("1 of the last 1")
    press(page, "Save")
    press(page, "Put it in force")
    expect(page.locator("#rule-state")).to_have_text("Saved, and in force for everyone")
    seen(page, "author-grid")
    assert (empty.folder / "works.csv").read_text().splitlines()[:3] == [
        "Works in May",
        "id;track.id;consist.length_m;then;because",
        "W-1;4T;;forbid;'=Relaying",
    ]
    other = empty.other()
    ask_route(other, "14", "B2", 60)
    expect(other.locator("#answer .decisive")).to_contain_text("Short platforms; no long consists")
    seen(other, "author-bound")
    [change] = empty.log.decisions(command="in_force", rule="W-2")
    assert change["user"] == "Author (given, not verified)"


def test_an_auditor_searches_and_exports(empty, field_data):
    page = empty.page
    sign_in(page, "Night signaller")
    upload(page, field_data / "layouts" / "osm" / "helsinki.osm.pbf")
    expect(thing(page, "track:005")).to_be_visible()
    act(page, "track:012", "Block it")
    ask_route(page, "005", "012", 150)
    seen(page, "signaller-refused")
    auditor = empty.other()
    sign_in(auditor, "Auditor")
    ask_route(auditor, "005", "007", 150)
    go(auditor, "Audit")
    expect(auditor.locator("#decisions a")).to_have_count(2)
    for label, value, count in (
        ("Station", "Helsinki", 2),
        ("Words", "nowhere", 0),
        ("Words", "", 2),
        ("User", "night signaller", 1),
        ("Rule", "BLOCKED-TRACK", 1),
    ):
        auditor.locator("#audit-search").get_by_label(label, exact=True).fill(value)
        with auditor.expect_response(lambda response: "/audit?" in response.url):
            press(auditor, "Search")
        expect(auditor.locator("#decisions a")).to_have_count(count)
    auditor.locator("#decisions a").click()
    expect(auditor.locator("#record header")).to_contain_text("Night signaller (given, not verified)")
    seen(auditor, "auditor")
    with auditor.expect_download() as download:
        auditor.get_by_role("link", name="CSV").click()
    [row] = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (row["status"], row["user"]) == ("impossible", "Night signaller (given, not verified)")
