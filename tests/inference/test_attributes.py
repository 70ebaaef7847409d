"""The user's own attributes, and explanations that follow conclusions back to them."""

import random

import pytest

from pointsman import InputError, InputNote, load_rules
from tests.support.stations import MODEL, ends, shunt

AXLES = "attributes: {consist.axle_load_t: 18, track.most_axle_load_t: 22.5, consist.wide: false}"
HEAVY = "id: HEAVY, when: consist.axle_load_t > track.most_axle_load_t, then: forbid"


def with_attributes(track, **attributes):
    changed = MODEL.tracks[track].model_copy(update={"attributes": attributes})
    return MODEL.model_copy(update={"tracks": MODEL.tracks | {track: changed}})


def best(layout=MODEL, **options):
    return ends(shunt(layout, "14", "B2", **options).routes[0])


def test_a_setting_beats_the_file_which_beats_the_default(own):
    rules, weak = own(HEAVY, more=AXLES), with_attributes("2T", most_axle_load_t="20")
    assert best(weak, rules=rules) == "2T B2"
    assert best(weak, rules=rules, attributes={"consist.axle_load_t": 21}) == "1T B2"
    assert best(weak, rules=rules, attributes={"consist.axle_load_t": 21, "track:2T.most_axle_load_t": 21}) == "2T B2"


def test_tags_and_undeclared_attributes_can_be_set(own):
    rules = own("""id: T, when: ['"wide" in consist.tags', '"narrow" in track.tags'], then: forbid""")
    assert best(rules=rules, attributes={"track:2T.tags": "narrow"}) == "2T B2"
    assert best(rules=rules, attributes={"track:2T.tags": "narrow", "consist.tags": "loaded, wide"}) == "1T B2"
    rules = own("id: U, when: [consist.cold, track.sunny], then: forbid")
    assert best(rules=rules, attributes={"consist.cold": True, "track:2T.sunny": "true"}) == "1T B2"


def test_fetched_wagons_bring_their_attributes(own):
    rules = own('id: W, when: [consist.wide, track.id == "B2"], then: forbid', more=AXLES)
    for wide, status in (("no", "found"), ("yes", "impossible")):
        state = {"occupied": {"2T": {"length_m": 30, "attributes": {"wide": wide}}}}
        assert shunt(MODEL, "14", "B2", rules=rules, state=state, fetch=["2T"]).status == status


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"consist.axle_lod_t": 1}, "no rule reads it. Did you mean consist.axle_load_t"),
        ({"consist.axle_load_t": "heavy"}, "cannot be 'heavy'. Give it as: number"),
        ({"consist.length_m": 1}, "gives that field itself"),
        ({"track:2X.most_axle_load_t": 1}, "no track '2X'. Did you mean 2T"),
        ({"wide": 1}, "does not name an attribute"),
        ({"konsist.wide": 1}, "Did you mean consist"),
    ],
)
def test_a_bad_setting_is_refused(own, attributes, message):
    with pytest.raises(InputError, match=message):
        best(rules=own(HEAVY, more=AXLES), attributes=attributes)


def test_a_bad_value_in_the_layout_names_its_track(own):
    with pytest.raises(InputError, match="most_axle_load_t of track 2T: it cannot be 'lots'"):
        best(with_attributes("2T", most_axle_load_t="lots"), rules=own(HEAVY, more=AXLES))


def test_a_rule_about_a_missing_track_is_noted(own):
    with pytest.warns(InputNote, match="file.yaml:3: Rule X: the layout has no track '2t'"):
        best(rules=own('id: X, when: track.id == "2t", then: forbid'))


CHAIN = (
    "id: BAN, when: [track.narrow], then: forbid, because: '{track.id} is too narrow'",
    "id: NARROW, when: [track.id == '2T', consist.big], then: {conclude: track.narrow}, because: it bends",
    "id: BIG, when: consist.length_m > 50, then: {conclude: consist.big}, because: the consist is big",
)


def test_an_explanation_follows_the_chain_to_this_jobs_own_inputs(own):
    rules = load_rules(own(*CHAIN))
    for length in (60, 70):  # the second job finds the first one's verdicts
        [ban] = shunt(MODEL, "14", "B2", rules=rules, length_m=length, why_not=["2T"]).why_not.bans
        assert str(ban) == (
            "2T is too narrow [BAN], since it bends [NARROW: track.id = 2T]; "
            f"the consist is big [BIG: consist.length_m = {length}]"
        )


def test_the_chain_is_followed_through_a_routes_tracks(own):
    rules = own(*CHAIN[1:], "id: W, when: any(t.narrow for t in route.tracks), then: warn")
    [warning] = shunt(MODEL, "14", "B2", rules=rules, length_m=60).options[0].firings("warn")
    assert [one.rule for one in warning.rests_on] == ["NARROW", "BIG"]


@pytest.mark.parametrize("seed", range(10))
def test_filing_rules_by_name_changes_no_answer(own, seed):
    rng, names = random.Random(seed), list(MODEL.tracks)
    forms = ['track.id == "{0}"', '"{0}" == track.id', 'track.id in ["{0}", "{1}"]', '"{0}" in segment.tracks']
    forms += ['track.id == "{0}" and track.length_m > 50', 'passage.to == "{0}"']
    tests = [rng.choice(forms).format(*rng.sample(names, 2)) for _ in range(12)]

    def answer(form):
        rules = own(*(f"id: R{n}, when: '{form.format(t)}', then: {{penalty: {n}}}" for n, t in enumerate(tests)))
        return [(route.tracks, route.penalty) for route in shunt(MODEL, "21", "B2", rules=rules).routes]

    assert answer("{}") == answer("not not ({})")
