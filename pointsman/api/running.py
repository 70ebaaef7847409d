"""One train's running time, energy and speed profile."""

from collections.abc import Iterable
from dataclasses import replace

from inference.engine.assumptions import Assumption
from inference.running import lines
from inference.running.decide import decide
from inference.running.explain import Run
from kb.errors import refuse
from kb.formats.files import PathLike
from kb.formats.lines import is_line, read_line
from kb.formats.rolling_stock import read_stock
from kb.model.layout import Layout
from kb.model.line import Line
from kb.model.stock import FLAT_OUT, Driver, Stock
from kb.units import figure
from pointsman.api.layouts import load_layout
from solvers.running.solve import RunningProblem


def run(
    train: Stock | PathLike,
    path: Line | Layout | PathLike,
    *,
    origin: str | None = None,
    goal: str | None = None,
    via: Iterable[str] = (),
    stops: Iterable[str | float] = (),
    dwell_s: float = 0,
    coast_m: float = 0,
    braking: float = 1,
    coast_above_kmh: float = FLAT_OUT.coast_above_kmh,
    coasting: Iterable[tuple[float, float]] = (),
    allowance_s: float = 0,
    allowance_percent: float = 0,
    entry_speed_kmh: float = 0,
    exit_speed_kmh: float = 0,
    train_id: str | None = None,
    path_id: str | None = None,
) -> Run:
    """Work out one train's running time, energy and speed profile.

    Args:
        train: Rolling stock, or a file of it in railtoolkit's form.
        path: A line (a railtoolkit path or a TTOBench line), or a layout.
        origin: On a layout, the track where it starts.
        goal: On a layout, the track where it ends.
        via: On a layout, tracks that it must go by.
        stops: Where it stops: positions in metres on a line, or tracks on a layout.
        dwell_s: How long it stands at each stop.
        coast_m: How far before braking the driver shuts off power.
        braking: The share of the service brake that the driver uses.
        coast_above_kmh: The speed below which the driver does not coast.
        coasting: Sections with no power, each as a pair of positions in metres. On a layout they count from the start.
        allowance_s: Time to add to this driver's own. It is used up by coasting.
        allowance_percent: The same, as a percentage of this driver's time.
        entry_speed_kmh: Its speed where it begins. By default it starts from rest.
        exit_speed_kmh: Its speed where it ends, if it can reach that. By default it stops there.
        train_id: Which train, if the file has several.
        path_id: Which path, if the file has several.

    Raises:
        InputError: A file, name or option cannot be used, or the train stalls.

    Example:
        >>> import pointsman
        >>> run = pointsman.run(pointsman.example("regional-unit.yaml"), pointsman.example("valley-path.yaml"))
        >>> round(run.to_dict()["running_time_s"])
        546
    """
    for name, value, least, most in (
        ("The dwell", dwell_s, 0, 86_400),
        ("The distance to coast", coast_m, 0, 1e7),
        ("The share of the brake", braking, 0.05, 1),
        ("The least speed to coast at", coast_above_kmh, 1, 1000),
        ("The allowance", allowance_s, 0, 1e6),
        ("The allowance", allowance_percent, 0, 1000),
        ("The entry speed", entry_speed_kmh, 0, 1000),
        ("The exit speed", exit_speed_kmh, 0, 1000),
    ):
        if not least <= value <= most:
            raise refuse(f"{name} cannot be {value:g}", f"Keep it from {figure(least)} to {figure(most)}.")
    stock = train if isinstance(train, Stock) else read_stock(train, train_id)
    assumptions: tuple[Assumption, ...] = ()
    if isinstance(path, Line) or (not isinstance(path, Layout) and is_line(path)):
        if origin or goal or via:
            raise refuse("This path is a line, and has no tracks to name", "Leave out --from, --to and --via.")
        line = lines.with_stops(path if isinstance(path, Line) else read_line(path, path_id), stops)
    elif origin and goal:
        layout = load_layout(path)
        line, assumptions = lines.quickest_line(layout, stock, lines.waypoints_of(layout, origin, goal, via, stops))
    else:
        cause = "This is neither a railtoolkit path nor a TTOBench line"
        raise refuse(cause, "If it is a layout, give --from and --to.", None if isinstance(path, Layout) else path)
    line = lines.with_coasting(lines.with_dwell(line, dwell_s), coasting)
    driver = Driver(coast_m=coast_m, braking=braking, coast_above_kmh=coast_above_kmh)
    problem = RunningProblem(stock, line, driver, entry_speed=entry_speed_kmh / 3.6, exit_speed=exit_speed_kmh / 3.6)
    return replace(decide(problem, allowance_s, allowance_percent), assumptions=assumptions)
