"""Routes round a failure, and loaded demand, as text."""

from collections.abc import Iterator

from kb.units import figure, span
from pointsman.text import Data, table

_LINKS_SHOWN = 15


def reroute(data: Data) -> Iterator[str]:
    summary = data["explanation"]["summary"]
    if "routes" not in data:
        yield from (*summary, *_flows(data["arcs"]))
        return
    yield summary[0]
    routes = [*data["routes"], *data["outside"]]
    for route in routes:
        yield from ("", *_route(route, data["cost_unit"]))
    if rest := summary[1 + len(routes) :]:
        yield from ("", *rest)


def _route(route: Data, unit: str) -> Iterator[str]:
    figures = [f"cost {figure(route['cost'], 1 if unit else 6)} {unit}".rstrip()]
    if "tracks" in route:
        figures += [f"{figure(route['length_m'], 0)} m in {span(route['duration_s'])}"]
        figures += [f"waits {span(route['wait_s'])}"] if route["wait_s"] else []
        figures += [f"arrives {route['arrive']}"] if route["arrive"] else []
    if route["reasonable"]:
        yield f"Route {route['rank']}: probability {route['probability']:.3g}, {', '.join(figures)}"
    else:
        yield f"Outside the reasonable set: {', '.join(figures)}"
    yield f"  {' > '.join(route.get('tracks') or route['nodes'])}"
    yield f"  {route['why']}"
    yield from (f"  Warning: {warning}" for warning in route["warnings"])


def _flows(arcs: list[Data]) -> Iterator[str]:
    used = sorted((arc for arc in arcs if arc["flow"]), key=lambda arc: -arc["flow"])
    if used:
        rows = [(str(arc["link"]), arc["from"], arc["to"], f"{arc['flow']:,.1f}") for arc in used[:_LINKS_SHOWN]]
        yield from ("", *table(("Link", "From", "To", "Trips"), rows))
    if len(used) > _LINKS_SHOWN:
        yield f"These are the {_LINKS_SHOWN} busiest. --json lists them all."
