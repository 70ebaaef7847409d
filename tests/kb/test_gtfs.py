import pytest

from pointsman import InputError, InputNote
from tests.support.published import ONE_TRAIN, WEEK, cut, gtfs, gtfs_files, stations, times

TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
DATES = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def test_a_folder_and_a_zip_of_one_read_as_the_plain_zip_does(tmp_path):
    plain = cut(gtfs(tmp_path, ONE_TRAIN)).timetable
    assert cut(gtfs(tmp_path, ONE_TRAIN, inside="export/gtfs/")).timetable == plain
    (tmp_path / "folder").mkdir()
    for name, text in gtfs_files(ONE_TRAIN).items():
        (tmp_path / "folder" / name).write_text("\ufeff" + text.replace(",", ";").replace("\n", "\r\n"))
    assert cut(tmp_path / "folder").timetable == plain
    assert (plain.credit, plain.timezone) == ("Our Rail", "Europe/Berlin")


def test_a_feed_with_calendar_dates_alone_loads(tmp_path):
    imported = cut(gtfs(tmp_path, ONE_TRAIN, calendar=None, calendar_dates=DATES + "all,20260304,1\n"))
    assert times(imported) == ONE_TRAIN
    assert imported.kept["other_days_trains"] == 0


def test_weekdays_and_exceptions_choose_the_trains(tmp_path):
    feed = gtfs(
        tmp_path,
        {"week": "A 08:00, D 08:30", "sunday": "A 09:00, D 09:30"},
        trips_txt="route_id,service_id,trip_id\nr,w,week\nr,s,sunday\n",
        calendar=WEEK + "w,1,1,1,1,1,0,0,20260101,20261231\ns,0,0,0,0,0,0,1,20260101,20261231\n",
        calendar_dates=DATES + "w,20260501,2\ns,20260501,1\n",
    )
    assert [*times(cut(feed, date="2026-12-31"))] == ["week"]
    assert [*times(cut(feed, date="2026-05-01"))] == [*times(cut(feed, date="2026-05-03"))] == ["sunday"]
    assert [*times(cut(feed, all_days=True))] == ["week", "sunday"]
    with pytest.raises(InputError, match="on 2026-05-02, a Saturday"):
        cut(feed, date="2026-05-02")


def test_yesterdays_train_is_on_todays_track(tmp_path):
    trips = {"owl": "A 23:50, D 24:20", "lark": "A 05:00, D 05:30", "tea": "A 16:00, D 16:30"}
    timetable = cut(gtfs(tmp_path, trips)).timetable
    others = {(t.id, t.day): timetable.full_times(t)[-1].arrive for t in timetable.trains if t.day}
    assert others == {("owl", -1): 20 * 60, ("lark", 1): 29.5 * 3600}


@pytest.mark.parametrize(("date", "arrives_min"), [("2026-03-29", 80), ("2026-10-25", -40)])
def test_yesterdays_train_keeps_its_real_time_when_the_clocks_change(tmp_path, date, arrives_min):
    timetable = cut(gtfs(tmp_path, {"owl": "A 23:50, B 24:20, D 25:00"}), date=date).timetable
    assert [timetable.full_times(t)[1].arrive / 60 for t in timetable.trains if t.day < 0] == [arrives_min]


def test_platforms_join_by_parent_or_by_name_but_distant_namesakes_do_not(tmp_path):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,parent_station\n"
        "S,Alt,50,8,\nA1,Platform 1,50,8,S\nA2,Platform 2,50,8,S\nA2a,Front,,,A2\n"
        "B1,Bern ,50.1,8,\nB2,Bern,50.1001,8,\nD,Dorf,50.3,8,\nfar,Dorf,53,8,\n"
    )
    trips = {"1": "A1 08:00, B1 08:10, B2 08:15, D 08:35", "2": "A2a 09:00, B2 09:10, D 09:30"}
    imported = cut(gtfs(tmp_path, trips, stops=stops), "A2", "Dorf")
    assert times(imported)["1"] == "Alt 08:00, Bern 08:10-08:15, Dorf (D) 08:35"
    assert imported.kept["end_to_end"] == 2


