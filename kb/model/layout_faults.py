"""The ways in which the parts of a layout can contradict each other, each with its place in the file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from kb.errors import listed, suggest
from kb.model.record import Fault
from kb.units import counted, millimetres

if TYPE_CHECKING:
    from kb.model.layout import Layout


def layout_faults(layout: Layout) -> Iterator[Fault]:
    for faults in (_track_faults, _junction_faults, _signal_faults, _lineside_faults, _node_faults, _one_way_faults):
        yield from faults(layout)


def _track_faults(layout: Layout) -> Iterator[Fault]:
    for name, track in layout.tracks.items():
        if track.start == track.end:
            cause = f"Track {name} begins and ends at {track.end}"
            yield ("tracks", name), cause, "Draw a loop as two tracks joined at a new node."
        if track.normal_toward not in (None, track.start, track.end):
            cause = f"Track {name} does not end at {track.normal_toward}"
            yield ("tracks", name, "normal_toward"), cause, f"Use {track.start} or {track.end}."
        places = [*(reach.at_m for reach in track.profile), track.length_m]
        if track.profile and places != sorted(set(places)):
            cause = f"The profile of track {name} is out of order, or runs past its {track.length_m:g} m"
            yield ("tracks", name, "profile"), cause, "Give each at_m once, rising, and short of the track's end."


def _junction_faults(layout: Layout) -> Iterator[Fault]:
    for node, switch in layout.switches.items():
        legs = [switch.toe, switch.normal, switch.reverse]
        if len(set(legs)) < 3:
            yield ("switches", node), f"Switch {node} names a track twice", "Give three different tracks."
        else:
            yield from _leg_faults(layout, "switches", node, legs)
    for node, crossing in layout.crossings.items():
        where = ("crossings", node)
        if node in layout.switches:
            yield where, f"{node} is both a switch and a crossing", "Keep one of the two."
        elif any(a == b for a, b in crossing.paths):
            yield where, f"A path of crossing {node} names one track twice", "Pair two different tracks."
        elif len(set(map(frozenset, crossing.paths))) < len(crossing.paths):
            yield where, f"Crossing {node} repeats a path", "Give each pair once: it works both ways."
        else:
            yield from _leg_faults(layout, "crossings", node, [t for path in crossing.paths for t in path])


def _leg_faults(layout: Layout, section: str, node: str, legs: list[str]) -> Iterator[Fault]:
    where, what = (section, node), f"{'Switch' if section == 'switches' else 'Crossing'} {node}"
    meeting = layout.tracks_at.get(node)
    if meeting is None:
        yield where, f"{what} is at a node where no track ends", suggest(node, layout.tracks_at)
        return
    remedy = f"The tracks that end at {node} are {listed(meeting)}."
    strangers = [leg for leg in dict.fromkeys(legs) if leg not in meeting]
    for leg in strangers:
        why = "does not end there" if leg in layout.tracks else "is not in the layout"
        yield where, f"{what} names track {leg}, which {why}", remedy
    if (junction := layout.junction(node)) and junction.clockwise and sorted(junction.clockwise) != sorted(meeting):
        yield (*where, "clockwise"), f"{what} does not list each of its tracks once under clockwise", remedy
    if not strangers and (left_out := [track for track in meeting if track not in legs]):
        remedy = "Give that track a node of its own, or list its paths under crossings."
        yield where, f"{what} leaves out {listed(left_out)}, which ends there too", remedy


def _signal_faults(layout: Layout) -> Iterator[Fault]:
    for name in sorted(layout.signals.keys() & layout.route_marks.keys()):
        yield ("route_marks", name), f"{name} is both a signal and a route mark", "Keep one of the two."
    for name, signal in (layout.signals | layout.route_marks).items():
        key = "route_marks" if name in layout.route_marks else "signals"
        track = layout.tracks.get(signal.track)
        if track is None:
            cause = f"Signal {name} stands on track {signal.track}, which is not in the layout"
            yield (key, name, "track"), cause, suggest(signal.track, layout.tracks)
        elif signal.toward not in (track.start, track.end):
            cause = f"Signal {name} faces {signal.toward}, which is not an end of {signal.track}"
            yield (key, name, "toward"), cause, f"Use {track.start} or {track.end}."
        elif signal.offset_m > track.length_m:
            cause = f"Signal {name} stands {signal.offset_m:g} m back on a track of {track.length_m:g} m"
            yield (key, name, "offset_m"), cause, "Put it on the track before."


def _lineside_faults(layout: Layout) -> Iterator[Fault]:
    things: list[tuple[tuple[str | int, ...], str, str, float, str | None]] = [
        (("equipment", name), name, one.track, one.at_m, one.toward) for name, one in layout.equipment.items()
    ]
    for index, platform in enumerate(layout.platforms):
        things.append(
            (("platforms", index), f"Platform {platform.number}".strip(), platform.track, platform.to_m, None)
        )
    for name, parts in layout.sections.items():
        for index, part in enumerate(parts):
            things.append((("sections", name, index), f"Section {name}", part.track, part.to_m, None))
            if part.from_m >= part.to_m:
                cause = f"Section {name} runs from {part.from_m:g} m to {part.to_m:g} m on {part.track}"
                yield ("sections", name, index), cause, "Make to_m the greater."
    for name, piece in layout.equipment.items():
        if piece.part_of and (piece.part_of not in layout.equipment or layout.equipment[piece.part_of].part_of):
            cause = f"{name} is part of {piece.part_of}, which is not a piece of equipment in its own right"
            yield ("equipment", name, "part_of"), cause, suggest(piece.part_of, layout.equipment.keys() - {name})
    for where, what, name, far_m, toward in things:
        if (track := layout.tracks.get(name)) is None:
            yield where, f"{what} is on track {name}, which is not in the layout", suggest(name, layout.tracks)
        elif millimetres(min(far_m, 2 * track.length_m + 1)) > millimetres(track.length_m):
            cause = f"{what} reaches {far_m:g} m along {name}, which is {track.length_m:g} m long"
            yield where, cause, "Measure from the track's `from` end. List what is beyond it on the next track."
        elif toward not in (None, track.start, track.end):
            yield where, f"{what} faces {toward}, which is not an end of {name}", f"Use {track.start} or {track.end}."
    for index, platform in enumerate(layout.platforms):
        if platform.from_m >= platform.to_m:
            cause = f"A platform on {platform.track} runs from {platform.from_m:g} m to {platform.to_m:g} m"
            yield ("platforms", index), cause, "Make to_m the greater."


def _node_faults(layout: Layout) -> Iterator[Fault]:
    for node, meeting in layout.tracks_at.items():
        if len(meeting) > 2 and node not in layout.switches and node not in layout.crossings:
            cause = f"{listed(meeting)} meet at {node}, which is neither a switch nor a crossing"
            yield ("tracks", meeting[-1]), cause, "Add it under switches or crossings."
    for index, node in enumerate(layout.boundaries):
        if node not in layout.tracks_at:
            yield ("boundaries", index), f"No track ends at boundary {node}", suggest(node, layout.tracks_at)
        elif (count := len(layout.tracks_at[node])) > 1:
            cause = f"Boundary {node} is not a loose end: {counted(count, 'track')} meet there"
            yield ("boundaries", index), cause, "Take it off the list."
    for node in layout.nodes:
        if node not in layout.tracks_at:
            yield ("nodes", node), f"No track ends at node {node}", suggest(node, layout.tracks_at)


def _one_way_faults(layout: Layout) -> Iterator[Fault]:
    for index, way in enumerate(layout.one_way):
        meeting, pair = layout.tracks_at.get(way.node, []), {way.start, way.end}
        if len(pair) < 2 or not pair <= set(meeting):
            cause = f"{way.start} and {way.end} do not meet at {way.node}"
            yield ("one_way", index), cause, "Name a node, and two tracks that end there."
        elif layout.is_wrong_way(way.node, way.start, way.end):
            cause = f"The way from {way.start} to {way.end} at {way.node} is one-way in both directions"
            yield ("one_way", index), cause, "Keep one of the two."
