"""Works out from bearings which tracks connect at a node, since the map does not say."""

from collections.abc import Mapping
from itertools import combinations, product
from typing import NamedTuple

from kb.formats.osm.geometry import is_hairpin, turn
from kb.model.layout import Bearing


class OsmJunction(NamedTuple):
    """The pairs of tracks that connect at a mapped node, and what was guessed to find them."""

    paths: list[tuple[str, str]]  # for a switch: (toe, normal) and (toe, reverse)
    guess: str = ""
    bears_on: Bearing = "way"

    @property
    def legs(self) -> set[str]:
        return {track for path in self.paths for track in path}


def junction(bearings: Mapping[str, float], tags: Mapping[str, str]) -> OsmJunction:
    """Work out which tracks connect. `bearings` has the direction in which each track leaves the node."""

    def apart(pair: tuple[str, str]) -> float:
        return abs(turn(bearings[pair[0]], bearings[pair[1]]))

    if tags.get("railway") == "turntable":
        return OsmJunction(sorted(combinations(bearings, 2), key=apart, reverse=True))

    # The straightest path fixes the two sides, and no move stays on one side.
    a, b = max(combinations(bearings, 2), key=apart)
    if is_hairpin(bearings[a], bearings[b]):
        return OsmJunction([], "tracks meet only from one side, as at a switch whose toe is missing: left them apart")
    if len(bearings) == 2:
        return OsmJunction([(a, b)])
    near = [track for track in bearings if apart((track, a)) <= apart((track, b))]
    few, many = sorted((near, [track for track in bearings if track not in near]), key=len)
    every = sorted(product(few, many), key=apart, reverse=True)
    crossing = tags.get("railway") == "railway_crossing"
    if len(few) == 1 and len(many) == 3:  # lines that cross at a right angle have no two sides
        order = sorted(bearings, key=bearings.__getitem__)
        if min(map(apart, across := [(order[0], order[2]), (order[1], order[3])])) > 150:
            return OsmJunction(across, "" if crossing else "two lines cross with no tag: took it as a diamond")
    if len(few) == 1 and not crossing:
        return _fan(every, bearings, tags)
    straight = _straight(few, many, bearings)
    curves = [path for path in every if path not in straight]
    kind = tags.get("railway:switch", "")
    if len(few) == len(many) == 2:
        if crossing:
            return OsmJunction(straight)
        if kind == "double_slip":
            return OsmJunction(straight + curves)
        if kind == "single_slip":
            return OsmJunction(
                straight + curves[:1], "the map does not say which curve a single slip has: took the gentler"
            )
    if tags.get("railway") == "switch":
        return OsmJunction(
            straight + curves, f"a switch with {len(bearings)} legs and no clear type: took it as a double slip"
        )
    what = "a crossing with legs missing or to spare" if crossing else f"{len(bearings)} tracks meet with no tag"
    return OsmJunction(straight, f"{what}: only the straight moves are kept")


def _fan(paths: list[tuple[str, str]], bearings: Mapping[str, float], tags: Mapping[str, str]) -> OsmJunction:
    """One toe and its branches, straightest first."""
    if len(paths) > 2:
        return OsmJunction(paths, f"one track fans into {len(paths)}: took it as a switch with as many positions")
    side = tags.get("railway:turnout_side")
    reverse_is_right = turn(bearings[paths[0][1]], bearings[paths[1][1]]) > 0
    if side in ("left", "right") and reverse_is_right != (side == "right"):
        paths.reverse()
    if tags.get("railway") != "switch":
        return OsmJunction(paths, "three tracks meet with no switch tag: took it as a switch")
    if "slip" in tags.get("railway:switch", ""):
        return OsmJunction(paths, "a slip with a leg missing: took it as a plain switch")
    if side not in ("left", "right"):
        return OsmJunction(paths, "the turnout side is not mapped: took the straighter branch as normal", "lie")
    return OsmJunction(paths)


def _straight(few: list[str], many: list[str], bearings: Mapping[str, float]) -> list[tuple[str, str]]:
    """The paths straight over a crossing. Each track goes on to the one that is opposite it."""
    few, many = (sorted(side, key=lambda t: turn(bearings[side[0]], bearings[t])) for side in (few, many))
    choices = [list(zip(few, chosen, strict=True)) for chosen in combinations(many, len(few))]
    return max(choices, key=lambda paths: sum(abs(turn(bearings[a], bearings[b])) for a, b in paths))
