import json
import logging
import random
from contextlib import closing

import httpx
import pytest

from pointsman.workbench import serving
from pointsman.workbench.api import TOOLS
from pointsman.workbench.guard import RequestGuard
from pointsman.workbench.replies import RequestError
from tests.support.commands import run
from tests.support.workbench import JOBS_ASKED, served

SHUNT = JOBS_ASKED["shunt"][0]
JSON = {"content-type": "application/json"}


def settings(folder, host="127.0.0.1", names=()):
    return serving.settings_for(folder, host, names, None, 1, 1)


def test_it_listens_on_loopback_unless_told_otherwise(bench):
    assert bench.url.startswith("http://127.0.0.1:")


def test_off_loopback_there_is_always_a_token(tmp_path, monkeypatch):
    monkeypatch.delenv("POINTSMAN_TOKEN", raising=False)
    assert not any(settings(tmp_path, host).token for host in ("127.0.0.1", "::1", "localhost"))
    tokens = {settings(tmp_path, host).token for host in ("0.0.0.0", "::", "192.0.2.7", "box.example")}
    tokens.add(settings(tmp_path, names=["proxy.example"]).token)
    assert [len(token) >= 32 for token in tokens] == [True] * 5


def test_a_server_on_every_address_answers_to_addresses_but_not_to_strange_names(tmp_path):
    from starlette.requests import Request

    def check(host):
        guard._check_host(Request({"type": "http", "headers": [(b"host", host.encode())]}))

    guard = RequestGuard(None, settings(tmp_path, "0.0.0.0", ["Box.example"]))
    for host in ("192.0.2.7:8765", "[2001:db8::1]:8765", "box.example"):
        check(host)
    with pytest.raises(RequestError):
        check("other.example")


def test_with_a_token_nothing_is_served_without_it(bench, tmp_path):
    token = "a-token-for-this-test"
    with served(bench.folder, tmp_path / "log", POINTSMAN_TOKEN=token) as url:
        home = url.partition("?")[0]
        with httpx.Client(base_url=home, timeout=60, trust_env=False) as client:
            for path in (
                "",
                "?token=wrong",
                "?token=é",
                "static/main.js",
                "api/v1/files",
                f"api/v1/files?token={token}",
            ):
                assert client.get(path).status_code == 401
            assert client.get("api/v1/files", headers={"authorization": f"Bearer {token}"}).status_code == 200
            welcome = client.get(url)
            assert (welcome.headers["location"], "HttpOnly" in welcome.headers["set-cookie"]) == ("/", True)
            assert client.get("api/v1/files").status_code == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "other.example"}, 421),
        ({"host": "localhost.other.example"}, 421),
        ({"host": "other.example@localhost"}, 421),
        ({"host": "["}, 421),
        ({"host": "localhost:1"}, 200),
        ({"origin": "http://other.example"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"content-type": "text/plain"}, 415),
    ],
)
def test_host_and_origin(api, headers, status):
    assert api.post("shunt", content=json.dumps(SHUNT), headers=JSON | headers).status_code == status


def test_nothing_outside_the_folder_is_read_or_written(api, bench):
    (bench.folder / "link.yaml").symlink_to(bench.outside)
    (bench.folder / "door").symlink_to(bench.outside.parent)
    (bench.folder / ".hidden.yaml").write_text(before := bench.outside.read_text())
    for name in (
        "../outside.yaml",
        str(bench.outside),
        "link.yaml",
        "door/outside.yaml",
        ".hidden.yaml",
        "../none.yaml",
    ):
        path = f"files/{name.replace('/', '%2F')}"
        responses = (
            api.post("shunt", json=SHUNT | {"layout": name}),
            api.post("shunt", json=SHUNT | {"rules": [name]}),
            api.post("import/layout", json={"file": "service-yard.yaml", "output": name}),
            api.get(path),
            api.put(path, content="changed", headers={"if-match": "*"}),
        )
        assert [response.status_code for response in responses] == [403] * 5, name
    assert bench.outside.read_text() == before
    assert not {"link.yaml", ".hidden.yaml"} & {file["name"] for file in api.get("files").json()["files"]}
    assert api.post("shunt", json=SHUNT | {"audit": "other.sqlite"}).status_code == 422


