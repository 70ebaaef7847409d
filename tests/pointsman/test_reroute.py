"""`reroute` as its users meet it: the paper's tables, files, errors and the log."""

import json
import os
import shlex
import subprocess
import sys
from typing import get_type_hints

import numpy as np
import pytest

import pointsman
from inference.checkers.rerouting import check_flows, check_link_route, check_odds
from kb.formats.table_writers import write_table
from kb.model.links import Link, LinkNetwork
from kb.model.rerouting import LinkRoute
from pointsman import AuditLog, CheckError, InputError, InputNote
from pointsman.api import rerouting
from pointsman.api.rerouting import load_network, replay_reroute
from tests.support import commands
from tests.support.commands import follow
from tests.support.journeys import imbalance
from tests.support.stations import ROOT

GRID, STATION = (ROOT / "tests" / "cases" / "dial" / name for name in ("grid5.csv", "yeongdeungpo.csv"))
EXAMPLES = ROOT / "kb" / "examples"
LINE, ROADS, TRIPS = (EXAMPLES / name for name in ("double-track.yaml", "roads.tntp", "roads-trips.csv"))
THETAS = [0, 0.5, 1, 1.5, 2, 2.5, 3]


def reroute(network, origin=None, goal=None, **options):
    return pointsman.reroute(network, origin, goal, audit=False, **options)


def run(*arguments):
    return commands.run("reroute", *arguments)


def test_the_grid_has_nine_reasonable_routes_of_seventy():
    data = json.loads(run(GRID, "--from", 1, "--to", 25, "--json").stdout)
    assert (data["path_count"], len(data["routes"]), data["routes"][0]["cost"]) == (9, 5, 12)
    assert imbalance(data["arcs"], "probability") == {"1": -1, "25": 1}
    every = reroute(GRID, "1", "25", k=99, params={"OTHER-WAYS.enough": 99, "OTHER-WAYS.ways": 99})
    assert (len(every.routes), len(every.outside)) == (9, 61)


def test_table_4():
    decision = reroute(STATION, "100", "110", k=7)
    assert ["-".join(offer.way.nodes) for offer in decision.routes] == [
        "100-101-94-95-107-108-109-110",
        "100-101-94-95-96-97-98-109-110",
        "100-101-94-92-93-98-109-110",
        "100-101-94-92-96-97-98-109-110",
    ]
    assert [offer.way.cost for offer in decision.routes] == [805.5, 806.8, 811.4, 819.5] and not decision.outside
    yen = reroute(STATION, "100", "110", k=7, params={"OTHER-WAYS.enough": 7}).outside
    assert [offer.way.cost for offer in yen] == [849.3, 884.5, 899.6]
    assert {offer.unreasonable[0].arc[:2] for offer in yen} == {("100", "104")}


TABLE_5 = [[0.25, 0.64, 0.79, 0.88, 0.93, 0.96, 0.98], [0.25, 0.33, 0.21, 0.12, 0.07, 0.04, 0.02]]
TABLE_5 += [[0.25, 0.03, 0, 0, 0, 0, 0], [0.25, 0, 0, 0, 0, 0, 0]]
TABLE_6 = [[0.33, 0.91, 0.99, 1, 1, 1, 1], [0.33, 0.09, 0.01, 0, 0, 0, 0], [0.33, 0, 0, 0, 0, 0, 0]]


@pytest.mark.parametrize(("block", "table"), [((), TABLE_5), (["108"], TABLE_6)])
def test_tables_5_and_6(block, table):
    for theta, column in zip(THETAS, zip(*table, strict=True), strict=True):
        routes = reroute(STATION, "100", "110", theta=theta, block=block).routes
        assert [offer.probability for offer in routes] == pytest.approx(column, abs=0.01)


