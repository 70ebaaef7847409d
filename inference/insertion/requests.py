"""Makes each request whole, timing rolling stock over the line where a type names some."""

from dataclasses import replace
from itertools import pairwise

from kb.errors import refuse
from kb.model.insertion import ResolvedRequest, RunningPatterns, StockTimes, resolve, route_of, stops_of
from kb.model.line import Line, Stop, Stretch
from kb.model.requests import Request, Requests
from kb.model.stock import Stock
from kb.model.timetable import Timetable
from kb.units import DAY_S


def resolve_requests(requests: Requests, timetable: Timetable) -> list[ResolvedRequest]:
    resolved, timed = [], dict[object, StockTimes]()
    patterns = RunningPatterns(timetable)
    for request in requests.requests:
        times = None
        if not request.run_min and (stock := requests.type_of(request.type, timetable).stock):
            stops = tuple(stops_of(request, requests, timetable, patterns))
            key = request.type, request.origin, request.goal, stops
            times = timed[key] = timed.get(key) or _timed(Stock.model_validate(stock), request, stops, patterns)
        resolved.append(resolve(request, requests, timetable, times, patterns))
    return resolved


def _timed(stock: Stock, request: Request, stops: tuple[str, ...], patterns: RunningPatterns) -> StockTimes:
    """A run flat out, from rest to rest between its calls, and then again with a stop at each other station in turn.

    Where the line gives no speed, it is no quicker than the quickest existing train.
    """
    from solvers.running.drive import Stall
    from solvers.running.solve import RunningProblem, Settings, travel

    timetable = patterns.timetable
    (places, names), km = route_of(request, timetable), timetable.positions()
    metres = [1000 * abs(km[place] - km[places[0]]) for place in places]
    if timetable.stations[0].km is None or any(there <= here for here, there in pairwise(metres)):
        cause = f"Type {request.type} names rolling stock, and the line does not give each section a length"
        raise refuse(cause, "Give each station its own km, or give the type run_min.")
    stretches, least_s = [], []
    for (here, there), (start, end) in zip(pairwise(places), pairwise(metres), strict=True):
        station = timetable.stations[min(here, there)]
        rise = station.gradient_permille_to_next * (there - here)
        stretches.append(Stretch(start, end, station.speed_kmh_to_next or stock.max_speed_kmh, rise))
        least_s.append(0 if station.speed_kmh_to_next else patterns.quickest_s.get(min(here, there), 0))
    calls = tuple(Stop(at_m, name) for at_m, name in zip(metres, names, strict=True) if name in stops)
    line = Line(timetable.name, tuple(stretches), calls)
    result = travel(RunningProblem(stock, line), Settings())
    if isinstance(stall := result.hindrance, Stall):
        after = names[max(at for at, at_m in enumerate(metres) if at_m <= stall.at_m)]
        cause = f"Type {request.type} stalls on the gradient of {stall.permille:g}‰ after {after}"
        raise refuse(cause, "Give it more power or less load.")
    passing = [0, *(result.answers[0].passing(at_m)[0] for at_m in metres[1:])]
    start_s, brake_s = [0.0] * len(stretches), [0.0] * len(stretches)
    for at in (at for at in range(1, len(stretches)) if names[at] not in stops):
        held = replace(line, stops=tuple(sorted((*calls, Stop(metres[at], names[at])))))
        start_s[at] = DAY_S  # if it cannot start again there, it can never wait there
        for trip in travel(RunningProblem(stock, held), Settings()).answers:
            brake_s[at - 1] = max(0, trip.passing(metres[at])[0] - passing[at])
            start_s[at] = max(0, trip.passing(metres[-1])[0] - passing[-1] - brake_s[at - 1])
    run_s = [max(after - before, least) for (before, after), least in zip(pairwise(passing), least_s, strict=True)]
    return StockTimes(run_s, start_s, brake_s, stock.length_m)
