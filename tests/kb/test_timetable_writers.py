import csv
import zipfile

import pytest
import yaml

from kb.formats.timetable_writers import write_timetable
from kb.model.timetable import Timetable
from pointsman import InputError, InputNote, load_timetable
from tests.support.published import cut

ODD = '=1+1, "NO"'
TIMETABLE = Timetable.model_validate(
    {
        "format": "timetable/1",
        "date": "2026-03-04",
        "timezone": "Asia/Seoul",
        "stations": [
            {"id": name, "km": km, "lat": 37 - km / 120, "lon": 127}
            for name, km in (("서울", 0), ("010", 10), (ODD, 20.5), ("NO", 30))
        ],
        "types": {"F": {"profit": 1750, "run_min": [7, 8.5, 9], "stops_min": {}}},
        "closures": [{"between": ["서울", "010"], "from": "01:00", "until": "04:00"}],
        "trains": [
            {
                "id": "007",
                "type": "F",
                "new": True,
                "times": [["서울", "23:50"], ["010", "23:58:30"], [ODD, "24:07", "24:09"], ["NO", "24:20"]],
                "estimated": ["010"],
                "passes": [ODD],
            },
            {"id": "2", "type": "S", "times": [["NO", "23:55"], [ODD, "24:05"]]},
            {"id": "2", "type": "S", "day": -1, "times": [["NO", "23:55"], [ODD, "24:05"]]},
        ],
    }
)


def test_yaml_reads_back_the_same_and_lists_other_days_apart(tmp_path):
    write_timetable(TIMETABLE, tmp_path / "out.yaml")
    assert load_timetable(tmp_path / "out.yaml") == TIMETABLE
    plain = yaml.safe_load((tmp_path / "out.yaml").read_text(encoding="utf-8"))
    assert [train["id"] for train in plain["trains"]] == ["007", "2"]
    assert plain["trains"][0]["times"][1] == ["010", "23:58:30", "23:58:30"]


def test_csv_has_a_row_for_each_time_and_no_formula(tmp_path):
    write_timetable(TIMETABLE, tmp_path / "out.CSV")
    rows = list(csv.DictReader((tmp_path / "out.CSV").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["activity"] for row in rows[:4]] == ["call", "estimated pass", "pass", "call"]
    assert [rows[2][key] for key in ("station", "km", "depart", "new")] == [f"'{ODD}", "20.5", "24:09", "true"]
    assert [row["day"] for row in rows[4:]] == ["0", "0", "-1", "-1"]


def test_gtfs_imports_as_the_same_trains_and_stations(tmp_path):
    write_timetable(TIMETABLE, tmp_path / "out.zip")
    again = cut(tmp_path / "out.zip", "서울", "NO", both_ways=True).timetable
    assert again.stations == TIMETABLE.stations
    assert again.trains == tuple(train.model_copy(update={"new": False}) for train in TIMETABLE.trains)
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        trips = list(csv.DictReader(archive.read("trips.txt").decode().splitlines()))
    assert [(trip["new_train"], trip["direction_id"]) for trip in trips] == [("1", "0"), ("0", "1"), ("0", "1")]


def test_gtfs_with_no_date_runs_daily_and_says_that_positions_are_lacking(tmp_path):
    stations = tuple(station.model_copy(update={"lat": None}) for station in TIMETABLE.stations)
    with pytest.warns(InputNote, match="left empty for 4 stations"):
        write_timetable(TIMETABLE.model_copy(update={"date": None, "stations": stations}), tmp_path / "out.zip")
    assert cut(tmp_path / "out.zip", "서울", "NO", date="2031-06-01", both_ways=True).kept["trains"] == 2


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"End it in \.yaml"):
        write_timetable(TIMETABLE, tmp_path / "out.txt")
    assert not (tmp_path / "out.txt").exists()
