import re
import warnings

import matplotlib
import pytest
from lxml import etree

from kb.errors import InputError
from pointsman.charts import drawing, inline_svg, render, save

NAME = '서울 $x^$ <script>"&'


def chart(title=NAME):
    with drawing(3, 2) as figure:
        axes = figure.subplots()
        axes.plot([1, 2], [3, 4], marker="o", gid="train-7")
        axes.set_title(title)
    return figure


def test_names_stay_text_in_a_page():
    svg = etree.fromstring(inline_svg(chart(), NAME))
    assert svg.get("aria-label") == NAME
    assert NAME in list(svg.itertext())
    assert not svg.findall(".//{*}style") + svg.findall(".//{*}script")


def test_two_charts_on_a_page_share_only_the_ids_they_were_given():
    pages = [inline_svg(chart(title)) for title in "ab"]
    first, second = (set(re.findall(r' id="([^"]+)', page)) for page in pages)
    assert first & second == {"train-7"}
    assert first > set(re.findall(r'(?:href="|url\()#([^")]+)', pages[0])) != set()


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_same_chart_is_the_same_file_with_every_letter(kind, start, tmp_path, caplog):
    before = dict(matplotlib.rcParams)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        save(chart(), tmp_path / f"chart.{kind.upper()}")
    assert (tmp_path / f"chart.{kind.upper()}").read_bytes() == render(chart(), kind)
    assert render(chart(), kind).startswith(start)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    assert dict(matplotlib.rcParams) == before


def test_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"End it in \.svg, \.png or \.pdf"):
        save(chart(), tmp_path / "chart.gif")
    assert not list(tmp_path.iterdir())
