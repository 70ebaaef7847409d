"""Where a consist can get to, with the reversals that the rules allow."""

from collections.abc import Iterator

from inference.route_tables.jobless import line_ends
from inference.shunting.search.move import Enter, Place
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.steps import possible_reversals, steps_back, steps_on


class Reachability:
    """Which tracks can be reached from a *gate*, and from which tracks a gate can be reached.

    The gates of a part of the layout are its boundaries. If it has none, they are its buffer stops, and a track's own
    buffer stop does not count. A part with fewer than two tracks, or with no end at all, is not reported on.
    """

    def __init__(self, builder: MoveBuilder) -> None:
        site, network = builder.site, builder.network
        self.builder, self.network = builder, network
        ends = line_ends(site)
        part_of = {node: network.parts[network.track(course)] for node, course in ends.items()}
        bounded = {part_of[node] for node in site.layout.boundaries}
        self.open = {ends[node] >> 1 for node in site.layout.boundaries}
        gates = [ends[n] for n in ends if site.layout.node_kind(n) == "boundary" or part_of[n] not in bounded]
        self.judged = {network.parts[network.track(course)] for course in gates}
        self.onward: dict[Place, list[Place]] = {}
        self.entering: dict[Place, set[int]] = {}  # the tracks that the steps from a place enter
        usable = [course for course in gates if not self._is_banned(course)]
        self._explore([*map(_entry, gates), *map(self._exit, range(len(network.length)))])
        backward: dict[Place, list[Place]] = {}
        for place, targets in self.onward.items():
            for target in targets:
                backward.setdefault(target, []).append(place)
        self.from_gates = _spread(self.onward, [(_entry(course), course >> 1) for course in usable])
        outward = {course ^ 1 for course in usable}
        self.to_gates = _spread(backward, [(p, p.course >> 1) for p in self.onward if p.course in outward])

    def unreachable(self) -> list[str]:
        reached = {track for track in self.open if not self._is_banned(2 * track)}
        for place, gates in self.from_gates.items():
            reached.update(track for track in self.entering[place] if gates != {track} or track in self.open)
        return list(self._others(reached))

    def inescapable(self) -> list[str]:
        courses = range(len(self.network.length))
        left = {course >> 1 for course in courses if self.to_gates.get(self._exit(course), set()) - {course >> 1}}
        return list(self._others(left | self.open))

    def _others(self, tracks: set[int]) -> Iterator[str]:
        network = self.network
        for track, name in enumerate(network.names):
            alone = not network.passages[2 * track] and not network.passages[2 * track + 1]
            if track not in tracks and network.parts[name] in self.judged and not alone:
                yield name

    def _is_banned(self, course: int) -> bool:
        ruling = self.builder.legs[0].track(course).ruling
        return bool(ruling and ruling.verdict.bans)

    def _exit(self, course: int) -> Place:
        """Where a consist stands to leave a track by this end."""
        return Place(course, self.network.length[course], approach=not self.builder.site.anywhere)

    def _explore(self, waiting: list[Place]) -> None:
        builder = self.builder
        while waiting:
            if (place := waiting.pop()) not in self.onward:
                back = (step for turn in possible_reversals(builder, place) for step in steps_back(builder, turn).steps)
                steps = [step for step in (*steps_on(builder, place), *back) if not step.move.bans]
                self.onward[place] = [step.target for step in steps]
                events = (event for step in steps for event in step.move.events)
                self.entering[place] = {event.passage.onto >> 1 for event in events if isinstance(event, Enter)}
                self.entering[place].update(step.target.course >> 1 for step in steps if step.target.entered)
                waiting += self.onward[place]


def _entry(course: int) -> Place:
    return Place(course, 0, entered=True)


def _spread(onward: dict[Place, list[Place]], seeds: list[tuple[Place, int]]) -> dict[Place, set[int]]:
    """For each place, up to two of the gates that it is joined to.

    Two are enough to include one that is not its own.
    """
    found: dict[Place, set[int]] = {}
    while seeds:
        place, gate = seeds.pop()
        if gate not in (gates := found.setdefault(place, set())) and len(gates) < 2:
            gates.add(gate)
            seeds += [(target, gate) for target in onward.get(place, ())]
    return found
