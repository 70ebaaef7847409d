"""A newcomer can find things: few loose modules, one meaning to a name, and the same files in every job."""

import ast
from collections import Counter

import grimp
import networkx
import pytest

from tests.support.source import MODULES, PACKAGES
from tests.support.stations import ROOT


def test_few_modules_lie_loose():
    loose = [path for top in ("kb", "inference", "pointsman") for path in (ROOT / top).glob("[a-z]*.py")]
    assert 0 < len(loose) <= 15


def test_a_class_name_means_one_thing():
    nodes = (node for path in MODULES.values() for node in ast.parse(path.read_bytes()).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef) and node.name[0] != "_")
    del names["Settings"]  # every solver has its own
    assert names.total() - len(names) <= 10, [name for name, count in names.items() if count > 1]


@pytest.mark.parametrize(
    "job",
    ["advice", "dispatch", "insertion", "interlocking", "marshalling", "prt", "rerouting", "shunting", "simulation"],
)
def test_a_job_has_one_name_in_every_package_and_the_same_files(job):
    wanted = [f"inference.{job}.{role}" for role in ("decide", "solvers", "explain")]
    wanted += [f"{package}.{job}" for package in ("kb.facts", "inference.checkers")]
    wanted += [f"pointsman.{package}.{job}" for package in ("api", "cli", "text", "reports")]
    assert [name for name in wanted if name not in MODULES] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    imports = networkx.DiGraph({module: graph.find_modules_directly_imported_by(module) for module in graph.modules})
    assert [sorted(circle) for circle in networkx.strongly_connected_components(imports) if len(circle) > 1] == []
