"""Replays a switch list wagon by wagon, from the layout and state alone."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from inference.checkers.clearances import foul_parts
from inference.checkers.shunting import LaidTrack, replay_route
from kb.errors import CheckError
from kb.model.layout import Layout
from kb.model.marshalling import MarshallingJob, WagonMove
from kb.model.shunting import Berth, ShuntingJob, Stance
from kb.model.state import State, Vehicles
from kb.units import millimetres

_Spot = tuple[int, int, str]  # where a vehicle begins and ends, and its id if it has one
_Cover = list[tuple[str, int, int]]  # tracks in order, each with two places from its `from` end, in that order too


def check_marshalling(
    layout: Layout, state: State, job: MarshallingJob, moves: Sequence[WagonMove], bound: int, margin_m: float = 0
) -> None:
    """Raise `CheckError` unless these moves can be made one after another, and leave the wagons as they are wanted."""
    replay = _WagonReplay(layout, state, job, margin_m)
    before = replay.ids()
    for move in moves:
        replay.make(move)
    after, wanted = replay.ids(), {wagon for wagons in job.want.values() for wagon in wagons}
    _need(not replay.held, "it ends with wagons on the locomotive")
    _need(bound <= len(moves), "its bound is above its own count of moves")
    for track, wagons in job.want.items():
        there = after.get(track, [])
        _need(sorted(there) == sorted(wagons) if job.any_order else there == list(wagons), f"{track} is not as wanted")
    for track in before.keys() - job.want.keys() if job.put_back else ():
        own = [wagon for wagon in before[track] if wagon not in wanted]
        _need([wagon for wagon in after[track] if wagon in own] == own, f"the wagons of {track} are not put back")


def _need(condition: object, fault: str) -> None:
    if not condition:
        raise CheckError(f"A switch list failed its independent check, so no answer is given: {fault}.")


def _spots(layout: Layout, state: State, track: str) -> Iterator[_Spot]:
    for rake in state.rakes(track):
        at, end = rake.extent_mm(layout.tracks[track].length_m)
        for wagon in rake.wagons:
            yield at, (at := at + millimetres(wagon.length_m)), wagon.id
        if not rake.wagons:
            yield at, end, ""


class _WagonReplay:
    def __init__(self, layout: Layout, state: State, job: MarshallingJob, margin_m: float) -> None:
        self.layout, self.state, self.job, self.margin_m = layout, state, job, margin_m
        self.standing = {track: list(_spots(layout, state, track)) for track in state.occupied}
        self.lengths = {wagon: far - near for spots in self.standing.values() for near, far, wagon in spots}
        self.held: list[str] = []
        self.cover: _Cover = []  # of the consist, from the locomotive outward
        self.points = dict[str, object](state.points)

    @property
    def length(self) -> int:
        return millimetres(self.job.length_m) + sum(map(self.lengths.__getitem__, self.held))

    def ids(self) -> dict[str, list[str]]:
        return {track: [wagon for _, _, wagon in spots] for track, spots in self.standing.items()}

    def make(self, move: WagonMove) -> None:
        line, tip = self.arrive(move)
        road = line[-1]
        _need(road.track == move.track, f"the wagons' end of the consist is not on {move.track}")
        _need(self.layout.tracks[move.track].other_end(road.toward) == move.end, "it comes from the other end")
        ahead = self.along(road, self.standing.get(move.track, []))
        _need(not ahead or ahead[0][0] == tip - road.start, f"it does not stop at the wagons on {move.track}")
        tip += millimetres(move.pushed_m)
        shifted = self.pushed(ahead, tip - road.start)
        if move.kind == "pick_up":
            taken, left = shifted[: len(move.wagons)], shifted[len(move.wagons) :]
            _need(move.wagons and tuple(one[2] for one in taken) == move.wagons, "it takes other wagons than it lists")
            _need(all(one[1] == other[0] for one, other in pairwise(taken)), "it takes wagons that are not coupled")
            self.held, tip = [*self.held, *move.wagons], road.start + taken[-1][1]
        else:
            kept = len(self.held) - len(move.wagons)
            _need(move.wagons and tuple(self.held[kept:]) == move.wagons, "it leaves wagons that are not at its end")
            left, self.held = shifted, self.held[:kept]
            for wagon in reversed(move.wagons):
                left, tip = (
                    [(tip - road.start - self.lengths[wagon], tip - road.start, wagon), *left],
                    tip - self.lengths[wagon],
                )
        self.standing[move.track] = self.along(road, left)
        self.need_clear(move.track, set(self.standing[move.track]) - set(self.along(road, ahead)))
        self.cover = self.covered(line, tip)
        _need(list(move.consist) == self.held, "it lists the wrong wagons in the consist")
        for track in {*self.standing, *move.state.occupied}:
            _need(list(_spots(self.layout, move.state, track)) == self.standing.get(track, []), f"it misplaces {track}")

    def arrive(self, move: WagonMove) -> tuple[list[LaidTrack], int]:
        """Follow the route. Returns the tracks under the consist from the locomotive on, and where its far end is."""
        route, stance = move.route, move.route.stance
        cover = self.covered(*self.laid(stance))
        leads = cover == self.cover  # the wagons do, and not the locomotive
        if self.cover:
            _need(leads or cover == [(t, far, near) for t, near, far in reversed(self.cover)], "the consist has jumped")
        elif self.job.loco and (spots := self.standing.get(self.job.origin.track)):
            at_from_end = self.job.loco == self.layout.tracks[self.job.origin.track].start
            _need((min(cover[0][1:]) < spots[0][0]) == at_from_end, "the locomotive begins at the other end")
        origin = Berth(stance.tracks[-1]) if self.cover else Berth(self.job.origin.track)
        occupied = {
            track: tuple(Vehicles.model_construct(length_m=(b - a) / 1000, offset_m=a / 1000) for a, b, _ in spots)
            for track, spots in self.standing.items()
            if spots
        }
        state = self.state.model_copy(update={"occupied": occupied, "points": self.points})
        job = ShuntingJob(origin, Berth(route.segments[-1].end_track), self.length / 1000)
        line, head = replay_route(self.layout, state, job, route, self.margin_m)
        self.points = self.points | {one.node: one.position for segment in route.segments for one in segment.points}
        if self.state.now is not None:
            self.state = self.state.model_copy(update={"now": self.state.now + round(move.duration_s)})
        if not self.held or leads != route.reversals % 2:
            return line, head
        tracks, tail = self.layout.tracks, head - self.length
        under = (piece for piece in reversed(line) if piece.end > tail)
        return [LaidTrack(p.track, tracks[p.track].other_end(p.toward), -p.end, -p.start) for p in under], -tail

    def laid(self, stance: Stance) -> tuple[list[LaidTrack], int]:
        line, toward, end = list[LaidTrack](), stance.toward, millimetres(stance.short_of_m)
        for name in reversed(stance.tracks):
            track = self.layout.tracks[name]
            line.insert(0, LaidTrack(name, toward, end - millimetres(track.length_m), end))
            toward, end = track.other_end(toward), line[0].start
        return line, 0

    def covered(self, line: Sequence[LaidTrack], head: int) -> _Cover:
        cover = []
        for piece in line:
            near, far = max(head - self.length, piece.start), min(head, piece.end)
            if near < far:
                forward = piece.toward == self.layout.tracks[piece.track].end
                places = (near - piece.start, far - piece.start) if forward else (piece.end - near, piece.end - far)
                cover.append((piece.track, *places))
        return cover

    def along(self, road: LaidTrack, spots: Sequence[_Spot]) -> list[_Spot]:
        """Spots measured from the other end, if the consist comes in at the track's `to` end."""
        whole, forward = road.end - road.start, road.toward == self.layout.tracks[road.track].end
        return list(spots) if forward else [(whole - far, whole - near, wagon) for near, far, wagon in reversed(spots)]

    @staticmethod
    def pushed(spots: Sequence[_Spot], reach: int) -> list[_Spot]:
        moved = []
        for near, far, wagon in spots:
            _need(wagon or near >= reach, "it pushes vehicles that have no ids")
            moved.append((max(near, reach), reach := max(near, reach) + far - near, wagon))
        return moved

    def need_clear(self, track: str, spots: set[_Spot]) -> None:
        """These wagons have just been left or pushed there."""
        pieces = [(name, millimetres(one.at_m)) for name, one in self.layout.equipment.items() if one.track == track]
        for near, far, wagon in spots:
            _need(
                near >= 0 and far <= millimetres(self.layout.tracks[track].length_m), f"{wagon} is not all on {track}"
            )
            for node, low, high in self.layout.derived(foul_parts).get(track, ()):
                _need(far <= low or high <= near, f"it leaves {wagon} foul of {node}")
            for name, at in pieces:
                _need(not near < at < far, f"it leaves {wagon} on {name}")