def test_the_explanation_says_what_the_failure_changed_and_why_a_route_is_not_offered():
    data = reroute(STATION, "100", "110", block="108", why_not=["104"]).to_dict()
    change, why_not = data["explanation"]["change"], data["explanation"]["why_not"]
    assert (change["path_count_before"], change["best_before"]["cost"]) == (4, 805.5)
    assert "node 108 is blocked [BLOCKED-LINK]. The way round costs 1.3 more" in change["text"]
    assert data["routes"][0]["probability_before"] == pytest.approx(0.33, abs=0.01)
    arc = {"from": "100", "to": "104", "link": 16, "test": "goal"}
    assert why_not["unreasonable"][0] == arc | {"r_from": 0, "r_to": 40, "s_from": 806.8, "s_to": 809.3}


@pytest.mark.parametrize(
    ("by", "words"),
    [
        (["100", "107"], "is offered, as route 1"),
        (["92", "96"], "reasonable, at under 0.1%, but not among the first 2"),
        (["93"], "closed: link 93:98 is blocked"),
        (["108", "107"], "No way leads by 108, 107"),
    ],
)
def test_why_not(by, words):
    assert words in reroute(STATION, "100", "110", k=2, block=["93->98"], why_not=by).why_not.text


def test_the_only_other_way_is_offered_apart_with_no_probability():
    data = reroute(STATION, "100", "110", block=["98", "106"]).to_dict()
    [other] = data["outside"]
    assert (data["path_count"], other["cost"], other["reasonable"]) == (1, 849.3, False) and "probability" not in other


def test_with_no_route_left_it_exits_1_and_names_the_failures():
    result = run(STATION, "--from", 100, "--to", 110, "--block", 109, "--block", "115-113", "--block", 93)
    first = result.stdout.splitlines()[0]
    assert result.exit_code == 1 and "node 109" in first and "link 115:113" in first and "93" not in first
    assert "no failure or rule is to blame" in reroute(STATION, "110", "100").summary[0]
    assert "node 100 is blocked" in reroute(STATION, "100", "110", block="100").summary[0]


def test_parallel_links_are_told_apart_and_a_node_reaches_itself(write):
    arcs = write("from,to,cost\na,b,2\na,b,1\na,a,0\n", "arcs.csv")
    assert [route["links"] for route in reroute(arcs, "a", "b").to_dict()["routes"]] == [[2], [1]]
    assert [(o.way.nodes, o.probability) for o in reroute(arcs, "a", "a").routes] == [(("a",), 1)]


def test_a_count_of_thousands_of_digits_is_still_exact_in_json():
    network = LinkNetwork(tuple(Link(str(n), str(n + 1), 1) for n in range(4400) for _ in range(10)))
    data = json.loads(json.dumps(reroute(network, "0", "4400", k=1).to_dict()))
    assert data["path_count"] == "1" + "0" * 4400 and data["explanation"]["summary"][0].startswith("About 1.00e+4400")
    assert reroute(network, "0", "400", k=1).to_dict()["path_count"] == 10**400


def test_trips_that_are_cut_off_are_listed():
    data = reroute(ROADS, trips=TRIPS, block=["6:2"]).to_dict()
    assert (data["status"], data["trips"], [row["trips"] for row in data["unserved"]]) == ("found", 200, [900, 150])
    assert data["explanation"]["obstacles"][0]["because"] == "link 6:2 is blocked"
    assert run(ROADS, "--trips", TRIPS, "--block", 6, "--block", 4).exit_code == 1


def test_files_as_people_save_them(write, tmp_path):
    def answer(path, *ends):
        return reroute(path, *ends).to_dict()["routes"]

    text, clean = STATION.read_text(), answer(STATION, "100", "110")
    european = "Yeongdeungpo\r\n\r\n" + text.title().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    write_table(tmp_path / "arcs.xlsx", [line.split(",") for line in text.splitlines()])
    for path in (write(european.encode("utf-16"), "arcs.txt"), write(text, "arcs"), tmp_path / "arcs.xlsx"):
        assert answer(path, "100", "110") == clean
    saved = ROADS.read_text().replace("\t", "  ").replace(";", "").replace("\n", "\r\n").encode("utf-16")
    assert answer(write(saved, "roads.txt"), "1", "2") == answer(ROADS, "1", "2")


