"""One core's tables, and the calls of the compiled loops on them."""

from math import log
from statistics import median
from typing import Any

import numpy as np

from solvers.compiling import Records
from solvers.dispatch import moves, tables
from solvers.dispatch.network import OperationGraph, Schedule
from solvers.dispatch.tables import FAR, NEVER, NONE, OFF_PATH, TICK_BITS, Tables

_MOST_LABELS = 30_000  # in one search, on top of a few for each operation of the train


def blank_tables(network: OperationGraph) -> Tables:
    """The tables of a network, with no plan."""
    steps, trains = network.steps, np.zeros(len(network.trains), tables.TRAIN)
    count = len(steps)
    trains["entry"], trains["exit"] = ([train[end] for train in network.trains] for end in (0, -1))
    trains["stand_in"], trains["least"], trains["stale"] = count + np.arange(len(trains)), network.least, True

    operations = np.zeros(count + len(trains) + 2, tables.OPERATION)
    operations["previous"], operations["moment"][-2:] = OFF_PATH, (NONE, NEVER)
    operations["train"][count:-2] = np.arange(len(trains))
    for name in ("train", "earliest", "duration"):
        operations[name][:count] = [getattr(step, name) for step in steps]
    rates = [term.coeff for step in steps for term in step.terms if term.coeff]
    pace = _pace(network)
    rate = median(rates or [term.increment / pace for step in steps for term in step.terms] or [1])
    # Past a deadline each second costs something too, which shows the search the way back.
    missed = (int(rate) + 1, network.forfeit)
    terms = [
        [term[2:] for term in step.terms] + [(step.deadline + 1, *missed)] * (step.deadline < FAR) for step in steps
    ]
    lists: dict[str, list[Any]] = {
        "use": [step.uses for step in steps],
        "term": terms,
        "successor": [step.successors for step in steps],
    }
    for name, items in lists.items():
        ends = np.cumsum([0, *map(len, items)])
        operations[f"first_{name}"][:count], operations[f"end_{name}"][:count] = ends[:-1], ends[1:]

    run = np.zeros(1, tables.RUN)[0]
    run["pace"], run["rate"], run["least"] = pace, rate, sum(network.least)
    labels = _MOST_LABELS + 8 * max(map(len, network.trains))
    return Tables(
        run=run,
        manner=np.zeros(1, tables.MANNER)[0],
        operations=operations,
        successors=np.array([successor for step in steps for successor in step.successors], np.int32),
        uses=_uses(network, operations),
        terms=np.array([term for own in terms for term in own], tables.TERM),
        trains=trains,
        labels=np.zeros(labels, tables.LABEL),
        queue=np.zeros(max(labels, len(operations)) + 1, tables.QUEUED),
        touched=np.zeros(len(operations), np.int32),
        chosen=np.zeros(tables.MOST_CUT, np.int32),
        best=np.zeros(count, tables.STEP),
    )


def _pace(network: OperationGraph) -> float:
    """For how long a train usually keeps others from a resource."""
    held = count = 0
    for step in network.steps:
        for resource, release in step.uses.items():
            lets_go = release < network.horizon and resource not in network.steps[step.successors[0]].uses
            held += step.duration + release * lets_go
            count += lets_go and step.duration + release > 0
    return max(1.0, held / max(1, count))


def _uses(network: OperationGraph, operations: Records) -> Records:
    """Each use by an operation, and then the two ends of each resource's list."""
    held = [(number, *use) for number, step in enumerate(network.steps) for use in step.uses.items()]
    operation, resource, release = np.array(held, np.int64).reshape(-1, 3).T
    uses = np.zeros(len(held) + 2 * len(network.resources), tables.USE)
    own, heads, tails = uses[: len(held)], uses[len(held) :: 2], uses[len(held) + 1 :: 2]
    own["operation"], own["train"], own["release"] = operation, operations["train"][operation], release
    own["head"] = own["ahead"] = len(held) + 2 * resource
    heads["operation"], tails["operation"] = len(operations) - 2, len(operations) - 1
    tails["ahead"] = len(held) + 2 * np.arange(len(heads))
    heads["behind"] = tails["ahead"] + 1
    heads["train"] = tails["train"] = NONE
    heads["linked"] = True
    return uses


class Annealer:
    """Holds one plan, which it can build, load and anneal. Two can work at once, in two threads."""

    def __init__(self, network: OperationGraph, blank: Tables, seed: tuple[int, ...]) -> None:
        self.network, self._blank = network, blank
        self.tables = Tables(*(part.copy() for part in blank))
        self.random = np.random.default_rng(seed)

    @property
    def plan(self) -> Schedule:
        operations = self.tables.operations[: len(self.network.steps)]
        steps = np.empty(len(operations), tables.STEP)
        steps["moment"] = operations["moment"]
        steps["next"] = np.where(operations["previous"] == OFF_PATH, OFF_PATH, operations["next"])
        return Schedule(steps, int(self.tables.run["cost"]))

    def load(self, plan: Schedule) -> None:
        """Take a plan's paths and orders, and work out its times."""
        operations, run = self.tables.operations, self.tables.run
        for name in ("operations", "uses", "trains"):
            getattr(self.tables, name).view(np.uint8)[:] = getattr(self._blank, name).view(np.uint8)
        in_order = plan.in_order()
        following = plan.steps["next"][in_order]
        operations["moment"][in_order], operations["next"][in_order] = plan.steps["moment"][in_order], following
        operations["previous"][in_order] = NONE
        operations["previous"][following[following != NONE]] = in_order[following != NONE]
        run["cost"], run["best"], run["seed"] = 0, moves.ANY_COST, self.random.integers(1, 2**31 - 1)
        moves.load(self.tables, in_order)

    def build(self, order: list[int], attempt: int) -> bool:
        """Try to make a plan by routing the trains in order. One that fails is moved forward in `order`."""
        network, manner = self.network, self.tables.manner
        pace, rate = float(self.tables.run["pace"]), float(self.tables.run["rate"])
        entries = [(train, network.steps[train[0]].earliest << TICK_BITS) for train in network.trains]
        self.load(network.draft([[(train[0], moment), (train[-1], moment + 1)] for train, moment in entries]))
        manner["caution"], manner["nudge"], manner["haste"], manner["avoid"] = 1.5, 0.2 * rate, 0.1 * rate, NONE
        manner["noise"], manner["budget"] = pace * rate / 2 * (attempt > 4), moves.ANY_COST
        waits = self.random.random(len(order)) * pace * self.random.integers(4) * (attempt > 1)
        placed = moves.place_all(self.tables, np.array(order), waits.astype(np.int64))
        if placed < len(order):
            order.insert(int(self.random.integers(placed + 1)) if attempt % 2 else 0, order.pop(placed))
        return placed == len(order)

    def usual_cost(self, plan: Schedule) -> float:
        """What a late train costs in a plan like the one in hand, leaving missed deadlines aside."""
        run, trains = self.tables.run, self.tables.trains
        excess = plan.cost % self.network.forfeit - int(run["least"])
        return max(excess / max(1, int((trains["cost"] > trains["least"]).sum())), float(run["rate"]))

    def anneal(self, work: int, heats: tuple[float, float], usual_cost: float) -> Schedule:
        """Anneal from one heat to another, which are shares of `usual_cost`. Returns the best plan since `load`."""
        run = self.tables.run
        run["work"], run["usual_cost"] = work, usual_cost
        run["heat"], run["cooling"] = heats[0] * usual_cost, log(heats[0] / heats[1]) / work
        moves.anneal(self.tables)
        return Schedule(self.tables.best.copy(), int(run["best"]))