def test_a_frequency_stops_short_of_its_end_time(tmp_path):
    rows = "1,06:00:00,07:00:00,1800,1\n1,07:00:00,07:30:00,1200,0\n"
    imported = cut(gtfs(tmp_path, ONE_TRAIN, frequencies=FREQUENCIES + rows))
    assert [*times(imported)] == ["1@06:00", "1@06:30", "1@07:00", "1@07:20"]
    assert times(imported)["1@07:20"] == "A 07:20, B 07:30-07:32, D 07:52"
    assert any("no exact times" in warning for warning in imported.warnings)


def test_blank_times_are_shared_out_by_distance_and_marked(tmp_path):
    feed = gtfs(tmp_path, {"1": "A -08:00, B, D, E 08:40-"})
    assert times(cut(feed, "A", "E")) == {"1": "A 08:00, B ~08:10, D ~08:30, E 08:40"}
    assert times(cut(feed, "B", "E")) == {"1": "B ~08:10, D ~08:30, E 08:40"}


@pytest.mark.parametrize("unit_km", [1, 0.001, 1.609344, 0.0003048])
def test_the_feeds_distances_are_used_in_any_unit_and_rows_in_any_order(tmp_path, unit_km):
    rows = f"1,8:40:00,8:40:00,D,10,{40 / unit_km}\n1,8:00:00,8:00:00,A,0,0\n1,,,B,9,{20 / unit_km}\n"
    imported = cut(gtfs(tmp_path, ONE_TRAIN, stop_times=f"{TIMES},shape_dist_traveled\n{rows}"))
    assert [station.km for station in imported.timetable.stations] == [0, 20, 40]
    assert times(imported) == {"1": "A 08:00, B ~08:20, D 08:40"}


def test_a_wrong_position_gives_no_distances(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,50,8\nB,B,8,50.1\nD,D,50.3,8\n"
    imported = cut(gtfs(tmp_path, ONE_TRAIN | {"2": "A 09:00, D 09:15"}, stops=stops))
    assert imported.timetable.stations[1].km is None
    assert times(imported)["2"] == "A 09:00, B ~09:05, D 09:15"


def test_buses_on_a_rail_route_are_left_out_and_yards_are_no_calls(tmp_path):
    rows = (
        "1,08:00:00,08:00:00,A,1,,,1\n1,08:09:00,08:09:00,B,2,1,1,1\n1,08:30:00,08:30:00,D,3,1,0,2\n"
        "2,09:00:00,09:00:00,A,1,,,BUS\n2,09:50:00,09:50:00,D,2,,,BUS\n"
    )
    imported = cut(gtfs(tmp_path, {"1": "A", "2": "A"}, stop_times=f"{TIMES},pickup_type,drop_off_type,track\n{rows}"))
    assert [(train.id, train.passes) for train in imported.trains] == [("1", ("B",))]
    assert "Left out 1 replacement bus on rail routes: 2." in imported.warnings


def test_routes_and_route_types_filter_and_what_they_hide_is_told(tmp_path):
    feed = gtfs(
        tmp_path,
        {str(hour): f"A 0{hour}:00, D 0{hour}:30" for hour in (6, 7, 8)},
        routes="route_id,route_short_name,route_long_name,route_type\nx,RE1,A - D,106\ny,E,Express,102\nz,,Coach,200\n",
        trips_txt="route_id,service_id,trip_id\nx,all,6\ny,all,7\nz,all,8\n",
    )
    assert cut(feed).to_dict()["types"] == {"RE1": 1, "Express": 1}
    assert [*times(cut(feed, routes=["x,express"]))] == ["6", "7"]
    assert [*times(cut(feed, route_types=[200]))] == ["8"]
    assert any("1 more train on this corridor (1 of Express)" in w for w in cut(feed, routes=["RE1"]).warnings)
    with pytest.raises(InputError, match="Add --route-type 200"):
        cut(feed, routes=["z"])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("101", "103", "105"), [("101", "Local"), ("103", "Local"), ("105", "Local")]),
        (("101", "101", ""), [("6", "Local"), ("7", "Local"), ("8", "Local")]),
        (("IC", "IC", "IC"), [("6", "IC"), ("7", "IC"), ("8", "IC")]),
    ],
)
def test_a_short_name_is_a_number_or_a_category(tmp_path, names, expected):
    rows = "".join(f"r,all,{hour},{name}\n" for hour, name in enumerate(names, 6))
    trips = {str(hour): f"A 0{hour}:00, D 0{hour}:30" for hour in (6, 7, 8)}
    feed = gtfs(tmp_path, trips, trips_txt=f"route_id,service_id,trip_id,trip_short_name\n{rows}")
    assert [(train.id, train.type) for train in cut(feed).trains] == expected


