"""The guides' commands run and print what they show, and no link in the manual is broken."""

import re
import shutil

import pytest

import pointsman
from tests.support.commands import follow
from tests.support.stations import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "kb" / "examples", tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    ["docs/signaller.md", "docs/planner.md", "docs/audit.md", "docs/shunting.md", "docs/placing.md", "README.md"],
)
def test_its_commands(checkout, page):
    assert follow(ROOT / page) >= 1


def test_the_python_page(checkout, capsys):
    page = (ROOT / "docs" / "python.md").read_text()
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert re.match(r"found .*\nTrue\nDid you mean 4T", capsys.readouterr().out)
    assert [name for name in pointsman.__all__ if f"`{name}`" not in page] == ["__version__"]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_names_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
