"""Small seeded DISPLIB problems, and their least cost by trying every order of events."""

import random
from functools import cache

from kb.formats.displib import problem_from


def operation(duration, successors, *resources, **bounds):
    """A resource is a name, or a name and its release time."""
    pairs = [(one, 0) if isinstance(one, str) else one for one in resources]
    uses = [{"resource": name, "release_time": release} for name, release in pairs]
    return {"min_duration": duration, "successors": successors, "resources": uses, **bounds}


def late(train, number, threshold=0, coeff=1, increment=0):
    figures = {"threshold": threshold, "coeff": coeff, "increment": increment}
    return {"type": "op_delay", "train": train, "operation": number, **figures}


def through(*resources, duration=5, **entry):
    """A train that runs through these resources, and starts on the first if its `entry` is bounded."""
    steps = [operation(duration, [number], name) for number, name in enumerate(resources, 1)]
    return [steps[0] | entry, *steps[1:], operation(0, [])]


def random_data(seed, trains=None, length=None, resources=4):
    """With release times, deadlines, trains that start or end on the track, and steps of cost."""
    draw = random.Random(seed)
    names, trains = "abcdefghijkl"[:resources], trains or draw.randint(2, 3)
    odd = draw.choice([0, 0.1, 0.25])  # how often something unusual is there
    data = {"trains": [], "objective": []}
    for train in range(trains):
        count, operations = length or draw.randint(1 if odd else 3, 5), []
        for number in range(count):
            is_exit = number == count - 1
            onward = [
                one for one in range(number + 1, min(count, number + 4)) if one == number + 1 or draw.random() < 0.25
            ]
            held = draw.choices(names, k=draw.choice([0, 1, 1, 1, 2]) * (not is_exit or draw.random() < odd))
            uses = [(name, draw.choice([0, 0, 0, 2, 9])) for name in held]
            bounds = {"start_lb": draw.randint(0, 12)} if draw.random() < 0.3 else {}
            if draw.random() < (odd if number else 2 * odd):
                bounds["start_ub"] = bounds.get("start_lb", 0) + draw.randint(0, 10 * number + 2) * draw.randint(0, 2)
            operations.append(operation(draw.choice([0, 0, 1, 3, 7]), onward, *uses, **bounds))
            while draw.random() < (0.55 if is_exit else 0.2):
                figures = draw.randint(0, 15), draw.choice([0, 1, 1, 3]), draw.choice([0, 0, 4])
                data["objective"].append(late(train, number, *figures))
        data["trains"].append(operations)
    return data


def random_problem(seed, **size):
    return problem_from(random_data(seed, **size))


def least_cost(problem):
    """`None` if there is no plan. For one order of events, starting each as early as it can is best."""
    trains = problem.trains

    @cache
    def best(now, running, releases):
        """`running` has each train's operation and when that can end. `releases` are those that are yet to pass."""
        if all(number == len(train) - 1 for (number, _), train in zip(running, trains, strict=True)):
            return 0
        costs = []
        for train, (number, ends) in enumerate(running):
            others = (trains[other][at] for other, (at, _) in enumerate(running) if other != train and at >= 0)
            held = {name for one in others for name, _ in one.resources}
            for following in trains[train][number].successors if number >= 0 else [0]:
                step = trains[train][following]
                wanted = {name for name, _ in step.resources}
                waits = [free for name, other, free in releases if name in wanted and other != train]
                time = max(now, ends, step.start_lb, *waits)
                if wanted & held or (step.start_ub is not None and time > step.start_ub):
                    continue
                freed = {(name, train, time + after) for name, after in trains[train][number].resources if number >= 0}
                moved = (*running[:train], (following, time + step.min_duration), *running[train + 1 :])
                rest = best(time, moved, frozenset(one for one in releases | freed if one[2] > time))
                own = (term for term in problem.objective if term[:2] == (train, following) and time >= term.threshold)
                if rest is not None:
                    costs.append(rest + sum(term.coeff * (time - term.threshold) + term.increment for term in own))
        return min(costs, default=None)

    return best(0, ((-1, 0),) * len(trains), frozenset())
