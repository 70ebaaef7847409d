"""PRT by brute force: every loop-free route at every launch tick, against a plain set of held nodes."""

from itertools import accumulate

from kb.model.guideway import Arc, Guideway, Trip


def guideway_of(text):
    """From "a b 2, b c 1"."""
    return Guideway(tuple(Arc(a, b, int(n)) for a, b, n in map(str.split, text.split(","))))


def trips_of(text):
    """From "a c 0, b c 1". They are named v0, v1, ..."""
    return [Trip(f"v{n}", a, b, int(tick)) for n, (a, b, tick) in enumerate(map(str.split, text.split(",")))]


def random_case(rng, crowded):
    """A ring with chords, now and then broken or doubled, and trips between its nodes."""
    size, longest = rng.randint(3, 8), rng.choice([1, 2, 5])
    pairs = [(n, (n + 1) % size) for n in range(size) if rng.random() < 0.95]
    pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(2, 2 * size))]
    arcs = sorted({(f"n{a}", f"n{b}", rng.randint(1, longest)) for a, b in pairs})
    guideway = Guideway(tuple(Arc(*arc) for arc in rng.sample(arcs, len(arcs))))
    nodes, last = guideway.nodes, 5 if crowded else 400
    trips = [
        Trip(f"v{n}", rng.choice(nodes), rng.choice(nodes), rng.randint(0, last), rng.choice(["car", "van"]))
        for n in range(40)
    ]
    return guideway, trips


def all_routes(guideway, origin, goal, passed=()):
    if origin == goal:
        yield ()
        return
    for arc in guideway.arcs:
        if arc.start == origin and arc.end not in (*passed, origin):
            for rest in all_routes(guideway, arc.end, goal, (*passed, origin)):
                yield arc, *rest


def travel(route):
    return sum(arc.sectors for arc in route)


class Traffic:
    def __init__(self, spacing=1):
        self.spacing, self.taken = spacing, set()

    def add(self, booking):
        near = range(1 - self.spacing, self.spacing)
        self.taken |= {(node, tick + n) for node, tick in zip(booking.nodes, booking.ticks, strict=True) for n in near}

    def best(self, trip, routes, allowed=lambda trip, route, ticks: True, longest_wait=2000):
        """The least (arrival, travel) over `routes`, which are shortest first, or None."""
        best = None
        for route in routes:
            if best and trip.tick + travel(route) >= best[0]:
                break
            nodes = [trip.origin, *(arc.end for arc in route)]
            for depart in range(trip.tick, trip.tick + longest_wait + 1):
                ticks = list(accumulate((arc.sectors for arc in route), initial=depart))
                if best and ticks[-1] >= best[0]:
                    break
                if self.taken.isdisjoint(zip(nodes, ticks, strict=True)) and allowed(trip, route, ticks):
                    best = ticks[-1], travel(route)
        return best
