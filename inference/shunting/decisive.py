"""The rules and failures that decided a shunting job."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from inference.engine.decision import Decisive, Firing
from inference.engine.decisive import DecisiveSearch, FirstAnswer, Part, Suspect, entries
from inference.engine.failures import failures_in, mended, shipped_bans
from inference.shunting.explain import Ranked
from inference.shunting.instructions import Instructions
from inference.shunting.itinerary import Option
from inference.shunting.search.ranking import Criterion
from inference.shunting.solvers import ShuntingSolvers
from inference.shunting.variation import ShuntingInputs
from kb.errors import listed
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.units import counted, figure, span

_COUNTS = {"reversals": "reversal", "point_throws": "point throw"}


def decisive(
    asked: ShuntingInputs, solvers: ShuntingSolvers, options: Sequence[Ranked], bans: Sequence[Firing]
) -> tuple[Decisive, ...]:
    """`bans` are those that are known to close a way."""
    (state, job, rules), layout = asked, solvers.site.layout

    def solve(lifted: Rulebook, failures: Sequence[Suspect]) -> FirstAnswer:
        again = ShuntingSolvers(layout, mended(state, (one[1:] for one in failures)), replace(job, k=1), lifted)
        again.run(explained=False)
        return _first(again)

    def _first(solved: ShuntingSolvers) -> FirstAnswer:
        on_the_job = [firing for one in solved.sessions if one.ruling for firing in one.ruling.firings()]
        if not solved.found.answers:
            return FirstAnswer(
                {}, [f for f in on_the_job if f.action != "forbid"], solved.found.complete or solved is solvers
            )
        return _of_route(layout, solved.found.answers[0], Instructions(layout, job), on_the_job)

    suspects = [*failures_in(layout, state, bans, job.fetch), *shipped_bans(bans, rules.locked)]
    booked = (solvers.site.network.names[track] for track in solvers.site.bookings)
    suspects += [Suspect("BOOKED", "reserved", name) for name in booked]
    found = DecisiveSearch(rules, ["shunt"], solve, _instead, exact=True).run(lambda: _first(solvers), suspects)
    return (*found, *_shipped_penalties(layout, options, solvers.criteria, {rule.id for rule in rules.own}))


def of_remedies(
    remedies: Sequence[dict[str, Any]], bans: Sequence[Firing], locked: frozenset[str], named: set[str]
) -> Iterator[Decisive]:
    """The rules that a confirmed remedy gets past, apart from those that are `named` already."""
    for remedy in remedies:
        rules = remedy["without"] if remedy.keys() == {"without", "text"} else []
        if remedy.keys() == {"length_m", "text"}:
            rules = [ban.rule for ban in bans[:1] if ban.rule in locked]
        for rule in (rule for rule in dict.fromkeys(rules) if rule not in named):
            named.add(rule)
            text = f"{rule} decides: there is a route {remedy['text']}."
            yield Decisive(rule, text, together=tuple(other for other in rules if other != rule))


def _of_route(
    layout: Layout, option: Option, words: Instructions | None, on_the_job: Sequence[Firing] = ()
) -> FirstAnswer:
    route = option.route
    tracks = [*route.stance.tracks, *route.tracks]
    nodes = {node for name in tracks for node in (layout.tracks[name].start, layout.tracks[name].end)}
    signals = {name for segment in route.segments for name in (segment.start, *segment.signals) if name}
    key = route.stance, tuple((one.tracks, one.length_m, one.reverses) for one in route.segments), route.duration_s
    figures = {name: getattr(route, name) for name in ("length_m", "duration_s", *_COUNTS)}
    by = words.way(route) if words else ""
    return FirstAnswer(
        {"route": Part(key, by)}, (*option.fired, *on_the_job), True, frozenset({*tracks, *nodes, *signals}), figures
    )


def _instead(first: FirstAnswer, other: FirstAnswer) -> str:
    if not other.parts:
        return "there is no route"
    by, then = other.parts["route"].words, other.figures
    if not first.parts:
        return f"there is a route of {figure(then['length_m'], 0)} m, by {by}"
    same_way = first.places == other.places and first.figures["length_m"] == then["length_m"]
    if same_way and first.figures["duration_s"] != then["duration_s"]:
        return f"the same route takes {span(then['duration_s'])}, not {span(first.figures['duration_s'])}"
    return f"the best {_gains(first, other)}, by {by}"


def _gains(first: FirstAnswer, other: FirstAnswer) -> str:
    more = {name: other.figures[name] - value for name, value in first.figures.items()}
    metres = round(more["length_m"])
    parts = [f"is {abs(metres):,} m {'longer' if metres > 0 else 'shorter'}"] if metres else []
    counts = [
        f"{counted(abs(round(more[name])), word)} {'more' if more[name] > 0 else 'fewer'}"
        for name, word in _COUNTS.items()
        if more[name]
    ]
    return " and ".join([*parts, *([f"has {listed(counts)}"] if counts else [])]) or "is as long"


def _shipped_penalties(
    layout: Layout, options: Sequence[Ranked], criteria: Sequence[Criterion], own: set[str]
) -> Iterator[Decisive]:
    """The shipped penalties without which another of the ranked routes would come first. That needs no search."""

    def rank(option: Option, lifted: Sequence[str]) -> list[float]:
        penalty = sum(firing.effect["amount"] for firing in option.firings("penalty") if firing.rule not in lifted)
        measures = (getattr(option.route, one.measure) * (-1 if one.measure == "slack_s" else 1) for one in criteria)
        return [round(penalty, 9), *measures]

    named = set(own)
    for option in (option for option in options[1:] if option.route.penalty > options[0].route.penalty):
        reasons = {firing.rule: firing.because for firing in option.firings("penalty") if firing.rule not in named}
        groups = [[rule] for rule in reasons if rank(option, [rule]) < rank(options[0], [rule])]
        if not groups and reasons and rank(option, [*reasons]) < rank(options[0], [*reasons]):
            groups = [[*reasons]]
        for group in groups:
            named.update(group)
            gains = _gains(*(_of_route(layout, one, None) for one in (options[0], option)))
            yield from entries([*map(Suspect, group)], group, f"route {option.rank} would beat route 1: it {gains}")
