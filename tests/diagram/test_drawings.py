import math
import random
from itertools import combinations, pairwise

import pytest

import pointsman
from pointsman.diagram import draw, geometry, styles
from pointsman.diagram.camera import framing
from pointsman.diagram.drawing import SPACING
from pointsman.diagram.furniture import furniture, signal_place
from pointsman.diagram.graphs import arrange
from pointsman.diagram.schematic.flow import paths
from tests.support.stations import CASES, MODEL, OSM_FILES, random_station, station

LOOP = "w a s 100, up s t 400, down s t 400, e t b 100", "s w up down, t e up down"


def collisions(drawing):
    """Pairs of tracks that touch anywhere but at a node that they share."""

    def side(a, b, point):
        return round(geometry.cross((b[0] - a[0], b[1] - a[1]), (point[0] - a[0], point[1] - a[1])), 3)

    def overlap(a, b, c, d):
        low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        return low < high

    pieces = sorted((min(a, b), max(a, b), name) for name, line in drawing.lines.items() for a, b in pairwise(line))
    found = set()
    for index, (a, b, one) in enumerate(pieces):
        for c, d, other in pieces[index + 1 :]:
            if c[0] > b[0]:
                break
            sides = side(a, b, c), side(a, b, d), side(c, d, a), side(c, d, b)
            crossing = sides[0] * sides[1] < 0 and sides[2] * sides[3] < 0
            if one != other and (crossing or (not any(sides) and overlap(a, b, c, d))):
                found.add((one, other))
    return found


def assert_joined_up(drawing):
    """Tracks meet where the layout says, and no train turns through more than a right angle at a node."""
    layout = drawing.layout
    assert len({drawing.node(node) for node in layout.tracks_at}) == len(layout.tracks_at)
    for node, meeting in layout.tracks_at.items():
        assert len({drawing.leaving(track, node)[0] for track in meeting}) == 1
        for a, b in paths(layout, node):
            assert drawing.heading(a, node)[0] * drawing.heading(b, node)[0] < 0, (node, a, b)


def level(drawing, track):
    return drawing.middle(track)[0][1]


def test_the_model_station_reads_as_its_sketch():
    drawing = draw(MODEL)
    levels = [level(drawing, track) for track in ("1T", "2T", "3T", "4T", "S19")]
    assert [b - a for a, b in pairwise(levels)] == [SPACING] * 4
    assert level(drawing, "S14") == level(drawing, "2T") == level(drawing, "B2")
    assert level(drawing, "A2") == level(drawing, "3T") == level(drawing, "S24")
    assert signal_place(drawing, "1")[1] == (-1, 0)
    assert signal_place(drawing, "16")[1] == (1, 0)


@pytest.mark.parametrize("name", ["yard-1", "yard-2", "yard-3", "yard-large"])
def test_a_flat_yard_has_no_crossing_and_one_slope(name):
    drawing = draw(pointsman.load_layout(CASES / f"{name}.yaml"))
    assert_joined_up(drawing)
    assert not collisions(drawing)
    steps = [(b[0] - a[0], b[1] - a[1]) for line in drawing.lines.values() for a, b in pairwise(line)]
    assert len({round(abs(dy / dx), 6) for dx, dy in steps} - {0}) == 1


def test_a_wedge_points_to_the_toe():
    drawing = draw(MODEL)
    wedges = {line.points[0]: line.points[1:] for line in furniture(drawing).lines if line.kind == "wedge"}
    for node, switch in MODEL.switches.items():
        tip = drawing.node(node)
        assert all((x - tip[0]) * drawing.heading(switch.toe, node)[0] < 0 for x, _ in wedges[tip])


@pytest.mark.parametrize(
    ("tracks", "switches"),
    [
        ("in a s 100, out s j 300, back j s 300", "s in out back"),  # a balloon loop
        ("n a b 100, s b a 100", ""),  # a circle
        ("a x p 50, b y q 50, c z r 50, pq p q 99, qr q r 99, rp r p 99", "p a pq rp, q b pq qr, r c qr rp"),
        ("only a b 0", ""),
        ("one a b 10, other c d 10", ""),
        (
            f"{LOOP[0].replace('up s t 400', 'up s m 90, on m t 90')}, stub m z 900",
            "s w up down, t e on down, m up on stub",
        ),
    ],
)
def test_awkward_shapes_are_drawn_without_crossing(tracks, switches):
    drawing = draw(station(tracks, switches))
    assert_joined_up(drawing)
    assert not collisions(drawing)


