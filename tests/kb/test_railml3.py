import pytest

import pointsman
from tests.support.foreign import JUNCTION, changed, imported, paths, refusal, warned
from tests.support.stations import shunt


def with_assets(assets, text=JUNCTION):
    return changed(text, "<borders>", f"{assets}<borders>")


def over(element, more="", direction="both"):
    part = f'<associatedNetElement netElementRef="{element}" {more}/>'
    return f'<linearLocation applicationDirection="{direction}">{part}</linearLocation>'


@pytest.mark.parametrize("version", ["3.1", "3.2", "3.3"])
def test_relations_make_the_switch_and_signals_face_as_they_apply(write, version):
    layout = imported(write, JUNCTION.replace("3.2", version)).layout
    assert layout.switches["W1"].paths == (("line", "platform1"), ("line", "platform2"))
    assert layout.switches["W1"].clockwise == ("line", "platform1", "platform2")
    places = {name: (signal.track, signal.toward, signal.offset_m) for name, signal in layout.signals.items()}
    assert places == {"A": ("line", "W1", 200), "P1": ("platform1", "W1", 40), "P2": ("platform2", "W1", 50)}
    assert (layout.boundaries, layout.tracks["platform2"].start) == (("west",), "end2")


@pytest.mark.parametrize(("navigability", "inward"), [("AB", True), ("BA", False)])
def test_a_one_way_relation_is_taken_one_way(write, navigability, inward):
    layout = imported(write, changed(JUNCTION, '"Both"', f'"{navigability}"')).layout
    answers = shunt(layout, "line", "platform1"), shunt(layout, "platform1", "line")
    assert [answer.status == "found" for answer in answers] == [inward, not inward]
    assert [ban.rule for ban in answers[inward].obstacles] == ["CT3"]
    segments = pointsman.table(layout).segments
    assert ("A-end1" in segments, "P1-west" in segments) == (inward, not inward)


def four_ways(*pairs, asset=""):
    elements = "".join(f'<netElement id="{id}" length="100"/>' for id in "abcd")
    relations = "".join(
        f"""<netRelation id="{one}{other}" positionOnA="1" positionOnB="0" navigability="Both">
        <elementA ref="{one}"/><elementB ref="{other}"/></netRelation>"""
        for one, other in pairs
    )
    return f"""<railML version="3.1"><infrastructure><topology><netElements>{elements}</netElements>
        <netRelations>{relations}</netRelations></topology>
        <functionalInfrastructure><all>{asset}</all></functionalInfrastructure></infrastructure></railML>"""


STRAIGHT = '<straightBranch netRelationRef="ac"/><straightBranch netRelationRef="bd"/>'


def test_a_single_slip_has_three_paths_with_the_straight_ones_first(write):
    slip = f'<switchIS id="x" type="singleSwitchCrossing">{STRAIGHT}<turningBranch netRelationRef="ad"/></switchIS>'
    layout = imported(write, four_ways("ad", "ac", "bd", asset=slip)).layout
    assert layout.crossings["x"].paths == (("a", "c"), ("b", "d"), ("a", "d"))


def test_a_diamond_is_one_node_though_no_relation_joins_its_two_ways(write):
    layout = imported(write, four_ways("ac", "bd", asset=f'<crossing id="x">{STRAIGHT}</crossing>')).layout
    assert (paths(layout, "x"), layout.node_kind("x")) == ({"a/c", "b/d"}, "diamond")


def test_what_is_laid_over_the_elements_is_kept(write):
    assets = f"""<all>
        <speedSection id="v1" maxSpeed="80">{over("line")}</speedSection>
        <speedSection id="v2" maxSpeed="30">{over("line", 'posBegin="800" posEnd="500"', "normal")}</speedSection>
        <speedSection id="v3" maxSpeed="10" isTemporary="true">{over("line")}</speedSection>
        <gradientCurve id="g" gradient="4">{over("platform2", 'keepsOrientation="false"')}</gradientCurve>
        <horizontalCurve id="h" radius="-190">{over("platform2")}</horizontalCurve>
        <electrificationSection id="e1x">{over("line")}{over("platform1", 'posEnd="100"')}</electrificationSection>
        <platformEdge id="p"><name name="1"/>{over("platform1", 'intrinsicCoordBegin="0.5"')}</platformEdge>
        <track id="t" type="connectingTrack" mainDirection="reverse"><name name="Bay"/>{over("platform2")}</track>
        <serviceSection id="park" allowsParking="true">{over("platform2")}</serviceSection>
        <derailerIS id="d"/></all>"""
    result = imported(write, with_assets(assets))
    line, one, two = (result.layout.tracks[name] for name in ("line", "platform1", "platform2"))
    assert (line.reaches("W1"), line.reaches("west")) == ([(500, 80, 0), (300, 80, 0)], [(300, 30, 0), (500, 80, 0)])
    assert (line.electrified, one.electrified, two.electrified, one.platform) == (True, False, None, "1")
    assert (two.gradient_permille, two.radius_m, two.label, two.normal_toward) == (-4, 190, "Bay", "end2")
    assert two.tags == ("crossover", "parking")
    assert warned(result, "temporary", "v3") and warned(result, "<derailerIS>", "d")
    assert warned(result, "part of a track is electrified", "platform1")


def test_lengths_come_from_the_track_where_elements_have_none(write):
    text = changed(changed(JUNCTION, ' length="800"', ""), ' length="250"', "")
    track = f'<all><track id="t">{over("line")}{over("platform1")}<length type="physical" value="1000"/></track></all>'
    result = imported(write, with_assets(track, text))
    assert [track.length_m for track in result.layout.tracks.values()] == [700, 300, 100]
    assert warned(result, "took its track's", "line") and warned(result, "took 100 m", "platform2")


def test_a_buffer_stop_short_of_the_end_shortens_the_track(write):
    result = imported(write, changed(JUNCTION, 'pos="300"', 'pos="290"'))
    assert (result.layout.tracks["platform1"].length_m, result.layout.tracks["platform1"].end) == (290, "end1")
    assert warned(result, "leads nowhere", "10 m behind end1")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('<elementB ref="platform1"', '<elementB ref="gone"', "<elementB> in <netRelation> r1 refers to gone"),
        ('netElementRef="line" app', 'netElementRef="gone" app', "<spotLocation> l4 refers to gone"),
        ('netRelationRef="r2"', 'netRelationRef="gone"', "<rightBranch> in <switchIS> w1 refers to gone"),
        ('<refersTo ref="s2"', '<refersTo ref="gone"', "<signalIL> il_s2 refers to gone"),
        ('"Both"', '"Some"', "<netRelation> r1 has navigability='Some'"),
        ('positionOnA="1"', 'positionOnA="0.5"', "<netRelation> r1 joins a net element between its ends"),
        ('length="800"', 'length="-8"', "Track line is -8 m long"),
        ('version="3.2"', 'version="4.0"', "<railML> has the version 4.0"),
        ("</topology>", "<networks><network id='n'><level/></network></networks></topology>", "n has no Micro level"),
    ],
)
def test_bad_input_names_the_element(write, old, new, said):
    assert said in refusal(write, changed(JUNCTION, old, new))


@pytest.mark.parametrize("position", ['"indifferent"', '"left" isNegated="true"'])
def test_a_route_that_names_no_one_position_is_not_held_to_one(write, position):
    routes = imported(write, changed(JUNCTION, 'inPosition="left"', f"inPosition={position}")).routes
    assert [bool(route.points) for route in routes[:2]] == [False, True]
