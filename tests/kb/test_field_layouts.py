"""The real railML, RailJSON and TORS files, and the routes that they publish."""

import json
import re

import pytest

import pointsman
from tests.support.foreign import FIELD_FILES, imported, warned


@pytest.fixture(scope="module")
def folder(field_data):
    return field_data / "layouts"


@pytest.mark.parametrize("name", FIELD_FILES)
def test_each_imports_whole_and_the_warnings_account_for_the_rest(folder, write, name):
    result, (km, *counts) = imported(write, (folder / name).read_bytes()), FIELD_FILES[name]
    kinds = ("switches", "double_slips", "crossings", "signals", "buffer_stops")
    assert [result.read[kind] for kind in kinds] == counts
    assert result.kept["length_m"] == pytest.approx(km * 1000, rel=0.02)

    def accounted(words):
        return sum(int(found[1]) for w in result.warnings if (found := re.search(rf"{words} \((\d+)\)", w)))

    lost = [0, 0, 0, accounted("signal.*: left out"), accounted("buffer stop is named.*")]
    assert [result.read[kind] - result.kept[kind] for kind in kinds] == lost


@pytest.mark.parametrize(("name", "count"), [("tiny_infra", 8), ("small_infra", 70), ("overlapping_routes", 12)])
def test_railjson_routes_come_out_with_their_switch_positions(folder, write, name, count):
    file = json.loads((folder / "railjson" / f"{name}.json").read_text())
    segments = pointsman.table(imported(write, file | {"routes": []}).layout).to_dict()["segments"]
    # Worked out here from the file alone, so that a fault in the comparison cannot hide one in the table.
    stands_for = {stop["id"]: stop["id"] for stop in file["buffer_stops"]}
    for signal in file["signals"]:
        sign = 1 if signal["direction"] == "START_TO_STOP" else -1
        near = [
            ((d["position"] - signal["position"]) * sign, d["id"])
            for d in file["detectors"]
            if d["track"] == signal["track"]
        ]
        stands_for[signal["id"]] = min(pair for pair in near if pair[0] >= 0)[1]
    ports = {switch["id"]: {end["track"]: port for port, end in switch["ports"].items()} for switch in file["switches"]}

    def group(node, lie):
        return (
            "_".join(sorted(ports[node][t] for t in lie))
            if isinstance(lie, list)
            else {"normal": "A_B1", "reverse": "A_B2"}[lie]
        )

    ours = [
        (stands_for[s["start"]], stands_for[s["end"]], sorted((n, group(n, lie)) for n, lie in s["points"].items()))
        for s in segments
    ]
    theirs = [
        (
            r["entry_point"]["id"],
            r["exit_point"]["id"],
            sorted(p for p in r["switches_directions"].items() if p[1] != "STATIC"),
        )
        for r in file["routes"]
    ]
    assert sorted(ours) == sorted(theirs) and len(ours) == count
    found = pointsman.table(folder / "railjson" / f"{name}.json").comparison
    assert (found.agrees, len(found.same)) == (True, count)


@pytest.mark.parametrize(("name", "count"), [("railaid-example-1", 14), ("railaid-example-3", 33)])
def test_railaid_routes_come_out(folder, write, name, count):
    file = folder / "railml3" / f"{name}.railml"
    bare = imported(write, re.sub(r"<routes>.*</routes>", "", file.read_text(), flags=re.DOTALL))
    table = pointsman.table(bare.layout, compare=file)
    assert not bare.routes and table.comparison.agrees and len(table.comparison.same) == count
    assert sum(s.start_kind == s.end_kind == "signal" for s in table.segments.values()) == count


def test_the_one_wrong_row_of_a_published_table_is_found(folder):
    found = pointsman.table(
        folder / "railml3/railaid-example-1.railml", compare=folder / "railml3/railaid-example-1-routes.csv"
    ).comparison
    wrong = [{"node": "Sw12", "file": ["normal"], "table": "reverse"}]
    assert (len(found.same), found.different) == (13, [{"route": "R_09", "segment": "S10-S02", "points": wrong}])


def test_kleine_binckhorst(folder):
    layout = pointsman.load_layout(folder / "tors" / "kleine-binckhorst.json")
    parking = [track.length_m for track in layout.tracks.values() if "parking" in track.tags]
    assert (len(parking), sum(parking), layout.boundaries) == (13, 4025, ("Sein70", "Sein436"))
    assert sum("no_reversing" not in track.tags for track in layout.tracks.values()) == 15
    assert {h.tracks[0]: h.longest_m for h in pointsman.check_layout(layout).headshunts} == {
        "63": 272,
        "104a": 475,
        "906a": 255,
    }
    assert warned(
        pointsman.import_layout(folder / "tors" / "kleine-binckhorst.json"), "read it as scissors", "Kruis2, Kruis1"
    )
    [there, _] = pointsman.book(layout, berths=["906a", "52"]).to_dict()["pairs"]
    assert there["cut_by"] == ["Wissel963", "961_963", "Wissel961"]


def test_a_map_with_sparse_signals_gives_up(folder):
    table = pointsman.table(folder / "osm" / "helsinki.osm.pbf", limit=20)
    assert (table.status, table.segments) == ("gave_up", {}) and "limit of 20 segments" in table.summary
