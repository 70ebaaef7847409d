"""Lets two trains stand at one platform, where a plan books them together and gives one of them a section."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from inference.placing.platforms import ChosenPlaces
from inference.placing.workings import Working
from kb.formats.corridor.names import folded
from kb.model.layout import Layout, Platform, Signal
from kb.model.network import Network
from kb.model.simulation import SET_BACK_M
from kb.units import millimetres
from solvers.simulation.room import head_at
from solvers.simulation.way import Waypoint

Part = tuple[float, float]  # metres from a track's `from` end

_SHORTEST_M = 100  # of half a platform


class SharedPlatforms(NamedTuple):
    """The half that each stop takes, by its working and index, and where each of those tracks is divided."""

    parts: dict[tuple[Working, int], Part]
    divided: dict[str, float]


class _Stay(NamedTuple):
    arrive: int
    depart: int
    working: Working
    stop: int
    side: int  # the end that it comes in by, or else leaves by: 0 is the track's `from` end
    has_section: bool


def shared_platforms(layout: Layout, chosen: Mapping[Working, ChosenPlaces]) -> SharedPlatforms:
    stays = defaultdict[Platform, list[_Stay]](list)
    for working, found in chosen.items():
        for number, (stop, (platform, _), course) in enumerate(
            zip(working.stops, found.places, found.courses, strict=True)
        ):
            if stop.platform and platform.number:
                side = course & 1 if number or found.enters else 1 - (course & 1)
                has_section = len(folded(stop.platform).replace(" ", "")) > len(
                    folded(platform.number).replace(" ", "")
                )
                stays[platform].append(_Stay(stop.arrive, stop.depart, working, number, side, has_section))
    shared = SharedPlatforms({}, {})
    for platform, its in stays.items():
        sides = _sides(sorted(its, key=lambda stay: stay[:2]))
        if sides and (halves := _halves(layout, platform)):
            shared.parts.update({(stay.working, stay.stop): halves[side] for stay, side in sides.items()})
            shared.divided[platform.track] = halves[0][1]
    return shared


def dividing_signals(layout: Layout, track: str, at_m: float) -> dict[str, Signal]:
    whole = layout.tracks[track]
    offsets = {whole.start: at_m, whole.end: round(whole.length_m - at_m, 3)}
    return {
        f"{track}-mid-{end}": Signal(track=track, toward=end, offset_m=offset_m) for end, offset_m in offsets.items()
    }


def _sides(stays: list[_Stay]) -> dict[_Stay, int]:
    """Of two trains that come by the same end, the first draws up to the other."""
    sides: dict[_Stay, int] = {}
    for number, second in enumerate(stays):
        for first in stays[max(number - 2, 0) : number]:
            if second.arrive < first.depart and (first.has_section or second.has_section) and second not in sides:
                sides[second] = 1 - sides.setdefault(first, 1 - second.side)
    return sides


def _halves(layout: Layout, platform: Platform) -> tuple[Part, Part] | None:
    """Of the part that is clear of the junctions at its ends."""
    network = layout.derived(Network)
    course, length = 2 * network.index[platform.track], millimetres(layout.tracks[platform.track].length_m)
    waypoint = Waypoint(platform.track, True, (millimetres(platform.from_m), millimetres(platform.to_m)))
    near, far = (
        (length - head_at(network, course + 1, waypoint, 1)) / 1000,
        head_at(network, course, waypoint, 1) / 1000,
    )
    middle = round((near + far) / 2)
    divides = max(middle, length / 1000 - middle) > SET_BACK_M
    return ((near, middle), (middle, far)) if divides and far - near >= 2 * _SHORTEST_M else None
