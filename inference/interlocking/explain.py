"""An interlocking table as data, with its summary and what it assumes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from inference.engine.assumptions import Assumption, Reliance
from inference.interlocking.conflicts import RouteConflicts
from inference.interlocking.solvers import InterlockingSolvers
from inference.route_tables.comparison import plain
from kb.errors import some
from kb.model.interlocking import Flank, InterlockingRoute, LockedWay, Overlap, WayStretch
from kb.model.layout import Layout
from kb.units import counted

Data = dict[str, Any]

_ADVICE = "Add the missing signals, or ask `shunt` or `book` for routes."


def route_data(id: str, route: InterlockingRoute, conflicts: RouteConflicts | None) -> Data:
    itself, further = conflicts or RouteConflicts({}, [{} for _ in route.overlaps])
    overlaps = [
        overlap_data(one, number) | {"conflicts": list(further[number])} for number, one in enumerate(route.overlaps)
    ]
    usual = conflicts.usual if conflicts else itself
    return {
        "id": id,
        **{key: getattr(route, key) for key in ("kind", "start", "end", "end_kind", "speed_kmh", "gradient_permille")},
        "start_track": route.way.stretches[0].track,
        **_way_data(route.way),
        **{key: list(getattr(route, key)) for key in ("signals", "derailers", "rules", "warnings")},
        "overlaps": overlaps,
        "flank": list(map(_flank_data, route.flanks or ())),
        "conflicts": list(usual),
        "causes": {other: conflict._asdict() for other, conflict in usual.items()},
    }


def overlap_data(overlap: Overlap, number: int) -> Data:
    return {
        "id": f"O{number + 1}",
        **{key: getattr(overlap, key) for key in ("speed_kmh", "required_m")},
        **_way_data(overlap.way),
        "cut_by": overlap.cut_by or None,
        **{key: getattr(overlap, key) for key in ("short", "rule", "because")},
        "flank": list(map(_flank_data, overlap.flanks)),
    }


def _way_data(way: LockedWay) -> Data:
    return {
        "length_m": way.length_m,
        "tracks": way.tracks,
        "points": {node: plain(position) for node, position in way.points},
        "sections": list(way.sections),
        "stretches": _stretches(way.stretches),
    }


def _stretches(stretches: Iterable[WayStretch]) -> list[list[Any]]:
    return [[one.track, one.toward, one.near / 1000, one.far / 1000] for one in stretches]


def _flank_data(flank: Flank) -> Data:
    return {
        "junction": flank.junction,
        "by": [
            {"kind": one.kind, "id": one.id, "position": plain(one.positions[0]), "rule": one.rule} for one in flank.by
        ],
        "gaps": [gap._asdict() | {"waived_by": gap.waived_by or None} for gap in flank.gaps],
        "passed": list(flank.passed),
        "space": _stretches(flank.space),
    }


def all_flanks(route: InterlockingRoute) -> Iterator[Flank]:
    yield from route.flanks or ()
    yield from (flank for overlap in route.overlaps for flank in overlap.flanks)


def summary(solvers: InterlockingSolvers, practice: str) -> Iterator[str]:
    routes = solvers.routes.values()
    trains, pairs = (
        sum(one.kind == "train" for one in routes),
        sum(len(c.usual) for c in solvers.conflicts.values()) // 2,
    )
    kinds = f"{counted(trains, 'train route')} and {counted(len(routes) - trains, 'shunt route')}"
    headline = f"{kinds}, with {counted(pairs, 'pair')} in conflict" + f", by {practice.title()} practice" * bool(
        practice
    )
    if solvers.gave_up:
        cause = "The layout is too large, or has too few signals, for such a table"
        yield f"Gave up: {solvers.gave_up}. {cause}. {_ADVICE}"
        return
    if starts := list(dict.fromkeys(start for _, start in solvers.left_out)):
        cause = f"more than the limit of {counted(solvers.limit, 'route')}, since too few signals follow"
        yield f"Gave up on {counted(len(starts), 'signal')}. The others have {headline}."
        yield f"Each of these begins {cause}: {some(starts, 5)}. {_ADVICE} --limit raises the limit."
    elif not routes:
        signals = counted(len(solvers.lineside.signals), "signal")
        yield f"The layout has too few signals for an interlocking table: it has {signals}, and no route. {_ADVICE}"
    else:
        yield f"{headline}."
    if routes and not any(one.end_kind in ("signal", "route mark") for one in routes):
        yield "The layout has too few signals for such a table to say much: every route runs to the end of a line."
    if pairs_of_ends := [f"{start} to {end}" for start, end in dict.fromkeys(solvers.thinned)]:
        yield f"There are further ways, slower or longer, than are listed from {some(pairs_of_ends)}."
    for kind in ("train", "shunt"):
        flanks = (flank for one in routes if one.kind == kind for flank in all_flanks(one))
        if places := list(dict.fromkeys(f.junction for f in flanks if any(not gap.waived_by for gap in f.gaps))):
            count = counted(len(places), "junction")
            yield f"{kind.title()} routes lack flank protection at {count}: {some(places, 5)}."
    if short := list(dict.fromkeys(one.end for one in routes if one.overlaps and one.overlaps[0].short)):
        yield f"There is no room for an overlap beyond {some(short, 5)}."


def assumptions(layout: Layout, routes: Sequence[InterlockingRoute], reads: Mapping[str, bool]) -> list[Assumption]:
    """`reads` says whether the rules for overlaps read `speed_kmh` and `gradient_permille`."""
    reliance, ends, junctions = Reliance(layout), dict[str, None](), dict[str, None]()
    for route in routes:
        for way in (route.way, *(overlap.way for overlap in route.overlaps)):
            reliance.add_way((one.track for one in way.stretches), way.nodes, timed=False)
            reliance.add(way.nodes, "lie", "clearance").add([way.stretches[-1].toward], "end")
        for flank in all_flanks(route):
            reliance.add((gap.id for gap in flank.gaps), "end").add((one.id for one in flank.by), "lie", "way")
            junctions |= dict.fromkeys(flank.junction for one in flank.by if one.kind != "points")
        if route.overlaps:
            ends[route.end], last = None, [route.way.stretches[-1].track]
            reliance.add(last * reads["speed_kmh"], "speed").add(last * reads["gradient_permille"], "overlap")
    found = list(reliance.assumptions())
    unsized = "the layout gives no fouling point: took its signals and derailers to stand clear"
    found += (Assumption(node, unsized) for node in junctions if layout.clearance(node) is None)
    sloped = (one.gradient_permille or any(r.gradient_permille for r in one.profile) for one in layout.tracks.values())
    if reads["gradient_permille"] and not any(sloped):
        level = (name for name in ends if name not in layout.signals or layout.signals[name].gradient_permille is None)
        found += (Assumption(name, "the layout has no gradients: took the approach as level") for name in level)
    return found
