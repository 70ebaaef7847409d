"""The templates, in which every value is escaped unless it is marked as markup."""

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, PrefixLoader, StrictUndefined
from markupsafe import Markup

from kb.units import clock, counted, figure, percent, span
from pointsman.diagram.overlays import position
from pointsman.text.assumptions import assumed


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))


def shown(value: Any) -> str:
    """Any plain value, for a reader."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return figure(value, 4)
    if isinstance(value, dict):
        return ", ".join(f"{key}: {shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    return "\N{EN DASH}" if value is None else str(value)


@cache
def _environment() -> Environment:
    workbench = PrefixLoader({"workbench": PackageLoader("pointsman.workbench")})
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("pointsman.reports"), workbench]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {f.__name__: f for f in (assumed, clock, counted, figure, percent, position, shown, span)}
    return environment
