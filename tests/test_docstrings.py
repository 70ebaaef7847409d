import doctest
from importlib import import_module

import pytest

from tests.support.stations import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in ("kb", "solvers", "inference", "pointsman")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_its_examples(module):
    failed, tried = doctest.testmod(import_module(module))
    assert (failed, bool(tried)) == (0, True)
