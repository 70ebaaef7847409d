"""Our own timetable files."""

from kb.formats.document import Document, read_document
from kb.formats.files import PathLike
from kb.formats.native import raise_faults
from kb.timetable import TIMETABLE_FORMAT, Timetable


def read_timetable(path: PathLike) -> Timetable:
    return timetable_from(read_document(path))


def timetable_from(document: Document) -> Timetable:
    _join_other_days(document)
    timetable = document.validate(Timetable, TIMETABLE_FORMAT)
    raise_faults(document, timetable.faults())
    return timetable


def _join_other_days(document: Document) -> None:
    """A file may list yesterday's and tomorrow's trains apart, so that `trains` is the day's own."""
    data = document.data
    if not isinstance(data, dict) or not isinstance(data.get("other_days"), list):
        return
    trains = data["trains"] = data.get("trains") or []
    if isinstance(trains, list):
        others = data.pop("other_days")
        moved = {len(trains) + int(index): line for index, line in document.lines.get(id(others), {}).items()}
        document.lines.setdefault(id(trains), {}).update(moved.items())
        trains += others
