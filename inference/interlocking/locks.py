"""The overlaps and flanks of train routes, for `simulate` to lock and for `shunt` to keep out of."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from weakref import WeakKeyDictionary

from inference.checkers.interlocking import check_interlocking_route
from inference.engine.assumptions import Assumption
from inference.engine.solver_calls import Call, Outcome, run_job
from inference.interlocking.solvers import USUAL_LIMIT, InterlockingSolvers, open_table
from kb.language.rulebook import Rulebook
from kb.model.fouling import Hold
from kb.model.interlocking import Flank, InterlockingRoute, TrainLocks, WayStretch
from kb.model.layout import Layout
from kb.model.state import Booking
from kb.units import millimetres

Held = Iterator[tuple[str, Hold]]  # each with its node


def train_locks(layout: Layout, rules: Rulebook) -> TrainLocks:
    """Derive the train routes alone, without their conflicts. They are kept with the layout."""
    known, rules = layout.derived(_locks_by_rules), rules.unmuted or rules
    if rules not in known:
        known[rules] = _derived(open_table(layout, rules, USUAL_LIMIT))
    return known[rules]


def _locks_by_rules(_: Layout) -> WeakKeyDictionary[Rulebook, TrainLocks]:
    return WeakKeyDictionary()


def _derived(solvers: InterlockingSolvers) -> TrainLocks:
    def skipped(_: Call) -> Outcome:
        return Outcome("found", 0, 0)

    def routes(call: Call) -> Outcome:
        return solvers.by_name["routes"](call) if call.settings["kind"] == "train" else skipped(call)

    run_job(solvers.rulings.session, {"routes": routes, "conflicts": skipped})
    layout = solvers.lineside.layout
    for id, route in solvers.routes.items():
        check_interlocking_route(layout, id, route)
    clash = {"over": "track", "at": "", "parts": ("overlap",) * 2, "kinds": ("train",) * 2}
    ruling = solvers.rulings.on("clash", clash | {"opposing": True, "trailing": False, "follows": False})
    may_share = not (ruling and ruling.verdict.bans)
    return TrainLocks((*solvers.routes.values(), *solvers.approaches), may_share, tuple(s for _, s in solvers.left_out))


def doubts_about(locks: TrainLocks) -> Iterator[Assumption]:
    yield from (
        Assumption(name, "the routes from here are too many to derive, so no flank is locked")
        for name in locks.unknown_at
    )
    if not locks.routes:
        yield Assumption("rule OVERLAP", "the layout has no train route, so no overlap or flank is locked")


def protection_held(layout: Layout, locks: TrainLocks, bookings: Collection[Booking]) -> dict[str, list[Hold]]:
    """By node: the holds by which booked trains keep their overlaps and flanks."""
    trains = defaultdict[str, dict[str, list[Booking]]](lambda: defaultdict(list))
    for booking in bookings:
        trains[booking.train][booking.track].append(booking)
    found = defaultdict[str, list[Hold]](list)
    for node, hold in dict.fromkeys(one for own in trains.values() for one in _of_train(layout, locks, dict(own))):
        found[node].append(hold)
    return dict(found)


def _of_train(layout: Layout, locks: TrainLocks, booked: Mapping[str, list[Booking]]) -> Held:
    """It takes the routes whose tracks are all booked. On any other track, it may have come by any route."""

    def begins(track: str) -> int:
        return min(booking.start for booking in booked[track])

    def is_taken(route: InterlockingRoute) -> bool:
        tracks = [one.track for one in route.way.stretches]
        times = [begins(track) for track in tracks if track in booked]
        return bool(route.start and tracks[1:]) and booked.keys() >= set(tracks[1:]) and times[0] <= times[-1]

    taken = [route for route in locks.routes if is_taken(route)]
    onward, known = {route.start for route in taken}, {one.track for route in taken for one in route.way.stretches}
    for route in taken:
        first = min(map(begins, route.way.tracks))
        after = dict(zip(route.way.nodes, route.way.tracks, strict=True))
        for flank in route.flanks or ():
            for booking in booked[after[flank.junction]]:
                yield from _of_flanks(layout, [flank], booking.model_copy(update={"start": first}))
    for route in locks.routes:
        last = route.way.stretches[-1].track
        if route.overlaps and route.end not in onward and (last not in known or route in taken):
            for booking in booked.get(last, ()):
                overlap = route.overlaps[0]
                yield from ((node, Hold(booking, frozenset(), "overlap")) for node in overlap.way.nodes)
                yield from _entries(layout, overlap.way.stretches[1:][-1:], booking, "overlap")
                yield from _of_flanks(layout, overlap.flanks, booking)


def _of_flanks(layout: Layout, flanks: Iterable[Flank], booking: Booking) -> Held:
    for flank in flanks:
        yield flank.junction, Hold(booking, frozenset(), "flank", flank.space[0].track)
        whole = (one for one in flank.space if one.far == millimetres(layout.tracks[one.track].length_m))
        yield from _entries(layout, whole, booking, "flank")


def _entries(layout: Layout, stretches: Iterable[WayStretch], booking: Booking, part: str) -> Held:
    """The ways onto the tracks of some stretches, at the ends that they run toward."""
    inner = (one for one in stretches if len(layout.tracks_at[one.toward]) > 1)
    return ((one.toward, Hold(booking, frozenset(), part, one.track)) for one in inner)
