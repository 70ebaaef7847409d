"""The workbench in Chromium, beside the same work done in this process; and twenty clients at once."""

import os
import random
import shutil
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import httpx
from playwright.sync_api import Page, sync_playwright

import pointsman
from benchmarks.shunting import p95, timed
from tests.support.workbench import EXAMPLES, chromium, go, open_layout, press, served

CLICKS, EDITS, CLIENTS, REQUESTS_EACH = 60, 30, 20, 15
PLAN = "koeln_hbf_2024-09-10_08.csv"

# From the user's next action until the frame that shows `selector` has been painted.
STOPWATCH = """([action, selector]) => {
    window.taken = new Promise((resolve) => addEventListener(action, ({ timeStamp }) => {
        const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
        const seen = () => document.querySelector(selector) && (watcher.disconnect(), painted());
        const watcher = new MutationObserver(seen);
        watcher.observe(document.body, { childList: true, subtree: true });
    }, { once: true, capture: true }));
}"""
# The times between frames, for so many milliseconds.
FRAMES = """async (span) => {
    const frame = () => new Promise(requestAnimationFrame), times = [await frame()];
    while (times.at(-1) - times[0] < span) times.push(await frame());
    return times.slice(1).map((time, index) => time - times[index]);
}"""


def clicks(page: Page, file: Path) -> None:
    """Seeded jobs between the platform tracks, each asked for by clicking its goal."""
    rng, layout, times, peers = random.Random(1), pointsman.load_layout(file), [], []
    open_layout(page, file.name)
    for _ in range(CLICKS + 1):
        origin, goal = (f"{number:03}" for number in rng.sample(range(1, 16), 2))
        length = rng.choice([20, 80, 150])
        page.click("#clear-job")
        page.click("[data-zoom=fit]")
        page.fill("#job [name=length_m]", str(length))
        page.click(f'.label[data-id="track:{origin}"]')
        page.wait_for_selector("text=Now click where")
        page.evaluate(STOPWATCH, ["pointerup", "#answer .logged"])
        page.click(f'.label[data-id="track:{goal}"]')
        times.append(page.evaluate("window.taken"))
        peers.append(timed(partial(pointsman.shunt, layout, origin, goal, length_m=length, audit=False)))
    first, slow, peer = times.pop(0), p95(times), p95(peers[1:])
    figures = f"median {statistics.median(times):.0f} ms, p95 {slow:.0f} ms, worst {max(times):.0f} ms"
    print(f"Helsinki, click to drawn route: first {first:.0f} ms; {figures}")
    print(f"  shunt alone: p95 {peer:.0f} ms ({slow / peer:.1f}x)", flush=True)


def drawing(page: Page, file: Path) -> None:
    times = []
    for _ in range(2):
        open_layout(page, "model-station.yaml")
        page.evaluate(STOPWATCH, ["change", "#view-station .label.station"])
        open_layout(page, file.name)
        times.append(page.evaluate("window.taken") / 1000)
    peer = timed(partial(pointsman.load_layout, file)) / 1000
    print(f"{file.name} drawn: {times[0]:.2f} s at first, {times[1]:.2f} s again")
    print(f"  reading it alone: {peer:.2f} s ({times[0] / peer:.1f}x)", flush=True)


def edits(page: Page, file: Path) -> None:
    """A track is renamed again and again, so each edit has more corrections behind it."""
    open_layout(page, file.name)
    go(page, "Layout")
    page.wait_for_selector("#faults[aria-busy=false]")
    page.fill("#view-layout .find", "005")
    page.keyboard.press("Enter")
    times, peers = [], [timed(partial(pointsman.load_layout, file)) for _ in range(EDITS)]
    for count in range(EDITS):
        page.fill("#thing [name=rename]", f"P{count}x")
        page.evaluate(STOPWATCH, ["click", f'#view-layout .label[data-id="track:P{count}x"]'])
        press(page, "Apply")
        times.append(page.evaluate("window.taken"))
        page.wait_for_selector("#faults[aria-busy=false]")
    slow, peer = p95(times), p95(peers)
    print(f"{file.name}, edit to new drawing: median {statistics.median(times):.0f} ms, p95 {slow:.0f} ms")
    print(f"  reading it alone: p95 {peer:.0f} ms ({slow / peer:.1f}x)", flush=True)


