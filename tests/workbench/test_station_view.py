"""The Station and Why views, in Chromium."""

import re
import shutil
import subprocess
from dataclasses import asdict

import pytest
from playwright.sync_api import expect

import pointsman
from pointsman.diagram.camera import Camera
from pointsman.diagram.diagrams import diagram_of
from pointsman.diagram.scene import Mark, Scene
from pointsman.diagram.svg import svg
from tests.support.stations import MODEL
from tests.support.workbench import MARKUP, act, ask_route, marked_up_rules, marked_up_station, open_layout, thing


def labels(page, kind):
    return page.locator(f"#view-station .label.{kind}")


def test_two_clicks_give_routes_that_can_be_stepped_through(page, bench):
    page.get_by_label("Length, m").fill("120")
    page.get_by_role("button", name="Clear").click()
    thing(page, "signal:1").click()
    expect(page.locator("#answer")).to_contain_text("Now click where")
    thing(page, "signal:23").click()
    expect(page.locator(".offers > li")).to_have_count(5)
    expect(labels(page, "throw")).to_have_text(["54 R (1)", "54 N (2)", "62 R", "63 R", "64 R"])
    expect(page.locator('.canvas use[href="#symbol-reversal"]')).to_have_count(2)
    [logged] = bench.log.decisions(last=1)
    expect(page.locator(".logged")).to_contain_text(f"decision {logged['id']}")
    for _ in range(2):
        page.get_by_label("Next move").click()
    expect(page.locator("#stepper")).to_contain_text(re.compile("Move 2 of 4.*Run up to signal 17", re.DOTALL))
    expect(labels(page, "throw")).to_have_text(["54 N (2)"])
    page.get_by_role("button", name="Route 2").click()
    expect(labels(page, "throw")).to_have_count(6)


def test_changing_the_state_changes_the_routes(page, bench):
    ask_route(page, "14", "B2")
    best = page.locator(".offers > li.chosen .moves")
    expect(best).to_contain_text("go to 2T")
    act(page, "track:2T", "Block it")
    expect(best).to_contain_text("go to 1T")
    expect(labels(page, "bad")).to_have_text("2T blocked")
    act(page, "track:1T", "Stand wagons")
    page.locator("#asking [name=metres]").fill("90")
    page.keyboard.press("Enter")
    expect(labels(page, "wagons")).to_have_text("90 m")
    expect(best).to_contain_text("3T")
    act(page, "track:1T", "Fetch these wagons")
    expect(best).to_contain_text("Couple to the wagons")
    page.get_by_label("Remove: Fetch from 1T").click()
    act(page, "node:52", "Fail the points")
    expect(page.locator(".headline")).to_contain_text("Impossible")
    page.get_by_role("button", name="Save as").click()
    page.keyboard.press("Enter")
    expect(page.locator(".toast", has_text="Saved as state.yaml")).to_be_visible()
    assert 'failed_points: ["52"]' in (bench.folder / "state.yaml").read_text()
    page.get_by_label("Remove: 2T blocked").click()
    expect(best).to_contain_text("go to 2T")
    page.get_by_label("Open a state").select_option("state.yaml")
    expect(page.locator(".headline")).to_contain_text("Impossible")


def test_why_not_here_names_the_rule_and_offers_the_remedy(page):
    ask_route(page, "1", "23", 120)
    thing(page, "track:S24").click()
    page.get_by_role("menuitem", name="Why not here?").click()
    expect(page.locator("#answer .asked")).to_contain_text("S24 is 30 m too short")
    expect(labels(page, "ring")).to_have_text("ROOM-TO-REVERSE")
    page.get_by_role("button", name="Try it with a consist 30 m shorter").click()
    expect(page.get_by_label("Length, m")).to_have_value("90")
    expect(page.locator("#answer .asked")).to_contain_text("goes by S24")


