import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pointsman import InputError
from tests.support.published import cut, gtfs, stations, times

UNPLACED = "stop_id,stop_name\n" + "".join(f"{name},{name}\n" for name in "ABCDEFGHWXYZ")


def test_stations_are_those_of_through_trains_in_the_order_of_all_trains(tmp_path):
    trips = {
        "1": "A 08:00, B 08:25, E 08:30",
        "2": "A 09:00, C 09:05, E 09:30, F 09:40",
        "back": "C 11:00, B 11:05, A 11:20",
        "short": "C 10:00, D 10:10, E 10:20",
        "touches": "E 12:00, F 12:10",
    }
    feed = gtfs(tmp_path, trips, stops=UNPLACED)
    imported = cut(feed, "A", "E")
    assert (stations(imported), [*times(imported)]) == ("A B C E", ["1", "2", "short"])
    assert any("also call at D" in warning for warning in imported.warnings)
    assert stations(cut(feed, "A", "E", all_stations=True)) == "A B C D E"
    assert times(cut(feed, "A", "E", both_ways=True))["back"] == trips["back"]


@settings(max_examples=60)
@given(
    line=st.permutations("ABCDEFGH"),
    patterns=st.lists(st.tuples(st.sets(st.integers(0, 7), min_size=2), st.booleans()), max_size=6),
    first=st.sets(st.integers(0, 7)),
    both_ways=st.booleans(),
)
def test_any_pattern_of_calls_on_one_line_gives_the_corridor_as_defined(
    tmp_path_factory, line, patterns, first, both_ways
):
    runs = [sorted(first | {1, 6}), *(sorted(calls, reverse=back) for calls, back in patterns)]
    trips = {
        str(number): ", ".join(f"{line[place]} {10 + number}:{abs(place - run[0]) * 7:02}" for place in run)
        for number, run in enumerate(runs)
    }
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(f"{s},{s},{50 + n / 10},8\n" for n, s in enumerate(line))
    imported = cut(gtfs(tmp_path_factory.mktemp("feed"), trips, stops=stops), line[1], line[6], both_ways=both_ways)

    facing = {str(number): set(run) for number, run in enumerate(runs) if both_ways or run[0] < run[1]}
    places = {place for calls in facing.values() if {1, 6} <= calls for place in calls if 1 <= place <= 6}
    assert stations(imported).split() == [line[place] for place in sorted(places)]
    expected = {
        number: {line[p] for p in calls & places} for number, calls in facing.items() if len(calls & places) > 1
    }
    assert {train.id: {row.station for row in train.calls} for train in imported.trains if train.calls[1:]} == expected
    passing = {number for number, calls in facing.items() if sum(min(calls) <= p <= max(calls) for p in places) > 1}
    assert {train.id for train in imported.trains} <= passing
    assert not list(imported.timetable.faults())
    for train in imported.trains:  # every train takes 7 min a section, so the estimates must too
        start = train.times[0]
        assert all(
            row.arrive - start.depart == abs(line.index(row.station) - line.index(start.station)) * 420
            for row in train.times
        )