NET = ROADS.read_text()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "from,to,cost\n1,2,3\n2,3,-1\n", "a.csv:3: The cost cannot be negative: -1"),
        ("a.csv", "from,to,cost\n1,2,\n", "a.csv:2: 'cost' is empty"),
        ("a.csv", "from,to,cost\n1,2\n", "a.csv:2: 'cost' is empty"),
        ("a.csv", "from,to,cost\n1,2,nan\n", "a.csv:2: cost: 'nan'"),
        ("a.csv", "from,to,cost\n1,2,1e300\n", "a.csv:2: The cost cannot be 1e300"),
        ("a.csv", "from,to\n1,2\n", "a.csv:1: The header lacks 'cost'"),
        ("a.csv", "from,to,cost\n", "a.csv: It has no links"),
        ("a.tntp", NET.replace("9\t5", "9\t-5", 1), "a.tntp:14: The free-flow time cannot be -5"),
        ("a.tntp", NET.replace("9\t5", "9\t", 1), "a.tntp:14: This link has 9 fields, not 10"),
        ("a.tntp", NET.replace("9\t5", "9\tx", 1), "a.tntp:14: free-flow time must be a number"),
        ("a.tntp", NET.rsplit("\n", 2)[0], "a.tntp:4: It should have 8 links, but has 7"),
        ("a.tntp", "<NUMBER OF ZONES> 2\nOrigin 1\n2 : 5;", "a.tntp:2: This is a trip table"),
        ("a.tntp", "From To Volume Cost\n", "a.tntp:1: It has no TNTP metadata"),
    ],
)
def test_a_bad_network_exits_2_with_the_place(write, name, text, message):
    result = run(write(text, name), "--from", 1, "--to", 2)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (ROADS, "--from 1 --to 2 --theta -1", "theta cannot be -1"),
        (ROADS, "--from 1 --to 2 --theta nan", "theta cannot be nan"),
        (ROADS, "--from 1 --to 22", "to: roads has no node '22'. Did you mean 2?"),
        (ROADS, "--from 1 --to 2 --block 9", "block: roads has no node '9'"),
        (ROADS, "--from 1 --to 2 --block 4:9", "block: roads has no node '9'"),
        (ROADS, "--from 1 --to 2 --block 2:6", "block: no link leads from 2 to 6"),
        (ROADS, "--from 1 --to 2 -k 0", "k cannot be 0"),
        (ROADS, "--from 1 --to 2 --test goal", "Use both or origin"),
        (ROADS, "--from 1 --to 2 --length 90", "no use for --length"),
        (ROADS, f"--from 1 --to 2 --state '{EXAMPLES}/double-track-state.yaml'", "state.yaml:5: A network of links"),
        (ROADS, "--from 1", "Give --from and --to, or --trips"),
        (LINE, f"--trips '{TRIPS}'", "cannot be loaded onto a layout"),
        (LINE, "--from U1 --to U7", "to: the layout has no track, signal or node 'U7'"),
        (LINE, "--from U1 --to U6 --block S3", "failed_signals"),
        (LINE, "--from U1 --to U6 --toward c1", "cannot face c1. Use a1 or up-west"),
        (LINE, "--from U1 --to U6 --depart 8h", "depart cannot be '8h'"),
        (LINE, "--from U1 --to U6 --length -5", "length cannot be -5"),
        (LINE, "--from U1 --to U6 --cost money", "Use time or length"),
    ],
)
def test_a_bad_request_exits_2_with_the_cause(network, options, message):
    result = run(network, *shlex.split(options))
    assert result.exit_code == 2 and message in result.stderr


def test_bad_trips_and_states_name_their_line(write):
    for text, message in [
        ("from,to,trips\n1,2,5\n1,9,5\n", ":3: The network has no node '9'"),
        ("from,to,trips\n1,2,5\n1,2,5\n", ":3: The trips from 1 to 2 are on line 2 too"),
        ("<NUMBER OF ZONES> 3\nOrigin 1\n2 : -5;", ":3: There cannot be -5 trips"),
    ]:
        with pytest.raises(InputError, match=message):
            reroute(ROADS, trips=write(text, "trips.txt"))
    with pytest.warns(InputNote, match="gives its total as 9.0"):
        reroute(ROADS, trips=write("<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 9\nOrigin 1\n2 : 5;", "trips.tntp"))
    with pytest.raises(InputError, match=":4: blocked: roads has no node '9'"):
        reroute(ROADS, "1", "2", state=write("format: state/1\nblocked:\n  - 5\n  - 9\n"))


