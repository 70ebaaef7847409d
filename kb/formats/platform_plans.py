"""A station's platform plan: a table of the trains that call there, each with the stop before and the stop after."""

from itertools import pairwise

from kb.errors import refuse
from kb.formats import cells
from kb.formats.corridor.feed import Feed, FeedStation, FeedStop, FeedTrain, moved
from kb.formats.corridor.names import folded
from kb.formats.files import PathLike
from kb.formats.tables import Row, read_table
from kb.units import DAY_S

MAX_PLAN_TRAINS = 20_000

_REQUIRED, _OPTIONAL = ("train", "arrival", "departure"), ("platform", "previous_stop", "next_stop", "type", "line")
_ALIASES = {"arrive": "arrival", "depart": "departure", "from": "previous_stop", "to": "next_stop", "track": "platform"}


def read_platform_plan(path: PathLike, station: str) -> Feed:
    """The plan of the station with this name. A stop that it does not name has an empty name."""
    table = read_table(path, _REQUIRED, _OPTIONAL, others="ignore", aliases=_ALIASES)
    runs: list[FeedTrain] = []
    spellings = {folded(station): station}
    for row in table:
        if len(runs) == MAX_PLAN_TRAINS:
            raise row.refuse(f"The plan has more trains than the limit of {MAX_PLAN_TRAINS:,}", "Split it.")
        runs.append(_train(row, station, spellings))
    if not runs:
        raise refuse("The plan has no trains", "Give one row for each.", path)
    runs = _past_midnight(runs)
    places = {stop.station: FeedStation(stop.station) for run in runs for stop in run.stops}
    return Feed("platform plan", places, runs, {"trains": len(runs)})


def _train(row: Row, station: str, spellings: dict[str, str]) -> FeedTrain:
    def stop_in(column: str) -> str:  # however it is typed, a station is spelt as it first was
        text = row.text(column, "")
        return spellings.setdefault(folded(text) or text, text)

    name, arrive, depart = row.read("train", cells.name), row.clock("arrival", None), row.clock("departure", None)
    if (first := depart if arrive is None else arrive) is None:
        raise row.refuse(f"Train {name} has neither an arrival nor a departure", "Give one of them, or both.")
    last = first if depart is None else depart + DAY_S * (first - depart > DAY_S / 2)
    if last < first:
        raise row.refuse(f"Train {name} departs before it arrives", "Correct the times.")
    stops = [FeedStop(station, first, last, line=row.line, platform=row.read("platform", cells.name, ""))]
    if (before := stop_in("previous_stop")) or arrive is not None:
        stops.insert(0, FeedStop(before, first, first, "untimed", line=row.line))
    if (after := stop_in("next_stop")) or depart is not None:
        stops.append(FeedStop(after, last, last, "untimed", line=row.line))
    return FeedTrain(name, name, row.text("type", ""), row.text("line", ""), tuple(stops), row.table.source)


def _past_midnight(runs: list[FeedTrain]) -> list[FeedTrain]:
    """In a plan that is in order of time but for one fall of over half a day, the rows after that are tomorrow's."""
    times = [run.stops[0].arrive for run in runs]
    falls = [
        (number, before - time) for number, (before, time) in enumerate(pairwise(times), 1) if before - time > 3600
    ]
    if len(falls) != 1 or falls[0][1] < DAY_S / 2 or times[-1] >= times[0]:
        return runs
    tomorrow = (moved(run, DAY_S) for run in runs[falls[0][0] :])
    return [*runs[: falls[0][0]], *tomorrow]
