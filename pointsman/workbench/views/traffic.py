"""The Traffic view: what moves, ready to be played."""

from collections.abc import Mapping
from typing import Any

import pointsman
from kb.formats.scenario import write_scenario
from kb.model.scenario import Scenario
from pointsman.charts.running import speed_profile
from pointsman.diagram.guideways import GuidewayDiagram
from pointsman.diagram.mimic import film
from pointsman.reports import advice
from pointsman.reports.rendering import render
from pointsman.reports.report import chart
from pointsman.reports.simulation import played
from pointsman.workbench.context import Data, WorkerContext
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
            shown.append(film(drawing, playback) | {"title": title, "things": things_of(drawing.layout)})
    return {"films": shown}


def save_plan(context: WorkerContext, decision: str, name: str) -> Data:
    """The best plan of some advice, as a scenario in a new file."""
    record = context.record(decision, of=["advise"])
    write_scenario(Scenario.model_validate(advice.plan_of(record)), context.folder.vacant(name))
    return {"name": name}


def run(context: WorkerContext, asked: Data) -> Data:
    data = context.call(pointsman.run, asked).to_dict(profile=True)
    profile = chart(speed_profile(data), "Speed against distance, by driving mode")
    return {"html": render("workbench/run.html", run=data, profile=profile)}
