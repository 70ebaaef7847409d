"""The corridors of four real timetables, against figures that were counted without this code."""

import pytest

from pointsman import InputError
from tests.support.published import cut, stations, swaps

KORAIL, KTX = "korail_conventional_2026.xlsx", "korail_ktx_2026.xlsx"
CALTRAIN, METRO_NORTH, ROMANIA = "caltrain_2017.gtfs.zip", "metro_north_2026.gtfs.zip", "romania_2026.gtfs.zip"
SHEET = {"sheets": ["경부선"], "all_days": True, "all_stations": True}
JULY, SEPTEMBER = {"date": "2017-07-25"}, {"date": "2026-09-16"}


@pytest.fixture
def feeds(field_data):
    return field_data / "timetables"


@pytest.mark.parametrize(
    ("file", "origin", "goal", "choices", "expected"),
    [
        (KORAIL, "서울", "부산", SHEET, (40, 42, 19, 666, 274, 355, 6)),
        (KORAIL, "부산", "서울", SHEET, (42, 43, 19, 682, 276, 351, 8)),
        (CALTRAIN, "San Francisco", "San Jose Diridon", JULY, (23, 46, 46, 709, 59, 99, 7)),
        (CALTRAIN, "San Jose Diridon", "San Francisco", JULY, (23, 46, 46, 708, 62, 97, 10)),
        (METRO_NORTH, "Grand Central", "Croton-Harmon", SEPTEMBER | {"routes": ["1"]}, (22, 77, 69, 933, 45, 75, 6)),
        (METRO_NORTH, "Grand Central", "Stamford", SEPTEMBER | {"routes": ["3,4,5"]}, (16, 113, 97, 911, 44, 78, 13)),
        (ROMANIA, "Ploiești Vest", "Brașov", {"date": "2026-03-18"}, (21, 56, 47, 457, 96, 166, 11)),
    ],
)
def test_stations_trains_calls_journey_times_and_swaps(feeds, file, origin, goal, choices, expected):
    imported = cut(feeds / file, origin, goal, **choices)
    names = [station.id for station in imported.timetable.stations]
    published = ([row for row in train.times if row.station not in train.estimated] for train in imported.trains)
    calling = [rows for rows in published if rows[1:]]
    through = [rows for rows in calling if (rows[0].station, rows[-1].station) == (names[0], names[-1])]
    counts = len(names), len(calling), len(through), sum(map(len, calling))
    minutes = [round((rows[-1].arrive - rows[0].depart) / 60) for rows in through]
    assert (*counts, min(minutes), max(minutes), swaps(imported.trains)) == expected
    assert not list(imported.timetable.faults())


def test_gyeongbu_trains_that_pass_midnight(feeds):
    imported = cut(feeds / KORAIL, "서울", "부산", both_ways=True, **SHEET)
    assert {t.id for t in imported.trains if t.times[-1].arrive > 86400} == {"1025", "1125", "1177", "1026", "1200"}


def test_korails_distance_tables_agree_with_the_km_posts(feeds):
    tables, posts = (
        [station.km for station in cut(feeds / KORAIL, "서울", "부산", km=feeds / name, **SHEET).timetable.stations]
        for name in ("korail_distances.xlsx", "gyeongbu_km.csv")
    )
    assert (tables, tables[-1]) == (posts, 441.7)


def test_the_ktx_sheet_holds_two_routes(feeds):
    def ktx(**choices):
        return cut(feeds / KTX, "Seoul", "Busan", sheets=["경부선"], all_days=True, **choices)

    calls = [row.station for train in ktx().trains for row in train.calls]
    assert (ktx().kept["trains"], calls.count("수원"), calls.count("구포")) == (69, 8, 9)
    assert stations(ktx(via=["광명", "울산"])) == "서울 광명 천안아산 오송 대전 김천구미 서대구 동대구 경주 울산 부산"


def test_metro_norths_buses_are_not_trains(feeds):
    imported = cut(feeds / METRO_NORTH, "Grand Central", "Stamford", **SEPTEMBER)
    assert imported.kept["trains"] - imported.kept["passing"] == 279
    assert any("46 replacement buses" in warning for warning in imported.warnings)


def test_caltrains_shuttle_bus_stop_is_not_its_station(feeds):
    with pytest.raises(InputError, match=r"Did you mean .*San Jose Diridon Caltrain"):
        cut(feeds / CALTRAIN, "San Francisco", "San Jose Caltrain Station", date="2017-07-29")
