"""Puts a job and its consist before the shunting rules."""

from typing import Any

from inference.engine.decision import Firing
from inference.engine.session import Hearing, firings, judge_of
from kb.facts.common import layout_fact
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.shunting import Job
from kb.model.state import State
from kb.units import millimetres


def hear(layout: Layout, state: State, job: Job, rules: Rulebook) -> list[Hearing]:
    """One hearing for each leg, since the consist grows with each fetch."""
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
    judge = judge_of(rules, "shunt")
    return [judge.hear(job=dict(facts), consist=consist, layout=layout_fact(layout)) for consist in consists]


def job_bans(*hearings: Hearing) -> list[Firing]:
    """The bans on the job as a whole."""
    return firings((hearing.ruling for hearing in hearings), "forbid")
