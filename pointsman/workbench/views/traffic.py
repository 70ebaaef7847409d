"""The Traffic view: what moves, ready to be played."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pointsman
from kb.formats.scenario import write_scenario
from kb.model.scenario import Scenario
from pointsman.charts.running import speed_profile
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.guideways import GuidewayDiagram
from pointsman.diagram.mimic import film
from pointsman.reports import advice
from pointsman.reports.rendering import render
from pointsman.reports.report import chart
from pointsman.reports.simulation import played
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.views.files import feed_path
from pointsman.workbench.views.station import things_of


def films(context: WorkerContext, decision: str) -> Data:
    """One film, or two to be played side by side."""
    record = context.record(decision)
    inputs, reels = record["inputs"], list[tuple[str, Mapping[str, Any], float]]()
    if record["command"] == "prt":
        return {"films": [GuidewayDiagram(inputs["guideway"]).film(record["trips"])]}
    if record["command"] == "simulate":
        reels.append((record["request"]["scenario"], inputs["scenario"], record["total_delay_s"]))
        if other := record["comparison"]:
            reels.append((other["scenario"], inputs["compare"], other["total_delay_s"]))
    if record["command"] == "advise":
        reels += advice.before_and_after_scenarios(record)
    shown = []
    for title, scenario, delay_s in reels:
        if found := played(record, scenario, delay_s):
            drawing, playback = found
            about = {"title": title, "things": things_of(drawing.layout), "opens_on": _main_station(drawing, scenario)}
            shown.append(film(drawing, playback) | about)
    return {"films": shown}


def _main_station(drawing: Drawing, scenario: Mapping[str, Any]) -> list[str]:
    """The platform tracks of the station with the most calls. On a whole map, trains cannot be told apart."""
    platforms = drawing.layout.platforms if drawing.style == "map" else ()
    calls = Counter(call.get("track") for train in scenario["trains"] for call in train["calls"])
    stations: dict[str, set[str]] = {}
    for platform in platforms:
        stations.setdefault(platform.station, set()).add(platform.track)
    return sorted(max(stations.values(), key=lambda tracks: sum(calls[name] for name in tracks), default=()))


def save_plan(context: WorkerContext, decision: str, name: str) -> Data:
    """The best plan of some advice, as a scenario in a new file."""
    record = context.record(decision, of=["advise"])
    write_scenario(Scenario.model_validate(advice.plan_of(record)), context.folder.vacant(name))
    return {"name": name}


def stations(context: WorkerContext, layout: str) -> Data:
    loaded = context.layout(layout)
    named = {*(one.station for one in loaded.platforms), *(track.station or "" for track in loaded.tracks.values())}
    return {"stations": sorted(named - {""})}


def place(context: WorkerContext, layout: str, timetable: str, asked: Data) -> Data:
    """A timetable placed on a layout, as a new scenario."""
    name = context.folder.spare(f"{Path(timetable).stem} on {Path(layout).name.partition('.')[0]}", ".yaml")
    files = {"layout": context.layout(layout), "timetable": feed_path(context, timetable)}
    data = context.call(pointsman.scenario, asked | {"output": name}, **files).to_dict()
    return {"name": data["placed"] and name, "html": render("workbench/placed.html", record=data)}


def run(context: WorkerContext, asked: Data) -> Data:
    data = context.call(pointsman.run, asked).to_dict(profile=True)
    profile = chart(speed_profile(data), "Speed against distance, by driving mode")
    return {"html": render("workbench/run.html", run=data, profile=profile)}
