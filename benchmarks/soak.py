"""Seeded jobs for every command that solves, each before its checker: python -m benchmarks.soak [ROUNDS [FIRST]]

A round is 100 decisions, and one job for each of the other commands. It depends on its number alone.
"""

import json
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any

import pointsman
from benchmarks import soak_jobs as jobs
from inference.parallel import cores, in_order, pool
from pointsman import AuditLog, Decision, InputError, InputNote
from pointsman.jobs import JOBS
from pointsman.text import decisions

ROUNDS = 1000
FOLLOWED_ONE_IN = 50  # through the log and the rule tools
SHORT_OF_A_RULE_ONE_IN = 10

# How many of a round's decisions each job has. The dearer jobs have fewer.
SHARES: dict[Callable[..., Decision], int] = {
    jobs.shunt: 20,
    jobs.reroute: 22,
    jobs.marshal: 8,
    jobs.interlocking: 5,
    jobs.prt: 20,
    jobs.slots: 10,
    jobs.insert: 5,
    jobs.simulate: 5,
    jobs.dispatch: 3,
    jobs.advise: 2,
}
OTHERS = (jobs.table, jobs.book, jobs.check, jobs.run)

Tally = Counter[tuple[str, str]]  # by command and outcome


@cache
def _unlocked_rules(command: str) -> list[str]:
    rules = pointsman.rules_list(job=command)["rules"]
    return [rule["id"] for rule in rules if not rule["locked"]]


def _decide(job: Callable[..., Decision], tally: Tally, draw: random.Random) -> str:
    """Leaving out a rule that is not locked may change the answer, but no checker may object to it."""
    shared: dict[str, Any] = {"audit": False}
    if not draw.randrange(SHORT_OF_A_RULE_ONE_IN):
        shared["without"] = [draw.choice(_unlocked_rules(job.__name__))]
    with tempfile.TemporaryDirectory() as folder:
        if not draw.randrange(FOLLOWED_ONE_IN):
            shared["audit"] = AuditLog(Path(folder, "audit.sqlite"))
        decision = job(draw, draw.getrandbits(31), **shared)
        data = json.loads(json.dumps(decision.to_dict(), allow_nan=False))
        assert all([*decisions.decision(data, JOBS[decision.command].text(), explain)] for explain in (False, True))
        if decision.id:
            try:
                _follow(decision, shared["audit"], draw)
            except InputError as error:
                raise AssertionError("What was logged is refused.") from error
            tally[job.__name__, "followed"] += 1
    return decision.status


def _follow(decision: Decision, log: AuditLog, draw: random.Random) -> None:
    replay = log.replay(str(decision.id))
    assert replay.same_reasons, replay.differences[0]
    assert log.verify().ok
    pointsman.write_report(log.show(str(decision.id)), log.path.with_suffix(".html"))
    if decision.fired:
        rule = draw.choice(decision.fired).rule
        assert pointsman.rules_why(rule, audit=log)["fired"], f"{rule} fired, and `rules why` denies it."
        if rule in _unlocked_rules(decision.command):
            for change in pointsman.rules_impact(without=[rule], audit=log)["changed"]:
                assert [cause["rule"] for cause in change["rules"]] == [rule], f"{rule} is not blamed: {change}"


def one_round(number: int) -> Tally:
    """A random input that is refused is no decision, so another is drawn."""
    warnings.simplefilter("ignore", InputNote)
    tally: Tally = Counter()
    turns = [(job.__name__, partial(_decide, job, tally)) for job, share in SHARES.items() for _ in range(share)]
    for turn, (name, ask) in enumerate([*turns, *((job.__name__, job) for job in OTHERS)]):
        began = time.process_time()
        for attempt in count():
            try:
                outcome = ask(random.Random(seed := f"{number} {turn} {attempt}"))
            except InputError:
                outcome = "refused"
            except Exception:
                outcome = "wrong"
                print(f"{name}, seed '{seed}': {traceback.format_exc(-3)}", flush=True)
            tally[name, outcome] += 1
            if outcome != "refused":
                break
        tally[name, "ms"] += round((time.process_time() - began) * 1000)
    return tally


def soak(rounds: int = ROUNDS, first: int = 0) -> int:
    """Returns how many went wrong."""
    pieces = [partial(one_round, number) for number in range(first, first + rounds)]
    with pool(None, min(cores(), rounds)) as sharing:
        tally = sum(in_order(sharing, pieces, lambda done: done % 100 or print(done, "rounds", flush=True)), Tally())
    for job in (*SHARES, *OTHERS):
        counts = {outcome: n for (name, outcome), n in sorted(tally.items()) if name == job.__name__}
        seconds = counts.pop("ms", 0) / 1000
        print(f"{job.__name__}: {', '.join(f'{n:,} {outcome}' for outcome, n in counts.items())}; {seconds:.0f} s")
    wrong = sum(n for (_, outcome), n in tally.items() if outcome == "wrong")
    print(f"{rounds * sum(SHARES.values()):,} decisions and {rounds * len(OTHERS):,} other jobs, {wrong} wrong")
    return wrong


if __name__ == "__main__":
    sys.exit(bool(soak(*map(int, sys.argv[1:]))))
