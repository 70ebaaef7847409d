"""Cuts a raw layout's rails into the pieces that become tracks, and finds the node at each end of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter

from kb.formats.raw_layout import UP, Junction, LineEnd, Port, Rail, RawLayout, RawSignal
from kb.units import figure

_AT_THE_END_M = 0.5  # a buffer stop this near the end of its rail is at the end


@dataclass(eq=False)
class RailPiece:
    """A part of a rail that becomes one track."""

    rail: Rail
    low: float
    high: float
    whole: bool  # it is all of a rail in the file
    signals: list[RawSignal] = field(default_factory=list)
    nodes: list["PieceNode"] = field(default_factory=list)  # where it begins and ends
    name: str = ""


End = tuple[RailPiece, int]


@dataclass(eq=False)
class PieceNode:
    """A node where pieces end: a junction, a joint or the end of a line."""

    ends: list[End]
    junction: Junction | None = None
    paths: list[tuple[End, End]] = field(default_factory=list)
    one_way: list[tuple[End, End]] = field(default_factory=list)
    stops: list[LineEnd] = field(default_factory=list)
    name: str = ""

    @property
    def is_joint(self) -> bool:
        return len(self.ends) == 2 and not self.one_way

    @property
    def is_switch(self) -> bool:
        return len(self.ends) == 3 and len(self.paths) == 2


def tracks_of(path: tuple[End, End]) -> tuple[str, str]:
    return path[0][0].name, path[1][0].name


class Pieces:
    """All the pieces of a raw layout, and the nodes between them."""

    def __init__(self, raw: RawLayout) -> None:
        self.raw = raw
        self.of_rail: dict[str, list[RailPiece]] = {}
        self.end_at: dict[Port, End] = {}
        self.heirs: dict[End, End] = {}  # for the ends of dropped pieces
        stops = [(stop, self._ports_of(stop)) for stop in raw.stops]
        self._cut([port for _, ports in stops for port in ports])
        for junction in raw.junctions:
            self._join(junction)
        for stop, ports in stops:
            self._place_stop(stop, ports)
        for signal in raw.signals:
            self._place_signal(signal)
        for rail, pieces in self.of_rail.items():
            self.of_rail[rail] = [piece for piece in pieces if not self._drop(piece)]
        for rail, pieces in self.of_rail.items():
            self.of_rail[rail] = [half for piece in pieces for half in self._unlooped(piece)]

    def __iter__(self) -> Iterator[RailPiece]:
        return (piece for pieces in self.of_rail.values() for piece in pieces)

    def end(self, port: Port) -> End:
        end = self.end_at[port]
        while end in self.heirs:
            end = self.heirs[end]
        return end

    def _ports_of(self, stop: LineEnd) -> tuple[Port, ...]:
        rail = self.raw.rails[stop.rail]
        if stop.side is not None:
            return (rail.end(stop.side),)
        if min(stop.at, rail.length_m - stop.at) <= _AT_THE_END_M:
            return (rail.end(stop.at > rail.length_m / 2),)
        return rail.cut(stop.at, 0.5)

    def _cut(self, stopped: list[Port]) -> None:
        cuts = {name: {rail.end(0)[1:3], rail.end(1)[1:3]} for name, rail in self.raw.rails.items()}
        joined = (port for junction in self.raw.junctions for path in junction.paths for port in path)
        for port in (*joined, *stopped):
            cuts[port.rail].add((port.at, port.order))
        for name, places in cuts.items():
            rail, pieces = self.raw.rails[name], self.of_rail.setdefault(name, [])
            for low, high in pairwise(sorted(places)):
                piece = RailPiece(rail, low[0], high[0], whole=len(places) == 2 and not rail.made)
                piece.nodes = [PieceNode([(piece, 0)]), PieceNode([(piece, 1)])]
                self.end_at[Port(name, *low, 0)], self.end_at[Port(name, *high, 1)] = (piece, 0), (piece, 1)
                pieces.append(piece)

    def _join(self, junction: Junction) -> None:
        paths = [(self.end(one), self.end(other)) for one, other in junction.paths]
        one_way = [(self.end(one), self.end(other)) for one, other in junction.one_way]
        node = PieceNode(list(dict.fromkeys(end for path in paths for end in path)), junction, paths, one_way)
        if any(one == other for one, other in paths):
            cause = f"{junction.id} joins an end of {paths[0][0][0].rail.id} to itself"
            raise self.raw.refuse(junction.id, cause, "Name two different track ends.")
        for piece, side in node.ends:
            if rival := piece.nodes[side].junction:
                cause = f"{rival.id} and {junction.id} both take the same end of {piece.rail.id}"
                raise self.raw.refuse(junction.id, cause, "Correct the track or the end in one of them.")
            piece.nodes[side] = node

    def _place_stop(self, stop: LineEnd, ports: tuple[Port, ...]) -> None:
        what = "an open end" if stop.open else "a buffer stop"
        for piece, side in map(self.end, ports):
            node = piece.nodes[side]
            if len(node.ends) == 2 and not stop.open:
                self.raw.guess("a buffer stop stands where two tracks join: parted them", stop.id)
                for other, its_side in node.ends:
                    other.nodes[its_side] = PieceNode([(other, its_side)], stops=[stop])
            elif len(node.ends) > 1:
                self.raw.guess(f"{what} stands where the track goes on: left out", stop.id)
            else:
                if node.stops:
                    self.raw.guess(f"{what} stands at the same place as another: kept one", stop.id)
                node.stops.append(stop)
        if len(ports) == 2:
            self.raw.guess(f"{what} has track on both sides: cut the track there", stop.id)

    def _place_signal(self, signal: RawSignal) -> None:
        """Put a signal on its piece. One that is just at a cut stands in front of the cut."""
        pieces = self.of_rail[signal.rail]
        if signal.direction == UP:
            pieces[bisect_left(pieces, signal.at, key=attrgetter("high"))].signals.append(signal)
        else:
            pieces[bisect_right(pieces, signal.at, key=attrgetter("low")) - 1].signals.append(signal)

    def _drop(self, piece: RailPiece) -> bool:
        return not piece.whole and not piece.signals and (self._bypass(piece) or self._is_behind_buffers(piece))

    def _bypass(self, piece: RailPiece) -> bool:
        """Take out a piece of no length that only carries on from a plain joint."""
        for side in (0, 1) if piece.low == piece.high else ():
            joint, far, gone = piece.nodes[side], piece.nodes[1 - side], (piece, 1 - side)
            if joint.is_joint and joint is not far:
                heir = self.heirs[gone] = next(end for end in joint.ends if end != (piece, side))
                _hand_over(far, gone, heir)
                return True
        return False

    def _is_behind_buffers(self, piece: RailPiece) -> bool:
        """Whether the piece lies between a buffer stop and the bare end of its rail, where no train can go."""
        for side in (0, 1) if piece.low < piece.high else ():
            inner, outer = piece.nodes[side], piece.nodes[1 - side]
            short = piece.high - piece.low < piece.rail.length_m / 2
            along = 0 < (piece.low, piece.high)[side] < piece.rail.length_m
            if short and along and inner.stops and len(outer.ends) == 1 and not outer.stops:
                where = f"{figure(piece.high - piece.low, 1)} m behind {inner.stops[0].id}"
                self.raw.guess("track lies behind the end of a line and leads nowhere: left out", where)
                return True
        return False

    def _unlooped(self, piece: RailPiece) -> list[RailPiece]:
        """Cut a loop into two pieces, since a track cannot begin and end at one node."""
        if piece.nodes[0] is not piece.nodes[1]:
            return [piece]
        middle, signals = (piece.low + piece.high) / 2, piece.signals
        second = RailPiece(piece.rail, middle, piece.high, False, [signal for signal in signals if signal.at > middle])
        joint = PieceNode([(piece, 1), (second, 0)])
        second.nodes, self.heirs[piece, 1] = [joint, piece.nodes[1]], (second, 1)
        _hand_over(piece.nodes[1], (piece, 1), (second, 1))
        piece.high, piece.nodes[1], piece.signals = middle, joint, [signal for signal in signals if signal.at <= middle]
        return [piece, second]


def _hand_over(node: PieceNode, gone: End, heir: End) -> None:
    def now(end: End) -> End:
        return heir if end == gone else end

    node.ends = [now(end) for end in node.ends]
    node.paths = [(now(one), now(other)) for one, other in node.paths]
    node.one_way = [(now(one), now(other)) for one, other in node.one_way]
    heir[0].nodes[heir[1]] = node
