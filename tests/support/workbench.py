"""A real `pointsman serve`, on loopback, for as long as a test or a benchmark needs it."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "kb" / "examples"


def chromium():
    return os.environ.get("POINTSMAN_CHROMIUM") or shutil.which("chromium")


@contextmanager
def served(folder, log, *options, **environment):
    """Gives its address."""
    main = "from pointsman.cli import main; main()"
    command = [sys.executable, "-c", main, "serve", folder, "--port", "0", "--audit", log, "--json", *options]
    inherited = {name: value for name, value in os.environ.items() if name != "POINTSMAN_TOKEN"}
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, env=inherited | environment) as server:
        try:
            yield json.loads(b"".join(islice(server.stdout, 5)))["url"]
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(20)
            finally:
                server.kill()


def go(page, view):
    page.get_by_role("link", name=view, exact=True).click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()


def thing(page, name, view="station"):
    return page.locator(f'#view-{view} .label[data-id="{name}"]')


def act(page, name, action):
    thing(page, name).click(button="right")
    page.get_by_role("menuitem", name=action).click()


def answer(page, action, **fields):
    for name, value in fields.items():
        control = page.locator(f"#asking [name={name}]")
        (control.select_option if control.evaluate("one => one.tagName") == "SELECT" else control.fill)(str(value))
    page.locator("#asking").get_by_role("button", name=action).click()


def find(page, view, name):
    page.locator(f"#view-{view} .find").first.fill(name)
    page.keyboard.press("Enter")


def upload(page, *files):
    """Each is a path, or a name with its text."""
    pairs = [(one.name, one.read_bytes()) if isinstance(one, Path) else (one[0], one[1].encode()) for one in files]
    page.locator("#upload").set_input_files([{"name": name, "mimeType": "", "buffer": data} for name, data in pairs])


def open_layout(page, name):
    with page.expect_response(lambda response: response.url.endswith("/view/diagram")):
        page.get_by_label("Layout").first.select_option(name)
    page.wait_for_selector("#answer .hint")


def ask_route(page, origin, goal, length_m=20):
    """In the Station view. It returns once the answer is shown."""
    page.wait_for_selector("#view-station .canvas path.track", state="attached")
    page.locator("#clear-job").click()
    page.wait_for_selector("#answer .hint")
    for name, value in {"length_m": length_m, "from": origin, "to": goal}.items():
        page.locator(f"#job [name={name}]").fill(str(value))
    page.keyboard.press("Enter")
    page.wait_for_selector("#answer .logged")


# One small case of each deciding job, on the shipped examples: as the API takes it, and as the command line does.
JOBS_ASKED = {
    "shunt": (
        {"layout": "model-station.yaml", "from": "1", "to": "23", "length_m": 120, "why_not": ["S24"]},
        "model-station.yaml --from 1 --to 23 --length 120 --why-not S24",
    ),
    "reroute": (
        {"network": "double-track.yaml", "from": "U1", "to": "U6", "state": "double-track-state.yaml"},
        "double-track.yaml --from U1 --to U6 --state double-track-state.yaml",
    ),
    "simulate": ({"scenario": "single-line.yaml"}, "single-line.yaml"),
    "insert": (
        {"timetable": "valley-timetable.yaml", "requests": "valley-requests.yaml"},
        "valley-timetable.yaml valley-requests.yaml",
    ),
    "slots": (
        {"timetable": "valley-timetable.yaml", "type": "Local", "from": "Aston", "to": "Eyam"}
        | {"between": ["07:00", "08:30"]},
        "valley-timetable.yaml --type Local --from Aston --to Eyam --between 07:00 08:30",
    ),
    "prt": (
        {"guideway": "prt-guideway.csv", "trips": "prt-trips.csv", "why": ["e1"]},
        "prt-guideway.csv prt-trips.csv --why e1",
    ),
    "marshal": (
        {"layout": "sidings.yaml", "wagons": "sidings-wagons.csv", "from": "Neck", "want": {"S1": ["W7", "W2"]}},
        "sidings.yaml --wagons sidings-wagons.csv --from Neck --want S1=W7,W2",
    ),
    "dispatch": ({"problem": "crossing-loops.json"}, "crossing-loops.json"),
    "interlocking": (
        {"layout": "signalled-station.yaml", "practice": "british"},
        "signalled-station.yaml --practice british",
    ),
    "advise": ({"scenario": "disruption.yaml"}, "disruption.yaml"),
}

MARKUP = """<img src=x onerror="window.hacked=1">'&amp;"""


def marked_up_station():
    """The model station, with Korean names and with names that would be markup."""
    text = (EXAMPLES / "model-station.yaml").read_text().replace("name: Model station", "name: 영등포 </title><b>")
    return text.replace("1T", "일번선").replace("2T", json.dumps(MARKUP)).replace('"54"', '"</text><script>"')


def marked_up_rules():
    rule = {"id": "<i>R</i>", "title": MARKUP, "for": "shunt", "when": ["track.length_m > 390"], "then": "warn"}
    return "format: rules/1\nrules:\n  - " + json.dumps(rule | {"because": "{track.id} " + MARKUP, "source": MARKUP})