def test_all_of_it_can_be_done_by_keyboard(page):
    def pick(name, *keys):
        page.keyboard.press("/")
        page.keyboard.type(name)
        page.keyboard.press("Enter")
        expect(page.get_by_role("menuitem").first).to_be_focused()
        for key in (*keys, "Enter"):
            page.keyboard.press(key)
        page.locator("#view-station svg[tabindex]").focus()

    pick("S14")
    pick("b2", "ArrowDown")
    expect(page.locator(".headline")).to_contain_text("from S14 to B2")
    page.keyboard.press("]")
    expect(page.locator("#stepper")).to_contain_text("Move 1 of")
    for key in ("+", "ArrowLeft", "0"):
        before = thing(page, "track:3T").get_attribute("transform")
        page.keyboard.press(key)
        expect(thing(page, "track:3T")).not_to_have_attribute("transform", before)


def test_dragging_pans_and_the_wheel_zooms_about_the_pointer(page):
    def place(name):
        page.evaluate("new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame))")
        box = page.locator(f'#view-station use[data-id="{name}"]').first.bounding_box()  # a label moves to find room
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    x, y = place("node:53")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 50, y + 30, steps=3)
    page.mouse.up()
    assert place("node:53") == pytest.approx((x + 50, y + 30), abs=2)
    expect(page.locator("#job [name=from]")).to_have_value("")
    before = thing(page, "track:2T").get_attribute("transform")
    page.mouse.wheel(0, -200)
    expect(thing(page, "track:2T")).not_to_have_attribute("transform", before)
    assert place("node:53") == pytest.approx((x + 50, y + 30), abs=2)


def test_the_browser_places_labels_where_a_report_does(page):
    diagram = diagram_of(MODEL)
    [route] = pointsman.shunt(MODEL, "1", "23", length_m=120, k=1, audit=False).to_dict()["routes"]
    marks = (diagram.base + diagram.route(route)).to_dict()["marks"]
    script = """async ([marks, { angle, scale, stretch, shift: [x, y], width, height }]) => {
        const [{ Camera }, { drawMarks }, { s }] =
            await Promise.all(["camera", "marks", "dom"].map((name) => import(`/static/${name}.js`)));
        const [camera, labels] = [Object.assign(new Camera(), { angle, scale, spread: stretch, x, y }), s("g")];
        drawMarks([s("g"), labels], marks, camera, width, height);
        return labels.innerHTML;
    }"""

    def placed(markup):
        found = re.findall(r'translate\((\S+) (\S+)\)"><rect.*?<text y="4">(.*?)<', markup)
        return [text for _, _, text in found], [float(figure) for x, y, _ in found for figure in (x, y)]

    for scale in (0.9, 0.33):  # with room for every label, and without
        camera = Camera(angle=0.1, scale=scale, stretch=1.1, shift=(30, 150), width=1200 * scale + 60, height=600)
        texts, places = placed(svg(Scene([], [Mark(**mark) for mark in marks]), camera, ""))
        assert len(texts) > 15
        assert placed(page.evaluate(script, [marks, asdict(camera)])) == (texts, pytest.approx(places, abs=0.06))


def test_rerouting_shows_probability_as_width(page):
    open_layout(page, "roads.tntp")
    expect(page.get_by_role("radio", name="Reroute")).to_be_checked()
    open_layout(page, "double-track.yaml")
    ask_route(page, "U1", "U6")
    act(page, "track:U3", "Block it")
    expect(page.locator("#answer")).to_contain_text("What the failure changes")
    expect(page.locator(".offers > li.chosen .way")).to_contain_text("D3")
    widths = page.locator("[data-layer=route] .flow").evaluate_all("paths => paths.map(p => p.style.strokeWidth)")
    assert "13px" in widths
    assert len(set(widths)) > 1


def test_each_reason_leads_to_its_rule_and_its_place(page):
    ask_route(page, "1", "23", 120)
    page.get_by_role("link", name="See why").click()
    expect(page.locator("#why td.wins")).to_have_text("▲ wins 5")
    page.locator("#why tr a.rule", has_text="HR3").click()
    expect(page.locator("#rule-state")).to_contain_text("Read only")
    page.wait_for_function("() => document.getSelection().toString().includes('id: HR3')")
    page.go_back()
    page.reload()  # the Station view now knows the decision only from the log
    page.locator("#why a.place", has_text="S24").first.click()
    expect(page.locator("#view-station use.found")).to_be_visible()
    expect(page.get_by_label("Length, m")).to_have_value("120")
    act(page, "track:2T", "Block it")
    expect(page.locator(".offers > li.chosen")).to_contain_text("Draw clear of signal 21")


