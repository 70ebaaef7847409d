"""Pointsman: a rule-based expert system for railway operations. It advises; it is not a certified interlocking.

Only the names in `__all__` are public. `__init__.pyi` lists them. Each is loaded when first used, so that no command
pays for another's libraries.
"""

import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from pointsman.installation import check_packages

_IMPORTS = re.findall(r"^from (\S+) import (\w+)", Path(__file__).with_suffix(".pyi").read_text("utf-8"), re.MULTILINE)
_HOMES = {name: module for module, name in _IMPORTS}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pointsman' has no attribute '{name}'")
    if _HOMES[name] not in sys.modules:
        check_packages()
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
