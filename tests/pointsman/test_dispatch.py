"""`dispatch`, as a user has it."""

import gzip
import json
import shutil

import pytest

import pointsman
from inference.checkers.dispatch import check_dispatch
from kb.errors import CheckError
from kb.formats.displib import problem_from, read_problem
from kb.model.dispatch import Event
from tests.support.commands import follow, run
from tests.support.dispatch import late, least_cost, operation, random_data, through
from tests.support.stations import ROOT

LOOPS = pointsman.example("crossing-loops.json")
PINNED = {"start_ub": 0}
SWAP = {"trains": [through("a", "b", **PINNED), through("b", "a", **PINNED)], "objective": []}
QUEUE = {"trains": [through("a", "b"), through("a", "b")], "objective": [late(0, 2, 10), late(1, 2, 10, coeff=3)]}
NO_PROOF = {"DISPATCH-PROVE.meetings": 0, "DISPATCH-SEARCH-ON.steps": 1, "DISPATCH-TO-THE-END.steps": 1}


def test_the_solution_is_written_and_says_who_waits_for_whom(write, tmp_path):
    done = run("dispatch", write(json.dumps(QUEUE), "queue.json"), "-o", tmp_path / "out.json", "--json")
    answer, solution = json.loads(done.stdout), json.loads((tmp_path / "out.json").read_text())
    assert (done.exit_code, answer["objective"], answer["bound"], answer["proved"]) == (0, 5, 5, True)
    assert solution == {"objective_value": 5, "events": answer["events"]}
    wait = {"train": 0, "operation": 0, "resource": "a", "waits_for": 1, "time": 0, "seconds": 5, "cost": 5}
    assert answer["waits"] == [wait]


def test_the_costs_of_the_waits_add_up():
    for seed in range(40):
        decision = pointsman.dispatch(data := random_data(seed), params={"DISPATCH-SEARCH.steps": 1}, audit=False)
        assert decision.objective == least_cost(problem_from(data)), seed
        costs = [*(train.unhindered_cost for train in decision.trains), *(wait.cost for wait in decision.waits)]
        assert sum(costs) == (decision.objective or 0) and min(costs, default=0) >= 0, seed


def test_no_plan_is_impossible_only_where_that_is_proved(write, tmp_path):
    done = run("dispatch", write(json.dumps(SWAP), "swap.json"), "-o", tmp_path / "out.json")
    assert done.exit_code == 1 and "in every order they deadlock" in done.stdout
    assert not (tmp_path / "out.json").exists()
    unproved = pointsman.dispatch(SWAP, params=NO_PROOF)
    assert (unproved.status, unproved.objective, unproved.proved, unproved.events) == ("gave_up", None, False, ())


def test_a_train_that_misses_its_deadline_even_alone_is_named():
    train = [operation(9, [1]), operation(0, [2], start_ub=8), operation(0, [])]
    decision = pointsman.dispatch({"trains": [through("a"), train], "objective": []})
    assert decision.status == "impossible" and decision.bound is None
    assert "Train 1 gets no further than operation 1: it cannot start before 9" in decision.summary[1]


def test_a_ban_binds_and_is_named(own):
    rules = own("id: WORKS, when: use.resource == 'Brook loop', then: forbid, because: the loop is shut")
    decision, free = pointsman.dispatch(LOOPS, rules=rules), pointsman.dispatch(LOOPS, without="DISPATCH-SEARCH")
    trains = decision.problem.trains
    assert not any("Brook loop" in dict(trains[train][number].resources) for _, train, number in decision.events)
    assert decision.objective > 1800 and "the plan costs 1,800" in decision.decisive[0].text
    assert (free.status, free.summary) == ("gave_up", ("No plan is made: no rule called a solver.",))
    rules = own(
        "id: WORKS, when: use.resource == 'Brook-Crich', then: forbid, because: the line is shut", name="b.yaml"
    )
    assert "the line is shut [WORKS]" in pointsman.dispatch(LOOPS, rules=rules).summary[1]


def test_a_rule_warns_of_a_long_wait(own):
    rules = own("id: LONG, when: hold_up.seconds > 900, then: warn, because: 'train {hold_up.train} waits long'")
    assert pointsman.dispatch(LOOPS, rules=rules).summary[-1] == "Warning: train 0 waits long [LONG]."


def test_a_run_that_is_stopped_gives_its_best_and_replays():
    def progress(step):
        if step["step"] > 2:
            raise KeyboardInterrupt

    crowd = random_data(1, trains=30, length=12, resources=12)
    decision = pointsman.dispatch(crowd, progress=progress, seed=3)
    assert decision.status == "found" and decision.cut_short and not decision.proved
    assert pointsman.AuditLog().replay(decision.id).same


