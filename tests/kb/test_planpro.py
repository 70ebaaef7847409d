"""PlanPro files: small ones written here, and DB's sample station."""

import csv

import pytest

import pointsman
from kb.formats.clearances import with_clearances
from kb.formats.imported import Guesses
from kb.model.bearings import line_from
from tests.support.foreign import changed, imported, paths, refusal, warned
from tests.support.planpro import at, edges, plan, points, station, thing
from tests.support.samples import zipped

LEGS = "a wa Ende p Spitze 100, b wb Ende q Spitze 100, c r Spitze ec Ende 100, d s Spitze ed Ende 100"


def test_things_have_the_names_on_the_plan(write):
    layout = imported(write, station()).layout
    assert (layout.switches["W1"].normal, layout.switches["W1"].reverse) == ("W1L", "W1R")
    assert [(name, one.kind, one.offset_m) for name, one in layout.signals.items()] == [
        ("60A", "main", 300),
        ("L1", "shunt", 70),
        ("N1", "main", 300),
    ]
    assert layout.equipment["Gs1"].to_data() == {"kind": "derailer", "track": "W1R", "at_m": 60, "toward": "W1"}
    assert [part.to_data() for part in layout.sections["G1"]] == [{"track": "W1L", "from_m": 50, "to_m": 500}]
    assert layout.node_kind(layout.tracks["W1R"].end) == "buffer stop"


def test_the_zip_file_gives_what_its_xml_does(write):
    assert imported(write, zipped({"content.xml": station(), "manifest.xml": ""})) == imported(write, station())


def test_the_plan_is_compared_with_the_table(write):
    found = pointsman.interlocking(write(station(), "plan.xml"), audit=False).comparison
    assert found["agrees"] and len(found["same"]) == len(found["overlaps"]["same"]) == len(found["flanks"]["same"]) == 1


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [("<Wert>220<", "<Wert>180<", "overlaps"), ("<Wert>id-Gs1</Wert></ID_Fla", "<Wert>id-W1</Wert></ID_Fla", "flanks")],
)
def test_what_the_plan_lists_never_changes_the_table(write, old, new, key):
    texts = station(), changed(station(), old, new)
    before, after = (pointsman.interlocking(write(text, "plan.xml"), audit=False) for text in texts)
    assert before.routes == after.routes
    assert len(after.comparison[key]["different"]) == 1 and not after.comparison["agrees"]


def test_a_double_slip_is_two_switches_with_its_two_names(write):
    inside = "pr p Links r Links 30, ps p Rechts s Links 30, qr q Links r Rechts 30, qs q Rechts s Rechts 30"
    ab = points("AB", at("pr", 0) + at("ps", 0), at("qr", 0) + at("qs", 0), installation="slip")
    cd = points("CD", at("pr", 30) + at("qr", 30), at("ps", 30) + at("qs", 30), installation="slip")
    result = imported(write, plan(edges(f"{LEGS}, {inside}"), ab, cd))
    switches, tracks = result.layout.switches, result.layout.tracks
    assert switches.keys() == {"AB", "CD"} and switches["AB"].toe == switches["CD"].toe
    assert sorted(track.length_m for track in tracks.values()) == [0, 115, 115, 115, 115]
    assert tracks[switches["AB"].normal].start == "AB"  # the blades at p and q choose between c and d
    assert warned(result, "double slip", "AB")


def test_the_straights_of_a_single_slip_cross(write):
    lines = "a wa Ende p Spitze 100, c p Links ec Ende 130, b wb Ende s Links 130, d s Spitze ed Ende 100"
    blades = [
        points(name, at(edge, far), installation="slip") for name, edge, far in (("AB", "c", 0), ("CD", "b", 130))
    ]
    layout = imported(write, plan(edges(f"{lines}, curve p Rechts s Rechts 30"), *blades)).layout
    assert [layout.node_kind(node) for node in layout.crossings] == ["diamond"]
    assert sorted(track.length_m for track in layout.tracks.values()) == [15, 15, 30, 100, 100, 115, 115]


def test_a_crossing_joins_two_edges_that_share_no_node(write):
    crossing = points("Kr1", at("a", 40) + at("b", 70), part="Kreuzung")
    layout = imported(write, plan(edges("a w Ende e Ende 100, b n Ende s Ende 100"), crossing)).layout
    assert paths(layout, "Kr1") == {"a.1/a.2", "b.1/b.2"}


def test_heights_give_gradients(write):
    heights = (
        thing("Hoehenpunkt", f"h{far}", "Hoehenpunkt_Allg/Hoehenpunkt_Hoehe", height, more=at("a", far))
        for far, height in ((0, 100), (1000, 104))
    )
    assert imported(write, plan(edges("a w Ende e Ende 1000"), *heights)).layout.tracks["a"].gradient_permille == 4


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<Wert>id-N1</Wert></ID_Ziel>", "<Wert>gone</Wert></ID_Ziel>", "<Fstr_Fahrweg> way refers in ID_Ziel to gone"),
        ("<ID_TOP_Kante><Wert>in<", "<ID_TOP_Kante><Wert>n<", "<Signal> 60A refers in ID_TOP_Kante to n, which is a"),
        ("<Wert>600</Wert></Abstand>", "<Wert>1600</Wert></Abstand>", "<Signal> 60A lies 1600 m along"),
        ("<Wert>900</Wert></TOP_Laenge>", "<Wert>far</Wert></TOP_Laenge>", "<TOP_Kante> in has 'far'"),
        ("<Wert>Rechts<", "<Wert>Links<", "<TOP_Knoten> n joins 3 edges"),
        ("<Wert>fma<", "<Wert>stop<", "has the same id as the Gleis_Abschluss"),
    ],
)
def test_a_fault_is_given_with_its_element(write, old, new, words):
    assert words in refusal(write, changed(station(), old, new))


def test_a_plan_that_is_cut_off_is_refused(write):
    assert "cut off inside" in refusal(write, station()[:2000])
    assert "damaged or cut short" in refusal(write, zipped({"content.xml": station()})[:300])


def test_fouling_points_from_coordinates_are_near_the_markers(field_data):
    layout = pointsman.load_layout(field_data / "interlocking" / "p-hausen.planpro")
    with (field_data / "interlocking" / "fouling.csv").open() as file:
        marked = {
            row["switch"]: float(row["toe_to_marker_m"]) for row in csv.DictReader(file) if row["toe_to_marker_m"]
        }
    assert {name: layout.switches[name].clearance_m for name in marked} == pytest.approx(marked, abs=0.2)
    bare = {name: switch.model_copy(update={"clearance_m": None}) for name, switch in layout.switches.items()}
    lines = {name: line_from(layout, name, track.start) for name, track in layout.tracks.items()}
    measured = with_clearances(layout.model_copy(update={"switches": bare}), lines, Guesses()).switches
    errors = [abs(measured[name].clearance_m - metres) for name, metres in marked.items()]
    assert len(errors) == 23 and max(errors) < 2.5 and sum(errors) / len(errors) < 1
