"""One train's running time, energy and speed profile."""

from collections.abc import Iterable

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
    train_id: str | None = None,
    path_id: str | None = None,
) -> Run:
    """Run a train from rest to rest, over a line or from one track of a layout to another.

    On a line, `stops` and `coasting` are positions in metres. On a layout, `stops` and `via` are tracks, and
    `coasting` counts metres from the start. An allowance is added to this driver's time, and used by coasting.
    Bad input, a stall included, raises `InputError`.
    """
    for name, value, least, most in (
        ("The dwell", dwell_s, 0, 86_400),
        ("The distance to coast", coast_m, 0, 1e7),
        ("The share of the brake", braking, 0.05, 1),
        ("The least speed to coast at", coast_above_kmh, 1, 1000),
        ("The allowance", allowance_s, 0, 1e6),
        ("The allowance", allowance_percent, 0, 1000),
    ):
        if not least <= value <= most:
            raise refuse(f"{name} cannot be {value:g}", f"Keep it from {figure(least)} to {figure(most)}.")
    stock = train if isinstance(train, Stock) else read_stock(train, train_id)
    if isinstance(path, Line) or (not isinstance(path, Layout) and is_line(path)):
        if origin or goal or via:
            raise refuse("This path is a line, and has no tracks to name", "Leave out --from, --to and --via.")
        line = lines.with_stops(path if isinstance(path, Line) else read_line(path, path_id), stops)
    elif origin and goal:
        layout = load_layout(path)
        line = lines.quickest_line(layout, stock, lines.waypoints_of(layout, origin, goal, via, stops))
    else:
        cause = "This is neither a railtoolkit path nor a TTOBench line"
        raise refuse(cause, "If it is a layout, give --from and --to.", None if isinstance(path, Layout) else path)
    line = lines.with_coasting(lines.with_dwell(line, dwell_s), coasting)
    driver = Driver(coast_m=coast_m, braking=braking, coast_above_kmh=coast_above_kmh)
    return decide(stock, line, driver, allowance_s, allowance_percent)
