"""Faults that were found in running and simulating trains. Each file is in tests/cases/faults/traffic."""

import json

import pytest

import pointsman
from pointsman import InputError
from tests.support.commands import run
from tests.support.stations import ROOT

CASES = ROOT / "tests" / "cases" / "faults" / "traffic"
LEVEL = ("run", "--train", "goods.train.yaml", "--path", "neutral.path.yaml")


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def test_a_train_that_stops_where_there_is_no_power_stalls():
    assert run(*LEVEL, "--coasting", "3900:4100").exit_code == 0
    result = run(*LEVEL, "--coasting", "3900:4100", "--stop", "4000")
    assert result.exit_code == 2 and "stalls at 4000 m, on 0 ‰: there is no power there" in result.output


def test_a_steep_fall_is_warned_of_unless_the_brake_force_is_known(write):
    [warning] = pointsman.run("goods.train.yaml", "downhill.path.yaml").to_dict()["warnings"]
    assert "The brakes may not hold it on the fall of 40 ‰" in warning
    assert pointsman.run("goods.train.yaml", "neutral.path.yaml").to_dict()["warnings"] == []

    def braked(newtons):
        return write(
            (CASES / "goods.train.yaml").read_text().replace("mass: 22,", f"mass: 22, brake_force: {newtons},")
        )

    answer = pointsman.run(braked(44_000), "downhill.path.yaml").to_dict()
    assert answer["warnings"] == [] and answer["modes"]["brake"]["distance_m"] > 2 * (80 / 3.6) ** 2 / 0.4
    with pytest.raises(InputError, match="cannot be held on the fall of 40 ‰"):
        pointsman.run(braked(30_000), "downhill.path.yaml")


def test_a_run_may_begin_and_end_at_speed():
    answer = json.loads(run(*LEVEL, "--entry-speed", 80, "--exit-speed", 80, "--json").stdout)
    assert answer["running_time_s"] == pytest.approx(8000 / (80 / 3.6))
    assert (answer["entry_speed_kmh"], answer["exit_speed_kmh"]) == (80, 80)
    assert "at most 80 km/h" in run(*LEVEL, "--entry-speed", 90).output
    assert "It leaves at 80 km/h" in run(*LEVEL, "--exit-speed", 90).output
    slower = json.loads(run(*LEVEL, "--entry-speed", 60, "--exit-speed", 50, "--allowance", "5%", "--json").stdout)
    assert (slower["entry_speed_kmh"], slower["exit_speed_kmh"], slower["warnings"]) == (60, 50, [])
