"""Every solver is a function of a problem and its settings, and gives a `Result`."""

import inspect
import pkgutil
from importlib import import_module
from typing import get_origin

import pytest

import solvers
from solvers.result import Result


@pytest.mark.parametrize("package", [one.name for one in pkgutil.iter_modules(solvers.__path__) if one.ispkg])
def test_its_solvers(package):
    module = import_module(f"solvers.{package}.solve")
    own = [one for _, one in inspect.getmembers(module, inspect.isfunction) if one.__module__ == module.__name__]
    signatures = [inspect.signature(one) for one in own if not one.__name__.startswith("_")]
    assert signatures
    for signature in signatures:
        assert list(signature.parameters) in (["problem", "settings"], ["problem", "settings", "progress"])
        assert signature.parameters["settings"].annotation is module.Settings
        assert get_origin(signature.return_annotation) is Result
