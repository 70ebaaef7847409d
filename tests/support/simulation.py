"""Scenarios for the traffic tests: built to order, or drawn from a seed."""

import random
from collections import defaultdict
from itertools import pairwise

import pointsman
from inference.simulation.simulator import Simulator
from kb.model.layout import Layout
from kb.model.scenario import Scenario

EMU = {"length_m": 150, "max_speed_kmh": 120, "accel_ms2": 0.8, "brake_ms2": 0.7}
HAULED = {
    "length_m": 280,
    "max_speed_kmh": 90,
    "brake_ms2": 0.3,
    "mass_t": 700,
    "rotating_mass": 1.06,
    "effort": [[0, 280000], [40, 250000], [90, 110000]],
    "resistance": [12000, 60, 25],
}
SIX = 6 * 3600


class Plan:
    """A layout, put together a piece at a time."""

    def __init__(self):
        self.tracks, self.switches, self.signals, self.crossings = {}, {}, {}, {}

    def track(self, name, start, end, length_m, signals="", **more):
        """`signals` has > for one at its `to` end, and < for one at its `from` end."""
        self.tracks[name] = {"from": start, "to": end, "length_m": length_m, **more}
        for mark, node in ((">", end), ("<", start)):
            if mark in signals:
                self.signals[f"{name}{mark}"] = {"track": name, "toward": node}
        return self

    def switch(self, node, toe, normal, reverse):
        self.switches[node] = {"toe": toe, "normal": normal, "reverse": reverse}
        return self

    def data(self, **more):
        parts = {"tracks": self.tracks, "switches": self.switches, "signals": self.signals, "crossings": self.crossings}
        return {"format": "layout/1", **parts, **more}


def scenario(layout, trains, **more):
    layout = layout.data() if isinstance(layout, Plan) else layout
    data = {"format": "scenario/1", "layout": layout, "stock": {"emu": EMU, "hauled": HAULED}, "trains": trains}
    return Scenario.model_validate(data | more)


def train(name, depart, *calls, stock="emu", **more):
    first, *rest = ({"track": call} if isinstance(call, str) else call for call in calls)
    return {"id": name, "stock": stock, "calls": [{**first, "depart": depart}, *rest], **more}


def plain_line(blocks, length_m=1500, **more):
    plan = Plan()
    for n in range(blocks):
        plan.track(f"b{n}", f"n{n}", f"n{n + 1}", length_m, ">", **{"speed_kmh": 120} | more)
    return plan


def single_line(loops, length_m=4000, loop_m=400):
    """W, L0, the loop P1a and P1b, L1, and so on to E. Each end has one platform."""
    plan = Plan().track("W", "west", "e0", 400, "<>").track("E", f"w{loops + 1}", "east", 400, "<>")
    for n in range(loops + 1):
        plan.track(f"L{n}", f"e{n}", f"w{n + 1}", length_m)
    for n in range(1, loops + 1):
        plan.track(f"P{n}a", f"w{n}", f"e{n}", loop_m, "<>").track(f"P{n}b", f"w{n}", f"e{n}", loop_m, "<>")
        plan.switch(f"w{n}", f"L{n - 1}", f"P{n}a", f"P{n}b").switch(f"e{n}", f"L{n}", f"P{n}a", f"P{n}b")
    return plan


def junction():
    """A and B both lead to C, and then D."""
    plan = Plan().track("A", "a", "j", 2000, ">").track("B", "b", "j", 2000, ">")
    return plan.track("C", "j", "k", 3000, ">").track("D", "k", "d", 500, ">").switch("j", "C", "A", "B")


def simulated(given, **more):
    return pointsman.simulate(given, audit=False, occupations=True, **more)


def by_id(decision):
    return {one["id"]: one for one in decision.trains}


def visits(decision, name):
    return {visit["track"]: visit for visit in by_id(decision)[name]["occupations"]}


def traffic_of(given, **choices):
    return Simulator(given, pointsman.load_rules(**choices)).run()


def clashes(decision):
    """The tracks that two trains were on at once, from the JSON alone."""
    visits = defaultdict(list)
    for one in decision.trains:
        for visit in one["occupations"]:
            visits[visit["track"]].append((visit["enter_s"], visit["leave_s"] or 1e18, one["id"]))
    return [
        (track, a, b)
        for track, own in visits.items()
        for a, b in pairwise(sorted(own))
        if b[0] < a[1] - 0.002 and a[2] != b[2]
    ]


def random_line(seed, *, troubled=False, trains=None, loops=None):
    """A single line with loops of all lengths, block signals and dead ends, and more trains than it can hold."""
    draw, plan = random.Random(seed), Plan()
    loops = draw.randint(0, 5) if loops is None else loops
    places = [["W"]]  # the tracks that a train can stop on, from west to east
    plan.track("W", "west", "e0", 400, "<>")
    for n in range(loops + 1):
        parts, signals = draw.randint(1, 3), draw.choice(["", "<>", "<>", ">"])
        nodes = [f"e{n}", *(f"m{n}.{part}" for part in range(1, parts)), f"w{n + 1}"]
        for part, ends in enumerate(pairwise(nodes)):
            speed, rise = draw.choice([60, 100, 140]), draw.choice([0, 0, 8, -12])
            plan.track(f"L{n}.{part}", *ends, draw.randint(300, 3000), signals, speed_kmh=speed, gradient_permille=rise)
            places.append([f"L{n}.{part}"])
        if n:
            plan.switch(f"e{n}", f"L{n}.0", f"P{n}a", f"P{n}b")
        if n < loops:
            lengths = {f"P{n + 1}{side}": draw.choice([120, 150, 300, 300, 500]) for side in "ab"}
            for name, length_m in lengths.items():
                plan.track(name, f"w{n + 1}", f"e{n + 1}", length_m, "<>", speed_kmh=draw.choice([40, 80]))
            plan.switch(f"w{n + 1}", f"L{n}.{parts - 1}", *lengths)
            places.append([name for name, length_m in lengths.items() if length_m >= 300])
    plan.track("E", f"w{loops + 1}", "east", 400, "<>")
    places = [*filter(None, places), ["E"]]
    services = []
    for number in range(trains or draw.randint(2, 14)):
        indices = [0, len(places) - 1] if draw.random() < 0.6 else sorted(draw.sample(range(len(places)), 2))
        between = [index for index in range(indices[0] + 1, indices[1]) if draw.random() < 0.15]
        indices = [indices[0], *between, indices[1]][:: draw.choice([1, -1])]
        if draw.random() < 0.2:
            indices.append(indices[0])  # there and back
        calls = [{"track": draw.choice(places[index]), "dwell_s": draw.choice([0, 45])} for index in indices]
        services.append(_random_train(draw, number, calls, troubled))
    return _finished(draw, plan, services, troubled)


