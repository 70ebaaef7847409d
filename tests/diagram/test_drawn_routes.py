import math
import random
import re
from itertools import pairwise

import pytest

import pointsman
from pointsman.api.rerouting import load_network
from pointsman.api.simulation import load_scenario
from pointsman.diagram import draw, geometry
from pointsman.diagram.camera import framing
from pointsman.diagram.diagrams import diagram_of
from pointsman.diagram.furniture import signal_place
from pointsman.diagram.mimic import still
from pointsman.diagram.svg import svg
from tests.support.stations import MODEL, ROOT, random_state, random_station, shunt, state


def off(point, line):
    """How far a point is from a line."""

    def apart(a, b):
        run = (point[0] - a[0]) * geometry.heading(a, b)[0] + (point[1] - a[1]) * geometry.heading(a, b)[1]
        return math.dist(point, geometry.along([a, b], run)[0])

    return min(apart(a, b) for a, b in pairwise(line))


def assert_follows(layout, route):
    drawing, scene = draw(layout), diagram_of(layout).route(route)
    runs = [line.points for line in scene.lines if line.kind == "route"]
    for run, segment in zip(runs, route["segments"], strict=True):
        assert off(run[-1], drawing.lines[segment["end_track"]]) < 0.01
        assert all(off(drawing.node(points["node"]), run) < 0.01 for points in segment["points"])
        assert all(off(drawing.middle(track)[0], run) < 0.01 for track in segment["tracks"][:-1])
        for a, b in pairwise(run):  # it never jumps across open ground
            assert min(off(((a[0] + b[0]) / 2, (a[1] + b[1]) / 2), line) for line in drawing.lines.values()) < 0.01
    assert sum(mark.symbol == "throw" for mark in scene.marks) == route["point_throws"]
    assert sum(mark.symbol == "reversal" for mark in scene.marks) == route["reversals"]


def test_a_route_stops_at_its_signal_and_says_which_points_to_throw():
    route = shunt(MODEL, "1", "23", length_m=120).to_dict()["routes"][0]
    scene = diagram_of(MODEL).route(route)
    assert [m.text for m in scene.marks if m.symbol == "throw"] == ["54 R (1)", "54 N (2)", "62 R", "63 R", "64 R"]
    assert next(m.at for m in scene.marks if m.text == "Stop") == pytest.approx(signal_place(draw(MODEL), "23")[0])


@pytest.mark.parametrize("reverse_at", ["signals", "anywhere"])
def test_random_routes_are_drawn_along_their_rails(reverse_at):
    drawn = 0
    for seed in range(40):
        rng = random.Random(seed)
        layout = random_station(rng, reverse_at)
        origin, goal = rng.sample(sorted(layout.tracks), 2)
        now = random_state(rng, layout, origin)
        asked = {"length_m": rng.choice([20, 60, 100]), "state": now, "fetch": list(now.occupied)[:1], "k": 2}
        for route in shunt(layout, origin, goal, **asked).to_dict()["routes"]:
            assert_follows(layout, route)
            drawn += 1
    assert drawn > 15


def test_routes_over_tracks_of_no_length(field_data):
    layout = pointsman.load_layout(field_data / "layouts/tors/kleine-binckhorst.json")
    for origin, goal in (("52", "56"), ("906b", "61"), ("53", "54")):
        for route in shunt(layout, origin, goal, length_m=100, k=3).to_dict()["routes"]:
            assert_follows(layout, route)


def test_width_follows_probability():
    network = load_network(ROOT / "tests/cases/dial/yeongdeungpo.csv")
    answer = pointsman.reroute(network, "100", "110", audit=False).to_dict()
    widths = [line.width for line in diagram_of(network).flows(answer["arcs"], "probability").lines]
    shares = sorted((arc["probability"] for arc in answer["arcs"]), reverse=True)
    assert widths == [pytest.approx(2 + 11 * share, abs=0.06) for share in shares]


def test_each_condition_has_a_word_and_no_two_labels_overlap():
    now = state(blocked=["2T"], occupied={"3T": {"length_m": 80}}, failed_points=["61"], failed_signals=["4"])
    diagram = diagram_of(MODEL)
    scene = diagram.base + diagram.state(now)
    picture = svg(scene, framing([line.points for line in scene.lines], "schematic"), "")
    labels = re.findall(r'translate\(([\d.]+) ([\d.]+)\)"><rect x="-([\d.]+)".*?<text y="4">(.*?)<', picture)
    assert {"2T blocked", "80 m", "61 stuck N", "4 failed", "1T", "S19", "54", "23"} <= {text for *_, text in labels}
    boxes = [tuple(map(float, label[:3])) for label in labels]
    for index, (x, y, half) in enumerate(boxes):
        assert all(abs(x - a) > half + own - 0.2 or abs(y - b) > 13.8 for a, b, own in boxes[:index])


def test_the_mimic_shows_a_train_held_at_a_red_signal():
    scenario = load_scenario(ROOT / "tests/cases/simulation/closure.yaml")
    playback = pointsman.simulate(scenario, playback=True, audit=False).to_dict()["playback"]
    drawing = draw(scenario.layout)
    marks = still(drawing, playback, 6 * 3600 + 35 * 60).marks
    assert next(m.at for m in marks if m.text == "U-1") == pytest.approx(signal_place(drawing, "U0E")[0])
    assert next(m.symbol for m in marks if m.id == "signal:U0E") == "stop"
    assert any(mark.text == "closed" for mark in marks)
