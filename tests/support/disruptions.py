"""Seeded disruptions on a double line, and two ways to meet them that share no code with `advise`."""

import random
from itertools import combinations, groupby, product
from math import ceil

from inference.simulation.simulator import Simulator
from kb.language.rulebook import load_rules
from kb.model.scenario import Order, Scenario

EMU = {"length_m": 150, "max_speed_kmh": 120, "accel_ms2": 0.8, "brake_ms2": 0.7}
FREIGHT = {"length_m": 280, "max_speed_kmh": 80, "accel_ms2": 0.25, "brake_ms2": 0.4}


def double_line(sections, draw):
    """As in closure.yaml: sections U0, U1... and D0, D1..., with two crossovers between each and the next."""
    tracks, switches, signals = {}, {}, {}
    for n in range(sections):
        length = draw.randrange(2500, 4000, 100)
        for side, extra in (("U", 0), ("D", 200)):
            ends = f"{side}b{n - 1}" if n else f"{side}west", f"{side}a{n}" if n < sections - 1 else f"{side}east"
            tracks[f"{side}{n}"] = {"from": ends[0], "to": ends[1], "length_m": length + extra, "speed_kmh": 120}
            signals |= {
                f"{side}{n}{way}": {"track": f"{side}{n}", "toward": end} for way, end in zip("WE", ends, strict=True)
            }
    for n in range(sections - 1):
        for name, start, end, length, speed in (
            ("Um", "Ua", "Ub", 260, 120),
            ("Dm", "Da", "Db", 60, 120),
            ("Xa", "Ua", "Da", 110, 40),
            ("Xb", "Db", "Ub", 110, 40),
        ):
            tracks[f"{name}{n}"] = {"from": f"{start}{n}", "to": f"{end}{n}", "length_m": length, "speed_kmh": speed}
        switches |= {
            f"Ua{n}": {"toe": f"U{n}", "normal": f"Um{n}", "reverse": f"Xa{n}"},
            f"Ub{n}": {"toe": f"U{n + 1}", "normal": f"Um{n}", "reverse": f"Xb{n}"},
            f"Da{n}": {"toe": f"Dm{n}", "normal": f"D{n}", "reverse": f"Xa{n}"},
            f"Db{n}": {"toe": f"Dm{n}", "normal": f"D{n + 1}", "reverse": f"Xb{n}"},
        }
    boundaries = ["Uwest", "Dwest", "Ueast", "Deast"]
    return {"format": "layout/1", "tracks": tracks, "switches": switches, "signals": signals, "boundaries": boundaries}


def service(sections, each_way, headway_s, draw, *, freight=0.0, spread_s=240):
    trains = []
    for side, n in product("UD", range(each_way)):
        way = [f"{side}{section}" for section in range(sections)][:: 1 if side == "U" else -1]
        calls = [{"track": way[0], "depart": 21_600 + n * headway_s + draw.randrange(spread_s)}]
        stock = "freight" if draw.random() < freight else "emu"
        trains.append({"id": f"{side}-{n}", "stock": stock, "calls": [*calls, {"track": way[-1], "via": way[1:-1]}]})
    return trains


def scenario(layout, trains, incidents=(), **more):
    given = {"format": "scenario/1", "layout": layout, "stock": {"emu": EMU, "freight": FREIGHT}}
    return Scenario.model_validate(given | {"trains": trains, "incidents": incidents} | more)


def closure(seed):
    """closure.yaml with other lengths and times, and any inner section of either line closed."""
    draw = random.Random(seed)
    layout, trains = double_line(5, draw), service(5, 8, draw.choice([720, 900, 1200]), draw)
    start = 21_600 + draw.randrange(300, 1800)
    closed = {
        "block": draw.choice("UD") + draw.choice("123"),
        "from": start,
        "until": start + draw.randrange(2700, 5400),
    }
    return scenario(layout, trains, [closed])


def small(seed, each_way=2, sections=3):
    """Few enough trains to try everything, and close enough together to be in each other's way."""
    draw = random.Random(seed)
    trains = service(sections, each_way, 200, draw, freight=0.4, spread_s=180)
    closed = {
        "block": f"U{draw.randrange(1, sections - 1)}",
        "from": 21_000,
        "until": 21_600 + draw.randrange(400, 1800),
    }
    return scenario(double_line(sections, draw), trains, [closed])