def test_nor_is_a_path_that_an_uploaded_file_names(api, bench):
    trains = "trains: [{id: a, stock: s, calls: [{track: 1T, depart: '08:00'}, {track: B2}]}]"
    stock = "{length_m: 50, max_speed_kmh: 80, accel_ms2: 1, brake_ms2: 1}"

    def simulated(layout, stock=stock):
        text = f"format: scenario/1\nlayout: {layout}\nstock: {{s: {stock}}}\n{trains}\n"
        api.put("files/named.yaml", content=text, headers={"if-match": "*"})
        return api.post("simulate", json={"scenario": "named.yaml"}).json()

    assert simulated("model-station.yaml")["status"] == "found"
    for answer in (
        simulated("../outside.yaml"),
        simulated(bench.outside),
        simulated("model-station.yaml", "{file: ../outside.yaml}"),
    ):
        assert "outside the folder" in answer["error"]
    example = (
        "format: rules/1\nexamples: [{shunt: {layout: ../outside.yaml, from: 1T, to: B2}, expect: {status: found}}]"
    )
    api.put("files/example.yaml", content=example)
    assert "outside the folder" in api.post("rules/test", json={"paths": "example.yaml"}).text


def test_only_data_files_are_saved_and_no_job_overwrites_one(api, bench):
    for name in ("code.py", "page.html", "audit.sqlite", "operator", "model-station.yaml/a.yaml", "a" * 300 + ".yaml"):
        assert api.put(f"files/{name}", content="text").is_client_error, name
    asked = {"file": "junction.railml", "output": "imported.yaml"}
    assert [api.post("import/layout", json=asked).status_code for _ in range(2)] == [200, 409]


def test_an_upload_is_limited_whether_or_not_it_states_its_size(api, bench):
    for content in (bytes(2_000_001), (bytes(100_000) for _ in range(21))):
        assert api.put("files/large.yaml", content=content).status_code == 413
    assert not (bench.folder / "large.yaml").exists()


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "said"),
    [
        ("POST", "shunt", "{", 400, "cannot be read as JSON"),
        ("POST", "shunt", "[]", 400, "not a JSON object"),
        ("POST", "shunt", b"\xff", 400, "UTF-8"),
        ("POST", "shunt", "[" * 100_000, 400, "nested"),
        ("POST", "shunt", '{"k": NaN}', 400, "not finite"),
        ("POST", "shunt", '{"k": 1, "k": 2}', 400, "repeated"),
        ("POST", "shunt", '{"to": "\\ud800"}', 400, "JSON"),
        ("POST", "shunt", {}, 422, "lacks 'layout'"),
        ("POST", "shunt", SHUNT | {"lenght_m": 1}, 422, "Did you mean length_m"),
        ("POST", "shunt", SHUNT | {"to": "4t"}, 422, "Did you mean 4T"),
        ("POST", "shunt", SHUNT | {"layout": "none.yaml"}, 404, "no such file"),
        ("POST", "shunt", SHUNT | {"layout": "roads.tntp"}, 422, "Give a layout"),
        ("POST", "shunt", SHUNT | {"layout": "closure.yaml"}, 422, "closure.yaml:1: The format is scenario/1"),
        ("POST", "shunt", SHUNT | {"state": {"blocked": "9T"}}, 422, "no such track"),
        ("POST", "insert", JOBS_ASKED["insert"][0] | {"time_limit_s": 1e6}, 422, "server's limit"),
        ("POST", "simulate", JOBS_ASKED["simulate"][0] | {"workers": 10_000}, 422, "server's limit"),
        ("GET", "shunt", None, 405, "Method Not Allowed"),
        ("GET", "nothing", None, 404, "openapi.json"),
        ("GET", "audit/99999", None, 404, "no decision"),
        ("GET", "audit?last=many", None, 422, "'last' cannot be many"),
        ("GET", "audit?since=then", None, 422, "not a date"),
        ("DELETE", "tasks/none", None, 404, "no task"),
    ],
)
def test_a_bad_request_gets_its_cause(api, bench, method, route, body, status, said):
    response = api.request(method, route, content=json.dumps(body) if isinstance(body, dict) else body, headers=JSON)
    assert (response.status_code, said in response.json()["error"]) == (status, True), response.text
    assert str(bench.folder) not in response.text