def test_any_wiring_is_drawn():
    for seed in range(60):
        drawing = draw(random_station(random.Random(seed), "signals"))
        assert_joined_up(drawing)
        assert all(first <= last for first, last in drawing.bodies.values())


def test_coordinates_are_used_with_north_up():
    places = {"a": (0, 0), "s": (100, 0), "t": (500, 100), "b": (600, 100)}
    layout = station(*LOOP, nodes={node: {"x": x, "y": y} for node, (x, y) in places.items()})
    drawing = draw(layout)
    assert (drawing.style, styles(layout), draw(layout, "schematic").style) == (
        "map",
        ["map", "schematic"],
        "schematic",
    )
    assert geometry.heading(drawing.node("a"), drawing.node("b")) == pytest.approx(geometry.heading((0, 0), (6, -1)))
    # Only its switches are placed, and yet both tracks of the loop can be seen and clicked.
    assert math.dist(drawing.middle("up")[0], drawing.middle("down")[0]) == pytest.approx(SPACING)


@pytest.mark.parametrize(("placed", "style"), [(16, "map"), (13, "map"), (5, "schematic")])
def test_a_few_missing_coordinates_are_guessed(placed, style):
    sketch = draw(MODEL)
    nodes = {node: dict(zip("xy", sketch.node(node), strict=True)) for node in list(MODEL.tracks_at)[:placed]}
    layout = pointsman.Layout.model_validate(MODEL.to_data() | {"nodes": nodes})
    assert draw(layout).style == style
    assert len({draw(layout).node(node) for node in layout.tracks_at}) == len(layout.tracks_at)


@pytest.mark.parametrize("step", [0, 1e307])
def test_coordinates_that_are_all_alike_or_absurd_are_not_used(step):
    nodes = {node: {"x": number * step, "y": 0} for number, node in enumerate("astb")}
    assert draw(station(*LOOP, nodes=nodes)).style == "schematic"


def test_a_network_with_no_coordinates_comes_out_as_its_grid():
    arcs = [(f"{x},{y}", f"{x + dx},{y + dy}") for x in range(5) for y in range(5) for dx, dy in ((1, 0), (0, 1))]
    places = arrange(arcs)
    lengths = [math.dist(places[a], places[b]) for a, b in arcs]
    assert max(lengths) < 1.4 * min(lengths)
    assert min(math.dist(a, b) for a, b in combinations(places.values(), 2)) > 0.7 * min(lengths)
    assert len(set(arrange([("a", "b"), ("c", "d"), ("e", "e")]).values())) == 5


def test_helsinki_is_turned_level_and_spread_out(imported):
    drawing = draw(imported("helsinki.osm.pbf").layout)
    camera = framing(list(drawing.lines.values()), "map")
    middles = [camera.point(drawing.middle(f"{number:03}")[0]) for number in range(1, 20)]
    assert all(abs(b[1] - a[1]) > 9 for a, b in pairwise(middles))
    assert abs(geometry.heading((0, 0), camera.vector(drawing.middle("010")[1]))[1]) < 0.05


def test_a_part_is_shown_the_same_way_round_as_the_whole():
    whole = framing([[(0, 0), (100, 1000)]], "map")
    assert framing([[(0, 0), (-10, 100)]], "map", whole).vector((0, 1))[0] > 0 < whole.vector((0, 1))[0]
    assert framing([[(5, 5)], [(9, 70)]], "map", whole).angle == whole.angle


def test_real_stations_as_schematics(field_data):
    files = field_data / "layouts"
    # As its file pairs them, each of Kleine Binckhorst's two diamonds needs one more crossing.
    crossings = {"tors/kleine-binckhorst.json": 2, "railml2/weert.railml": 0, "osm/helsinki.osm.pbf": 0}
    for name, most in crossings.items():
        drawing = draw(pointsman.load_layout(files / name), "schematic")
        assert_joined_up(drawing)
        assert len(collisions(drawing)) <= most
    assert styles(pointsman.load_layout(files / "railjson/small_infra.json")) == ["schematic", "map"]


@pytest.mark.parametrize("name", sorted(OSM_FILES.keys() - {"cologne.osm.pbf"}))
def test_every_thing_on_a_map_can_be_found(imported, name):
    layout = imported(name).layout
    ids = {mark.id for mark in furniture(draw(layout)).marks}
    assert {f"track:{t}" for t in layout.tracks} | {f"signal:{s}" for s in layout.signals} <= ids
