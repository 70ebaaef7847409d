"""Shunting on the real maps: platforms, names on the ground, and a vehicle swept past standing wagons."""

import math
import random
import re
from functools import cache

import numpy as np
import pytest

import pointsman
from kb.formats.osm import convert
from kb.formats.osm.extract import extract
from pointsman.text.decisions import decision as as_text
from pointsman.text.shunting import shunt as shunt_text
from tests.support.stations import shunt

WIDTH_M = 3
MAPS = {"helsinki.osm.pbf": "pbf", "london-waterloo.osm.pbf": "pbf", "frankfurt-darmstadt.osm.pbf": "pbf"}
MAPS |= {"karlsruhe-kirchfeld.osm.pbf": "pbf", "bad-hersfeld.osm.gz": "osm.gz", "cologne.osm.pbf": "pbf"}
MAPS |= {"milan.osm.pbf": "pbf"}


def test_cologne_has_its_stations_and_platforms(imported):
    platforms = imported("cologne.osm.pbf").layout.platforms
    assert len({one.station for one in platforms} - {""}) == 48
    assert sorted(int(one.number) for one in platforms if one.station == "Köln Hauptbahnhof") == list(range(1, 12))
    assert max(one.to_m - one.from_m for one in platforms) < 700


def test_helsinki_has_a_platform_beside_each_numbered_track(imported):
    layout = imported("helsinki.osm.pbf").layout
    assert all(layout.tracks[f"{number:03}"].platform for number in range(1, 20))
    assert {(f"{n:03}", str(n), "Helsinki") for n in range(1, 20)} <= {
        (p.track, p.number, p.station) for p in layout.platforms
    }


def test_a_number_that_several_stations_use_says_which_it_means(imported):
    layout = imported("london-waterloo.osm.pbf").layout
    decision = shunt(layout, "platform:London Waterloo/3", "platform:London Waterloo/9", state={"blocked": ["1"]})
    [said] = [one.what for one in decision.assumptions if one.about == "1"]
    assert re.match(
        r"this was taken to mean platform 1 at Elephant & Castle, and not .*platform 1 at London Waterloo", said
    )


def test_points_are_given_in_running_order_and_no_connecting_piece_is_named(field_data):
    layout = pointsman.load_layout(field_data / "layouts" / "tors" / "kleine-binckhorst.json")
    [route] = shunt(layout, "64", "62", length_m=80, k=1).to_dict()["routes"]
    assert route["segments"][1]["instruction"][1:4] == [
        "Throw points Wissel979 reverse.",
        "Set slip Engels968_969 toward slip Engels966_967.",
        "Set slip Engels966_967 for 62.",
    ]


@pytest.mark.parametrize("name", ["london-waterloo.osm.pbf", "helsinki.osm.pbf", "frankfurt-darmstadt.osm.pbf"])
def test_no_code_is_said_outside_brackets(name, imported):
    layout, rng = imported(name).layout, random.Random(name)
    ids = [*layout.tracks, *layout.tracks_at, *layout.signals, *layout.equipment]
    codes = {id for id in ids if re.fullmatch(r"[tpjesq][a-z2-9]{4}|.+-[a-z2-9]*[a-z][a-z2-9]*", id)}
    for _ in range(25):
        answer = shunt(layout, *rng.sample(list(layout.tracks), 2), length_m=rng.choice([20, 150]), k=2).to_dict()
        text = re.sub(r"\([^()]*\)", "", "\n".join(as_text(answer, shunt_text, True)))
        assert codes.isdisjoint(re.findall(r"[\w/-]+", text)), text


def surveyed(path):
    """Each track's points, a metre apart, from the map's own nodes. No clearance is read."""
    converter = convert._Converter(extract(path, MAPS[path.name], ["rail"]), ["rail"])
    layout = converter.convert("", None).layout

    @cache
    def points(track):
        stretch = converter.stretches[track]
        line = np.array([converter.metres[node] for node in stretch.nodes])
        at = np.linspace(0, stretch.length_m, math.ceil(stretch.length_m) + 1)
        return at, np.column_stack([np.interp(at, stretch.along, line[:, axis]) for axis in (0, 1)])

    return layout, points


def swept(layout, route, length_m):
    """The part of each track that the leading end runs over, as (track, from_m, to_m)."""
    line, node, end = [], route.stance.toward, route.stance.short_of_m
    for name in reversed(route.stance.tracks):
        track = layout.tracks[name]
        line.insert(0, (name, node, end - track.length_m, end))
        node, end = track.other_end(node), end - track.length_m
    head = 0
    for segment in route.segments:
        for name in segment.tracks:
            track = layout.tracks[name]
            line.append((name, track.other_end(line[-1][1]), line[-1][3], line[-1][3] + track.length_m))
        began, head = head, head + segment.length_m
        for name, toward, near, far in line:
            low, high = max(near, began) - near, min(far, head) - near
            if low < high:
                yield (
                    (name, low, high)
                    if toward == layout.tracks[name].end
                    else (name, far - near - high, far - near - low)
                )
        under = [piece for piece in line if piece[3] > head - length_m + 1e-6 and piece[2] <= head]
        line = [(name, layout.tracks[name].other_end(node), -far, -near) for name, node, near, far in reversed(under)]
        head = length_m - head


@pytest.mark.parametrize("name", MAPS)
def test_a_swept_vehicle_touches_no_standing_wagon(name, osm_folder):
    """Wagons are stood at random near a junction, and a job is sent through it or past it."""
    (layout, points), rng = surveyed(osm_folder / name), random.Random(name)
    junctions, routes, refused, touches = sorted([*layout.switches, *layout.crossings]), 0, 0, []

    def part(track, low, high):
        at, xy = points(track)
        return xy[(low <= at) & (at <= high)]

    while routes < 200:
        junction = layout.junction(node := rng.choice(junctions))
        way = rng.sample(rng.choice(junction.paths), 2)
        beside = layout.tracks[other := rng.choice([leg for leg in layout.tracks_at[node] if leg not in way])]
        if (gap := rng.uniform(0, 90)) + 10 > beside.length_m:
            continue
        offset = round(gap if beside.start == node else beside.length_m - gap - 10, 2)
        state = {"occupied": {other: {"length_m": 10, "offset_m": offset}}}
        near = {"DETOUR.extra_m": 300}
        decision = shunt(
            layout, *way, length_m=5, state=state, k=1, params=near, without=["FIND-REMEDY", "FIND-OBSTACLE"]
        )
        refused += not decision.routes
        for route in decision.routes:
            routes += 1
            for track, low, high in swept(layout, route, 5):
                apart = np.linalg.norm(part(track, low, high)[:, None] - part(other, offset, offset + 10), axis=2)
                # The one exception: on the wagons' own line it may stop buffer to buffer with them.
                in_line = track == other or {track, other} in map(set, junction.paths)
                if apart.min(initial=math.inf) < WIDTH_M and not in_line:
                    touches.append((node, other, gap, track))
    assert (touches, refused > 10) == ([], True)


def test_a_report_describes_a_track_that_has_no_name(imported, tmp_path):
    layout, log = imported("london-waterloo.osm.pbf").layout, pointsman.AuditLog(tmp_path / "log.sqlite")
    ends = "platform:London Waterloo/3", "platform:London Waterloo/9"
    decision = pointsman.shunt(layout, *ends, length_m=160, k=1, audit=log)
    pointsman.write_report(log.show(decision.id), tmp_path / "page.html")
    assert "running line: the 832 m running line (tq9kr)" in (tmp_path / "page.html").read_text()