ODD = (
    *(None, True, -1, 0, 1.5, 1e30, "", " ", "\0", "x" * 300, "99:99", "8h30", "2026-13-45"),
    *("operator", "roads.tntp", "prt-trips.csv", "decision:1"),
    *([], [[]], [None], ["a", "a"], {}, {"a": {"b": []}}, {"format": "state/1", "blocked": 5}),
)
LAYOUT, RULES = {"layout": "model-station.yaml"}, {"paths": "operator"}
TOOLS_ASKED = {
    "scenario": {"layout": "two-track-line.yaml", "timetable": "brook-plan.csv", "station": "Brook"},
    **dict.fromkeys(("tracks", "table", "book", "check"), LAYOUT),
    "run": {"train": "regional-unit.yaml", "path": "valley-path.yaml"},
    "import/layout": {"file": "junction.railml"},
    "import/timetable": {"feed": "valley-gtfs", "from": "Birchmoor", "to": "Dunholt", "all_days": True},
    **{"rules/list": {}, "rules/fields": {}, "rules/check": RULES, "rules/test": RULES},
    "rules/impact": RULES | {"last": 1},
    "rules/why": {"rule": "HR1", "decision": "1"},
}


@pytest.mark.parametrize("route", [*JOBS_ASKED, *TOOLS])
def test_a_missing_or_odd_argument_is_answered_or_refused_with_its_cause(api, route):
    api.post("shunt", json=SHUNT)  # so that the log has a decision
    asked = JOBS_ASKED[route][0] if route in JOBS_ASKED else TOOLS_ASKED[route]
    described = api.get("openapi.json").json()["paths"][f"/api/v1/{route}"]["post"]
    schema, rng = described["requestBody"]["content"]["application/json"]["schema"], random.Random(route)
    assert api.post(route, json=asked).status_code == 200
    for name in schema["required"]:
        refusal = api.post(route, json={key: value for key, value in asked.items() if key != name})
        assert (refusal.status_code, f"lacks '{name}'" in refusal.text) == (422, True)
    for name in schema["properties"]:
        response = api.post(route, json=(body := asked | {name: rng.choice(ODD)}))
        assert response.is_success or (response.is_client_error and response.json()["problems"][0]["cause"]), body


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nowhere"], "no such folder"),
        ([".", "--time-limit", "0"], "cannot be 0"),
        ([".", "--port", "70000"], "--port"),
    ],
)
def test_serve_refuses_bad_options(arguments, said):
    result = run("serve", *arguments)
    assert (result.exit_code, said in result.output) == (2, True)


def test_a_port_in_use_is_a_clear_error(bench):
    result = run("serve", ".", "--port", httpx.URL(bench.url).port)
    assert (result.exit_code, "already in use" in result.output) == (2, True)


def test_serving_leaves_the_callers_logging_open(tmp_path):
    def stop(_):
        raise KeyboardInterrupt

    with closing(logging.FileHandler(tmp_path / "own.log")) as handler:
        serving.serve(tmp_path, port=0, ready=stop)
        assert handler.stream is not None


def test_the_examples_are_copied_once_and_keep_the_users_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(serving, "user_data_path", lambda name: tmp_path / name)
    (serving.examples() / "model-station.yaml").write_text("mine")
    assert (serving.examples() / "model-station.yaml").read_text() == "mine"
    assert (serving.examples() / "operator" / "instructions.yaml").exists()
