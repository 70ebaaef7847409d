"""The state of the track, the rules in force and a layout's corrections belong to the folder."""

import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.stations import ROOT
from tests.support.workbench import EXAMPLES, act, ask_route, press, served, upload

MODEL = "model-station.yaml"
JOB = {"layout": MODEL, "from": "14", "to": "B2", "k": 1}
NO_2T = 'format: rules/2\nrules:\n  - {id: NO-2T, for: shunt, when: track.id == "2T", then: forbid, because: works}\n'


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one") / "folder"
    folder.mkdir()
    with served(folder, folder.parent / "log.sqlite") as url:
        yield folder, url


@pytest.fixture
def client(home):
    folder, url = home
    for file in folder.iterdir():
        file.unlink()
    (folder / MODEL).write_bytes((EXAMPLES / MODEL).read_bytes())
    (folder / "works.yaml").write_text(NO_2T)
    with httpx.Client(base_url=f"{url}api/v1", timeout=120, trust_env=False) as client:
        client.folder, client.url = folder, url
        yield client


def tracks_of(response):
    return [track for segment in response.json()["routes"][0]["segments"] for track in segment["tracks"]]


def correct(client, layout=MODEL, **change):
    version = client.post(f"{client.url}view/open_layout", json={"layout": layout}).json()["version"]
    return client.post(f"{client.url}view/correct", json={"layout": layout, "version": version} | change)


def test_two_browsers_share_the_state_and_a_trial_stays_private(empty):
    page = empty.page
    upload(page, EXAMPLES / MODEL)
    ask_route(page, "14", "B2")
    other = empty.other()
    act(other, "track:2T", "Block it")
    expect(page.locator("#chips")).to_contain_text("2T blocked", timeout=10_000)
    expect(page.locator(".offers > li.chosen")).to_contain_text("go to 1T")
    page.reload()
    expect(page.locator("#chips")).to_contain_text("2T blocked")
    ask_route(page, "14", "2T")
    page.get_by_role("button", name="Try it").first.click()  # the remedy is to unblock it
    expect(page.locator("#private-state")).to_be_visible()
    expect(page.locator(".headline")).to_contain_text("Found")
    assert "2T" in (empty.folder / f"{MODEL}.state.yaml").read_text()
    press(page, "Make it the state for everyone")
    expect(page.locator("#question")).to_contain_text("takes away: 2T blocked")
    press(page, "Take that away")
    expect(other.locator("#chips li")).to_have_count(0, timeout=10_000)


def test_nobody_overwrites_anothers_wagons_unasked(empty):
    upload(page := empty.page, EXAMPLES / MODEL)
    act(page, "track:1T", "Stand wagons")
    other = empty.other()
    act(other, "track:1T", "Stand wagons")
    other.locator("#asking [name=metres]").fill("99")
    press(other, "Stand them")
    expect(page.locator("#chips")).to_contain_text("99 m")
    press(page, "Stand them")
    expect(page.locator("#question")).to_contain_text("Someone else has changed the wagons on 1T")
    page.keyboard.press("Enter")  # Cancel has the focus
    assert "length_m: 99" in (empty.folder / f"{MODEL}.state.yaml").read_text()


def test_a_file_with_a_fault_opens_there_and_is_mended(empty):
    page, text = empty.page, (EXAMPLES / MODEL).read_text()
    broken = text.replace("length_m: 420", "lenght_m: 420", 1)
    upload(page, ("station.yaml", broken))
    line = broken[: broken.index("lenght_m")].count("\n") + 1
    expect(page.locator("#mending .painted .error")).to_have_attribute("data-line", str(line))
    page.get_by_label("The file's text").fill(text)
    press(page, "Save, and try again")
    expect(page.locator('.label[data-id="track:2T"]')).to_be_visible()


def test_the_state_outlasts_the_server_and_binds_requests(client, tmp_path):
    assert "2T" in tracks_of(client.post("shunt", json=JOB))
    client.post("state", json={"layout": MODEL, "after": {"blocked": "2T"}})
    with served(client.folder, tmp_path / "log.sqlite") as url:
        assert "2T" not in tracks_of(client.post(f"{url}api/v1/shunt", json=JOB))
    assert "2T" in tracks_of(client.post("shunt", json=JOB | {"state": {}}))


def test_twenty_clients_lose_no_change(client):
    tracks = [one["id"] for one in client.post("tracks", json={"layout": MODEL}).json()["tracks"]]
    changes = [{"blocked": [track]} for track in tracks] + [{"occupied": {track: {"length_m": 5}}} for track in tracks]
    with ThreadPoolExecutor(20) as pool:
        answers = pool.map(lambda after: client.post("state", json={"layout": MODEL, "after": after}), changes)
        assert {answer.status_code for answer in answers} == {200}
    state = client.get("state", params={"layout": MODEL}).json()
    assert sorted(state["blocked"]) == sorted(state["occupied"]) == sorted(tracks)


