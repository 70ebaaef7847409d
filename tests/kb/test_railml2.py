import pytest

from tests.support.foreign import changed, imported, paths, refusal, warned


def track(id, length, begin="", end="", junctions="", more="", start=0, attributes=""):
    return f"""<track id="{id}" {attributes}><trackTopology>
        <trackBegin id="{id}b" pos="{start}">{begin}</trackBegin><trackEnd id="{id}e" pos="{length}">{end}</trackEnd>
        <connections>{junctions}</connections></trackTopology>{more}</track>"""


def link(id, ref, more=""):
    return f'<connection id="{id}" ref="{ref}" {more}/>'


def railml(*tracks, version="2.4", more=""):
    head = f'<railml xmlns="https://www.railml.org/schemas/2018" version="{version}">'
    return f"{head}<infrastructure id='i'>{more}<tracks>{''.join(tracks)}</tracks></infrastructure></railml>"


def switch(id, pos, *connections, more=""):
    return f'<switch id="{id}" pos="{pos}" {more}>{"".join(connections)}</switch>'


OUT, IN = 'orientation="outgoing"', 'orientation="incoming"'
SIGNALS = """<ocsElements><signals>
    <signal id="up" name="A" pos="300" dir="up" type="main"/><signal id="down" pos="320" dir="down" type="shunting"/>
    <signal id="far" pos="10" dir="up" type="distant"/><signal id="lost" pos="20" type="main"/>
    <signal id="space" pos="900" dir="up" type="combined" function="blocking"/>
    </signals><derailers><derailer id="d1" pos="5"/></derailers></ocsElements>"""
LOOP = railml(
    track(
        "main",
        1000,
        '<openEnd id="west"/>',
        '<bufferStop id="east"/>',
        switch("w2", 700, link("c3", "c4", IN)) + switch("w1", 300, link("c1", "c2", OUT)),
        SIGNALS,
    ),
    track("loop", 420, link("c2", "c1"), link("c4", "c3"), attributes='type="connectingTrack" mainDir="down"'),
)


def test_a_track_is_cut_at_its_switches_and_the_toe_follows_the_orientation(write):
    result = imported(write, LOOP)
    layout = result.layout
    lengths = {name: track.length_m for name, track in layout.tracks.items()}
    assert lengths == {"main.1": 300, "main.2": 400, "main.3": 300, "loop": 420}
    assert layout.switches["w1"].to_data() == {"toe": "main.1", "normal": "main.2", "reverse": "loop"}
    assert layout.switches["w2"].to_data() == {"toe": "main.3", "normal": "main.2", "reverse": "loop"}
    assert (layout.boundaries, layout.node_kind("east")) == (("west",), "buffer stop")
    assert (layout.tracks["loop"].tags, layout.tracks["loop"].normal_toward) == (("crossover",), "w1")
    assert {name: signal.to_data() for name, signal in layout.signals.items()} == {
        "A": {"track": "main.1", "toward": "w1"},
        "down": {"track": "main.2", "toward": "w1", "offset_m": 20, "kind": "shunt"},
        "space": {"track": "main.3", "toward": "east", "offset_m": 100, "kind": "block"},
    }
    assert result.read["signals"] == 5
    assert warned(result, "stops nothing", "far") and warned(result, "no direction", "lost")
    assert result.layout.equipment["d1"].kind == "derailer"


def crossing(kind, before="", after=""):
    junction = f"""<crossing id="x" pos="100" type="{kind}">
        {link("c1", "c2", f"{IN} {before}")}{link("c3", "c4", f"{OUT} {after}")}</crossing>"""
    return railml(
        track("m", 200, junctions=junction), track("a", 50, end=link("c2", "c1")), track("b", 60, link("c4", "c3"))
    )


@pytest.mark.parametrize(
    ("file", "curves", "guessed"),
    [
        (crossing("simpleCrossing"), set(), False),
        (crossing("doubleSwitchCrossing"), {"b/m.1", "a/m.2"}, False),
        (crossing("simpleSwitchCrossing", after='passable="false"'), {"a/m.2"}, False),
        (crossing("simpleSwitchCrossing", before='passable="true"'), {"a/m.2"}, False),
        (crossing("simpleSwitchCrossing", before='passable="false"'), {"b/m.1"}, False),
        (crossing("simpleSwitchCrossing"), {"b/m.1"}, True),
    ],
    ids=range(6),
)
def test_crossings_and_slips(write, file, curves, guessed):
    result = imported(write, file)
    assert paths(result.layout, "x") == {"m.1/m.2", "a/b"} | curves
    assert warned(result, "single slip", "x") == guessed
    assert all(result.read[kind] == result.kept[kind] for kind in ("switches", "double_slips", "crossings"))


