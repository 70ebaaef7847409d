"""A simulation in a page."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from kb.model.scenario import Scenario
from kb.units import clock
from pointsman.api.simulation import simulate as run_simulation
from pointsman.audit.logged_rules import rules_of
from pointsman.charts.simulation import delays
from pointsman.diagram import draw
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.mimic import busiest, still
from pointsman.reports.report import Report, chart

Data = Mapping[str, Any]

_MOST_TRACKS_SHOWN_WHOLE = 100


def simulate(report: Report) -> Markup:
    record = report.record
    late = record["total_delay_s"] or record["random"] or record["comparison"]
    return report.render(
        "simulate.html",
        delays=chart(delays(dict(record)), "Each train's delay, by cause") if late and record["trains"] else "",
        mimic=mimic(report, record["inputs"]["scenario"], record["total_delay_s"]),
    )


def played(record: Data, scenario: Data, delay_s: float) -> tuple[Drawing, Data] | None:
    """Run a logged scenario again for its playback, which the log does not keep. `None` if the result differs."""
    loaded = Scenario.model_validate(scenario)
    until = record["request"].get("until")
    answer = run_simulation(loaded, until=until, playback=True, rules=rules_of(record), audit=False).to_dict()
    same = answer["playback"] and abs(answer["total_delay_s"] - delay_s) < 1
    return (draw(loaded.layout), answer["playback"]) if same else None


def mimic(report: Report, scenario: Data, delay_s: float, time: float | None = None) -> Markup:
    """The mimic diagram at one moment: by default, the busiest."""
    if report.live or not (found := played(report.record, scenario, delay_s)):
        return Markup()
    drawing, playback = found
    time = busiest(playback) if time is None else time
    scene = still(drawing, playback, time)
    trains = [line.points for line in scene.lines if line.kind in ("train", "reserved")]
    focus = trains[:1] if len(drawing.lines) > _MOST_TRACKS_SHOWN_WHOLE else []
    picture = report.picture(scene, drawing.style, "The mimic diagram", focus)
    caption = f"At {clock(time)}: each train, and in green the route reserved for it. {drawing.layout.credit}"
    return Markup("<figure>{}<figcaption>{}</figcaption></figure>").format(picture, caption)