def test_a_train_from_a_station_that_only_it_serves_is_taken_to_pass_the_end_of_the_line(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,50.0,8\nB,B,50.1,8\nC,C,50.3,8\nX,X,50.3,8.5\n"
    feed = gtfs(
        tmp_path, {"near": "B 08:00, C 08:14", "far": "A 09:00, C 09:21", "aside": "X 10:00, C 10:21"}, stops=stops
    )
    imported = cut(feed, "B", "C")
    assert times(imported).keys() == {"near", "far"} and [one.id for one in imported.trains if one.doubtful] == ["far"]


def test_via_chooses_a_route_and_trains_on_the_other_leave_the_line(tmp_path):
    trips = {
        "old": "A 08:00, B 08:10, C 08:20, D 08:30, E 08:40, F 08:50",
        "new": "A 09:00, B 09:10, X 09:15, E 09:20, F 09:30",
    }
    feed = gtfs(tmp_path, trips, stops=UNPLACED)
    assert any("--via" in warning and "X" in warning for warning in cut(feed, "A", "F").warnings)
    imported = cut(feed, "A", "F", via=["C"])
    assert times(imported) == {"old": trips["old"], "new": "A 09:00, B 09:10", "new/2": "E 09:20, F 09:30"}
    assert stations(cut(feed, "A", "F", via=["X"])) == "A B X E F"
    with pytest.raises(InputError, match="not on one route"):
        cut(feed, "A", "F", via=["C", "X"])


def test_a_train_that_rejoins_by_another_line_is_not_drawn_along_this_one(tmp_path):
    main = ", ".join(f"{name} 08:{place * 5:02}" for place, name in enumerate("ABCDEFGH"))
    coast = "A 09:00, B 09:05, W 09:20, X 09:30, Y 09:40, Z 09:50, G 10:00"
    assert times(cut(gtfs(tmp_path, {"1": main, "2": coast}, stops=UNPLACED), "A", "H"))["2"] == "A 09:00, B 09:05"


def test_the_long_way_round_a_circle_is_not_the_corridor(tmp_path):
    trips = {
        "clockwise": "A 08:00, B 08:05, C 08:10, D 08:15, E 08:20, F 08:25, G 08:30, A 08:35",
        "against": "A 09:00, G 09:05, F 09:10, E 09:15, D 09:20, C 09:25, B 09:30, A 09:35",
    }
    feed = gtfs(tmp_path, trips, stops=UNPLACED)
    assert times(cut(feed, "A", "C")) == {"clockwise": "A 08:00, B 08:05, C 08:10"}
    assert stations(cut(feed, "A", "C", via=["F"])) == "A G F E D C"


def test_a_trip_out_and_back_is_two_trains(tmp_path):
    imported = cut(gtfs(tmp_path, {"1": "A 08:00, B 08:10, D 08:30-08:40, A 09:10"}), both_ways=True)
    assert times(imported) == {"1": "A 08:00, B 08:10, D 08:30-08:40", "1/2": "D 08:40, B ~09:00, A 09:10"}


NAMED = "stop_id,stop_code,stop_name\nA,PV,Ploieşti Vest\nB,,Ploieşti Sud\nD,,Braşov Gară\nE,,Sinaia\n"


@pytest.mark.parametrize("typed", ["Ploieşti Vest", "Ploiești Vest", " ploiesti-vest", "A", "PV"])
def test_a_station_is_found_however_it_is_typed(tmp_path, typed):
    feed = gtfs(tmp_path, {"1": "A 08:00, B 08:10, D 08:30"}, stops=NAMED)
    assert stations(cut(feed, typed, "brasov")) == "Ploieşti Vest Ploieşti Sud Braşov Gară"


@pytest.mark.parametrize(
    ("origin", "goal", "said"),
    [
        ("Ploesti West", "D", "no station 'Ploesti West'. Did you mean Ploieşti Vest"),
        ("Ploiesti", "D", "could be any of Ploieşti Sud and Ploieşti Vest"),
        ("", "D", "no station ''. Its stations include"),
        ("A", "Sinaia", "None of the chosen trains calls at Sinaia on 2026-03-04"),
        ("A", "PV", "begin and end at Ploieşti Vest"),
        ("B", "A", "Trains from Ploieşti Sud run to Braşov Gară"),
        ("D", "A", "swap --from and --to"),
    ],
)
def test_a_corridor_that_cannot_be_found_says_why(tmp_path, origin, goal, said):
    with pytest.raises(InputError, match=said):
        cut(gtfs(tmp_path, {"1": "A 08:00, B 08:10, D 08:30"}, stops=NAMED), origin, goal)


def test_given_km_time_the_passes_whichever_way_they_count(tmp_path, write):
    feed = gtfs(tmp_path, {"1": "A 08:00, B 08:10, D 08:30", "2": "A 09:00, D 09:20"})
    imported = cut(feed, km=write("Station;km\nd;10\nB;17,5\nA;40\n", "km.csv"))
    assert times(imported)["2"] == "A 09:00, B ~09:15, D 09:20"
    for rows, said in (("A,0\nD,9\n", "no km for B"), ("A,0\nB,12\nD,9\n", "km 9 lies the other way")):
        with pytest.raises(InputError, match=said):
            cut(feed, km=write(f"station,km\n{rows}", "km.csv"))


def test_the_first_words_of_a_station_with_no_train_that_day(tmp_path):
    feed = gtfs(tmp_path, {"1": "A 08:00, B 08:10"}, stops="stop_id,stop_name\nA,A\nB,B\nD,Gilroy Caltrain\n")
    with pytest.raises(InputError, match="None of the chosen trains calls at Gilroy Caltrain on 2026-03-04"):
        cut(feed, "A", "Gilroy")
