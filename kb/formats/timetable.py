"""Our own timetable files."""

from kb.formats.document import Document, read_document
from kb.formats.files import PathLike
from kb.formats.native import raise_faults
from kb.timetable import TIMETABLE_FORMAT, Timetable


def read_timetable(path: PathLike) -> Timetable:
    return timetable_from(read_document(path))


def timetable_from(document: Document) -> Timetable:
    timetable = document.validate(Timetable, TIMETABLE_FORMAT)
    raise_faults(document, timetable.faults())
    return timetable
