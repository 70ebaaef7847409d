"""Seeded yards for `marshal`, and a plain breadth-first search that knows their shape."""

import random
from collections import deque
from dataclasses import dataclass
from itertools import product

import pointsman
from inference.marshalling.routing import Router, Situation
from inference.marshalling.wagon_rules import WagonRules
from inference.marshalling.yard import Yard
from inference.shunting.search.ranking import ShuntingPace
from kb.model.layout import Layout
from kb.model.marshalling import MarshallingJob
from kb.model.shunting import Berth
from kb.model.state import State
from solvers.marshalling.problem import Transfer
from tests.support.stations import random_state, random_station, untidy_station

# Each has its file, the locomotive's track, and the sidings that wagons stand on.
REAL_YARDS = {
    "Kleine Binckhorst": ("layouts/tors/kleine-binckhorst.json", "906a", [*map(str, range(52, 63)), "104a", "906b"]),
    "Cologne": (
        "layouts/osm/cologne.osm.pbf",
        "11-35",
        ["11-28", "14-27", "13-25", "tj5tg", "14-26", "3-19", "tc6pf", "tabra", "ty7v8", "tsejf", "th73d"],
    ),
}


def ladder(west, sidings, through=(), east=0, **keys):
    """A headshunt W with a fan of sidings S1..., and of loops T1... that join again in a headshunt E."""
    tracks, switches = {"W": {"from": "w", "to": "p0", "length_m": west, "tags": ["no_parking"]}}, {}
    roads = {f"S{n}": length for n, length in enumerate(sidings, 1)} | {f"T{n}": m for n, m in enumerate(through, 1)}
    tracks |= {name: {"to": f"end{name}", "length_m": length} for name, length in roads.items()}

    def fan(node, toe, names, key):
        for number, name in enumerate(names):
            tracks[name][key] = f"{node}{min(number, len(names) - 2)}" if names[1:] else f"{node}0"
            if number < len(names) - 1:
                onward = f"{node}link{number}" if number < len(names) - 2 else names[-1]
                if onward not in tracks:
                    tracks[onward] = {"from": f"{node}{number}", "to": f"{node}{number + 1}", "length_m": 0}
                switches[f"{node}{number}"], toe = {"toe": toe, "normal": name, "reverse": onward}, onward

    fan("p", "W", list(roads), "from")
    if through:
        tracks["E"] = {"from": "q0", "to": "e", "length_m": east, "tags": ["no_parking"]}
        fan("q", "E", [name for name in roads if name[0] == "T"], "to")
    keys = {"format": "layout/2", "reverse_at": "anywhere", "clearance_m": 0} | keys
    return Layout.model_validate(keys | {"tracks": tracks, "switches": switches})


def standing(wagons, lengths=None, offset_m=0, tags=None, **keys):
    """A state with these ids on these tracks. A wagon is 10 m long unless `lengths` has it."""

    def wagon(name):
        return {"id": name, "length_m": (lengths or {}).get(name, 10), "tags": (tags or {}).get(name, ())}

    occupied = {track: {"offset_m": offset_m, "wagons": list(map(wagon, ids))} for track, ids in wagons.items() if ids}
    return State.model_validate({"format": "state/2", "occupied": occupied} | keys)


@dataclass
class SmallJob:
    west: int
    east: int
    room: dict
    wagons: dict
    lengths: dict
    want: dict
    any_order: bool
    put_back: bool

    @classmethod
    def seeded(cls, seed, most_wagons=5):
        dice = random.Random(seed)
        loops = dice.choice((0, 0, 2, 2, 3))
        names = [f"S{n + 1}" for n in range(dice.randint(0, 1) if loops else dice.randint(2, 4))]
        room = {name: dice.randrange(20, 61, 5) for name in (*names, *(f"T{n + 1}" for n in range(loops)))}
        lengths, wagons = {}, {name: [] for name in room}
        for name in "abcdefgh"[: dice.randint(2, most_wagons)]:
            length, track = dice.choice((10, 10, 15, 20)), dice.choice(list(room))
            if length + sum(lengths[one] for one in wagons[track]) <= room[track]:
                lengths[name] = length
                wagons[track].append(name)
        want, left = {}, dice.sample(sorted(lengths), len(lengths))
        for track in dice.sample(list(room), dice.choice((1, 1, 2))):
            want[track] = [left.pop() for _ in range(min(dice.randint(1, 3), len(left)))]
            while sum(lengths[one] for one in want[track]) > room[track]:
                want[track].pop()
        ends = dice.randrange(20, 61, 5), dice.randrange(10, 61, 5)
        return cls(*ends, room, wagons, lengths, want, dice.random() < 0.25, dice.random() < 0.25)

    def arguments(self):
        sidings, loops = ([m for name, m in self.room.items() if name[0] == kind] for kind in "ST")
        layout, state = ladder(self.west, sidings, loops, self.east), standing(self.wagons, self.lengths)
        job = {"any_order": self.any_order, "put_back": self.put_back, "length_m": 10, "audit": False}
        return {"layout": layout, "origin": "W", "want": self.want, "state": state} | job

    def fewest_moves(self):
        """`None` if the job cannot be done. The locomotive is at the west end of a track (0), or the east (1)."""
        names = list(self.room)
        start = (), tuple(tuple(self.wagons[name]) for name in names), None, 0
        seen, waiting = {start}, deque([(start, 0)])
        while waiting:
            (held, tracks, at, side), moves = waiting.popleft()
            if not held and self._is_done(dict(zip(names, tracks, strict=True))):
                return moves
            for road, end in self._open(names, held, tracks, at, side):
                line = held + tracks[road][:: -1 if end else 1]
                for cut in range(len(line) + 1):
                    left = line[cut:][:: -1 if end else 1]
                    after = line[:cut], (*tracks[:road], left, *tracks[road + 1 :]), road, end
                    if cut != len(held) and self._length(left) <= self.room[names[road]] and after not in seen:
                        seen.add(after)
                        waiting.append((after, moves + 1))
        return None

    def _length(self, wagons):
        return sum(self.lengths[wagon] for wagon in wagons)

    def _open(self, names, held, tracks, at, side):
        free = [road for road, name in enumerate(names) if name[0] == "T" and not tracks[road]]
        length, near, far = 10 + self._length(held), *(self.west, self.east)[:: -1 if side else 1]
        # It reverses in the near headshunt, or propels through its own loop and hauls back through another.
        round_by = [road for road in free if road != at] if at in free and length <= far else []
        for road, name in enumerate(names):
            for end in (0, 1) if name[0] == "T" else (0,):
                if not held:
                    is_open = end == side or free
                else:
                    is_open = end == side and (
                        length <= near or (road in round_by and length <= self.room[name] + near)
                    )
                if is_open and (road, end) != (at, side):
                    yield road, end

    def _is_done(self, tracks):
        order, wanted = sorted if self.any_order else list, {wagon for ids in self.want.values() for wagon in ids}
        for name in self.wagons.keys() - self.want.keys() if self.put_back else ():
            own = [wagon for wagon in self.wagons[name] if wagon not in wanted]
            at = tracks[name].index(own[0]) if own and own[0] in tracks[name] else 0
            if list(tracks[name][at : at + len(own)]) != own:
                return False
        return all(order(tracks[name]) == order(wagons) for name, wagons in self.want.items())


