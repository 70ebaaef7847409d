"""Makes each request whole, timing rolling stock over the line where a type names some."""

from itertools import pairwise

from kb.errors import refuse
from kb.model.insertion import ResolvedRequest, RunningPatterns, resolve, route_of, stops_of
from kb.model.line import Line, Stop, Stretch
from kb.model.requests import Request, Requests
from kb.model.stock import Stock
from kb.model.timetable import Timetable


def resolve_requests(requests: Requests, timetable: Timetable) -> list[ResolvedRequest]:
    resolved, timed = [], dict[object, list[float]]()
    patterns = RunningPatterns(timetable)
    for request in requests.requests:
        seconds: list[float] = []
        if not request.run_min and (stock := requests.type_of(request.type, timetable).stock):
            stops = tuple(stops_of(request, requests, timetable, patterns))
            key = request.type, request.origin, request.goal, stops
            seconds = timed[key] = timed.get(key) or _running_s(Stock.model_validate(stock), request, stops, timetable)
        resolved.append(resolve(request, requests, timetable, seconds, patterns))
    return resolved


def _running_s(stock: Stock, request: Request, stops: tuple[str, ...], timetable: Timetable) -> list[float]:
    """Each leg of a run flat out, from rest to rest between its calls."""
    from solvers.running.drive import Stall
    from solvers.running.solve import RunningProblem, Settings, travel

    (places, names), km = route_of(request, timetable), timetable.positions()
    metres = [1000 * abs(km[place] - km[places[0]]) for place in places]
    if timetable.stations[0].km is None or any(there <= here for here, there in pairwise(metres)):
        cause = f"Type {request.type} names rolling stock, and the line does not give each section a length"
        raise refuse(cause, "Give each station its own km, or give the type run_min.")
    stretches = []
    for (here, there), (start, end) in zip(pairwise(places), pairwise(metres), strict=True):
        station = timetable.stations[min(here, there)]
        rise = station.gradient_permille_to_next * (there - here)
        stretches.append(Stretch(start, end, station.speed_kmh_to_next or stock.max_speed_kmh, rise))
    calls = tuple(Stop(at_m, name) for at_m, name in zip(metres, names, strict=True) if name in stops)
    result = travel(RunningProblem(stock, Line(timetable.name, tuple(stretches), calls)), Settings())
    if isinstance(stall := result.hindrance, Stall):
        after = names[max(at for at, at_m in enumerate(metres) if at_m <= stall.at_m)]
        cause = f"Type {request.type} stalls on the gradient of {stall.permille:g}‰ after {after}"
        raise refuse(cause, "Give it more power or less load.")
    [trip] = result.answers
    return [after - before for before, after in pairwise([0, *(trip.passing(at_m)[0] for at_m in metres[1:])])]