def test_rules_in_force_bind_requests_and_each_change_is_logged(client):
    def changes():
        return client.get("audit", params={"command": "in_force"}).json()["decisions"]

    client.post("in-force", json={})
    (client.folder / "pointsman.yaml").unlink()
    before, named = len(changes()), {"pointsman-user": "Ren%C3%A9e"}
    version = client.post("in-force", json={"rules": ["works.yaml"]}, headers=named).json()["version"]
    assert "2T" not in tracks_of(client.post("shunt", json=JOB | {"rules": []}))
    lifted = client.post("shunt", json=JOB | {"without": ["NO-2T"]})
    assert "2T" in tracks_of(lifted) and "in force here" in json.loads(lifted.headers["pointsman-notes"])[0]
    assert client.post("in-force", json={"rules": []}).status_code == 412
    client.put("files/works.yaml", content=NO_2T.replace('"2T"', '"1T"'), headers={"if-match": "*"})
    (client.folder / "works.yaml").write_text(NO_2T.replace('"2T"', '"3T"'))
    client.post("shunt", json=JOB)
    first, _, last = changes()[before:]
    assert (first["user"], last["user"]) == ("Renée (given, not verified)", "(someone outside the workbench)")
    assert "NO-2T: works" in client.get(f"audit/{first['id']}/report").text
    assert client.post(f"audit/{first['id']}/replay").status_code == 422
    assert client.post("rules/impact", json={"params": {"SHUNT.speed_kmh": 9}}).json()["undecided"] == []
    assert client.post("in-force", json={"rules": ["none.yaml"], "version": version}).status_code == 422
    (client.folder / "pointsman.yaml").unlink()
    client.post("shunt", json=JOB)
    assert "Put in force: the shipped rules." in client.get(f"audit/{changes()[-1]['id']}/report").text
    assert client.get("audit/verify").json()["ok"]


def test_the_stored_sample_of_a_site_is_in_force(client):
    (client.folder / "pointsman.yaml").write_bytes((ROOT / "tests" / "stored" / "site-1.yaml").read_bytes())
    rules = client.get(f"audit/{client.post('shunt', json=JOB).json()['decision']}").json()["inputs"]["rules"]
    assert (rules["without"], rules["params"]) == (["HR2"], {"SHUNT.margin_m": "5"})


def test_faulty_rules_in_force_stop_every_decision(client):
    (client.folder / "pointsman.yaml").write_text("format: site/1\nrule: [works.yaml]\n")
    assert client.post("shunt", json=JOB).json()["problems"][0]["line"] == 2


def test_a_name_that_the_state_or_a_rule_in_force_uses_is_kept(client):
    client.post("state", json={"layout": MODEL, "after": {"blocked": "1T"}})
    client.post("in-force", json={"rules": ["works.yaml"]})
    refusals = [
        correct(client, add=[{"track": name, "rename": "X"}]).json().get("error") for name in ("1T", "2T", "3T")
    ]
    assert "state of the track" in refusals[0] and "works.yaml is in force" in refusals[1] and not refusals[2]
    stale = {"layout": MODEL, "version": "old", "drop": 0}
    assert client.post(f"{client.url}view/correct", json=stale).status_code == 412


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("api/v1/state", {"layout": "../log.sqlite", "after": {}}),
        ("api/v1/in-force", {"rules": ["../folder/../outside.yaml"]}),
        ("view/open_text", {"name": "../outside.yaml"}),
        ("view/open_layout", {"layout": "../outside.yaml"}),
        ("view/corrections_version", {"layout": "../outside.yaml"}),
        ("view/wagon_list", {"layout": MODEL, "name": "../outside.yaml"}),
        ("view/feed_choices", {"feed": "../outside.yaml"}),
        ("view/place", {"layout": MODEL, "timetable": "../outside.yaml", "asked": {}}),
        ("view/route_list", {"layout": MODEL, "table": "table", "asked": {"output": "../out.csv"}}),
    ],
)
def test_the_new_routes_keep_to_the_folder_and_to_our_own_page(client, route, body):
    (client.folder.parent / "outside.yaml").write_text(NO_2T)
    assert client.post(client.url + route, json=body).status_code == 403
    assert "another site" in client.post(client.url + route, json=body, headers={"origin": "http://other.test"}).text


def test_uploads_are_known_by_their_content(client, field_data):
    files = {
        "a.zip": ("interlocking/p-hausen.planpro", "layout"),
        "b.xlsx": ("timetables/korail_ktx_2026.xlsx", "feed"),
        "c.txt": ("timetables/koeln_hbf_2024-09-10_08.csv", "plan"),
        "d.gz": (next((field_data / "dispatch").glob("*.gz")), "problem"),
        "e.gz": ("layouts/osm/bad-hersfeld.osm.gz", "layout"),
    }
    for name, (source, _) in files.items():
        client.put(f"files/{name}", content=(field_data / source).read_bytes())
    kinds = {file["name"]: file["kind"] for file in client.get("files").json()["files"]}
    assert kinds.items() >= {name: kind for name, (_, kind) in files.items()}.items()
