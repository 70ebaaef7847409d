import copy
import json

import pytest

import pointsman
from tests.support.foreign import imported, paths, refusal, warned
from tests.support.stations import shunt


def railjson(kind, *ports, **more):
    """A track to each port: those of the A side end there, and the others begin there."""
    ends = {port: {"track": port.lower(), "endpoint": "END" if port[0] == "A" else "BEGIN"} for port in ports}
    sections = [{"id": port.lower(), "length": 500} for port in ports]
    switches = [{"id": "w", "switch_type": kind, "ports": ends}]
    return {"version": "3.4.12", "track_sections": sections, "switches": switches, **more}


def signal(id, track, position, direction, bounds):
    logic = [{"settings": {"Nf": bounds}}]
    return {"id": id, "track": track, "position": position, "direction": direction, "logical_signals": logic}


FOUR = ("A1", "A2", "B1", "B2")
POINT = railjson(
    "point_switch",
    *("A", "B1", "B2"),
    signals=[signal("home", "a", 490, "START_TO_STOP", "true"), signal("space", "b1", 80, "STOP_TO_START", "false")],
    buffer_stops=[{"id": "stop", "track": "b2", "position": 500}],
)


@pytest.mark.parametrize(
    ("kind", "curves"),
    [("crossing", set()), ("single_slip_switch", {"a1/b2"}), ("double_slip_switch", {"a1/b2", "a2/b1"})],
)
def test_railjson_crossings(write, kind, curves):
    assert paths(imported(write, railjson(kind, *FOUR)).layout, "w") == {"a1/b1", "a2/b2"} | curves


def test_railjson_switch_types_of_the_files_own(write):
    groups = {port: [{"src": "A", "dst": port}] for port in ("L", "M", "R")}
    file = railjson("three", "A", "L", "M", "R", extended_switch_types=[{"id": "three", "groups": groups}])
    assert paths(imported(write, file).layout, "w") == {"a/l", "a/m", "a/r"}


def test_railjson_keeps_signals_limits_slopes_and_wires(write):
    file = copy.deepcopy(POINT)
    file["track_sections"][0]["slopes"] = [{"begin": 0, "end": 100, "gradient": 10}]
    part = {"track": "a", "begin": 0, "end": 500}
    file["speed_sections"] = [
        {"id": "all", "speed_limit": 25, "track_ranges": [part]},
        {"id": "back", "speed_limit": 10, "track_ranges": [part | {"applicable_directions": "STOP_TO_START"}]},
    ]
    file |= {"electrifications": [{"id": "e", "track_ranges": [part]}], "level_crossings": [{"id": "lc"}]}
    result = imported(write, file)
    layout, a = result.layout, result.layout.tracks["a"]
    assert layout.switches["w"].to_data() == {"toe": "a", "normal": "b1", "reverse": "b2"}
    assert [(s.toward, s.offset_m, s.kind) for s in layout.signals.values()] == [("w", 10, "main"), ("w", 80, "block")]
    assert (a.reaches("w"), a.reaches(a.start)) == ([(100, 90, 10), (400, 90, 0)], [(400, 36, 0), (100, 36, -10)])
    assert (a.electrified, layout.tracks["b1"].electrified) == (True, False)
    assert warned(result, "no place", "level_crossings") and warned(result, "took it as a boundary", "b1.end")


def edited(file, *where, to):
    file = part = copy.deepcopy(file)
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = to
    return file


def part(id, kind, a, b, **more):
    return {"id": str(id), "name": f"p{id}", "type": kind, "aSide": a, "bSide": b, **more}


def road(id, a, b, **more):
    return part(id, "RailRoad", [a], [b], **{"length": 100, "sawMovementAllowed": True, "parkingAllowed": True} | more)


def tors(kind):
    roads = [road(1, 11, 5), road(2, 12, 5), road(3, 5, 13), road(4, 5, 14)]
    bumpers = [part(10 + n, "Bumper", [], [n]) for n in range(1, 5)]
    return {"trackParts": [*roads, part(5, kind, [1, 2], [3, 4]), *bumpers]}