def test_a_crossing_written_on_both_its_tracks_is_one(write):
    halves = [
        f'<crossing id="x{n}" pos="40" type="simpleCrossing">{link(f"c{n}", f"c{3 - n}")}</crossing>' for n in (1, 2)
    ]
    layout = imported(write, railml(track("a", 90, junctions=halves[0]), track("b", 80, junctions=halves[1]))).layout
    assert paths(layout, "x1") == {"a.1/a.2", "b.1/b.2"}


@pytest.mark.parametrize("straight_on_is_a_branch", [False, True])
def test_a_switch_at_a_track_end_leaves_no_empty_track(write, straight_on_is_a_branch):
    branch, onward = link("c1", "c2", OUT), link("c3", "c4", f'{OUT} course="straight"')
    end, junction = (
        ("", switch("w", 100, branch, onward)) if straight_on_is_a_branch else (onward, switch("w", 100, branch))
    )
    file = railml(
        track("a", 100, "", end, junction), track("b", 70, link("c4", "c3")), track("c", 80, link("c2", "c1"))
    )
    layout = imported(write, file).layout
    assert list(layout.tracks) == ["a", "b", "c"]
    assert layout.switches["w"].to_data() == {"toe": "a", "normal": "b", "reverse": "c"}


def test_a_three_way_switch_two_switches_joined_directly_and_a_balloon_loop(write):
    three = switch("w", 50, link("c1", "c2", OUT), link("c3", "c4", OUT))
    file = railml(
        track("a", 100, junctions=three),
        track("b", 70, link("c2", "c1")),
        track(
            "c",
            500,
            end=link("c6", "c5"),
            junctions=switch("v", 30, link("c4", "c3", IN)) + switch("u", 90, link("c5", "c6", OUT)),
        ),
    )
    layout = imported(write, file).layout
    assert paths(layout, "w") == {"a.1/a.2", "a.1/b", "a.1/c4"}
    assert layout.tracks["c4"].length_m == 0
    assert layout.switches["u"].to_data() == {"toe": "c.2", "normal": "c.3", "reverse": "c.4"}
    assert layout.tracks["c.3"].length_m == layout.tracks["c.4"].length_m == 205


def test_what_holds_along_a_track_is_kept_from_wherever_its_positions_begin(write):
    elements = """<trackElements>
        <speedChanges><speedChange id="v1" pos="1400" dir="up" vMax="60"/>
          <speedChange id="v2" pos="1700" dir="up" vMax="end"/>
          <speedChange id="v3" pos="1400" dir="down" vMax="40"/></speedChanges>
        <gradientChanges><gradientChange id="g2" pos="1700" slope="-5"/>
          <gradientChange id="g1" pos="1000" slope="10"/></gradientChanges>
        <radiusChanges><radiusChange id="r1" pos="1000" radius="0"/>
          <radiusChange id="r2" pos="1500" radius="-300"/></radiusChanges>
        <platformEdges><platformEdge id="p" name="2" pos="1100" length="200" ocpRef="o"/></platformEdges>
        <tunnels><tunnel id="t" pos="1800" length="50"/></tunnels>
        <serviceSections><serviceSection id="s" pos="1000" length="90" parking="false"/></serviceSections>
        </trackElements><infraAttrGroupRefs><infraAttrGroupRef ref="usual"/></infraAttrGroupRefs>"""
    more = """<infraAttrGroups><infraAttributes id="usual"><electrification type="overhead"/>
        <speeds><speed vMax="120"/></speeds></infraAttributes></infraAttrGroups>
        <operationControlPoints><ocp id="o" name="Tromsø"/></operationControlPoints>"""
    ends = '<geoCoord coord="60 10"/>', '<geoCoord coord="60.009 10"/>'
    layout = imported(write, railml(track("a", 2000, *ends, more=elements, start=1000), more=more)).layout
    a = layout.tracks["a"]
    assert a.reaches(a.end) == [(400, 120, 10), (300, 60, 10), (300, 120, -5)]
    assert a.reaches(a.start) == [(300, 120, 5), (300, 120, -10), (400, 40, -10)]
    assert (a.length_m, a.speed_kmh, a.gradient_permille, a.radius_m) == (1000, 40, 5.5, 300)
    assert (a.electrified, a.platform, a.station, a.tags) == (True, "2", "Tromsø", ("no_parking", "tunnel"))
    assert (layout.nodes[a.end].x, round(layout.nodes[a.end].y)) == (0, 1001)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_it_reads_the_same_however_it_was_saved(write, encoding):
    text = changed(LOOP, 'name="A"', 'name="Å"')
    saved = f'  <?xml version="1.0" encoding="ISO-8859-1"?>\n{text}'.replace("\n", "\r\n").encode(encoding)
    assert imported(write, saved).layout == imported(write, text).layout


