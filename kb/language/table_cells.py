"""A cell of a decision table, as a condition or an action in the rule language."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from kb.formats import cells
from kb.language.measures import WRITTEN
from kb.language.vocabulary import BOOL, NUMBER, TEXT, TIME, Type
from kb.units import clock, figure

IsDecimalMark = Callable[[str], bool]

_ANY = ("", "*", "-", "any", "\u2013", "\u2014")
_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "=<": "<=", "=>": ">=", "=": "==", "not ": "!="}
_COMPARISON = re.compile(r"(<=|>=|==|!=|<>|=<|=>|[<>=≤≥≠]|not )\s*(.+)", re.IGNORECASE | re.DOTALL)
_RANGE = re.compile(r"(.*?[^\s.-])\s*(?:\.{2,3}|…|[-\u2013\u2014]| to )\s*(.+)")
_UNIT = re.compile(rf"(.*?)\s*({'|'.join(map(re.escape, sorted(WRITTEN, key=len, reverse=True)))})?", re.DOTALL)
_EFFECT = re.compile(r"\{?\s*(?:conclude:?\s+)?([^\W\d][\w.]*)\s*(?:[:=]\s*|\s)(.*?)\s*\}?", re.DOTALL)


def condition(field: str, kind: Type | None, cell: str, is_decimal_mark: IsDecimalMark) -> str:
    """The condition that a cell sets on a field, or nothing if any value will do. Raises `ValueError`.

    >>> from kb.language.vocabulary import NUMBER, TEXT
    >>> condition("track.id", TEXT, "2T, 3T", bool), condition("consist.length_m", NUMBER, "50..100", bool)
    ('track.id in ["2T", "3T"]', '50 <= consist.length_m <= 100')
    """
    if cell.lower() in _ANY:
        return ""
    sign, rest = "==", cell
    if compared := _COMPARISON.fullmatch(cell):
        sign, rest = _SIGNS.get(compared[1].lower(), compared[1]), compared[2]
    kind = kind or _likely_type(sign, rest)
    if kind.kind in ("number", "time"):
        return _on_figure(field, kind, sign, rest, is_decimal_mark)
    if sign not in ("==", "!="):
        raise ValueError(f"{field} is {kind}, which has no order for '{sign}'. Give a value, or a list of them.")
    if kind.kind == "bool":
        return field if cells.flag(rest) == (sign == "==") else f"not {field}"
    names = [cells.name(name.strip("\"'")) for name in cells.names(rest.strip("[]"))]
    if not names or any('"' in name for name in names):
        raise ValueError(f"'{cell}' is not a name or a list of names. Write them as 2T, 3T.")
    if kind.kind == "list":
        of_numbers = kind.item is not None and kind.item.kind == "number"
        held = " or ".join(f"{name if of_numbers else _quoted(name)} in {field}" for name in names)
        return held if sign == "==" else f"not ({held})"
    if not names[1:]:
        return f"{field} {sign} {_quoted(names[0])}"
    return f"{field} {'in' if sign == '==' else 'not in'} [{', '.join(map(_quoted, names))}]"


def effect(cell: str, is_decimal_mark: IsDecimalMark) -> Any:
    """The `then` that a cell stands for.

    >>> effect("Forbid", bool), effect("speed_kmh: 5", bool), effect("spacing.headway_min = 8", bool)
    ('forbid', {'speed_kmh': '5'}, {'conclude': {'spacing.headway_min': '8'}})
    """
    if not (found := _EFFECT.fullmatch(cell)):
        return {"conclude": cell} if "." in cell else cell.lower()
    name, value = found[1], amount(found[2], is_decimal_mark)
    return {"conclude": {name: value}} if "." in name else {name.lower(): value}


def amount(cell: str, is_decimal_mark: IsDecimalMark) -> str:
    """A number as a rule writes it. Anything else is left as it is, since it may be an expression."""
    with suppress(ValueError):
        return _figure(cell, NUMBER, is_decimal_mark)
    return cell


def _quoted(name: str) -> str:
    return f'"{name}"'


def _likely_type(sign: str, cell: str) -> Type:
    """For a field that rules conclude, whose type is not known yet."""
    if re.match(r"\d+:\d\d", cell):
        return TIME
    if cell.lower() in ("true", "false", "yes", "no"):
        return BOOL
    return NUMBER if sign not in ("==", "!=") or re.fullmatch(r"[-\d., ]+", cell) else TEXT


def _on_figure(field: str, kind: Type, sign: str, cell: str, is_decimal_mark: IsDecimalMark) -> str:
    def read(text: str) -> str:
        return _figure(text, kind, is_decimal_mark)

    if sign not in ("==", "!="):
        first, *more = re.split(r"\s+and\s+|[,;]\s*(?=[<>≤≥])|\s+(?=[<>≤≥])", cell)  # > 50 and <= 100
        return " and ".join(
            [f"{field} {sign} {read(first)}", *(condition(field, kind, c, is_decimal_mark) for c in more)]
        )
    if span := _RANGE.fullmatch(cell):
        low, high = read(span[1]), read(span[2])
        unit = "" if " " in low else high.partition(" ")[2]  # 1 to 2 km
        if kind.kind == "number" and " " not in low and float(low) > float(high.partition(" ")[0]):
            raise ValueError(f"the range '{cell}' ends before it begins. Give the lower figure first.")
        held = (
            f"between({field}, {low}, {high})"
            if kind.kind == "time"
            else f"{f'{low} {unit}'.strip()} <= {field} <= {high}"
        )
    else:
        values = [read(one) for one in re.split(r"[;|]|,\s+", cell)]  # 12,5 is one number
        held = " or ".join(f"{field} == {value}" for value in values)
    return held if sign == "==" else f"not ({held})"


def _figure(text: str, kind: Type, is_decimal_mark: IsDecimalMark) -> str:
    if kind.kind == "time":
        return clock(cells.workbook_clock(text.strip()))
    parts = _UNIT.fullmatch(text.strip())
    assert parts is not None
    return f"{figure(cells.number(parts[1], is_decimal_mark), 9)} {parts[2] or ''}".rstrip()
