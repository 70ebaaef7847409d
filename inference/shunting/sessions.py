"""Opens the rule engine for a shunting job."""

from typing import Any

from inference.engine.decision import Firing
from inference.engine.session import Session, firings, rule_engine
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
    consists = [{"length_m": length / 1000, "attributes": attributes}]
    for wagons in (state.occupied[track] for track in job.fetch):
        length, attributes = length + millimetres(wagons.length_m), attributes | wagons.attributes
        consists.append({"length_m": length / 1000, "attributes": attributes})
    engine = rule_engine(rules, "shunt")
    return [engine.session(job=dict(facts), consist=consist, layout=layout_fact(layout)) for consist in consists]


def job_bans(*sessions: Session) -> list[Firing]:
    """The bans on the job as a whole."""
    return firings((session.ruling for session in sessions), "forbid")