def busy(seed=0, trains=100, sections=12, headway_s=480):
    """Two closures and a failed train, which overlap in time."""
    draw = random.Random(seed)
    incidents = [
        {"block": f"U{sections // 4}", "from": "06:40", "until": "08:10"},
        {"block": f"D{sections * 2 // 3}", "from": "07:30", "until": "09:30"},
        {"hold": f"U-{trains // 5}", "at": f"U{sections // 2}", "from": "06:00", "until": "10:00"},
    ]
    return scenario(
        double_line(sections, draw), service(sections, trains // 2, headway_s, draw, freight=0.15), incidents
    )


def anything(seed):
    """A few trains, some with stops, under up to three incidents of any kind, perhaps for good and with spares."""
    draw = random.Random(seed)
    sections = draw.randint(3, 5)
    layout, trains = double_line(sections, draw), service(sections, draw.randint(1, 3), 420, draw, freight=0.3)
    stations = [n for n in range(1, sections - 1) if draw.random() < 0.5]
    for side, n in product("UD", stations):
        layout["tracks"][f"{side}{n}"] |= {"platform": True, "station": f"S{n}"}
    for name, end in (("Shed", "Ueast"), ("Yard", "Uwest")):
        layout["tracks"][name] = {"from": end, "to": f"{name}-end", "length_m": 400, "speed_kmh": 25}
        layout["boundaries"].remove(end)
    for train in trains:
        first, last = train["calls"]
        calls, via = [first], []
        for track in last["via"]:
            if int(track[1:]) in stations and draw.random() < 0.7:
                calls, via = [*calls, {"track": track, "via": via, "dwell_s": 30}], []
            elif draw.random() < 0.1:
                calls, via = [*calls, {"track": track, "via": via, "pass": first["depart"] + 60}], []
            else:
                via.append(track)
        train |= {"calls": [*calls, last | {"via": via}], "priority": draw.choice([0, 0, 1])}
        train["tags"] = [tag for tag in ("may_skip", "may_cancel") if draw.random() < 0.15]
    incidents = []
    for _ in range(draw.randint(1, 3)):
        start, track, train = 21_600 + draw.randrange(-300, 600), draw.choice([*layout["tracks"]]), draw.choice(trains)
        held = {"hold": train["id"], "failed": draw.random() < 0.6}
        held |= {"at": f"{train['id'][0]}{draw.randrange(1, sections - 1)}"} if draw.random() < 0.7 else {}
        kinds = [{"block": track}, {"block": f"U{draw.randrange(sections)}"}, {"slow": track, "speed_kmh": 10}, held]
        kind = draw.choice([*kinds, {"points": draw.choice([*layout["switches"]])}])
        incidents.append(
            kind | {"from": start} | ({"until": start + draw.randrange(5400)} if draw.random() < 0.8 else {})
        )
    spares = [
        {"id": "L", "stock": "emu", "track": "Shed"},
        {"id": "R", "stock": "emu", "track": "Yard", "kind": "train"},
    ]
    return scenario(layout, trains, incidents, spares=[spare for spare in spares if draw.random() < 0.6])


def delay_s(given, due=None):
    """The total delay against the `due` times, or infinity if a train is left waiting."""
    traffic = Simulator(given, load_rules(())).run(check=False)
    if traffic.stuck:
        return float("inf")
    return sum(max(j.gone_s - due[j.id], 0) for j in traffic.journeys) if due else traffic.total_delay_s


def due_times(given):
    """To the next whole second, as a plan has them."""
    journeys = Simulator(given, load_rules(())).run(check=False).journeys
    return {journey.id: ceil(round(journey.alone[1][0], 6)) for journey in journeys}


def sent(train, via):
    return train.model_copy(update={"calls": (train.calls[0], train.calls[1].model_copy(update={"via": tuple(via)}))})


def _across(track):
    return {"U": "D", "D": "U"}[track[0]] + track[1:]


def shortest_way_round(given):
    """The delay if each train that would meet an incident takes the other line there, and the first come go first."""
    trains, rules = [], load_rules(())
    for train in given.trains:
        [alone] = Simulator(given.changed(trains=[train], incidents=()), rules).run(check=False).journeys
        enters = {one.track: one.enter_s for one in alone.occupations()}
        shut = set()
        for incident in given.incidents:
            start, track = incident.start, incident.block or incident.at
            if incident.hold:  # from when the held train is due there
                held = next(one for one in given.trains if one.id == incident.hold)
                start = held.calls[0].depart + enters.get(track, 0) - train.calls[0].depart + 1
            if start <= enters.get(track, -1) < incident.end and incident.hold != train.id:
                shut.add(track)
        trains.append(sent(train, [_across(track) if track in shut else track for track in train.calls[1].via]))
    return delay_s(given.changed(trains=trains), due_times(given))


def try_everything(given):
    """The least delay over every route of every train, and every order of two trains on every stretch they share.

    Gives it with the number of plans.
    """
    due, least, count = due_times(given), float("inf"), 0
    for ways in product(*(product(*((t, _across(t)) for t in train.calls[1].via)) for train in given.trains)):
        trains = [sent(train, via) for train, via in zip(given.trains, ways, strict=True)]
        choices = [
            [Order(track=track, trains=pair) for pair in ((one.id, other.id), (other.id, one.id))]
            for one, other in combinations(trains, 2)
            for track in _stretches_shared(one, other)
        ]
        for orders in [(), *product(*choices)]:
            least, count = min(least, delay_s(given.changed(trains=trains, orders=orders), due)), count + 1
    return least, count


def _stretches_shared(one, other):
    """The first section of each. Sections are where trains wait, so an order holds all along a stretch."""
    ours, theirs = ([t.calls[0].track, *t.calls[1].via, t.calls[1].track] for t in (one, other))
    return [next(stretch) for shared, stretch in groupby(ours, theirs.__contains__) if shared]
