"""Every route up to a number of segments, by brute force.

Signals must stand at the ends of tracks, and each track must be longer than the margin and the clearance together.
Wagons that are fetched are 10 m long.
"""

from dataclasses import dataclass, replace
from itertools import chain, pairwise


@dataclass(frozen=True)
class Walk:
    line: tuple  # (track, node faced, where it ends), since the last reversal
    head: float
    lies: dict
    consist: float
    fetch: str | None  # where the wagons stand, until it has them
    chances: tuple = ()  # (where, what): points that it may reverse behind once clear of them
    done: tuple = ()  # finished segments: (identity, spot, tracks)
    start: object = None
    tracks: tuple = ()
    turns: tuple = ()  # (where, track) of each junction passed in this segment
    backs: tuple = ()  # the track taken after each reversal at a switch
    throws: int = 0
    length: float = 0
    penalty: int = 0
    joins: tuple = ()  # where it has come onto a running line in this segment
    prices: tuple = ()  # the penalty of each reversal


class Enumeration:
    def __init__(self, layout, state, origin, goal, length, most, margin=0, fetch=None):
        self.layout, self.state, self.goal, self.most, self.margin = layout, state, goal, most, margin
        self.fetch = fetch
        self.anywhere = layout.reverse_at == "anywhere"
        self.signal = {(s.track, s.toward): name for name, s in layout.signals.items()}
        self.routes, self.clearance = [], layout.clearance_m or 0
        self.closed = {  # each track, with the node at which vehicles on a track beside it stand foul
            (other, node)
            for name in state.occupied
            for node in (layout.tracks[name].start, layout.tracks[name].end)
            if self.free(name, node) < self.clearance
            for other in self.beside(name, node)
        }
        self.home = layout.signals[origin].track if origin in layout.signals else origin
        track = layout.tracks[self.home]
        lies = {n: {s.toe, getattr(s, state.points.get(n, "normal"))} for n, s in layout.switches.items()}
        lies |= {n: set(state.points.get(n, x.paths[0])) for n, x in layout.crossings.items() if x.is_slip}
        for self.facing in [layout.signals[origin].toward] if origin in layout.signals else [track.start, track.end]:
            at_signal = origin in layout.signals or (not self.anywhere and (self.home, self.facing) in self.signal)
            short = 0 if at_signal else min(self.fouling_point(self.home, self.facing), track.length_m - length)
            walk = Walk(((self.home, self.facing, 0),), 0, lies, length, fetch, length=short)
            if short and not fetch and self.signal.get((self.home, self.facing)) == goal:
                self.arrive(walk)
            else:
                self.leave(walk, fresh=True)

    def beside(self, track, node):
        return set(self.layout.tracks_at[node]) - {track, *self.onward(track, node)}

    def fouling_point(self, track, node):
        return self.clearance * bool(self.beside(track, node))

    def free(self, name, node):
        """From a node to the nearest vehicles on one of its tracks."""
        track = self.layout.tracks[name]
        ends = [mm / 1000 for rake in self.state.rakes(name) for mm in rake.extent_mm(track.length_m)]
        return min(ends) if node == track.start else track.length_m - max(ends)

    def is_running(self, track):
        return "running_line" in self.layout.tracks[track].tags

    def margin_at(self, switch):
        return self.margin + self.clearance * bool(switch and switch[0] in self.layout.crossings)

    def onward(self, track, node):
        if switch := self.layout.switches.get(node):
            return [switch.normal, switch.reverse] if track == switch.toe else [switch.toe]
        if crossing := self.layout.crossings.get(node):
            return [b if a == track else a for a, b in crossing.paths if track in (a, b)]
        return [other for other in self.layout.tracks_at[node] if other != track]

    def leave(self, walk, fresh=False, only=None):
        """The head is at the end of its track."""
        track, node, _ = walk.line[-1]
        if signal := self.signal.get((track, node)):
            if signal in self.state.failed_signals:
                return
            if not self.anywhere:
                walk = walk if fresh else self.close(walk, signal)
                if walk is None:
                    return
                walk, fresh = replace(walk, start=signal), False
        if (track, node) in self.closed or any(
            n == node and end > walk.head - walk.consist for _, n, end in walk.line[:-1]
        ):
            return
        for onto in [only] if only else self.onward(track, node):
            far, throw = (
                self.layout.tracks[onto].other_end(node),
                walk.lies.get(node, {track, onto}) != {track, onto},
            )
            if onto in self.state.blocked or (throw and node in self.state.failed_points) or (onto, far) in walk.tracks:
                continue
            if (onto, node) in self.closed:
                continue
            joins = self.is_running(onto) and not self.is_running(track)
            junction = len(self.layout.tracks_at[node]) > 2
            step = replace(
                walk,
                line=(*walk.line, (onto, far, walk.head + self.layout.tracks[onto].length_m)),
                lies=walk.lies | {node: {track, onto}} if throw else walk.lies,
                throws=walk.throws + throw,
                penalty=walk.penalty + joins,
                joins=walk.joins + (walk.head,) * (joins and not only),
                prices=(*walk.prices[:-1], walk.prices[-1] + joins) if only else walk.prices,
                chances=(*walk.chances, *self.chances_at(walk.head, node, track, onto)),
                tracks=(*walk.tracks, (onto, far)),
                turns=(*walk.turns, (walk.head, onto, far)) if junction else walk.turns,
            )
            self.run(step, fresh and not junction)

    def chances_at(self, at, node, track, onto):
        if self.anywhere:
            return [(at, (node, track, back)) for back in self.onward(onto, node) if back != track]
        return [(at, None)] * ((onto, node) in self.signal)

    def run(self, walk, fresh, entered=True):
        """The head has just entered a track, or else the consist has just coupled."""
        track, node, end = walk.line[-1]
        occupied = track in self.state.occupied and (track != self.fetch or walk.fetch)
        behind = self.layout.tracks[track].other_end(node)
        free = self.free(track, behind) if occupied else end - walk.head
        open_m = min(free, end - walk.head - self.clearance) if (track, node) in self.closed else free
        if track == self.goal and entered and not walk.fetch:
            return self.arrive(self.roll(walk, min(open_m, walk.consist + self.fouling_point(track, behind))))
        for at, switch in walk.chances:
            if walk.head < (clear := at + walk.consist + self.margin_at(switch)) <= walk.head + open_m:
                self.reverse(self.roll(walk, clear - walk.head), at, switch)
        if open_m < free:
            return None
        walk = self.roll(walk, free)
        if occupied:
            return self.couple(walk) if track == walk.fetch else None
        at_goal = self.signal.get((track, node)) == self.goal and free and not walk.fetch
        return self.arrive(walk) if at_goal else self.leave(walk, fresh)

    def couple(self, walk):
        if len(walk.done) + 2 > self.most or not (walk := self.close(walk, "wagons", last=True)):
            return
        walk = replace(walk, head=walk.head + 10, consist=walk.consist + 10, fetch=None)
        tail = walk.head - walk.consist
        under = tuple(piece for piece in walk.line if piece[2] > tail)
        ways = [replace(walk, line=under)]
        back = self.turned(under)
        if self.anywhere or all((t, n) not in self.signal or end >= -tail + self.margin for t, n, end in back):
            ways.append(replace(walk, line=back, head=-tail, backs=(*walk.backs, "drawn out")))
        for way in ways:
            passed = (
                self.chances_at(end, node, track, onto) for (track, node, end), (onto, _, _) in pairwise(way.line)
            )
            self.run(replace(way, chances=tuple(chain(*passed))), fresh=True, entered=False)

    def turned(self, line):
        tracks = self.layout.tracks
        return tuple((t, tracks[t].other_end(node), tracks[t].length_m - end) for t, node, end in reversed(line))

    def roll(self, walk, distance):
        return replace(walk, head=walk.head + distance, length=walk.length + distance)

    def close(self, walk, spot, last=False, before=float("inf")):
        identity = (
            walk.fetch,
            walk.start,
            tuple(turn[1:] for turn in walk.turns if turn[0] < before),
            self.anywhere and spot,
        )
        if any(identity == done[0] for done in walk.done):
            return None
        if not last and (walk.line[-1][0] == self.home or len(walk.done) + 2 > self.most):
            return None
        return replace(
            walk,
            done=(*walk.done, (identity, (walk.fetch, spot), walk.tracks)),
            tracks=(),
            turns=(),
            joins=(),
            start=spot,
        )

    def reverse(self, walk, at, switch):
        if switch:
            node, came, back = switch
            spot = node, min(set(self.onward(came, node)) & set(self.onward(back, node)))
        else:
            track, node, _ = walk.line[-1]
            while (track, node) not in self.signal and len(self.layout.tracks_at[node]) == 2:
                [track] = self.onward(track, node)
                node = self.layout.tracks[track].other_end(node)
            spot = self.signal.get((track, node), (track, node))
        running = self.is_running(walk.line[-1][0])
        price = running + sum(where >= at for where in walk.joins)
        walk = replace(walk, penalty=walk.penalty + running, prices=(*walk.prices, price))
        if walk := self.close(walk, spot, before=at if switch else float("inf")):
            line = self.turned([piece for piece in walk.line if piece[2] > at])
            walk = self.roll(walk, self.margin_at(switch))
            self.leave(
                replace(walk, line=line, head=-at, chances=(), backs=(*walk.backs, switch and switch[2])),
                fresh=True,
                only=switch and switch[2],
            )

    def arrive(self, walk):
        if walk := self.close(walk, "goal", last=True):
            entered = [track for _, _, tracks in walk.done for track, _ in tracks]
            spots = [spot for _, spot, _ in walk.done]
            needed = [b.start - self.state.now for b in self.state.reserved if b.track in entered]
            track, ahead, end = walk.line[-1]
            whole = self.layout.tracks[track]
            rooms = {ahead: end - walk.head, whole.other_end(ahead): walk.head - walk.consist - end + whole.length_m}
            sized = {node: room for node, room in rooms.items() if self.layout.clearance(node)}
            foul = any(room < self.fouling_point(track, node) for node, room in sized.items())
            figures = {
                "penalty": 1_000_000 * (len(set(spots)) < len(spots)) + walk.penalty + 10 * foul,
                "segment_count": len(walk.done),
                "slack_s": min([5400, *needed]),
                "point_throws": walk.throws,
                "fault_rate": round(sum(self.layout.tracks[track].fault_rate for track in entered), 9),
                "length_m": walk.length,
            }
            same_route = (
                (self.facing, walk.backs, walk.prices, *(identity for identity, _, _ in walk.done))
                if self.anywhere
                else len(self.routes)
            )
            self.routes.append((same_route, entered, figures))
