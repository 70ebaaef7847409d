"""`reroute` on the published TNTP networks, against figures worked out from the same files."""

import random
from functools import partial

import pytest

import pointsman
from kb.formats.links import read_demand
from kb.formats.tntp import TntpFile
from pointsman.api.rerouting import load_network
from tests.support.journeys import imbalance

reroute = partial(pointsman.reroute, audit=False)


@pytest.fixture(scope="module")
def published(field_data):
    return lambda name, kind="net": field_data / "networks" / f"{name}_{kind}.tntp"


@pytest.mark.parametrize(
    ("name", "zones", "to_last", "to_all"),
    [
        ("SiouxFalls", 24, 15, 345),
        ("Anaheim", 38, 12.943780, 448.5404),
        ("ChicagoSketch", 387, 54.72, 18_599.25),
        ("ChicagoRegional", 1790, 31.906, 69_578.122),
    ],
)
def test_shortest_times_on_the_published_networks(published, write, name, zones, to_last, to_all):
    network = load_network(published(name))
    assert reroute(network, "1", str(zones)).routes[0].way.cost == pytest.approx(to_last, abs=1e-6)
    trips = write("from,to,trips\n" + "".join(f"1,{zone},1\n" for zone in range(1, zones + 1)), "trips.csv")
    assert reroute(network, trips=trips, theta=1e12).total_cost == pytest.approx(to_all, abs=1e-4)
    rng = random.Random(1)
    for origin, goal in (map(str, rng.sample(range(1, zones + 1), 2)) for _ in range(10)):
        data = reroute(network, origin, goal, test=rng.choice(["both", "origin"])).to_dict()
        assert imbalance(data["arcs"], "probability") == {origin: -1, goal: 1}
        assert {*network.zones} & {arc["to"] for arc in data["arcs"]} <= {goal}


@pytest.mark.parametrize(
    ("name", "goal", "test", "count", "share"),
    [
        ("SiouxFalls", "20", "origin", 5, 0.512959),
        ("SiouxFalls", "20", "both", 4, 0.551225),
        ("Anaheim", "38", "origin", 3, 0.500382),
        ("Anaheim", "38", "both", 1, 1),
    ],
)
def test_dials_two_tests_on_the_published_networks(published, name, goal, test, count, share):
    decision = reroute(published(name), "1", goal, theta=0.5, test=test)
    assert (decision.path_count, round(decision.routes[0].probability, 6)) == (count, share)


def test_it_is_a_rule_that_zones_are_not_crossed(published):
    crossing = reroute(published("Anaheim"), "1", "38", without=["THROUGH-ZONE"])
    assert crossing.routes[0].way.cost == pytest.approx(10.567767, abs=1e-6)


def test_the_reader_gives_the_published_beckmann_objective(published):
    flows = [float(line.split()[2]) for line in published("SiouxFalls", "flow").read_text().splitlines()[1:]]
    rows = [map(float, row) for _, row in TntpFile(published("SiouxFalls").read_text(), "net").link_rows()]
    terms = (
        time * (flow + b * capacity / (power + 1) * (flow / capacity) ** (power + 1))
        for flow, (_, _, capacity, _, time, b, power, *_) in zip(flows, rows, strict=True)
    )
    assert sum(terms) == pytest.approx(4_231_335.2871, abs=1e-4)


@pytest.mark.parametrize("test", ["both", "origin"])
@pytest.mark.parametrize(("name", "total"), [("SiouxFalls", 360_600), ("Anaheim", 104_694.4)])
def test_a_whole_table_of_trips_is_loaded(published, name, total, test):
    network = load_network(published(name))
    demand = read_demand(published(name, "trips"), network)
    data = reroute(network, trips=demand, test=test).to_dict()
    wanted = [{"from": origin, "to": goal, "flow": trips} for (origin, goal), trips in demand.trips.items()]
    assert data["trips"] == total and imbalance(data["arcs"], "flow") == pytest.approx(imbalance(wanted, "flow"))
