import bz2
import gzip

import pytest

from kb.formats.layouts import write_layout
from kb.formats.osm.junctions import junction
from pointsman import InputError, import_layout, load_layout
from tests.support.stations import OSM_FILES, shunt

# A line running north through switch 7, with a siding off to the east. Its ids are an editor's.
MAP = """<?xml version="1.0"?><osm version="0.6">
<node id="-1" lat="0" lon="0"/>
<node id="-2" lat="0.001" lon="0"><tag k="railway" v="signal"/><tag k="ref" v="N1;X"/>
  <tag k="railway:signal:main" v="DE-ESO:hp"/><tag k="railway:signal:direction" v="backward"/></node>
<node id="-3" lat="0.003" lon="0"><tag k="railway" v="switch"/><tag k="ref" v="7"/></node>
<node id="-4" lat="0.005" lon="0"/>
<node id="-5" lat="0.005" lon="0.0002"><tag k="railway" v="buffer_stop"/></node>
<node id="-6" lat="0.009" lon="0"/>
<way id="-1"><nd ref="-1"/><nd ref="-2"/><nd ref="-3"/><nd ref="-4"/><nd ref="-99"/><nd ref="-6"/>
  <tag k="railway" v="rail"/><tag k="maxspeed" v="25 mph"/></way>
<way id="-2"><nd ref="-5"/><nd ref="-3"/><tag k="railway" v="rail"/><tag k="railway:track_ref" v="2"/></way>
<way id="-3"><nd ref="-4"/><nd ref="-6"/><tag k="railway" v="tram"/></way>
</osm>"""


def test_a_small_map(write):
    imported = import_layout(write(MAP, "any-name.txt"))
    layout, switch, signal = imported.layout, imported.layout.switches["7"], imported.layout.signals["N1"]
    toe = layout.tracks[switch.toe]
    assert (switch.reverse, toe.length_m, toe.speed_kmh) == ("2", 331.72, 40.2)
    assert (signal.track, signal.toward, signal.offset_m) == (switch.toe, toe.other_end("7"), 110.57)
    assert (len(layout.tracks), imported.kept["buffer_stops"], layout.reverse_at) == (3, 1, "anywhere")
    assert any("broke it at the gap" in warning for warning in imported.warnings)


@pytest.mark.parametrize(
    ("kind", "paths", "guessed"), [("double_slip", 4, False), ("single_slip", 3, True), ("", 4, True)]
)
def test_four_legs(kind, paths, guessed):
    found = junction({"a": 178, "b": -176, "c": -2, "d": 4}, {"railway": "switch", "railway:switch": kind})
    assert {"".join(sorted(path)) for path in found.paths[:2]} == {"ac", "bd"}
    assert (len(found.paths), bool(found.guess)) == (paths, guessed)


def test_branches_whose_toe_is_off_the_map_are_not_joined(write):
    layout = import_layout(write(MAP.replace('<nd ref="-1"/><nd ref="-2"/>', ""), "cut.osm")).layout
    assert sorted(map(len, layout.tracks_at.values())) == [1, 1, 1, 1]


def test_a_terminus_cannot_be_crossed_without_reversing(imported):
    decision = shunt(imported("helsinki.osm.pbf").layout, "005", "009", length_m=150)
    assert [route.reversals for route in decision.routes] == [1] * 5


@pytest.mark.parametrize("name", OSM_FILES)
def test_real_maps(name, imported, tmp_path):
    result, (km, *counts) = imported(name), OSM_FILES[name]
    assert result.kept["length_m"] == pytest.approx(km * 1000, rel=0.01)
    assert [
        result.read[kind] for kind in ("switches", "double_slips", "crossings", "signals", "buffer_stops")
    ] == counts
    write_layout(result.layout, tmp_path / "out.yaml")
    assert load_layout(tmp_path / "out.yaml") == result.layout


@pytest.mark.parametrize("name", ["helsinki.osm.pbf", "bad-hersfeld.osm.gz"])
def test_a_cut_off_map_is_refused_and_the_old_layout_kept(name, osm_folder, write):
    output = write("old", "out.yaml")
    with pytest.raises(InputError, match="cut off or damaged"):
        import_layout(write((osm_folder / name).read_bytes()[:300_000], name), output)
    assert output.read_text() == "old"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_file_that_unpacks_without_end_is_refused(write, pack):
    bomb = pack(b"<osm version='0.6'>") + pack(b" " * 2**20) * 2000
    with pytest.raises(InputError, match="limit of 200 times its size"):
        import_layout(write(bomb, "bomb.osm"))


def test_nodes_are_found_in_any_order(write):
    lines = MAP.replace('"-', '"').splitlines()
    backwards = [lines[0], lines[7], lines[6], lines[5], lines[4], *lines[2:4], lines[1], *lines[8:]]
    ordered, shuffled = (load_layout(write("\n".join(text), "map.osm")) for text in (lines, backwards))
    assert shuffled == ordered
    assert sorted(track.length_m for track in ordered.tracks.values()) == [221.15, 222.27, 331.72]


def double_line(lat, first_way=""):
    """Two tracks that run north for 3 km, the second to the east."""
    nodes = (
        f'<node id="{2 * n + end + 1}" lat="{lat + 0.03 * end}" lon="{9.2 + 0.00006 * n}"/>'
        for n in (0, 1)
        for end in (0, 1)
    )
    ways = (
        f'<way id="{n}"><nd ref="{2 * n - 1}"/><nd ref="{2 * n}"/><tag k="railway" v="rail"/>{more}</way>'
        for n, more in ((1, first_way), (2, ""))
    )
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes)}{"".join(ways)}</osm>'


@pytest.mark.parametrize(
    ("lat", "first_way", "keep", "north_on_the_east"),
    [
        (50, "", None, True),
        (45.5, "", None, False),
        (50, "", "left", False),
        (50, '<tag k="railway:preferred_direction" v="forward"/>', None, False),
    ],
)
def test_a_double_line_is_given_its_directions(lat, first_way, keep, north_on_the_east, write):
    layout = import_layout(write(double_line(lat, first_way), "line.osm"), keep=keep).layout
    ends = sorted((layout.nodes[track.normal_toward] for track in layout.tracks.values()), key=lambda end: end.x)
    assert [end.y > 1000 for end in ends] == [not north_on_the_east, north_on_the_east]
    assert [guess.bears_on for guess in layout.guesses].count("direction") == 1 and layout.origin.lat == lat
