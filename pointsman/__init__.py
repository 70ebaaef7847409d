"""Pointsman: a rule-based expert system for railway operations. It advises; it is not a certified interlocking.

Only the names in `__all__` are public. Each is loaded when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pointsman.version import __version__

if TYPE_CHECKING:
    from inference.record import Decision
    from inference.shunting.decide import ShuntDecision
    from kb.errors import CheckError, InputError, InputNote, PointsmanError
    from kb.language.rulebook import load_rules
    from kb.layout import Layout
    from kb.shunting import Route
    from kb.state import State
    from pointsman.audit import AuditLog
    from pointsman.layouts import import_layout, load_layout, load_state, tracks
    from pointsman.shunting import demo, shunt

__all__ = [
    "AuditLog",
    "CheckError",
    "Decision",
    "InputError",
    "InputNote",
    "Layout",
    "PointsmanError",
    "Route",
    "ShuntDecision",
    "State",
    "__version__",
    "demo",
    "import_layout",
    "load_layout",
    "load_rules",
    "load_state",
    "shunt",
    "tracks",
]

_HOMES = {
    "AuditLog": "pointsman.audit",
    "CheckError": "kb.errors",
    "Decision": "inference.record",
    "InputError": "kb.errors",
    "InputNote": "kb.errors",
    "Layout": "kb.layout",
    "PointsmanError": "kb.errors",
    "Route": "kb.shunting",
    "ShuntDecision": "inference.shunting.decide",
    "State": "kb.state",
    "demo": "pointsman.shunting",
    "import_layout": "pointsman.layouts",
    "load_layout": "pointsman.layouts",
    "load_rules": "kb.language.rulebook",
    "load_state": "pointsman.layouts",
    "shunt": "pointsman.shunting",
    "tracks": "pointsman.layouts",
    "rules_check": "pointsman.authoring.checking",
    "rules_fields": "pointsman.authoring.listing",
    "rules_impact": "pointsman.authoring.impact",
    "rules_list": "pointsman.authoring.listing",
    "rules_test": "pointsman.authoring.examples",
    "rules_why": "pointsman.authoring.why",
    "scheduled": "pointsman.cluster",
    "schema": "pointsman.schemas",
    "table": "pointsman.route_tables",
    "book": "pointsman.route_tables",
    "check_layout": "pointsman.route_tables",
    "reroute": "pointsman.rerouting",
    "run": "pointsman.running",
    "simulate": "pointsman.simulation",
    "insert": "pointsman.insertion",
    "slots": "pointsman.insertion",
    "import_timetable": "pointsman.feeds",
    "advise": "pointsman.advice",
    "prt": "pointsman.transit",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pointsman' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