def playing(page: Page, layout: str, plan: str) -> None:
    """The whole hour, at the usual speed."""
    go(page, "Traffic")
    page.get_by_label("Place", exact=True).check()
    for name, value in (("layout", layout), ("timetable", plan)):
        page.select_option(f"form[data-job=place] [name={name}]", value)
    page.fill("form[data-job=place] [name=station]", "Köln Hauptbahnhof")
    press(page, "Place the trains")
    page.wait_for_selector("#traffic-head h1", timeout=120_000)
    still = page.evaluate(FRAMES, 3000)
    page.fill("#time", str(8 * 3600))
    press(page, "Play")
    frames = page.evaluate(FRAMES, 60_000)
    rate, peer = (1000 / statistics.mean(one) for one in (frames, still))
    print(f"Köln Hbf's hour: {rate:.0f} frames a second, p95 {p95(frames):.0f} ms, worst {max(frames):.0f} ms")
    print(f"  paused: {peer:.0f} a second ({rate / peer:.2f}x)", flush=True)


def one_state(url: str, file: Path) -> None:
    """Every client books its own trains, each time from the state as it last saw it."""

    def client(number: int) -> None:
        with httpx.Client(base_url=f"{url}api/v1", timeout=120, trust_env=False) as session:
            for count in range(REQUESTS_EACH):
                before = session.get("state", params={"layout": file.name}).json()
                booking = {"track": "3T", "from": "07:00", "until": "07:10", "train": f"{number}-{count}"}
                after = before | {"now": "06:00", "reserved": [*before.get("reserved", ()), booking]}
                session.post("state", json={"layout": file.name, "before": before, "after": after}).raise_for_status()

    start = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))
    taken, state = time.perf_counter() - start, pointsman.load_state(f"{file}.state.yaml", pointsman.load_layout(file))
    print(
        f"{CLIENTS} clients, {CLIENTS * REQUESTS_EACH} changes to a state in {taken:.1f} s: {len(state.reserved)} kept"
    )


def crowd(url: str, log: pointsman.AuditLog, file: Path) -> None:
    """Every request has a length of its own, so an answer that went to the wrong client would show."""
    layout, before = pointsman.load_layout(file), len(log.decisions())

    def client(number: int) -> list[tuple[dict[str, Any], httpx.Response]]:
        rng, answers = random.Random(number), []
        with httpx.Client(timeout=120, trust_env=False) as session:
            for count in range(REQUESTS_EACH):
                origin, goal = rng.sample(["1T", "2T", "3T", "4T", "A2", "B2"], 2)
                asked = {"origin": origin, "goal": goal, "length_m": 20 + number + count / 100}
                answers.append((asked, session.post(f"{url}api/v1/shunt", json=asked | {"layout": file.name})))
        return answers

    start = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        answers = [answer for own in pool.map(client, range(CLIENTS)) for answer in own]
    taken, good = time.perf_counter() - start, [(asked, one.json()) for asked, one in answers if one.is_success]
    mixed = sum(a | {"decision": None} != pointsman.shunt(layout, **q, audit=False).to_dict() for q, a in good)
    kept = sum(log.show(answer["decision"], inputs=False)["request"] == answer["request"] for _, answer in good)
    print(f"{CLIENTS} clients, {len(answers)} requests in {taken:.1f} s: {len(answers) - len(good)} errors,", end=" ")
    print(f"{mixed} wrong answers, {kept} of {len(log.decisions()) - before} new records right.")
    print(f"  {log.verify().to_dict()['text']}")


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        folder, log, data = Path(home, "folder"), Path(home, "audit.sqlite"), os.environ.get("POINTSMAN_FIELD_DATA")
        folder.mkdir()
        shutil.copy(EXAMPLES / "model-station.yaml", folder)
        for name in ("helsinki", "cologne") if data else ():
            source = shutil.copy(Path(data or "", "layouts", "osm", f"{name}.osm.pbf"), folder)
            pointsman.import_layout(source, folder / f"{name}.yaml")
        if data:
            shutil.copy(Path(data, "timetables", PLAN), folder)
        with served(folder, log) as url:
            if data and chromium():
                with sync_playwright() as playwright:
                    browser = playwright.chromium.launch(executable_path=chromium())
                    page = browser.new_page(viewport={"width": 1440, "height": 860})
                    page.goto(url)
                    page.wait_for_selector("#answer .hint")
                    clicks(page, folder / "helsinki.yaml")
                    drawing(page, folder / "cologne.yaml")
                    drawing(page, folder / "cologne.osm.pbf")
                    edits(page, folder / "helsinki.yaml")
                    playing(page, "cologne.yaml", PLAN)
            else:
                print("The figures in a browser need Chromium and POINTSMAN_FIELD_DATA.")
            crowd(url, pointsman.AuditLog(log), folder / "model-station.yaml")
            one_state(url, folder / "model-station.yaml")