@pytest.mark.parametrize(
    ("kind", "joined"),
    [
        ("Intersection", {"p1/p4", "p2/p3"}),
        ("HalfEnglishSwitch", {"p1/p3", "p1/p4", "p2/p4"}),
        ("EnglishSwitch", {"p1/p3", "p1/p4", "p2/p3", "p2/p4"}),
    ],
)
def test_tors_crossings(write, kind, joined):
    assert paths(imported(write, tors(kind)).layout, "p5") == joined


def test_tors_says_where_reversing_and_parking_are_allowed_and_the_rules_hold_to_it(write):
    file = edited(tors("HalfEnglishSwitch"), "trackParts", 3, "sawMovementAllowed", to=False)
    layout = imported(write, edited(file, "trackParts", 1, "parkingAllowed", to=False)).layout
    assert [ban.rule for ban in shunt(layout, "p1", "p2").obstacles] == ["NO-REVERSING"]
    [route] = shunt(layout, "p1", "p2", without=["NO-REVERSING"]).to_dict()["routes"]
    assert route["warnings"] == ["parking is not allowed on p2, so the consist must move on [NO-PARKING]"]


def test_tors_switches_may_touch_and_have_their_toe_on_either_side(write):
    parts = [road(1, 11, 5), road(2, 12, 5), part(5, "Switch", [1, 2], [6]), part(6, "Switch", [5], [3, 4])]
    parts += [road(3, 6, 13), road(4, 6, 14), *tors("")["trackParts"][5:]]
    layout = imported(write, {"trackParts": parts}).layout
    assert layout.switches["p5"].toe == layout.switches["p6"].toe
    assert shunt(layout, "p2", "p4").routes[0].length_m == 20


@pytest.mark.parametrize(
    ("file", "said"),
    [
        (edited(POINT, "version", to="9.0.0"), "station.dat:2: The RailJSON version is 9.0.0"),
        (edited(POINT, "switches", 0, "ports", "A", "track", to="gone"), "w refers to the track section gone"),
        (edited(POINT, "switches", 0, "switch_type", to="turntable"), "Switch w is of the type turntable"),
        (edited(POINT, "switches", 0, "switch_type", to="link"), "Switch w has the ports A, B1 and B2"),
        (edited(POINT, "signals", 0, "track", to="gone"), "home refers to the track section gone"),
        (edited(POINT, "signals", 0, "position", to=900), "home lies 900 m along a"),
        (edited(POINT, "signals", 0, "direction", to="UP"), 'signals home cannot have direction "UP"'),
        (edited(POINT, "signals", 1, "id", to="home"), "Two signals have the id home"),
        (edited(POINT, "track_sections", 1, to={"id": "b1"}), "track_sections b1 lacks 'length'"),
        (json.dumps(POINT)[:-30], "cut off in or after the element stop"),
        (json.dumps(POINT).replace('"length": 500', '"length": 5, "length": 6'), "'length' is repeated in a"),
        ('{"track_sections": ' + "[" * 100_000, "nested past"),
        (edited(tors("Intersection"), "trackParts", 0, "bSide", to=[99]), "RailRoad p1 (id 1) has the neighbour 99"),
        (edited(tors("Intersection"), "trackParts", 0, "bSide", to=[2]), "do not list each other"),
        (tors("Switch"), "Switch p5 (id 5) has 2 neighbours on side A and 2 on side B"),
        (tors("Turntable"), 'trackParts 5 cannot have type "Turntable"'),
    ],
    ids=range(16),
)
def test_bad_input_names_the_element(write, file, said):
    assert said in refusal(write, file)


def test_our_own_layout_may_be_json_too(write):
    layout = imported(write, POINT).layout
    assert pointsman.load_layout(write(json.dumps(layout.to_data()), "own.json")) == layout
