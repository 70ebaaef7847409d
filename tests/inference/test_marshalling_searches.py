"""`marshal` against published optima and against breadth-first search, and on real yards."""

import gzip
import random
import re

import pytest

import pointsman
from inference.marshalling.roads import is_crossover, road_of
from kb.model.network import Network
from kb.model.state import ALL_CLEAR
from tests.support.stations import ROOT
from tests.support.yards import REAL_YARDS, SmallJob, fewest_by_routing, job_in, ladder, standing, tangled_job

CASES = ROOT / "tests" / "cases" / "marshalling"
SORTED = {"S1": list("12345"), "S2": list("678")}
NO_TWO_WAY = {"MARSHAL-TWO-WAY.positions": 1, "MARSHAL-TWO-WAY-LONG.positions": 1}


def test_the_inglenook_case():
    state = CASES / "inglenook-state.yaml"
    decision = pointsman.marshal(CASES / "inglenook.yaml", "H", SORTED, state=state, length_m=10, audit=False)
    assert (decision.move_count, decision.proved) == (13, True)
    assert all(len(move.consist) <= 3 for move in decision.moves)


def test_a_sample_of_the_published_optima(field_data):
    lines = gzip.decompress((field_data / "marshalling" / "inglenook-optima.txt.gz").read_bytes()).decode().splitlines()
    layout, longest = ladder(40, (50, 30, 30)), next(line for line in lines if line.endswith(": 20"))
    for line in [*random.Random(1).sample(lines, 20), longest]:
        _, *sidings = (list(filter(None, one.split(","))) for one in re.findall(r"\[(.*?)\]", line))
        state = standing(dict(zip(("S1", "S2", "S3"), sidings, strict=True)))
        decision = pointsman.marshal(layout, "W", SORTED, state=state, length_m=10, audit=False)
        assert (decision.move_count, decision.proved) == (int(line.rpartition(":")[2]), True), line


@pytest.mark.parametrize("params", [{}, NO_TWO_WAY], ids=["two-way", "deepening"])
@pytest.mark.parametrize("first", [0, 330])
def test_small_yards_agree_with_breadth_first_search(first, params):
    for seed in range(first, first + 50):
        job = SmallJob.seeded(seed)
        decision, fewest = pointsman.marshal(**job.arguments(), params=params), job.fewest_moves()
        assert (decision.move_count, decision.bound) == (fewest, fewest), seed
        assert decision.status == ("impossible" if fewest is None else "found"), seed


@pytest.mark.parametrize("seed", range(10, 22))
def test_no_bound_is_beaten_by_asking_the_shunting_engines_for_every_move(seed):
    """Seed 14 needs two reversals running at one slip."""
    job = tangled_job(seed) or tangled_job(seed + 100) or tangled_job(seed + 200)
    decision = pointsman.marshal(**job)
    fewest = fewest_by_routing(job, 2)
    assert fewest is None or decision.bound <= fewest == decision.move_count
    assert fewest is not None or decision.move_count not in (0, 1, 2)


def test_twelve_of_forty_takes_far_fewer_moves_than_three_for_each_wagon():
    names = [f"W{number}" for number in range(40)]
    state = standing({f"S{number + 2}": names[number::5] for number in range(5)})
    want, small = {"S1": random.Random(0).sample(names, 12)}, ("MARSHAL-DEEPEN-LONG", "MARSHAL-TWO-WAY-LONG")
    decision = pointsman.marshal(
        ladder(100, [140] * 6), "W", want, state=state, length_m=10, without=small, audit=False
    )
    assert 13 <= decision.bound <= decision.move_count <= 25


@pytest.mark.parametrize("name", REAL_YARDS)
def test_real_yards(name, field_data, imported):
    file, origin, tracks = REAL_YARDS[name]
    layout = imported("cologne.osm.pbf").layout if name == "Cologne" else pointsman.load_layout(field_data / file)
    for seed in range(2 if name == "Cologne" else 5):
        job = job_in(layout, tracks, origin, seed)
        decision = pointsman.marshal(**job, audit=False)
        [(track, train)] = job["want"].items()
        assert [wagon.id for rake in decision.state.rakes(track) for wagon in rake.wagons] == train
        assert decision.bound <= decision.move_count <= 2 * len(train) + 3


def test_a_crossover_is_told_from_a_loop():
    layout = pointsman.load_layout(ROOT / "kb" / "examples" / "model-station.yaml")
    roads = [road_of(layout, ALL_CLEAR, name, 0) for name in layout.tracks]
    assert [road.name for road in roads if is_crossover(layout.derived(Network), road)] == ["wB", "eB", "eD"]
