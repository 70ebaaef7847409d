"""Routes round a failure, and loaded demand, as text."""

from collections.abc import Iterator
from itertools import zip_longest

from kb.errors import listed
from kb.units import figure, percent, span
from pointsman.text import Data, table

_LINKS_SHOWN = 15


def reroute(data: Data, explain: bool) -> Iterator[str]:
    summary = data["explanation"]["summary"]
    if "routes" not in data:
        yield from (*summary, *_flows(data["arcs"], None if explain else _LINKS_SHOWN))
        return
    yield summary[0]
    routes = [*data["routes"], *data["outside"]]
    outlines = data["explanation"].get("outlines", ()) if data["explanation"].get("names") else ()
    for route, outline in zip_longest(routes, outlines):
        yield from ("", *_route(route, data["cost_unit"], outline, explain))
    if rest := summary[1 + len(routes) :]:
        yield from ("", *rest)


def _route(route: Data, unit: str, outline: str | None, explain: bool) -> Iterator[str]:
    """A route on a map has an `outline`, since most of its tracks have only codes."""
    figures = [f"cost {figure(route['cost'], 1 if unit else 6)} {unit}".rstrip()]
    if "tracks" in route:
        figures += [f"{figure(route['length_m'], 0)} m in {span(route['duration_s'])}"]
        figures += [f"waits {span(route['wait_s'])}"] if route["wait_s"] else []
        figures += [f"arrives {route['arrive']}"] if route["arrive"] else []
    if route["reasonable"]:
        yield f"Route {route['rank']}: probability {percent(route['probability'])}, {', '.join(figures)}"
    else:
        yield f"Outside the reasonable set: {', '.join(figures)}"
    places = route.get("tracks") or route["nodes"]
    yield f"  By {outline}{f' ({listed(places)})' * explain}." if outline else f"  {' > '.join(places)}"
    yield f"  {route['why']}"
    yield from (f"  Warning: {warning}" for warning in route["warnings"])


def _flows(arcs: list[Data], most: int | None) -> Iterator[str]:
    used = sorted((arc for arc in arcs if arc["flow"]), key=lambda arc: -arc["flow"])
    if used:
        rows = [(str(arc["link"]), arc["from"], arc["to"], f"{arc['flow']:,.1f}") for arc in used[:most]]
        yield from ("", *table(("Link", "From", "To", "Trips"), rows))
    if most and len(used) > most:
        yield f"These are the {most} busiest of {len(used):,} links."