def random_station(seed, *, troubled=False):
    """A terminus or a through station, with a ladder of platforms, reached by double track over a diamond."""
    draw, plan = random.Random(seed), Plan()
    count, through = draw.randint(2, 5), draw.random() < 0.5
    plan.track("In", "a", "x", 1500, "<>").track("Out", "b", "x2", 1500, "<>").track("Cross1", "c", "x", 600, "<>")
    plan.track("Cross2", "x", "d", 600, "<>").track("In2", "x", "x2", draw.choice([0, 60, 400]))
    plan.crossings["x"] = {"paths": [["In", "In2"], ["Cross1", "Cross2"]]}
    plan.track("w.0", "x2", "w0", draw.choice([30, 400]), draw.choice(["", "<>"])).switch("x2", "w.0", "In2", "Out")
    if through:
        plan.track("e.0", "e0", "east", 2000, "<>")
    for n in range(count):
        last = n == count - 1
        ends = f"w{n - last}", f"e{n - last}" if through else f"stop{n}"
        plan.track(f"P{n}", *ends, draw.choice([300, 400]), "<>", platform=True, speed_kmh=40)
        for side in "we"[: 1 + through]:
            if 0 < n < count - 1:
                plan.track(f"{side}.{n}", f"{side}{n - 1}", f"{side}{n}", 40, speed_kmh=40)
            if not last:
                onward = f"P{n + 1}" if n == count - 2 else f"{side}.{n + 1}"
                plan.switch(f"{side}{n}", f"{side}.{n}", f"P{n}", onward)
    for signal in plan.signals.values():
        signal["offset_m"] = draw.choice([0, 0, 15])
    ends = ["In", "Out", *["e.0"] * through]
    services = []
    for number in range(draw.randint(3, 14)):
        calls = [draw.choice(ends), f"P{draw.randrange(count)}", draw.choice(ends)]
        calls = draw.choice([calls, calls, calls, calls[:2], calls[1:], ["Cross1", "Cross2"]])
        services.append(_random_train(draw, number, [{"track": c, "dwell_s": 60} for c in calls], troubled))
    return _finished(draw, plan, services, troubled)


def random_scenario(seed):
    """A small scenario of any kind, for long runs of many decisions. Every one can finish."""
    draw = random.Random(seed)
    given = draw.choice([random_line, random_station])(seed, troubled=True)
    kept = {one.id for one in given.trains[:6]}
    return given.changed(trains=given.trains[:6], incidents=[i for i in given.incidents if i.hold in (None, *kept)])


def resignalled(given, seed):
    """The scenario with its signals anywhere along their tracks, some missing, and often with fouling points.

    A train may then have no room to reverse.
    """
    draw, layout = random.Random(seed), given.layout.to_data() | {"format": "layout/2"}
    layout |= {"clearance_m": draw.choice([10, 30, 45])} if draw.random() < 0.7 else {}
    layout |= {"reverse_at": "anywhere"} if draw.random() < 0.3 else {}
    for name, signal in list(layout.get("signals", {}).items()):
        length_m = layout["tracks"][signal["track"]]["length_m"]
        signal["offset_m"] = min(length_m, draw.choice([0, 15, 50, 60, 100, 200, 250, length_m]))
        if draw.random() < 0.1:
            del layout["signals"][name]
    return given.changed(layout=Layout.model_validate(layout))


def _random_train(draw, number, calls, troubled):
    more = {"priority": draw.choice([0, 0, 1, 2]), "driver": draw.choice([None, None, "gentle"])} if troubled else {}
    return train(f"T{number}", SIX + draw.randint(0, 1500), *calls, stock=draw.choice(["emu", "emu", "hauled"]), **more)


def _finished(draw, plan, services, troubled):
    incidents = []
    for _ in range(draw.randint(1, 4) if troubled else 0):
        start = SIX + draw.randint(0, 2000)
        what = draw.choice(
            [
                {"block": draw.choice([*plan.tracks])},
                {"slow": draw.choice([*plan.tracks]), "speed_kmh": 20},
                {"hold": draw.choice(services)["id"]},
                {"points": draw.choice([*plan.switches])} if plan.switches else {"hold": "T0"},
            ]
        )
        incidents.append(what | {"from": start, "until": start + draw.randint(1, 1500)})
    if troubled and draw.random() < 0.5:
        for signal in plan.signals.values():
            signal["caution_kmh"] = 40
    return scenario(plan, services, incidents=incidents, drivers={"gentle": {"coast_m": 400, "braking": 0.6}})
