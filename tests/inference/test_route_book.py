import os
import pickle
import random
from concurrent.futures import Executor, Future

import pytest

import pointsman
from tests.support.stations import MODEL, ROOT, random_state, shunt, untidy_station

YARD = ROOT / "kb" / "examples" / "service-yard.yaml"
FIGURES = ("penalty", "segment_count", "slack_s", "point_throws", "fault_rate", "length_m")


def figures(route):
    return [route[key] for key in FIGURES]


@pytest.mark.parametrize("seed", range(int(os.environ.get("POINTSMAN_SEEDS", 24))))
def test_it_agrees_with_asking_shunt_after_every_single_failure(seed):
    rng = random.Random(seed)
    layout = untidy_station(rng, ["signals", "anywhere"][seed % 2])
    berths, length = rng.sample(list(layout.tracks), 3), rng.choice([10, 50, 120])
    now = random_state(rng, layout, berths[0])
    now = now.model_copy(update={"occupied": {t: v for t, v in now.occupied.items() if layout.tracks[t].length_m}})
    parts = [*layout.tracks, *layout.switches, *layout.crossings]
    for pair in pointsman.book(layout, berths=berths, length_m=length, state=now).to_dict()["pairs"]:
        ends = pair["from"], pair["to"]

        def best(*failed, ends=ends):
            broken = now.model_copy(update={"blocked": (*now.blocked, *failed)})
            routes = shunt(layout, *ends, length_m=length, state=broken, k=1).to_dict()["routes"]
            return figures(routes[0]) if routes else None

        assert best() == (pair["route"] and figures(pair["route"]))
        after = {part: figures(fallback) for fallback in pair["fallbacks"] for part in fallback["best_after"]}
        for part in [part for part in parts if part not in ends] if pair["route"] else ():
            assert best(part) == (None if part in pair["cut_by"] else after.get(part, figures(pair["route"]))), part


def test_the_service_yard():
    book = pointsman.book(YARD, length_m=130).to_dict()
    assert book["berths"] == ["P1", "P2", "P3", "gate"]
    pair = next(pair for pair in book["pairs"] if (pair["from"], pair["to"]) == ("gate", "P2"))
    [fallback] = pair["fallbacks"]
    assert (pair["cut_by"], fallback["best_after"], fallback["reversals"]) == (["1"], ["lead", "2"], 1)
    assert [(weak["id"], len(weak["cuts_off"])) for weak in book["weak_points"]][:2] == [("1", 10), ("2", 6)]


def test_pairs_with_no_route_are_named_with_what_is_in_the_way():
    def lost(**options):
        return pointsman.book(YARD, length_m=200, **options).to_dict()["no_route"]

    why = "reversing is not allowed on wash [NO-REVERSING]."
    assert lost() == [{"from": a, "to": b, "status": "impossible", "why": why} for a, b in (("P1", "P2"), ("P2", "P1"))]
    assert lost(without=["NO-REVERSING"]) == []
    assert {pair["status"] for pair in lost(without=["NO-REVERSING"], params={"SHUNT.budget": 1})} == {"gave_up"}


class Elsewhere(Executor):
    """Shares nothing with its caller but pickles."""

    def submit(self, *call):
        work, *arguments = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(work(*arguments))))
        return future


def test_it_is_the_same_wherever_the_work_is_done():
    steps = []
    here = pointsman.book(MODEL, progress=steps.append).to_dict()
    assert pointsman.book(MODEL, executor=Elsewhere()).to_dict() == here == pointsman.book(MODEL, workers=2).to_dict()
    assert {"stage": "Finding routes", "done": 2, "total": 2} in steps


def test_a_short_consist_draws_on_past_track_where_it_may_not_reverse():
    def by_the_neck(**options):
        [route] = shunt(
            YARD, "P1", "P2", state={"blocked": ["gate"]}, attributes={"track:east.tags": "no_reversing"}, **options
        ).routes
        return route.tracks, route.length_m

    assert by_the_neck() == (["east", "neck", "east", "P2"], 25 + 20 + 25 + 20)
    assert by_the_neck(without=["NO-REVERSING"], k=1) == (["east", "P2"], 20 + 20)
    assert pointsman.book(YARD, berths=["P1", "P2"]).to_dict()["weak_points"] == []
