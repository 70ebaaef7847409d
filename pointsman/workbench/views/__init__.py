"""What the workbench's page asks a worker for. Each function takes the worker's context, and what the page sends."""

from functools import cache
from importlib import import_module
from types import MethodType
from typing import Any

from kb.errors import suggest
from pointsman.api.arguments import checked
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.replies import RequestError

_HOMES = {
    **dict.fromkeys(("diagram", "routes", "reopen", "wagon_list"), "station"),
    **dict.fromkeys(("route_list", "route_file"), "tables"),
    **dict.fromkeys(("open_layout", "correct", "corrections_version", "check"), "layout"),
    **dict.fromkeys(("open_rules", "check_rules", "try_rules", "weigh_rules"), "rules"),
    **dict.fromkeys(("films", "save_plan", "run", "stations", "place"), "traffic"),
    **dict.fromkeys(("graph", "new_timetable", "timetable_file", "feed_choices", "cut_feed"), "timetable"),
    "report": "decisions",
    "open_text": "files",
}


def answer(context: WorkerContext, name: str, given: Data) -> Any:
    if name not in _HOMES:
        raise RequestError(404, f"There is no view '{name}'", suggest(name, _HOMES))
    view = _bound(context, name)
    return view(**checked(view, given, context.locate))


@cache
def _bound(context: WorkerContext, name: str) -> MethodType:
    """A view bound to the context, so that its signature has only what the page sends."""
    return MethodType(getattr(import_module(f"{__name__}.{_HOMES[name]}"), name), context)
