"""Corrections that are kept beside a layout."""

import random

import pytest

import pointsman
from kb.formats.corrections import corrected, read_corrections, with_corrections
from kb.model.corrections import Correction
from kb.model.network import Network
from pointsman import InputError, InputNote
from tests.support.stations import MODEL, ROOT, untidy_station

YARD = pointsman.load_layout(pointsman.example("goods-yard.yaml"))


def made(layout, *corrections):
    return with_corrections(layout, [Correction.model_validate(one) for one in corrections])


def test_the_stored_sample_is_laid_over_its_layout_by_every_reader(write):
    path = write((ROOT / "kb" / "examples" / "goods-yard.yaml").read_text(), "yard.yaml")
    write((ROOT / "tests" / "stored" / "corrections-1.yaml").read_text(), "yard.yaml.corrections.yaml")
    with pytest.warns(InputNote, match="makes 5 corrections"):
        layout = pointsman.load_layout(path)
    assert (layout.switches["4"].normal, layout.tracks["Headshunt"].length_m) == ("Dock", 260)
    assert (layout.equipment["Mill Lane"].track, layout.signals["S1"].track) == ("Headshunt", "Cripple")


@pytest.mark.parametrize("seed", range(25))
def test_renaming_everything_and_back_changes_nothing(seed):
    layout = (MODEL, YARD)[seed] if seed < 2 else untidy_station(random.Random(seed), "signals")
    things = [
        (kind, name)
        for kind, names in (("track", layout.tracks), ("node", layout.tracks_at), ("signal", layout.signals))
        for name in names
    ]
    renamed = made(layout, *({kind: name, "rename": f"new {name}"} for kind, name in things))
    back = made(renamed, *({kind: f"new {name}", "rename": name} for kind, name in things))
    assert back.to_data() | {"format": ""} == layout.to_data() | {"format": ""}


@pytest.mark.parametrize("seed", range(40))
def test_cutting_a_track_leaves_each_signal_where_it_was(seed):
    dice = random.Random(seed)
    layout = untidy_station(dice, "signals")
    name = max(
        layout.tracks,
        key=lambda name: (layout.tracks[name].length_m > 0, sum(s.track == name for s in layout.signals.values())),
    )
    at_m = layout.tracks[name].length_m * dice.choice((0.25, 0.5, 0.8))
    cut = made(layout, {"track": name, "branch": {"id": "new", "length_m": 50, "at_m": at_m, "backward": seed % 2}})

    def place(layout, signal):
        course, post = (network := layout.derived(Network)).post(signal)
        along = network.length[course] - post.at if course & 1 else post.at
        return course & 1, along + 1000 * at_m * (network.track(course) == f"{name}-2")

    assert all(place(cut, signal) == place(layout, signal) for signal in layout.signals)


def test_a_drawn_loop_can_be_run_round_and_taken_away():
    layout = made(
        YARD, {"track": "Y1", "branch": {"id": "Loop", "length_m": 200, "at_m": 100, "joins": "Y1", "joins_at_m": 300}}
    )
    route = pointsman.shunt(
        layout,
        "Lead",
        "Shed",
        state=pointsman.load_state(None, layout).model_copy(update={"blocked": ("Y1-2",)}),
        audit=False,
    ).routes[0]
    assert (route.tracks, route.reversals) == (["Y1", "Loop", "Y1-3", "Shed"], 0)
    assert made(layout, {"track": "Loop", "remove": True}).switches == YARD.switches


def test_a_correction_that_no_longer_fits_is_left_out_and_named():
    corrections = [{"track": "Gone", "set": {"length_m": 5}}, {"track": "Y1", "set": {"length_m": 5}}]
    layout, misfits = corrected(YARD, list(map(Correction.model_validate, corrections)))
    assert (layout.tracks["Y1"].length_m, misfits) == (5, {0: "The layout has no track Gone"})
    for answer in (pointsman.shunt(layout, "Station", "Y2", audit=False), pointsman.table(layout)):
        [said] = (one["text"] for one in answer.to_dict()["explanation"]["assumptions"] if one["about"] == "the layout")
        assert said == "the layout: correction 1 no longer fits, and is left out. The layout has no track Gone."


@pytest.mark.parametrize(
    ("correction", "message"),
    [
        ({"track": "Y1", "rename": "Y2"}, "a track Y2 already"),
        ({"track": "Y2", "set": {"length_m": 10}}, "D1 reaches 50 m"),
        ({"track": "Y1", "set": {"toe": "Y2"}}, "unknown key 'toe'"),
        ({"track": "Lead", "remove": True}, "cannot do without Lead"),
        ({"node": "3", "set": {"normal": "Dock"}}, "does not end there"),
        ({"node": "3", "extend": {"id": "N", "length_m": 5}}, "not the end of a line"),
        ({"track": "Station", "branch": {"id": "N", "length_m": 5, "at_m": 400}}, "has a platform at 400 m"),
    ],
)
def test_what_would_spoil_the_layout_is_refused(correction, message):
    with pytest.raises(InputError, match=message):
        made(YARD, correction)


@pytest.mark.parametrize(("values", "remedy"), [("lenght_m: 10", "length_m"), ("length_m: 10,5", "with a point")])
def test_a_mistyped_key_is_refused_at_its_line(values, remedy, tmp_path):
    file = tmp_path / "corrections.yaml"
    file.write_text(f"format: corrections/1\ncorrections:\n  - {{track: Y1, set: {{{values}}}}}\n")
    with pytest.raises(InputError, match=f"corrections.yaml:3: .*{remedy}"):
        read_corrections(file)
