"""Planning a PRT trip with rules on, beside a networkx shortest path that ignores traffic."""

import gc
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import networkx as nx

import pointsman
from benchmarks.shunting import command
from inference.prt.planner import TripPlanner
from kb.formats.guideways import read_guideway, read_trips
from kb.model.guideway import Booking, Guideway, Trip
from kb.model.prt import Service
from pointsman.api.prt import prt_controller

CASES = Path(__file__).parents[1] / "tests" / "cases" / "prt"
BATCH = 200  # trips between turns of the peer, so that both meet the same load on the machine


def squeezed(trips: Sequence[Trip], times: int) -> list[Trip]:
    return [replace(trip, tick=trip.tick // times) for trip in trips]


def repeated(trips: Sequence[Trip], times: int) -> Iterator[Trip]:
    """The same traffic, for longer."""
    period = trips[-1].tick + 1
    return (replace(trip, id=f"{trip.id}.{n}", tick=trip.tick + n * period) for n in range(times) for trip in trips)


def beside_networkx(label: str, guideway: Guideway, trips: Sequence[Trip], plan: Callable[[Trip], object]) -> None:
    network = nx.DiGraph([(arc.start, arc.end, {"weight": arc.sectors}) for arc in guideway.arcs])
    ours: list[float] = []
    peer: list[float] = []
    for first in range(0, len(trips), BATCH):
        batch = trips[first : first + BATCH]
        ours += [microseconds(plan, trip) for trip in batch]
        peer += [microseconds(lambda t: nx.shortest_path(network, t.origin, t.goal, "weight"), t) for t in batch[::4]]
    figures = {"mean": statistics.fmean, "p99": lambda times: statistics.quantiles(times, n=100)[-1]}
    parts = (f"{name} {of(ours):.0f} us ({of(ours) / of(peer):.2f}x {of(peer):.0f})" for name, of in figures.items())
    print(f"{label}: {', '.join(parts)}", flush=True)


def microseconds(work: Callable[[Trip], object], trip: Trip) -> float:
    start = time.thread_time()
    work(trip)
    return (time.thread_time() - start) * 1e6


def planning(guideway: Guideway) -> Callable[[Trip], object]:
    planner = TripPlanner(guideway, Service(), pointsman.load_rules())
    return lambda trip: planner.plan(planner.evaluate(trip))


def speed(guideway: Guideway, trips: Sequence[Trip]) -> None:
    for label, asked in (("city", trips), ("city in a quarter of the time", squeezed(trips, 4))):
        beside_networkx(f"{label}, planning", guideway, asked, planning(guideway))
        beside_networkx(f"{label}, online with its check", guideway, asked, prt_controller(guideway).request)


def growth(guideway: Guideway, trips: Sequence[Trip]) -> None:
    taken = []
    for times in (1, 10):
        asked = list(repeated(trips, times))
        gc.collect()
        start = time.process_time()
        pointsman.prt(guideway, asked, audit=False)
        taken.append(time.process_time() - start)
    print(f"Planned and checked: {taken[0]:.2f} s; ten times the trips: {taken[1]:.1f} s ({taken[1] / taken[0]:.1f}x)")


def memory(guideway: Guideway, trips: Sequence[Trip]) -> None:
    """What an online controller holds, as a day of one-second ticks goes by."""
    controller, held = prt_controller(guideway), {}
    tracemalloc.start()
    for trip in repeated(trips, 86_400 // (trips[-1].tick + 1)):
        controller.request(trip)
        held[trip.tick // 3600] = max(held.get(trip.tick // 3600, 0), tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    print(f"Online, most held in the 2nd hour: {held[1] / 1e6:.2f} MB; in the 24th: {held[23] / 1e6:.2f} MB")


def loss(label: str, guideway: Guideway, trips: Sequence[Trip]) -> None:
    """What the paper's method loses: over a whole run, and trip by trip in the traffic that it has booked."""
    means = []
    for k in (1, 3, 10, None):
        totals = pointsman.prt(guideway, trips, k=k, audit=False).totals
        means.append(f"{f'k = {k}' if k else 'earliest'} {totals['mean_wait'] + totals['mean_travel']:.2f}")
    paper, best = (TripPlanner(guideway, Service(k), pointsman.load_rules()) for k in (3, None))
    best.ledger, lost = paper.ledger, []
    for trip in trips:
        if isinstance(earliest := best.plan(best.evaluate(trip)), Booking):
            best.cancel(earliest)
            if isinstance(booking := paper.plan(paper.evaluate(trip)), Booking):
                lost.append(booking.arrive - earliest.arrive)
    late = f"{sum(map(bool, lost)) / len(lost):.1%} of trips are late, by up to {max(lost)} ticks"
    print(f"{label}, mean TD + TR: {', '.join(means)}. With k = 3, {late}", flush=True)


def case(folder: Path) -> tuple[Guideway, list[Trip]]:
    guideway = read_guideway(folder / "guideway.csv")
    return guideway, read_trips(folder / "trips.csv", guideway)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = CASES / "city" / "guideway.csv", CASES / "city" / "trips.csv"
        command("Command on the city", "prt", *files, "--json", "--audit", Path(folder, "audit.sqlite"))
    (city, trips), (grid, few) = case(CASES / "city"), case(CASES)
    speed(city, trips)
    growth(city, trips)
    memory(grid, [replace(trip, tick=trip.tick * 4) for trip in few])
    loss("grid", grid, few)
    loss("city", city, trips)
    loss("its first 5,000 trips in a quarter of the time", city, squeezed(trips[:5000], 4))
