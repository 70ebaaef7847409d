"""A path for a relief train, found by the insertion solver among the trains as they would run.

The train's way becomes the line of a timetable. Whatever another train does on a section is a train over that
section, so trains that only join or cross are kept clear of too.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from typing import Any

from inference.advice.context import Finding, SearchContext, Settings
from inference.advice.evaluator import Trial
from inference.advice.obstacles import Obstacle
from inference.advice.runs import TrainRun
from kb.errors import listed
from kb.model.requests import LAST_S, Requests
from kb.model.timetable import Timetable
from kb.units import clock

_SECTION_S = 180  # paths are in whole minutes, so much shorter sections would only add slack


def clear_path(
    context: SearchContext,
    run: TrainRun,
    start: int,
    earliest: float,
    others: Trial,
    obstacles: list[Obstacle],
    settings: Settings,
    finding: Finding,
) -> int | None:
    """The first time at which a train could leave the step `start`, and make the rest of `run` undelayed."""
    from inference.insertion.requests import resolve_requests
    from inference.insertion.slots import decide

    context.step()
    cuts, first = _cuts(run, start), ceil(earliest / 60)
    log = range(first, first + int(settings["window_min"]))
    names = [f"{run.way[index].track}:{index}" for index in cuts]
    run_min = [max(ceil((run.leaves(b) - run.leaves(a)) / 60), 1) for a, b in pairwise(cuts)]
    ends = 60 * (log.stop + sum(run_min))
    if ends > LAST_S:
        finding.notes.append("no path is sought so many days ahead")
        finding.complete = False
        return None
    trains, closures = list[dict[str, Any]](), list[dict[str, Any]]()
    for between, (a, b) in zip(pairwise(names), pairwise(cuts), strict=True):
        trains += _on_section(run, range(a + 1, b + 1), between, others, 60 * first - 3600, ends + 3600)
        for obstacle in obstacles:
            if any(
                before < b and after > a + (not obstacle.points)
                for before, after in obstacle.spans(context.layout, run.way)
            ):
                closures.append(
                    {"between": between, "from": int(obstacle.start), "until": ceil(min(obstacle.end, ends))}
                )
    line = Timetable.model_validate(
        {
            "format": "timetable/1",
            "headway_min": settings["headway_min"],
            "stations": [{"id": name, "single_track_to_next": True} for name in names],
            "closures": [closure for closure in closures if closure["from"] < closure["until"]],
            "trains": trains,
        }
    )
    asked = {"id": run.train.id, "type": run.train.stock, "from": names[0], "to": names[-1], "depart": 60 * first}
    asked |= {"run_min": run_min, "later_min": 0, "max_wait_min": 0, "max_delay_min": 0}
    [request] = resolve_requests(Requests.model_validate({"format": "requests/1", "requests": [asked]}), line)
    slots = decide(line, request, log, context.rules, {}).slots
    free = next((slot for slot in slots if slot.path), None)
    if slots and free is not slots[0]:
        met = listed(dict.fromkeys(one.train.rpartition(" ")[0] for one in slots[0].blocked_by)) or "the incident"
        finding.notes.append(f"leaving {run.way[start].track} at {clock(60 * first)}, it would meet {met}")
    return 60 * free.request.depart_min if free else None


def _cuts(run: TrainRun, start: int) -> list[int]:
    """The steps whose ends are the stations of the line."""
    cuts = [start]
    for index in range(start + 1, len(run.way)):
        if run.stops(index) or run.leaves(index) - run.leaves(cuts[-1]) >= _SECTION_S:
            cuts.append(index)
    return cuts


def _on_section(
    run: TrainRun, steps: range, between: tuple[str, str], others: Trial, start: float, end: float
) -> Iterator[dict[str, Any]]:
    toward = {run.way[index].track: run.way[index].toward for index in steps}
    for name, other in others.runs.items():
        there = [n for n, stride in enumerate(other.strides) if stride.track in toward and name != run.train.id]
        if there and (enters := other.enters(there[0])) < end and (leaves := min(other.leaves(there[-1]), end)) > start:
            stride = other.strides[there[0]]
            near, far = between if toward[stride.track] == stride.toward else between[::-1]
            yield {"id": f"{name} {steps.start}", "times": [(near, int(enters)), (far, ceil(leaves))]}
