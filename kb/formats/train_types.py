"""Rolling stock by the type of train, for timetables that say nothing of it. The shipped figures are model-written."""

import re
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from kb.errors import listed
from kb.formats.corridor.feed import FeedTrain
from kb.formats.corridor.names import folded
from kb.formats.files import PathLike
from kb.formats.rolling_stock import read_stock
from kb.formats.tables import Row, Table, parse_table, read_table
from kb.model.stock import Stock

MAX_TYPES = 1000
ANY = "*"

_FIGURES = ("length_m", "max_speed_kmh", "accel_ms2", "brake_ms2")
_OPTIONAL = (*_FIGURES, "electric", "priority", "file")


class TypeStock(NamedTuple):
    """The stock and priority of one type of train."""

    name: str
    stock: Stock
    priority: float = 0
    guessed: bool = False


class TrainTypes:
    """The user's table of types, and then the `given` stock, and then the shipped table."""

    def __init__(self, path: PathLike | None = None, given: dict[str, Stock] | None = None) -> None:
        shipped = parse_table(
            (files("kb") / "stock" / "train-types.csv").read_bytes(), "train-types.csv", ["type"], _OPTIONAL
        )
        own = _types(read_table(path, ["type"], _OPTIONAL, others="ignore")) if path else {}
        self._tables = [
            {_key(name): TypeStock(name, stock) for name, stock in (given or {}).items()} | own,
            {key: one._replace(guessed=True) for key, one in _types(shipped).items()},
        ]

    def of(self, train: FeedTrain) -> TypeStock:
        """By its type or route, or by the letters that those or its number begin with."""
        names = [name for name in (train.type, train.short_route, train.number) if name]
        letters = [begins[0] for name in names if (begins := re.match(r"[^\W\d_]+", name))]
        keys = [*map(_key, (*names, *letters)), ANY]
        found = next(table[key] for table in self._tables for key in keys if key in table)
        return found._replace(name="other") if found.name == ANY else found


def _key(name: str) -> str:
    return folded(name).replace(" ", "") or name


def _types(table: Table) -> dict[str, TypeStock]:
    types: dict[str, TypeStock] = {}
    for number, row in enumerate(table):
        if number == MAX_TYPES:
            raise row.refuse(f"The table has more rows than the limit of {MAX_TYPES:,}", "List like types in one row.")
        stock = _stock(row)
        for name in filter(None, map(str.strip, re.split("[,;]", row.text("type")))):
            if _key(name) in types:
                raise row.refuse(f"The type {name} is listed twice", "Keep one row for it.")
            types[_key(name)] = TypeStock(name, stock, row.number("priority", 0))
    return types


def _stock(row: Row) -> Stock:
    if file := row.text("file", ""):
        if given := [name for name in (*_FIGURES, "electric") if row.text(name, "")]:
            raise row.refuse(f"The row has both a file and {listed(given)}", "Give one or the other.")
        return read_stock(Path(row.table.source).parent / file)
    try:
        return Stock.model_validate(
            {name: row.number(name) for name in _FIGURES} | {"electric": row.flag("electric", False)}
        )
    except ValidationError as error:
        fault = error.errors()[0]
        raise row.refuse(
            f"{fault['loc'][0]} cannot be {fault['input']:g}", f"{fault['msg'].replace('Input', 'It')}."
        ) from None