LAUGHS = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))


@pytest.mark.parametrize(
    ("file", "said"),
    [
        (LOOP[: LOOP.index('ref="c2"')], "cut off inside <"),
        (LOOP[: LOOP.index("<derailers>")], "cut off inside <ocsElements> in <track> main"),
        (changed(LOOP, "</signals>", "</signal>"), "broken inside <signals> in <track> main"),
        (changed(LOOP, 'ref="c2"', 'ref="c9"'), ":3: <connection> c1 refers to c9, which is not in the file"),
        (changed(LOOP, 'ref="c2"', 'ref="loop"'), "refers to loop, which is a track"),
        (changed(LOOP, 'ref="c2"', 'ref="c4"'), "is joined both to"),
        (changed(LOOP, 'pos="700"', 'pos="1,700"'), "<switch> w2 has pos='1,700', which is not a number"),
        (changed(LOOP, 'pos="700"', 'pos="1700"'), "w2 lies 1700 m along main, which is 1000 m long"),
        (changed(LOOP, 'id="loop"', 'id="main"'), "<track> main has the same id as the track on line 1"),
        (changed(LOOP, '"2.4"', '"2.9"'), "<railml> has the version 2.9"),
        (railml(), "holds no track"),
        (f'<!DOCTYPE railml [<!ENTITY e0 "ha">{LAUGHS}]>' + changed(LOOP, '"A"', '"&e11;"'), "entity 'e0'"),
        ('<!DOCTYPE railml [<!ENTITY x SYSTEM "other.txt">]>' + changed(LOOP, "<tracks>", "<tracks>&x;"), "entity 'x'"),
        ("<html><body/></html>", "begins with <html>"),
        ("<railml>" + "<a>" * 100_000, "past the limit of 256 levels"),
    ],
    ids=range(15),
)
def test_bad_input_names_the_element(write, file, said):
    assert said in refusal(write, file)


def test_an_outside_definition_is_not_read(write):
    outside = write('<!ENTITY x "from outside">', "outside.dtd")
    file = f'<!DOCTYPE railml SYSTEM "{outside}">' + changed(
        LOOP, "<infrastructure", "<metadata><rights>&x;</rights></metadata><infrastructure"
    )
    assert imported(write, file).layout.credit == ""


def test_routes_are_read_to_be_compared_with(write):
    def route(id, *positions):
        set_ = "".join(f'<switchAndPosition switchRef="{switch}" switchPosition={lie}/>' for switch, lie in positions)
        return f'<route id="{id}" entryRef="up" exitRef="east">{set_}</route>'

    routes = (
        route("ahead", ("w1", '"straight"'), ("w2", '"right" flankProtection="true"')),
        route("round", ("w1", '"left"'), ("w2", '"right"')),
        route("odd", ("w1", '"right"'), ("w9", '"left"')),
    )
    text = changed(LOOP, 'ref="c2"', 'ref="c2" course="left"')
    text = changed(text, "</tracks>", f"</tracks><routes>{''.join(routes)}</routes>")
    result = imported(write, text)
    assert [(found.starts, found.ends) for found in result.routes] == [(("A",), ("east",))] * 3
    assert [found.points for found in result.routes] == [
        {"w1": ("normal",)},
        {"w1": ("reverse",), "w2": ("reverse",)},
        {"w9": ()},
    ]
    assert warned(result, "is not compared", "odd (w1)") and warned(result, "not in the file", "odd (w9)")
