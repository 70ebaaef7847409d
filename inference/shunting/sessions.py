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
    gauge = layout.gauge_for(*filter(None, (job.origin.track, job.goal.track, *job.fetch)))
    length, attributes, tags = millimetres(job.length_m), dict[str, Any](), dict[str, None]()
    consists: list[dict[str, Any]] = []
    for rakes in (job.coupled, *map(state.rakes, job.fetch)):
        for rake in rakes:
            length, attributes = length + millimetres(rake.length_m) * bool(consists), attributes | rake.attributes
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
