"""For rerouting tests: every way between two tracks, layouts to try it on, and the balance of flows."""

import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise

from kb.model.network import Network
from pointsman import Layout


def turns(layout, now, track, node):
    """The tracks that the points at `node` can be set for, from `track`."""
    if switch := layout.switches.get(node):
        paths = [(switch.toe, switch.normal), (switch.toe, switch.reverse)]
        lying = paths[now.points.get(node) == "reverse"]
    else:
        paths = layout.crossings[node].paths if node in layout.crossings else [layout.tracks_at[node]]
        lying = now.points.get(node, paths[0])
    paths = [lying] if node in now.failed_points else paths
    return sorted(other for path in paths if track in path for other in path if other != track)


def every_way(layout, now, origin, goal):
    """Each way as its stops, (choice, metres so far), and its tracks. A choice is a junction with its open turns."""
    failed = {(layout.signals[name].track, layout.signals[name].toward) for name in now.failed_signals}

    def onward(track, node, stops, path, metres, plain):
        if (track, node) in failed or node in now.blocked:
            return
        if layout.node_kind(node) in ("switch", "slip"):
            choice, plain = (node, *turns(layout, now, track, node)), ()
            if choice in dict(stops):
                return
            stops = (*stops, (choice, metres))
        for onto in turns(layout, now, track, node):
            if onto not in (*now.blocked, *now.occupied) and (onto, node) not in plain:
                far, more = layout.tracks[onto].other_end(node), metres + Fraction(layout.tracks[onto].length_m)
                if onto == goal:
                    yield (*stops, ("goal", more)), (*path, onto)
                else:
                    yield from onward(onto, far, stops, (*path, onto), more, (*plain, (onto, node)))

    for node in (layout.tracks[origin].start, layout.tracks[origin].end):
        yield from onward(origin, node, (("origin", 0),), (origin,), 0, ())


def reasonable(ways):
    r, s = {}, {}
    for stops, _ in ways:
        for choice, metres in stops:
            r[choice] = min(r.get(choice, math.inf), metres)
            s[choice] = min(s.get(choice, math.inf), stops[-1][1] - metres)

    def passes(i, at, j, then):
        return (r[i] < r[j] and s[i] > s[j]) or (at == then and (r[i], s[i]) == (r[j], s[j]))

    return [(stops, path) for stops, path in ways if all(passes(*a, *b) for a, b in pairwise(stops))]


def random_throat(rng):
    """Three lines side by side, tied by crossovers, slips and diamonds. It has many ways through."""
    tracks, switches, crossings = {}, {}, {}

    def lay(node):
        name = f"t{len(tracks)}"
        tracks[name] = {"from": node, "to": f"end{name}", "length_m": rng.choice([20, 40, 50, 90])}
        return name

    lines = [lay(f"west{n}") for n in range(3)]
    for n in range(rng.randint(3, 7)):
        upper, lower = rng.sample([side := rng.randrange(2), side + 1], 2)
        a, b, paths = lines[upper], lines[lower], rng.choice([0, 0, 0, 2, 3, 4, 4])
        here, there = f"n{n}", f"n{n}" if paths else f"m{n}"
        tracks[a]["to"], tracks[b]["to"] = here, there
        c, d = lines[upper], lines[lower] = lay(here), lay(there)
        if paths:
            crossings[here] = {"paths": [(a, d), (b, c), (a, c), (b, d)][:paths]}
        else:
            tracks[link := lay(here)]["to"] = there
            switches[here] = {"toe": a, "normal": c, "reverse": link}
            switches[there] = {"toe": d, "normal": b, "reverse": link}
    layout = Layout.model_validate(
        {"format": "layout/1", "tracks": tracks, "switches": switches, "crossings": crossings}
    )
    return layout, rng.choice(["t0", "t1", "t2"]), rng.choice(lines)


def roughened(layout, rng):
    """As imports come: odd lengths or none, changing limits, and signals anywhere along a track."""
    data = layout.to_data()
    for track in data["tracks"].values():
        track["length_m"] *= rng.choice([0, 1, 1, 1, 1 + rng.random()])
        track |= {"speed_kmh": rng.choice([5, 40, 160]), "normal_toward": rng.choice([None, track["to"]])}
        if track["length_m"] and rng.random() < 0.3:
            track["profile"] = [{"at_m": track["length_m"] / 3, "speed_kmh": 70, "back_kmh": 10}]
    for signal in data.get("signals", {}).values():
        signal["offset_m"] = data["tracks"][signal["track"]]["length_m"] * rng.choice([0, 1, rng.random()])
    return Layout.model_validate(data)


def journey_on(layout, rng):
    """The two ends of a ramble along the rails."""
    network = layout.derived(Network)
    course = first = rng.randrange(len(network.toward))
    for _ in range(rng.randint(5, 80)):
        course = rng.choice([passage.onto for passage in network.passages[course] if passage.connected] or [course])
    return network.track(first), network.track(course)


def imbalance(arcs, key):
    balance = Counter()
    for arc in arcs:
        balance[arc["from"]] -= arc[key]
        balance[arc["to"]] += arc[key]
    return {node: round(net, 6) for node, net in balance.items() if round(net, 6)}