def test_the_checker_objects_to_wrong_links_shares_and_flows():
    roads, route = load_network(ROADS), LinkRoute(("1", "4", "6", "2"), (0, 5, 6), 5, 0)
    check_link_route(roads, ["6:4"], "1", "2", route)
    for fault, check in {
        "blocked": lambda: check_link_route(roads, ["4:6"], "1", "2", route),
        "does not lead": lambda: check_link_route(roads, [], "1", "3", route),
        "do not join": lambda: check_link_route(roads, [], "1", "2", LinkRoute(route.nodes, (0, 7, 6), 5, 0)),
        "cost is wrong": lambda: check_link_route(roads, [], "1", "2", LinkRoute(route.nodes, route.links, 4, 0)),
        "does not fit": lambda: check_odds([(1, 0.5), (2, 0.4)], 1, 3),
        "out of order": lambda: check_odds([(2, 0.5), (1, 0.5)], 0, 2),
        "come to 1": lambda: check_odds([(1, 0.4), (1, 0.4)], 0, 2),
        "not conserved": lambda: check_flows(np.array([0, 1]), np.array([1, 2]), np.array([1, 0.9]), {(0, 2): 1}),
    }.items():
        with pytest.raises(CheckError, match=fault):
            check()


JOBS = [
    (STATION, "--from 100 --to 110 --block 108 --why-not 104 --theta 2 --test origin"),
    (ROADS, f"--trips '{TRIPS}' --block 5"),
    (LINE, f"--from U1 --to U6 --state '{EXAMPLES}/double-track-state.yaml' --block P2 --length 200 --depart 8:01"),
    (LINE, "--from up-west --to S5 --block U5 --cost length"),
]


@pytest.mark.parametrize(("network", "options"), JOBS)
def test_a_decision_replays_from_the_log_alone(network, options):
    data = json.loads(run(network, *shlex.split(options), "--json").stdout)
    record = AuditLog().show(data["decision"])
    again = replay_reroute(record["request"], record["inputs"], pointsman.load_rules()).to_dict()
    assert json.loads(json.dumps(again, allow_nan=False)) == data | {"decision": None}


def test_the_answer_is_the_same_in_any_process():
    def answer(seed):
        line = [sys.executable, "-c", "from pointsman.cli import main; main()", "reroute", JOBS[2][0], "--no-audit"]
        env = os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.check_output([*line, *shlex.split(JOBS[2][1]), "--json"], env=env, cwd=ROOT)

    assert answer("1") == answer("2")


def test_a_further_column_is_an_attribute_for_the_rules(write):
    arcs = write("from,to,cost,Bridge,note\na,b,1,yes,old\na,b,2,,new\n", "arcs.csv")
    declared = "format: rules/1\nattributes:\n  link.bridge: {default: false}\n"
    rules = write(declared + "rules:\n  - {id: WEAK, when: link.bridge, then: forbid}\n")
    assert [reroute(arcs, "a", "b", rules=own).routes[0].way.cost for own in ((), rules)] == [1, 2]


def test_the_manuals_page_runs(tmp_path, monkeypatch, capsys):
    (tmp_path / "kb").symlink_to(ROOT / "kb")
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "rerouting.md"
    assert follow(page) == 6
    exec(page.read_text().split("```python\n")[1].split("```")[0], {})
    assert capsys.readouterr().out == "P1 0.83\nP2 0.17\n"


def test_the_overloads_list_the_keywords_that_the_function_takes():
    taken = get_type_hints(pointsman.reroute)
    deciding = ("network", "origin", "goal", "trips", "return")
    assert get_type_hints(rerouting._Options) == {name: kind for name, kind in taken.items() if name not in deciding}
