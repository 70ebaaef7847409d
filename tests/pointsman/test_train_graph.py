import warnings

import pytest

import pointsman
from kb.model.requests import Requests
from pointsman.charts import VERMILION, inline_svg, render
from pointsman.charts.train_graph import train_graph
from tests.support.published import cut, gtfs

STOPS = "stop_id,stop_name,stop_lat,stop_lon\nA,서울,50,8\nB,<수원>,50.1,8\nD,부산,50.3,8\n"


@pytest.fixture
def timetable(tmp_path):
    return cut(gtfs(tmp_path, {"1": "A 08:00, B 08:10, D 08:30", "owl": "A 23:50, D 24:20"}, stops=STOPS)).timetable


@pytest.fixture
def answer(timetable):
    train = {"type": "Local", "from": "서울", "to": "부산", "later_min": 0}
    asked = [train | {"id": "X1", "depart": "09:00"}, train | {"id": "X2", "depart": "08:01"}]
    return pointsman.insert(timetable, Requests(format="requests/1", requests=asked), audit=False).to_dict()


def lines(figure, label):
    return [line for line in figure.axes[0].lines if line.get_label() == label]


def test_a_new_train_is_marked_and_drawn_at_its_times_and_km(answer):
    figure = train_graph(answer)
    [new] = lines(figure, "New train")
    assert (new.get_color(), new.get_gid()) == (VERMILION, "train-X1")
    assert new.get_xydata()[::2].tolist() == [[32400, 0], [33000, 11.12], [34200, 33.36]]
    assert figure.axes[0].get_title("left").endswith("2 trains and 1 new")


def test_a_refusal_shows_the_request_its_blocker_and_the_way_out(answer):
    figure = train_graph(answer, refused="X2")
    assert [line.get_gid() for line in lines(figure, "In its way")] == ["train-1"]
    assert lines(figure, "Refused request, as asked")[0].get_xdata()[0] == 8 * 3600 + 60
    assert lines(figure, "Where wider limits let it run")[0].get_xdata()[0] == 8 * 3600 + 180
    assert lines(figure, "Where they clash")[0].get_ydata().tolist() == [0]
    with pytest.raises(pointsman.InputError, match="No request X1 was refused"):
        train_graph(answer, refused="X1")


def test_yesterdays_train_shows_after_midnight(timetable):
    [owl] = lines(train_graph(timetable.to_data(), between=(0, 3600)), "Local")
    assert owl.get_xdata()[-1] == 20 * 60


def test_korean_names_have_their_letters_and_stay_text(timetable, caplog):
    with warnings.catch_warnings():
        warnings.simplefilter("error", pointsman.InputNote)
        assert render(train_graph(timetable.to_data()), "png").startswith(b"\x89PNG")
    assert "&lt;수원&gt;" in inline_svg(train_graph(timetable.to_data()))
    assert not caplog.records


def test_a_line_with_no_trains_is_still_drawn(timetable):
    axes = train_graph(timetable.to_data() | {"trains": []}).axes[0]
    assert (axes.get_xlim(), len(axes.get_yticklabels())) == ((0, 86400), 3)
