import json
import random
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from jsonschema import Draft202012Validator

import pointsman
from pointsman.jobs import JOBS
from pointsman.workbench.api import TOOLS
from tests.support.commands import run
from tests.support.stations import MODEL, ROOT
from tests.support.workbench import JOBS_ASKED, served

SHUNT = JOBS_ASKED["shunt"][0]
ENDLESS = {"scenario": "closure.yaml", "runs": 100_000, "workers": 1}
LATER = {"prefer": "respond-async"}


@pytest.fixture
def command(bench, monkeypatch):
    monkeypatch.chdir(bench.folder)
    return lambda line: json.loads(run(*line.split(), "--json").stdout)


@pytest.mark.parametrize("job", JOBS)
def test_a_job_gives_the_command_lines_json_and_is_logged(job, api, bench, command):
    arguments, line = JOBS_ASKED[job]
    answer = api.post(job, json=arguments).json()
    assert answer | {"decision": None} == command(f"{job} {line} --no-audit")
    assert bench.log.show(answer["decision"]).items() >= answer.items()
    assert api.post(f"audit/{answer['decision']}/replay").json()["same"]


@pytest.mark.parametrize(
    ("route", "arguments", "line"),
    [
        ("tracks", {"layout": "model-station.yaml"}, "tracks model-station.yaml"),
        ("table", {"layout": "model-station.yaml"}, "table model-station.yaml"),
        ("check", {"layout": "service-yard.yaml"}, "check service-yard.yaml"),
        (
            "run",
            {"train": "regional-unit.yaml", "path": "valley-path.yaml"},
            "run --train regional-unit.yaml --path valley-path.yaml",
        ),
        ("rules/check", {"paths": "operator"}, "rules check operator"),
        ("rules/list", {"rules": ["operator"]}, "rules list --rules operator"),
    ],
)
def test_a_tool_gives_the_command_lines_json(route, arguments, line, api, command):
    assert api.post(route, json=arguments).json() == command(line)


def test_the_log_can_be_searched_and_added_to(api, bench, command):
    decision = api.post("shunt", json=SHUNT | {"state": {"blocked": ["2T"]}}).json()["decision"]
    assert api.get("audit", params={"rule": "BLOCKED-TRACK", "last": 1}).json()["decisions"][0]["id"] == decision
    assert api.post(f"audit/{decision}/take", json={"option": 2, "why": "Staff at work"}).json()["option"] == 2
    assert api.get(f"audit/{decision}").json() == command(f"audit show {decision} --audit {bench.log.path}")
    assert "Staff at work" in api.get(f"audit/{decision}/report").text
    assert api.get("audit/verify").json()["ok"]


def test_openapi_describes_every_route_and_what_it_takes(api):
    paths = api.get("openapi.json").json()["paths"]
    assert {f"/api/v1/{name}" for name in (*JOBS, *TOOLS, "files", "audit", "tasks/{task}")} <= paths.keys()
    for job, (arguments, _) in JOBS_ASKED.items():
        schema = paths[f"/api/v1/{job}"]["post"]["requestBody"]["content"]["application/json"]["schema"]
        Draft202012Validator.check_schema(schema)
        assert arguments.keys() <= schema["properties"].keys()
        assert Draft202012Validator(schema).is_valid(arguments)
        assert not Draft202012Validator(schema).is_valid({})


def test_a_file_is_replaced_only_by_naming_its_version(api, bench):
    text = (bench.folder / "model-station.yaml").read_text()
    first = api.put("files/새 폴더/station.yaml", content=text)
    asked = SHUNT | {"layout": "새 폴더/station.yaml", "length_m": 250, "why_not": []}
    assert (first.status_code, api.post("shunt", json=asked).json()["status"]) == (201, "found")
    shorter = text.replace("length_m: 300", "length_m: 200")
    assert api.put("files/새 폴더/station.yaml", content=shorter).status_code == 409
    assert api.put(
        "files/새 폴더/station.yaml", content=shorter, headers={"if-match": first.headers["etag"]}
    ).is_success
    assert (
        api.put("files/새 폴더/station.yaml", content=text, headers={"if-match": first.headers["etag"]}).status_code
        == 412
    )
    assert api.get("files/새 폴더/station.yaml").text == shorter
    assert api.post("shunt", json=asked).json()["status"] == "impossible"  # the loaded layout was not kept


