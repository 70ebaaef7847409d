"""A shunting job from request to checked, explained decision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from inference.director import Outcome, Proceedings, direct
from inference.record import Decision, Firing
from inference.shunting import explain
from inference.shunting.explain import Ranked, WhyNot
from inference.shunting.planner import Found
from inference.shunting.remedies import Remedies
from inference.shunting.variation import Question
from inference.shunting.work import Work, trial
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.shunting import Job, Route
from kb.state import State
from solvers.result import Status

_CLOSED_SHOWN = 5


@dataclass(frozen=True, kw_only=True)
class ShuntDecision(Decision):
    options: tuple[Ranked, ...]  # best first, each with why it won or lost
    complete: bool  # false if the budget ran out before k routes were found or ruled out
    obstacles: tuple[Firing, ...]  # with no route: the bans on the way that has fewest
    closed: tuple[Firing, ...]  # bans that each close some other way
    why_not: WhyNot | None
    remedies: tuple[dict[str, Any], ...]  # with no route: each change that would allow one

    @property
    def routes(self) -> list[Route]:
        return [option.route for option in self.options]

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data["explanation"] |= {
            "obstacles": [firing.to_dict() for firing in self.obstacles],
            "closed": [firing.to_dict() for firing in self.closed],
            "remedies": list(self.remedies),
            "why_not": self.why_not and self.why_not.to_dict(),
        }
        return data | {"complete": self.complete, "routes": [option.to_dict() for option in self.options]}


def decide(layout: Layout, state: State, job: Job, rules: Rulebook, why_not: tuple[str, ...] = ()) -> ShuntDecision:
    job.check_wagons(state)
    work, asked = Work(layout, state, job, rules), Question(state, job, rules)
    record, bans = work.run(), work.bans
    found = work.found or Found([], complete=bool(bans))
    options = explain.ranked(found.options, work.criteria)
    obstacles = work.obstacles()
    closed = work.planner.near_misses() if work.planner and (options or work.sought) else []
    if options:  # that a route may not end up where it began is true of every job, and no news
        closed = [ban for ban in closed if not ban.values.get("stop.back_at_start")]
    closed = [ban for ban in closed if str(ban) not in map(str, obstacles)][:_CLOSED_SHOWN]
    answer = work.why_not(why_not, found) if why_not and work.planner else None
    remedies, remedy_text = _remedies(layout, asked, work, record, obstacles, closed, None) if not options else ((), [])
    if answer and answer.bans:
        for_way, text = _remedies(layout, asked, work, record, answer.bans, (), answer)
        answer = replace(answer, remedies=for_way, text=(*answer.text, *text))
    later_legs = [
        f for h in work.hearings[1:] if h.ruling for f in h.ruling.firings() if f.action in ("warn", "forbid")
    ]
    said = [*record.fired, *later_legs]
    fired = [
        *said,
        *(f for o in options for f in o.fired),
        *obstacles,
        *closed,
        *(answer.bans if answer else ()),
    ]
    if options:
        summary = explain.of_routes(job, options, found.complete)
    else:
        summary = explain.of_refusal(job, found.status, record.calls, obstacles, work.unjoined())
    warnings = dict.fromkeys(f"Warning: {firing}." for firing in said if firing.action == "warn")
    return ShuntDecision(
        command="shunt",
        status=found.status,
        request=_request(layout, job, why_not),
        summary=(*summary, *warnings, *explain.of_closed(closed), *remedy_text, *(answer.text if answer else ())),
        fired=tuple({(f.rule, f.because, repr(f.values)): f for f in fired}.values()),
        calls=tuple(record.calls),
        options=tuple(options),
        complete=found.complete,
        obstacles=tuple(obstacles),
        closed=tuple(closed),
        why_not=answer,
        remedies=remedies,
    )


def _request(layout: Layout, job: Job, why_not: tuple[str, ...]) -> dict[str, Any]:
    origin, goal = (f"{'signal' if berth.signal else 'track'}:{berth.name}" for berth in (job.origin, job.goal))
    return {
        "layout": layout.name,
        "from": origin,
        "to": goal,
        "length_m": job.length_m,
        "fetch": list(job.fetch),
        "k": job.k,
        "why_not": list(why_not),
    }


def _remedies(
    layout: Layout,
    asked: Question,
    work: Work,
    record: Proceedings,
    bans: Sequence[Firing],
    others: Sequence[Firing],
    way: WhyNot | None,
) -> tuple[tuple[dict[str, Any], ...], list[str]]:
    """The changes that would allow the job or the `way`, if a rule calls for them, and those in sentences."""
    searches: list[Remedies] = []

    def remedy_search(settings: Mapping[str, Any]) -> Outcome:
        search = Remedies(asked, lambda varied, explained: trial(layout, varied, explained, way), settings["budget"])
        search.search(bans, others)
        searches.append(search)
        status: Status = "found" if search.found else "impossible" if search.complete else "gave_up"
        return Outcome(status, len(search.found), search.work)

    hearing = work.hearings[0]
    connected = not any(ban.values.get("passage.connected") is False for ban in bans)
    ruling = hearing.rule_on(
        "refusal", refusal={"of": "way" if way else "job", "bans": len(bans), "connected": connected}
    )
    more = direct(hearing, {"remedy_search": remedy_search}, opening=[ruling])
    record.fired += more.fired
    record.calls += more.calls
    if not searches:
        return (), []
    remedies = tuple(change.to_dict(asked) for change in searches[-1].found)
    return remedies, [*explain.of_remedies("That way" if way else "The job", remedies, searches[-1].complete)]
