"""Korail's distance tables: triangles with the stations down the diagonal, several to a sheet."""

import re
from collections.abc import Iterable
from itertools import accumulate, chain, pairwise

import networkx as nx

from kb.errors import refuse, some
from kb.formats.files import PathLike
from kb.formats.korail.blocks import word
from kb.formats.workbooks import Sheet, read_sheets

Link = tuple[str, str, float]

_KM = re.compile(r"[0-9]+(\.[0-9]+)?")
_USE_CSV = "Give --km a CSV file of station and km instead."


def korail_km(path: PathLike, stations: list[str]) -> list[float] | None:
    """Each station's distance from the first, or `None` if the workbook has no such tables."""
    network = nx.Graph()
    # Tables that share a section can differ by 100 m. The sheet with most of the corridor has the last word.
    sheets = [sorted(_tables(sheet), key=len) for sheet in read_sheets(path)]
    for tables in sorted(sheets, key=lambda tables: len({a for a, _, _ in chain(*tables)}.intersection(stations))):
        network.add_weighted_edges_from(chain(*tables))
    if len(network) <= 2:
        return None
    if lacking := [name for name in stations if name not in network]:
        raise refuse(f"Its tables lack {some(lacking)}", _USE_CSV, path)
    lengths = []
    for a, b in pairwise(stations):
        if not nx.has_path(network, a, b):
            raise refuse(f"Its tables do not link {a} with {b}", _USE_CSV, path)
        lengths.append(nx.dijkstra_path_length(network, a, b))
    return [round(km, 1) for km in accumulate(lengths, initial=0.0)]


def _tables(sheet: Sheet) -> Iterable[list[Link]]:
    """The links in each triangle. Two names that touch at a corner have their distance in a cell next to both."""
    ending_at: dict[tuple[int, int], list[Link]] = {}
    for row, cells in enumerate(sheet.rows):
        for column in range(len(cells)):
            if (name := _name(sheet, row, column)) and (following := _name(sheet, row + 1, column + 1)):
                beside = (sheet.at(row, column + 1), sheet.at(row + 1, column))
                if lengths := [float(cell) for cell in beside if _KM.fullmatch(cell) and float(cell)]:
                    so_far = ending_at.pop((row, column), [])
                    ending_at[row + 1, column + 1] = [*so_far, (name, following, min(lengths))]
    return ending_at.values()


def _name(sheet: Sheet, row: int, column: int) -> str:
    name = word(sheet, row, column)
    return name if name[:1].isalpha() else ""
