"""A simulation in a page."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from kb.model.scenario import Scenario
from kb.units import clock
from pointsman.api.simulation import simulate as run_simulation
from pointsman.audit.logged_rules import rules_of
from pointsman.charts.simulation import delays
from pointsman.charts.traffic import traffic_charts
from pointsman.diagram import draw
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.geometry import Polyline
from pointsman.diagram.mimic import busiest, still
from pointsman.reports.report import Report, chart
from pointsman.text.simulation import place_of

Data = Mapping[str, Any]

_MOST_TRACKS_SHOWN_WHOLE, _TOGETHER = 100, 4


def simulate(report: Report) -> Markup:
    record = report.record
    late = record["total_delay_s"] or record["random"] or record["comparison"]
    found = played(record, record["inputs"]["scenario"], record["total_delay_s"])
    charts = traffic_charts(Scenario.model_validate(record["inputs"]["scenario"]), record, found[1]) if found else ()
    return report.render(
        "simulate.html",
        delays=chart(delays(dict(record)), "Each train's delay, by cause") if late and record["trains"] else "",
        mimic=_still(report, *found) if found and not report.live else "",
        traffic=[chart(figure, title) for title, figure in charts],
        place_of=place_of,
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
    return _still(report, *found, time)


def _still(report: Report, drawing: Drawing, playback: Data, time: float | None = None) -> Markup:
    time = busiest(playback) if time is None else time
    scene = still(drawing, playback, time)
    trains = [line.points for line in scene.lines if line.kind in ("train", "reserved")]
    focus = _thickest(trains) if len(drawing.lines) > _MOST_TRACKS_SHOWN_WHOLE else []
    picture = report.picture(scene, drawing.style, "The mimic diagram", focus)
    caption = f"At {clock(time)}: each train, and in green the route reserved for it. {drawing.layout.credit}"
    return Markup("<figure>{}<figcaption>{}</figcaption></figure>").format(picture, caption)


def _thickest(trains: Sequence[Polyline]) -> list[Polyline]:
    """The few trains and routes that are closest together, which on a map is at its main station."""
    groups = (sorted(trains, key=lambda other: math.dist(one[0], other[0]))[:_TOGETHER] for one in trains)
    return min(groups, key=lambda group: math.dist(group[0][0], group[-1][0]), default=[])
