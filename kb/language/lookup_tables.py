"""Tables in which a rule looks a value up, as in `axle_loads(consist.class).axle_load_t`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kb.language.literals import Written, converted, literal
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import TEXT, Type

Rows = Mapping[str, Mapping[str, Written]]  # by key, and then by column


@dataclass(frozen=True, eq=False)
class LookupTable:
    """A table's name, the type of each column, and each row's values by its key."""

    name: str
    columns: Mapping[str, Type] = field(repr=False)
    rows: Mapping[str, Mapping[str, Any]] = field(repr=False)

    @classmethod
    def of(cls, name: str, rows: Rows) -> "LookupTable":
        """A column has the type of its first cell. Raises `CellError` for a cell that is not of that type."""
        columns: dict[str, Type] = {}
        values: dict[str, dict[str, Any]] = {key: {} for key in rows}
        for key, column, cell in ((key, *one) for key, row in rows.items() for one in row.items()):
            try:
                if column not in columns:
                    columns[column] = _type_of(column, [row[column] for row in rows.values() if column in row])
                values[key][column] = converted(cell, columns[column])
            except ExpressionError as error:
                raise CellError(key, column, error) from None
        return cls(name, columns, values)


class CellError(ExpressionError):
    """A value in a table cannot be used."""

    def __init__(self, key: str, column: str, error: ExpressionError) -> None:
        super().__init__(error.cause, error.remedy)
        self.key, self.column = key, column


def _type_of(column: str, cells: list[Written]) -> Type:
    """A column of numbers that has no unit is text as soon as one of its cells is, such as the classes 66 and 66A."""
    first = literal(column, {"yes": "true", "no": "false"}.get(str(cells[0]).lower(), cells[0]))[0]
    mixed = first.kind == "number" and not first.unit and any(literal("", cell)[0].kind == "text" for cell in cells)
    return TEXT if mixed else first
