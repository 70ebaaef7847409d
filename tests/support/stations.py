"""Stations for tests: the shipped one, small ones written in a line, and random ones."""

from pathlib import Path

import pointsman
from pointsman import Layout, State

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases" / "shunting"
MODEL_FILE = ROOT / "kb" / "examples" / "model-station.yaml"
MODEL = pointsman.load_layout(MODEL_FILE)

# Kilometres of track, then switches, double slips, crossings, signals and buffer stops, as measured at source.
OSM_FILES = {
    "karlsruhe-kirchfeld.osm.pbf": (6.9, 13, 0, 1, 33, 3),
    "bad-hersfeld.osm.gz": (34.8, 23, 0, 0, 29, 1),
    "helsinki.osm.pbf": (16.2, 64, 34, 7, 45, 0),
    "london-waterloo.osm.pbf": (65.4, 165, 13, 14, 11, 27),
    "frankfurt-darmstadt.osm.pbf": (43.7, 210, 52, 29, 242, 30),
    "cologne.osm.pbf": (1540.8, 3005, 119, 62, 2412, 564),
}


def station(tracks, switches="", signals="", **more):
    """From "id from to length, ...", "id toe normal reverse, ..." and "id track toward, ..."."""

    def rows(text, *keys):
        split = [row.split() for row in text.split(",") if row.strip()]
        return {name: dict(zip(keys, rest, strict=False)) for name, *rest in split}

    data = {
        "tracks": rows(tracks, "from", "to", "length_m"),
        "switches": rows(switches, "toe", "normal", "reverse"),
        "signals": rows(signals, "track", "toward", "offset_m"),
    }
    return Layout.model_validate({"format": "layout/1", **data, **more})


def state(**fields):
    return State.model_validate({"format": "state/1", **fields})


def shunt(layout, origin, goal, **options):
    if isinstance(options.get("state"), dict):
        options["state"] = state(**options["state"])
    return pointsman.shunt(layout, origin, goal, audit=False, **options)


def ends(route):
    return " ".join(segment.end_track for segment in route.segments)


def random_station(rng, reverse_at):
    """Junctions wired at random, which gives loops, triangles, parallel tracks and stubs."""
    sizes = {"switch": 3, "double": 4, "single": 4, "diamond": 4, "joint": 2}
    kinds = {f"n{i}": rng.choices(list(sizes), [9, 2, 1, 1, 2])[0] for i in range(rng.randint(3, 6))}
    ports = [(node, leg) for node, kind in kinds.items() for leg in range(sizes[kind])]
    rng.shuffle(ports)
    tracks, legs, signals = {}, {}, {}
    while ports:
        near, name = ports.pop(), f"t{len(tracks)}"
        far = ports.pop() if ports and ports[-1][0] != near[0] and rng.random() < 0.65 else (f"end{name}", 0)
        length, rate = rng.choice([20, 40, 60, 100, 100, 250, 400]), rng.choice([0, 0, 0.001, 0.004])
        tracks[name] = {"from": near[0], "to": far[0], "length_m": length, "fault_rate": rate}
        legs[near] = legs[far] = name
        for node, _ in (near, far):
            if node in kinds and rng.random() < 0.55:
                signals[f"s{len(signals)}"] = {"track": name, "toward": node}
    switches, crossings = {}, {}
    for node, kind in kinds.items():
        own = [legs[node, leg] for leg in range(sizes[kind])]
        if kind == "switch":
            switches[node] = dict(zip(("toe", "normal", "reverse"), own, strict=True))
        elif kind != "joint":
            a, b, c, d = own
            crossings[node] = {
                "paths": [(a, c), (b, d), (a, d), (b, c)][: {"diamond": 2, "single": 3, "double": 4}[kind]]
            }
    parts = {"tracks": tracks, "switches": switches, "crossings": crossings, "signals": signals}
    return Layout.model_validate({"format": "layout/1", "reverse_at": reverse_at, **parts})


def random_state(rng, layout, spare):
    """Anything but the track `spare` may be blocked, occupied or booked."""
    tracks = [track for track in layout.tracks if track != spare]
    points = {node: "reverse" for node in layout.switches if rng.random() < 0.4}
    slips = {node: rng.choice(x.paths) for node, x in layout.crossings.items() if x.is_slip}

    def few(names, chance):
        return [name for name in names if rng.random() < chance]

    return state(
        now="08:00",
        points=points | slips,
        blocked=few(tracks, 0.03),
        failed_points=few([*layout.switches, *slips], 0.05),
        failed_signals=few(layout.signals, 0.03),
        occupied={track: {"length_m": 10} for track in few(tracks, 0.07)},
        reserved=[
            {"track": t, "from": rng.choice(["09:05", "09:10", "09:20"]), "until": "10:00"} for t in few(tracks, 0.2)
        ],
    )


def leads(layout, node, track, onto):
    if switch := layout.switches.get(node):
        laid = {track, onto} in ({switch.toe, switch.normal}, {switch.toe, switch.reverse})
    else:
        laid = {track, onto} in map(set, layout.crossings[node].paths) if node in layout.crossings else track != onto
    return laid and not any((way.node, way.start, way.end) == (node, onto, track) for way in layout.one_way)


def untidy_station(rng, reverse_at):
    """A random one as importers give them: signals anywhere along a track, tracks of no length, one-way passages."""
    layout = random_station(rng, reverse_at)
    data = layout.to_data()
    for name, track in data["tracks"].items():
        track["length_m"] *= rng.random() > 0.1
        track["tags"] = ["no_reversing"] * (rng.random() < 0.15)
        for signal in data.get("signals", {}).values():
            if signal["track"] == name:
                signal["offset_m"] = rng.choice([0, 0, track["length_m"] // 2, track["length_m"]])
    ways = [(node, *rng.sample(at, 2)) for node, at in layout.tracks_at.items() if len(at) > 1 and rng.random() < 0.2]
    return Layout.model_validate(data | {"one_way": [{"node": n, "from": a, "to": b} for n, a, b in ways]})
