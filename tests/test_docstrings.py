"""The examples in docstrings run, and what is public is documented."""

import ast
import doctest
import inspect
import re
from importlib import import_module

import pytest

import pointsman
from tests.support.source import MODULES

FUNCTIONS = [name for name in pointsman.__all__ if inspect.isfunction(getattr(pointsman, name))]


@pytest.mark.parametrize("module", [name for name, path in MODULES.items() if ">>> " in path.read_text("utf-8")])
def test_its_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(import_module(module))
    assert (failed, bool(tried)) == (0, True)


@pytest.mark.parametrize("name", [*FUNCTIONS, "AuditLog"])
def test_an_export_gives_its_arguments_its_errors_and_an_example(name):
    export = getattr(pointsman, name)
    text = inspect.getdoc(export)
    described = re.findall(r"(?m)^    (\w+): ", text.partition("\nArgs:\n")[2].partition("\nRaises:\n")[0])
    assert described == list(inspect.signature(export).parameters)
    assert re.search(r"\nRaises:\n    \w+Error: ", text)
    assert f"pointsman.{name}(" in text.partition("\nExample:\n")[2]


def test_every_public_class_says_what_it_is():
    nodes = ((name, node) for name, path in MODULES.items() for node in ast.parse(path.read_bytes()).body)
    classes = [(name, node) for name, node in nodes if isinstance(node, ast.ClassDef) and node.name[0] != "_"]
    assert [f"{name}.{node.name}" for name, node in classes if not ast.get_docstring(node)] == []
