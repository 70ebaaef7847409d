"""Telling a published timetable from any other file, by its content."""

from pathlib import Path
from typing import Literal

from kb.formats.files import PathLike
from kb.formats.gtfs.archive import Archive
from kb.formats.korail.workbook import is_workbook


def feed_kind(path: PathLike) -> Literal["GTFS", "workbook"] | None:
    if not Path(path).is_dir() and is_workbook(path):
        return "workbook"
    return "GTFS" if Archive(path).files else None
