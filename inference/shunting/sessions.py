"""Opens the rule engine for a shunting job."""

from typing import Any

from inference.engine.decision import Firing
from inference.engine.session import Session, firings, rule_engine
from inference.engine.tracks_in_state import TracksInState
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import ShuntingJob
from kb.model.state import State
from kb.units import millimetres


def open_sessions(layout: Layout, state: State, job: ShuntingJob, rules: Rulebook) -> list[Session]:
    """One session for each leg of the job, since the consist grows with each fetch."""
    facts = {
        "from": job.origin.name,
        "to": job.goal.name,
        "start_track": job.origin.track,
        "goal_track": job.goal.track,
        "fetch": job.fetch,
        "now": state.now,
    }
    length, attributes = millimetres(job.length_m), dict[str, Any]()
    gauge = layout.gauge_for(*filter(None, (job.origin.track, job.goal.track, *job.fetch)))
    consists: list[dict[str, Any]] = [
        {"id": "", "length_m": length / 1000, "rail_gauge_mm": gauge, "attributes": attributes}
    ]
    tags: dict[str, None] = {}
    for track in job.fetch:
        for rake in state.rakes(track):
            length, attributes = length + millimetres(rake.length_m), attributes | rake.attributes
            tags |= dict.fromkeys(tag for wagon in rake.wagons for tag in wagon.tags)
        consists.append(
            {"id": "", "length_m": length / 1000, "rail_gauge_mm": gauge, "attributes": attributes, "tags": tuple(tags)}
        )
    engine = rule_engine(rules, "shunt")
    finders = (TracksInState(layout, state, engine, job.fetch[:done]).named for done in range(len(consists)))
    return [
        engine.session(finder, job=dict(facts), consist=consist, layout=layout_fact(layout))
        for finder, consist in zip(finders, consists, strict=True)
    ]


def job_bans(*sessions: Session) -> list[Firing]:
    """The bans on the job as a whole."""
    return firings((session.ruling for session in sessions), "forbid")