def job_in(layout, tracks, origin, seed, wagons=(8, 16), wanted=(2, 5)):
    """Wagons of real lengths, spread at random over the middles of these tracks, and a train of some of them."""
    dice = random.Random(seed)
    lengths = {f"W{n + 1}": dice.choice((9.5, 14.02, 15.5, 19.9, 26.4)) for n in range(dice.randint(*wagons))}
    target, *used = dice.sample(tracks, min(len(tracks), dice.randint(3, 6)))
    places = {track: [] for track in (target, *used)}
    for name, length in lengths.items():
        roomy = [t for t, ids in places.items() if sum(map(lengths.get, ids)) + length < layout.tracks[t].length_m / 2]
        places[dice.choice(roomy)].append(name)
    train = dice.sample(sorted(lengths), dice.randint(*wanted))
    state = standing(places, lengths, offset_m=None)
    return {"layout": layout, "origin": origin, "want": {target: train}, "state": state, "length_m": 15}


def tangled_job(seed):
    """A few wagons on junctions wired at random, with signals, clearances, failures and bookings."""
    dice = random.Random(seed)
    layout = (untidy_station if seed % 2 else random_station)(dice, dice.choice(("anywhere", "anywhere", "signals")))
    layout = Layout.model_validate(layout.to_data() | {"format": "layout/2", "clearance_m": dice.choice((None, 0, 8))})
    roomy = [name for name, track in layout.tracks.items() if track.length_m >= 100]
    if len(roomy) < 3:
        return None
    origin, target, *_ = dice.sample(roomy, 2)
    wagons, lengths = {}, {name: dice.choice((10, 18, 26)) for name in "abc"}
    for name in lengths:
        wagons.setdefault(dice.choice([track for track in roomy if track != origin]), []).append(name)
    rest = random_state(dice, layout, origin).to_data() if dice.random() < 0.5 else {}
    occupied = standing(wagons, lengths, None).to_data()["occupied"]
    fixed = {track: rake for track, rake in rest.get("occupied", {}).items() if layout.tracks[track].length_m}
    fixed.pop(target, None)
    state = State.model_validate(rest | {"format": "state/2", "occupied": fixed | occupied})
    want = {target: dice.sample("abc", dice.randint(1, 3))}
    return {"layout": layout, "origin": origin, "want": want, "state": state, "length_m": 12, "audit": False}


def fewest_by_routing(job, most):
    """Breadth-first search in which the shunting engines are asked for every move. `None` if it takes over `most`."""
    rules = pointsman.load_rules(params={"MARSHAL-ROUTES.budget": 500})
    asked = MarshallingJob(Berth(job["origin"]), {track: tuple(ids) for track, ids in job["want"].items()}, 12)
    yard = Yard(WagonRules(job["layout"], job["state"], asked, rules))
    router = Router(yard, rules, ShuntingPace(25, 60, 60, 0))
    layer, seen = [router.start(0)], set()
    for moves in range(most + 1):
        for now in layer:
            done = all([one.id for _, one in now.lines[track]] == ids for track, ids in job["want"].items())
            if done and not now.held and not any(one.action == "forbid" for one in router.at_end([now])):
                return moves
        layer, before = [], layer
        for now, place in product(before if moves < most else (), range(2 * len(yard.roads))):
            there = len(now.lines[yard.roads[place >> 1].name])
            for count, hauled in product(range(-len(now.held), there + 1), (False, True)):
                if (
                    count
                    and not (hauled and there)
                    and isinstance(made := router.after(now, Transfer(place, count, hauled)), Situation)
                ):
                    key = (
                        place,
                        tuple(tuple(one.id for _, one in line) for line in made.lines.values()),
                        made.move.consist,
                    )
                    layer += [made] * (key not in seen)
                    seen.add(key)
    return None