def test_with_no_time_there_is_still_a_first_plan():
    decision = pointsman.dispatch(LOOPS, time_limit_s=0.001)
    assert decision.status == "found" and decision.bound < 1800 < decision.objective


def test_a_gzipped_file_reads_alike(write):
    packed = gzip.compress(LOOPS.read_bytes())
    assert read_problem(write(packed, "crossing-loops.json.gz")) == read_problem(LOOPS)
    assert "damaged or cut off" in run("dispatch", write(packed[:-20], "cut.json.gz")).output


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"successors": [1]}, ":3: Train 1, operation 1 has the successor 1, which is out of order"),
        ({"successors": [3]}, ":3: Train 1, operation 1 has the successor 3, which is out of range"),
        ({"successors": []}, ":3: Train 1, operation 1 has no successors"),
        ({"min_duration": -5}, ":3: Train 1, operation 1 cannot have min_duration -5"),
        ({"start_lb": 1.5}, ":3: Train 1, operation 1 cannot have start_lb 1.5"),
        ({"start_ub": True}, ":3: Train 1, operation 1 cannot have start_ub true"),
        ({"start_up": 9}, 'has the unknown key "start_up". Did you mean'),
        ({"resources": [{"resource": "a", "release_time": -1}]}, "operation 1 cannot have release_time -1"),
        ({"min_duration": 10**15}, "more than the limit of 500,000,000,000"),
    ],
)
def test_a_fault_is_put_down_to_its_train_and_operation(change, said, write):
    train = through("a", "b")
    first, second, third = map(json.dumps, (train[0], train[1] | change, train[2]))
    text = f'{{"objective": [], "trains": [{json.dumps(train)},\n[{first},\n{second},\n{third}]]}}'
    done = run("dispatch", write(text, "bad.json"))
    assert (done.exit_code, done.output.count("\n")) == (2, 1) and said in done.output, done.output


@pytest.mark.parametrize(
    ("events", "objective", "said"),
    [
        ("0 1 0, 5 1 1, 5 0 0, 10 1 2, 10 0 1, 15 0 2", 6, "it costs 5"),
        ("0 1 0, 5 0 0, 5 1 1, 10 1 2, 10 0 1, 15 0 2", 5, "takes a, which another train holds"),
        ("0 1 0, 4 1 1, 5 0 0, 10 1 2, 10 0 1, 15 0 2", 5, "cuts the train's last operation short"),
        ("0 1 0, 5 1 1, 10 1 2, 5 0 0, 10 0 1, 15 0 2", 5, "earlier than the event before"),
        ("0 1 0, 5 1 2, 5 0 0, 10 0 1, 15 0 2", 5, "does not follow"),
        ("0 1 0, 5 1 1, 5 0 0, 10 1 2, 10 0 1", 5, "does not reach its exit"),
        ("5 1 1", 5, "not the train's entry"),
    ],
)
def test_the_checker_refuses_a_false_plan(events, objective, said):
    with pytest.raises(CheckError, match=said):
        check_dispatch(problem_from(QUEUE), [Event(*map(int, one.split())) for one in events.split(",")], objective)


def test_the_checker_holds_to_an_earlier_and_longer_release():
    problem = problem_from({"trains": [through(("a", 20), "a"), through("a", start_ub=30)], "objective": []})
    first = [Event(0, 0, 0), Event(5, 0, 1), Event(10, 0, 2)]
    check_dispatch(problem, [*first, Event(25, 1, 0), Event(30, 1, 1)], 0)
    for time, said in ((24, "before it is released"), (31, "too late")):
        with pytest.raises(CheckError, match=said):
            check_dispatch(problem, [*first, Event(time, 1, 0), Event(40, 1, 1)], 0)


@pytest.mark.parametrize(
    ("name", "best"), [("smi_headway_0", 1483), ("nor1_critical_6", 4491), ("nor1_full_2", 6046), ("swi_3", 0)]
)
def test_the_published_optimum_is_found_and_proved(name, best, field_data):
    decision = pointsman.dispatch(field_data / "dispatch" / f"{name}.json.gz", time_limit_s=600, audit=False)
    assert (decision.objective, decision.proved) == (best, True)


def test_the_manual_shows_what_happens(tmp_path, monkeypatch):
    shutil.copytree(LOOPS.parent, tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    assert follow(ROOT / "docs" / "dispatch.md") == 2
