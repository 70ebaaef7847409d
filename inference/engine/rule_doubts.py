"""Where a rule may not have done what its author meant. An answer lists these among its assumptions."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from inference.engine.assumptions import Assumption
from inference.engine.session import Ruling
from kb.errors import Problem
from kb.facts.words import Words, words_in_layout
from kb.language.binding import mentions
from kb.language.near_words import Asked, near_misses, words_asked
from kb.language.no_effect import misleading, without_effect
from kb.language.overlay import RETIRED
from kb.language.rule import Rule
from kb.language.rulebook import Rulebook
from kb.language.syntax import ExpressionError, parse
from kb.language.vocabulary import EXTRA, SPEED, TRAIN_NAMES
from kb.model.layout import Layout

_MOST = 20  # of each kind
_OF_TRACK = {"track", "passage", "signal", "equipment", "throw", "stand", "occupation", "reversal"}
_OF_A_MOVE = {*_OF_TRACK, *TRAIN_NAMES, "run", "stop", "segment", "route", "job", "layout", "params"}


class _Unbound(NamedTuple):
    """A rule about a track or a train that a job cannot apply, and the tracks that it is confined to, if any."""

    doubt: Assumption
    tracks: set[str]


def doubts(
    rules: Rulebook, job: str, layout: Layout | None, used: Collection[str], words: Words
) -> Iterator[Assumption]:
    """`used` are the tracks of the answer, and `words` those of the inputs other than the layout."""
    fixed, unbound, asked = _of_rules(rules, job)
    yield from fixed
    yield from islice((one.doubt for one in unbound if not one.tracks or not one.tracks.isdisjoint(used)), _MOST)
    words = {**layout.derived(words_in_layout), **words} if layout else words
    yield from _near_misses(rules, job, tuple((field, words.get(field, frozenset())) for field in asked))


def exempt_start(track: str, ruling: Ruling | None, job: str) -> Iterator[Assumption]:
    """A ban on a track is on entering it. `ruling` is that on a track where the train begins."""
    for fired in ruling.verdict.fired if ruling else ():
        if (fired.rule.action.kind, fired.rule.subject) == ("forbid", "track") and not fired.rule.rule.shipped:
            remedy = ". To forbid being on it at all, write `about: occupation`" * (job != "simulate")
            yield Assumption(track, f"rule {fired.rule.id} forbids entering it, but the start track is exempt{remedy}")


@lru_cache(maxsize=64)
def _of_rules(rules: Rulebook, job: str) -> tuple[list[Assumption], list[_Unbound], Asked]:
    binding = rules.bindings[job]
    found = [*without_effect(rules, job), *misleading(binding)] if rules.own else []
    fixed = [_doubt(rule.id, problem) for rule, problem in found if rule.rule.in_force(rules.choices.day)]
    named = [*rules.choices.without, *(name for name, _ in rules.choices.params)] if job == "advise" else []
    for name in named:
        owner = name if name in RETIRED else name.partition(".")[0]
        if owner in RETIRED and all(rule.id != owner for rule in rules.own):
            fixed.append(Assumption(f"rule {name}", f"it has no effect, since {RETIRED[owner]} does that work"))
    moves = job not in ("advise", "prt", "interlocking", "marshal")  # other jobs move the trains of their plans
    lacking = (rule for rule in rules.own if moves and rule.id in binding.misfits and _is_about_track(rule))
    unbound = [
        _Unbound(
            Assumption(f"rule {rule.id}", f"{job} cannot apply it, since {_cause(binding.misfits[rule.id][0])}"),
            _confined_to(rule),
        )
        for rule in lacking
    ]
    return fixed[:_MOST], unbound, words_asked(binding)


@lru_cache(maxsize=64)
def _near_misses(rules: Rulebook, job: str, words: tuple[tuple[str, frozenset[str]], ...]) -> list[Assumption]:
    misses = near_misses(rules.bindings[job], dict(words), _of_rules(rules, job)[2])
    return [Assumption(f"rule {miss.rule.id}", _cause(miss.problem)) for miss in islice(misses, _MOST)]


def _doubt(rule: str, problem: Problem) -> Assumption:
    return Assumption(f"rule {rule}", f"{_cause(problem)}. {problem.remedy}".rstrip(". "))


def _cause(problem: Problem) -> str:
    return problem.cause.partition("Rule ")[2].partition(": ")[2].removeprefix("as a whole, ")


def _is_about_track(rule: Rule) -> bool:
    """Whether it keeps trains off some track or slows them there, or does so to some trains everywhere."""
    then, reads = rule.text.then, set(mentions(rule))
    if then != "forbid" and not (isinstance(then, dict) and then.keys() & {"penalty", SPEED, EXTRA}):
        return False
    facts = {fact for fact, _ in reads} | ({rule.text.about} if rule.text.about else set())
    if any(name == "tracks" for _, name in reads):
        return not facts.isdisjoint({"route", "segment"})
    on_track = not facts.isdisjoint(_OF_TRACK) or any(name.startswith("track(") for _, name in reads)
    return facts <= _OF_A_MOVE and (on_track or (bool(facts) and facts <= {*TRAIN_NAMES, "params"}))


def _confined_to(rule: Rule) -> set[str]:
    for condition in rule.text.when:
        with suppress(ExpressionError):
            tree = parse(condition)
            if tree.op in ("==", "in") and tree.parts[0].op == "field" and tree.parts[0].value == ("track", "id"):
                return {node.value for node in tree.parts[1].walk() if node.op == "text"}
    return set()