def test_all_days_takes_a_repeated_train_once(tmp_path):
    imported = cut(gtfs(tmp_path, {"spring": ONE_TRAIN["1"], "summer": ONE_TRAIN["1"]}), all_days=True)
    assert (len(imported.timetable.trains), imported.timetable.daily) == (1, True)


def test_all_days_keeps_both_of_two_coupled_trains(tmp_path):
    numbered = "route_id,service_id,trip_id,trip_short_name\nr,all,1,1\nr,all,2,2\n"
    feed = gtfs(tmp_path, dict.fromkeys("12", ONE_TRAIN["1"]), trips_txt=numbered)
    assert [*times(cut(feed, all_days=True))] == ["1", "2"]


def test_a_legacy_code_page_is_read_with_a_note(tmp_path):
    stops = "stop_id,stop_name\nA,서울\nB,수원\nD,부산\n".encode("cp949")
    with pytest.warns(InputNote, match="CP949"):
        assert stations(cut(gtfs(tmp_path, ONE_TRAIN, stops=stops))) == "서울 수원 부산"


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"stop_times": None}, "has no stop_times.txt"),
        ({"calendar": None}, "does not say when its trips run"),
        ({"calendar": WEEK + "all,1,1,1,1,1,1,1,20250101,20250630\n"}, "covers 2025-01-01 to 2025-06-30"),
        ({"calendar_dates": DATES + "all,20260230,1\n"}, "calendar_dates.txt:2: date: '20260230' is not a date"),
        ({"calendar_dates": DATES + "all,20260304,3\n"}, "exception_type cannot be 3"),
        ({"routes": "route_id,route_type\nr,3\n"}, "no rail trips. Its trips by route type are 3 (bus): 1"),
        ({"routes": "route_id,route_type\nq,2\n"}, "trips.txt:2: Trip 1 is on route 'r'"),
        ({"trips_txt": "route_id,service_id,trip_id\nr,all,1\nr,few,1\n"}, "trips.txt:3: Trip 1 is listed twice"),
        ({"stop_times": f"{TIMES}\n1,8h00,8h00,A,1\n"}, "stop_times.txt:2: '8h00' is not a time"),
        ({"stop_times": f"{TIMES}\n1,08:00:00,,A,nan\n"}, "stop_sequence cannot be 'nan'"),
        ({"stop_times": f"{TIMES}\n1,08:00:00,,Z,1\n"}, "stop 'Z', which stops.txt lacks"),
        ({"stop_times": f"{TIMES}\n1,08:00:00,,A,1\n1,08:30:00,,D,1\n"}, ":3: Trip 1 has stop_sequence 1 twice"),
        ({"stop_times": f"{TIMES}\n1,08:00:00,,A,1\n1,07:30:00,,D,2\n"}, ":3: The times of train 1 run backwards"),
        ({"stop_times": f"{TIMES}\n1,23:50:00,,A,1\n1,00:20:00,,D,2\n"}, "Count on past midnight"),
        ({"stop_times": f"{TIMES}\n01,08:00:00,,A,1\n"}, "It has times for 01, which trips.txt lacks"),
        ({"stop_times": "trip_id,stop_id\n1,A\n"}, "The header lacks 'stop_sequence'"),
        ({"stops": "stop_id,stop_name,parent_station\nA,A,B\nB,B,A\n"}, "go round in a circle"),
        ({"stops": "stop_id,stop_name,stop_lat,stop_lon\nA,A,95,8\n"}, "not a place on Earth"),
        ({"frequencies": FREQUENCIES + "1,06:00:00,07:00:00,0,1\n"}, "headway_secs: '0' is too small"),
        ({"frequencies": FREQUENCIES + "1,06:00:00,23:00:00,5,1\n"}, "limit of 2,000 times a day"),
    ],
)
def test_a_faulty_feed_gets_one_message(tmp_path, files, said):
    with pytest.raises(InputError) as raised:
        cut(gtfs(tmp_path, ONE_TRAIN, **files))
    assert said in str(raised.value)
    assert len(raised.value.problems) == 1


def test_a_zip_cut_short_is_refused(tmp_path):
    feed = gtfs(tmp_path, ONE_TRAIN)
    feed.write_bytes(feed.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged or cut short"):
        cut(feed)
