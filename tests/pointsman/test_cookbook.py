"""Each instruction of the cookbook works as it is written, and changes its run."""

import csv
import re
import shlex
import shutil

import pytest

from tests.support.commands import follow, run
from tests.support.stations import ROOT

RECIPES = {text[:3]: text for text in (ROOT / "docs" / "cookbook.md").read_text().split("\n### ")[1:]}


def test_it_has_the_instructions():
    with (ROOT / "tests" / "cases" / "rules" / "instructions.tsv").open() as file:
        assert {row["id"] for row in csv.DictReader(file, delimiter="\t")} <= RECIPES.keys()


@pytest.mark.parametrize("name", RECIPES)
def test_the_rule_changes_its_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "kb" / "examples", tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    (page := tmp_path / "recipe.md").write_text(RECIPES[name])
    assert follow(page) == 1
    command = shlex.split(re.search(r"\$ pointsman (.*)", RECIPES[name])[1])
    with_it, without = (run(*command, "--no-audit", *more).output for more in ([], ["--without", name]))
    assert re.search(rf"Without {name} |\[{name}\]", with_it)
    assert not re.search(rf"Without {name} |\[{name}\]", without)
    assert run("rules", "check", f"{name.lower()}.yaml", "--strict").exit_code == 0