def test_files_are_listed_by_kind(api):
    kinds = {file["name"]: file["kind"] for file in api.get("files").json()["files"]}
    expected = {
        "junction.railml": "layout",
        "closure.yaml": "scenario",
        "roads.tntp": "network",
        "prt-trips.csv": "trips",
        "valley-gtfs/agency.txt": "feed",
        "sidings-wagons.csv": "wagons",
    }
    expected |= {"regional-unit.yaml": "train", "valley-path.yaml": "path", "operator/instructions.yaml": "rules"}
    assert kinds.items() >= expected.items()


def test_a_note_about_a_file_comes_in_a_header(api, bench):
    text = (bench.folder / "model-station.yaml").read_text().replace("Model station", "영등포")
    api.put("files/cp949.yaml", content=text.encode("cp949"))
    for _ in range(2):
        response = api.post("shunt", json=SHUNT | {"layout": "cp949.yaml"})
        assert response.json()["request"]["layout"] == "영등포"
        assert "CP949" in json.loads(response.headers["pointsman-notes"])[0]


def progress_of(api, task):
    for _ in range(300):
        if (state := api.get(f"tasks/{task}", params={"wait": 0.2}).json())["progress"]:
            return state["progress"]
    raise AssertionError("no progress was reported")


def test_long_work_shows_progress_holds_nothing_up_and_can_be_cancelled(api, bench):
    started = api.post("simulate", json=ENDLESS, headers=LATER)
    assert started.status_code == 202
    assert "done" in progress_of(api, task := started.json()["task"])
    last = api.post("shunt", json=SHUNT).json()["decision"]
    assert api.delete(f"tasks/{task}").status_code == api.get(f"tasks/{task}").status_code == 410
    assert bench.log.decisions(last=1)[0]["id"] == last


def test_a_cancelled_search_hands_in_its_best_plan(api):
    for name in ("corridor", "requests-60"):
        api.put(f"files/{name}.yaml", content=(ROOT / f"tests/cases/insertion/{name}.yaml").read_bytes())
    asked = {"timetable": "corridor.yaml", "requests": "requests-60.yaml", "time_limit_s": 100}
    task = api.post("insert", json=asked, headers=LATER).json()["task"]
    profit = progress_of(api, task)["profit"]
    answer = api.delete(f"tasks/{task}").json()
    assert (answer["cut_short"], answer["profit"] >= profit) == (True, True)


def test_work_is_stopped_at_the_servers_limit(bench, tmp_path):
    with served(bench.folder, tmp_path / "log.sqlite", "--time-limit", 1) as url:
        began = time.monotonic()
        response = httpx.post(f"{url}api/v1/simulate", json=ENDLESS, timeout=60, trust_env=False)
    assert (response.status_code, "limit of 1 s" in response.json()["error"]) == (408, True)
    assert time.monotonic() - began < 60


def test_twenty_clients_at_once_each_get_their_own_answer(bench):
    def ask(number):
        rng = random.Random(number)
        asked = {
            "origin": rng.choice(["1", "16", "21", "3"]),
            "goal": rng.choice(["23", "B2", "2T"]),
            "length_m": 20 + number,
        }
        url = f"{bench.url}api/v1/shunt"
        return asked, httpx.post(
            url, json=asked | {"layout": "model-station.yaml"}, timeout=120, trust_env=False
        ).json()

    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(ask, range(40)))
    for asked, answer in answers:
        assert answer | {"decision": None} == pointsman.shunt(MODEL, **asked, audit=False).to_dict()
        assert bench.log.show(answer["decision"], inputs=False)["request"] == answer["request"]
    assert bench.log.verify().to_dict()["ok"]


def test_the_manuals_examples_run(bench, tmp_path, monkeypatch, capsys):
    def example(language):
        return (ROOT / "docs/workbench.md").read_text().split(f"```{language}\n")[1].split("```")[0]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    for line in example("sh").replace("kb/", f"{ROOT}/kb/").splitlines():
        assert run(*line.split()[1:]).exit_code == 0
    assert (tmp_path / "route.html").read_text() == (tmp_path / "again.html").read_text()
    exec(example("python").replace("http://127.0.0.1:8765/", bench.url), {})
    assert capsys.readouterr().out == "found ['wC', '1T']\n"
