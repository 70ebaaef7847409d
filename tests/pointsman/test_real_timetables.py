"""Real timetables on real maps."""

import csv
import re

import pointsman
from tests.support.placing import hops_in_time, wrong_line_share
from tests.support.simulation import EMU, simulated

HBF = "Köln Hauptbahnhof"


def test_an_hour_of_cologne(imported, field_data):
    plan = field_data / "timetables" / "koeln_hbf_2024-09-10_08.csv"
    scenario = pointsman.scenario(imported("cologne.osm.pbf").layout, plan, station=HBF).scenario
    done = simulated(scenario)
    calls = {train["id"]: call for train in done.trains for call in train["calls"] if call["station"] == HBF}
    with plan.open(encoding="utf-8") as file:
        booked = {row["train"]: row["platform"].split()[0] for row in csv.DictReader(file)}
    assert {name: call["platform"] for name, call in calls.items()} == booked and len(booked) == 55
    assert all(call["delay_s"] <= 120 for call in calls.values())
    assert wrong_line_share(scenario, done.traffic) < 0.02
    advice = pointsman.advise(scenario, block=f"platform:{HBF}/8@08:00-09:00", time_limit_s=600, audit=False)
    before, after = (advice.answer[f"call_delay_{when}_s"] - done.call_delay_s for when in ("before", "after"))
    assert after < 0.01 * before and all(action["worth_weighted_s"] > 0 for action in advice.answer["actions"])
    assert re.fullmatch(rf"Send RB 10606 to platform \d at {HBF} instead of platform 8\.", advice.actions[0].text)


def test_a_day_of_long_distance_trains_at_cologne(imported, field_data):
    feed = field_data / "timetables" / "db_long_distance_2019.gtfs.zip"
    placement = pointsman.scenario(imported("cologne.osm.pbf").layout, feed, date="2019-03-13")
    assert {one["id"]: one["calls"] for one in placement.stations}["Köln Hbf"] == 165
    assert all("coupled" in why for why in placement.not_placed.values()) and len(placement.placed) > 190
    done = simulated(placement.scenario)
    assert done.status == "found" and done.call_delay_s < 600
    assert all(hops := hops_in_time(placement.scenario, done.traffic)) and len(hops) >= 45


def test_the_morning_peak_at_milan(imported, field_data):
    feed = field_data / "timetables" / "trenord_2026.gtfs.zip"
    placement = pointsman.scenario(
        imported("milan.osm.pbf").layout, feed, date="2026-05-13", between=("07:00", "09:00")
    )
    assert (len(placement.stations), placement.not_placed) == (41, {})
    done = simulated(placement.scenario)
    assert done.status == "found" and wrong_line_share(placement.scenario, done.traffic) < 0.05


def test_trains_pass_each_other_on_the_double_line_to_grevenbroich(imported):
    ends = [{"station": "Porz (Rhein)"}, {"station": HBF}, {"station": "Pulheim"}, {"station": "Grevenbroich"}]
    trains = [
        {"id": f"{way}{minute}", "stock": "emu", "calls": [calls[0] | {"depart": f"08:{minute}"}, *calls[1:]]}
        for way, calls in (("out", ends), ("in", ends[::-1]))
        for minute in ("00", "20")
    ]
    data = {
        "format": "scenario/2",
        "layout": imported("cologne.osm.pbf").layout,
        "stock": {"emu": EMU},
        "trains": trains,
    }
    done = simulated(scenario := pointsman.Scenario.model_validate(data))
    assert wrong_line_share(scenario, done.traffic) < 0.03 and done.total_delay_s < 180