def test_an_upload_opens_and_its_names_stay_text(page):
    files = {"역.yaml": marked_up_station(), "odd-rules.yaml": marked_up_rules()}
    page.locator("#upload").set_input_files(
        [{"name": n, "mimeType": "", "buffer": t.encode()} for n, t in files.items()]
    )
    expect(labels(page, "name").filter(has_text="일번선")).to_be_visible()
    expect(page.locator(".toast", has_text="odd-rules.yaml")).to_be_visible()
    page.get_by_role("button", name="Rules in force").click()
    page.get_by_label("A private trial").check()
    page.get_by_role("checkbox", name="odd-rules.yaml").check()
    page.get_by_role("button", name="Try in this browser").click()
    expect(page.locator("#trying")).to_contain_text("odd-rules.yaml")
    ask_route(page, "일번선", MARKUP)
    expect(page.locator(".offers .warning").first).to_contain_text(f"{MARKUP} {MARKUP}")
    page.locator("#view-station .find").fill("img")
    expect(page.get_by_role("option").filter(has_text=MARKUP).first).to_be_visible()
    for view, shown in (("Why", "#why"), ("Audit", "#decisions")):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator(shown)).to_contain_text(MARKUP)
    page.goto(page.url.replace("#audit", "#rules/%3Ci%3ER%3C%2Fi%3E"))
    expect(page.locator("#rule-list")).to_contain_text(MARKUP)
    assert page.evaluate("[window.hacked, document.querySelectorAll('main :is(img, script, i)').length]") == [None, 0]


def test_korean_letters_have_glyphs(page):
    if not shutil.which("fc-list") or not subprocess.check_output(["fc-list", ":lang=ko"]):
        pytest.skip("no Korean font is installed")
    draw = """letter => {
        const context = document.createElement("canvas").getContext("2d");
        context.font = `30px ${getComputedStyle(document.body).fontFamily}`;
        context.fillText(letter, 5, 40);
        return context.canvas.toDataURL();
    }"""
    assert len({page.evaluate(draw, letter) for letter in "영등포"}) == 3  # with no font, each is the same box


def test_a_broken_upload_says_what_is_wrong(page):
    page.locator("#upload").set_input_files({"name": "broken.yaml", "mimeType": "", "buffer": b"tracks: [\n"})
    expect(page.locator("#station-error")).to_contain_text("broken.yaml:2: The YAML is broken")


def test_real_stations_can_be_read(page, bench, field_data):
    for name in ("osm/helsinki.osm.pbf", "tors/kleine-binckhorst.json", "osm/cologne.osm.pbf"):
        shutil.copy(field_data / "layouts" / name, bench.folder)
    page.reload()
    expect(page.locator("#answer .hint")).to_be_visible()
    open_layout(page, "helsinki.osm.pbf")
    assert {f"{number:03}" for number in range(1, 20)} <= set(labels(page, "name").all_text_contents())
    expect(page.locator("#view-station .credit")).to_contain_text("OpenStreetMap contributors")
    ask_route(page, "005", "012", 150)
    page.get_by_label("Schematic").check()
    expect(page.get_by_role("button", name="Straighten")).to_be_hidden()
    expect(labels(page, "throw").first).to_be_visible()
    open_layout(page, "kleine-binckhorst.json")
    assert {*map(str, range(52, 65)), "906a"} <= set(labels(page, "name").all_text_contents())
    open_layout(page, "cologne.osm.pbf")
    page.locator("#view-station .find").fill("Köln Hauptbahnhof")
    page.keyboard.press("Enter")
    expect(labels(page, "name").nth(5)).to_be_visible()
    page.get_by_role("button", name="Fit").click()
    expect(labels(page, "name")).to_have_count(0)
    labels(page, "station").first.click()
    expect(labels(page, "name").first).to_be_visible()
