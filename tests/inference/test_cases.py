"""The paper's jobs, the worked yards, and seeded jobs on real stations."""

import csv
import random

import pytest
import yaml

import pointsman
from tests.support.stations import CASES, MODEL, OSM_FILES, ends, shunt

TABLE_1 = list(csv.DictReader((CASES / "table1.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", TABLE_1, ids=lambda row: row["row"])
def test_table_1(row):
    routes = shunt(MODEL, row["from"], row["to"], k=10).routes
    assert routes[0].segment_count == int(row["segments"])
    assert row["segments_end_on"] in [ends(route) for route in routes]


@pytest.mark.parametrize(("origin", "second"), [("16", "B2 3T A2 2T B2 4T"), ("1", "A2 3T B2 4T")])
def test_the_papers_second_choices_come_further_down(origin, second):
    assert second in [ends(route) for route in shunt(MODEL, origin, "23", k=100).routes[1:]]


@pytest.mark.parametrize("yard", ["yard-1", "yard-2", "yard-3"])
def test_worked_yards(yard):
    job = yaml.safe_load((CASES / f"{yard}-expected.yaml").read_text())
    state = CASES / f"{yard}-state.yaml"
    decision = shunt(CASES / f"{yard}.yaml", job["from"], job["to"], length_m=job["length_m"], state=state, k=4)
    for route, expected in zip(decision.to_dict()["routes"], job["best"], strict=True):
        route["tracks"] = [segment["tracks"] for segment in route["segments"]]
        assert {key: route[key] for key in expected} == expected


def test_an_answer_depends_neither_on_earlier_jobs_nor_on_k():
    rng, warm = random.Random(3), pointsman.load_layout(CASES / "yard-1.yaml")
    for _ in range(60):
        ends_of_job, length = rng.choices([*warm.tracks, *warm.signals], k=2), rng.choice([20, 90, 600])
        cold = shunt(warm.model_copy(), *ends_of_job, length_m=length, k=3)
        assert shunt(warm, *ends_of_job, length_m=length).routes[:3] == cold.routes


@pytest.mark.parametrize("name", OSM_FILES)
def test_seeded_jobs_on_real_stations_pass_the_checker(name, imported):
    layout, rng, found = imported(name).layout, random.Random(name), 0
    places = [*layout.tracks, *layout.signals]
    for _ in range(200):
        decision = shunt(layout, *rng.sample(places, 2), length_m=rng.choice([20, 150]))  # raises if one fails
        assert decision.status != "gave_up"
        assert decision.routes or "In the way" in decision.summary[1]
        assert len({tuple(route.tracks) for route in decision.routes}) >= min(len(decision.routes), 2)
        found += decision.status == "found"
    assert found >= 30  # most pairs on a map of through lines have no route
