"""Finds a user's own module that hides one of our packages, whose names are common ones."""

import sys
from importlib.util import find_spec
from pathlib import Path


class HiddenPackageError(ImportError):
    """Python finds another module under the name of one of our packages."""


def check_packages() -> None:
    """Raise `HiddenPackageError` unless `kb`, `solvers` and `inference` are the ones installed with this package."""
    for name in ("kb", "solvers", "inference"):
        found = getattr(sys.modules[name], "__file__", None) if name in sys.modules else None
        origin = found or getattr(find_spec(name), "origin", None)
        if origin and Path(origin).resolve().parent != Path(__file__).resolve().parents[1] / name:
            theirs = Path(origin).parent if Path(origin).stem == "__init__" else origin
            cure = "Rename it, or run from another folder and keep it out of PYTHONPATH."
            raise HiddenPackageError(f"{theirs} hides the package '{name}', which is part of Pointsman. {cure}")
