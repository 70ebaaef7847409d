"""Our own timetable files."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kb.formats.document import Document
from kb.formats.rolling_stock import read_stock
from kb.model.stock import Stock, StockFile
from kb.model.timetable import TIMETABLE_FORMAT, Timetable, TrainType


def timetable_from(document: Document) -> Timetable:
    _join_other_days(document)
    return checked_timetable(document.validate(Timetable, TIMETABLE_FORMAT), document)


def checked_timetable(timetable: Timetable, document: Document) -> Timetable:
    """The timetable with its rolling stock read in, or an `InputError` with its faults."""
    document.raise_faults(timetable.faults())
    return timetable.model_copy(update={"types": with_stock(timetable.types, document)})


def with_stock(types: dict[str, TrainType], document: Document) -> dict[str, TrainType]:
    """The types with the figures of their rolling stock in place of the names of its files."""
    return {
        name: kind.model_copy(update={"stock": _stock(name, kind.stock, document).to_data()}) if kind.stock else kind
        for name, kind in types.items()
    }


def _stock(name: str, given: dict[str, Any], document: Document) -> Stock:
    where = ("types", name, "stock")
    try:
        if "file" not in given:
            return Stock.model_validate(given)
        named = StockFile.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        cause = " ".join(map(str, (f"The stock of type {name} cannot be used:", *first["loc"], f"({first['msg']})")))
        remedy = "Name a railtoolkit file, or give length_m, max_speed_kmh, accel_ms2 and brake_ms2."
        raise document.refuse(where, cause, remedy) from None
    return read_stock(Path(document.source).parent / named.file, named.id)


def _join_other_days(document: Document) -> None:
    """Add the trains under `other_days` to `trains`. A file may list yesterday's and tomorrow's apart."""
    data = document.data
    if not isinstance(data, dict) or not isinstance(data.get("other_days"), list):
        return
    trains = data["trains"] = data.get("trains") or []
    if isinstance(trains, list):
        others = data.pop("other_days")
        moved = {len(trains) + int(index): line for index, line in document.lines.get(id(others), {}).items()}
        document.lines.setdefault(id(trains), {}).update(moved.items())
        trains += others
