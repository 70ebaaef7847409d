"""What the text of a table's cell means. A `ValueError` from here says what is wrong, and then what to do."""

import math
import re
from collections.abc import Callable, Container
from datetime import date

from kb.units import AS_ASCII, DAY_S, parse_clock

# A spreadsheet would run text that begins like this as a formula, so a CSV file puts an apostrophe before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]")

_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234: a thousand and more, or one and a bit
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '\u2019\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_DECIMAL = re.compile(r"[+-]?\d+([.,])\d+", re.ASCII)
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))[.,]0{1,2}", re.ASCII)
_DAY = re.compile(r"(\d{4})([-/.]?) ?(\d{1,2})\2 ?(\d{1,2})\.?(?:[ T]0?0:00(?::00)?)?", re.ASCII)
_PART_OF_A_DAY = re.compile(r"0\.\d+|1\.\d{5,}", re.ASCII)  # 1.25 may well be meant as 1:25
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)


def guarded(text: str) -> str:
    """Text as a CSV file must hold it, so that a spreadsheet does not take it for a formula.

    >>> guarded("=1+1"), unguarded(guarded("'=1+1"))
    ("'=1+1", "'=1+1")
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text, 1) else text


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a cell shows beyond doubt."""
    match = _DECIMAL.fullmatch(text)
    return match[1] if match and not _EITHER.fullmatch(text) else None


def number(text: str, is_decimal_mark: Callable[[str], bool] = lambda mark: mark == ".") -> float:
    """A finite number. Only the rest of the file can say what `1,234` means, so `is_decimal_mark` is asked."""
    plain = text if text.isascii() else text.translate(AS_ASCII)
    if either := _EITHER.fullmatch(plain):
        if not is_decimal_mark(either[1]):
            thousands, decimals = plain.replace(either[1], ""), plain.replace(",", ".") + "0"
            raise ValueError(f"'{text}' can be read in two ways. Write {thousands} or {decimals}.")
    elif grouped := _GROUPED.fullmatch(plain):
        plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    plain = plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise ValueError(f"'{text}' is not a number. Write digits, with no unit.")
    return value


def name(text: str) -> str:
    """An id as it was before a spreadsheet or a data frame took it for a number, such as `12` for `12.0`.

    >>> name("12.0"), name("12.1"), name("010")
    ('12', '12.1', '010')
    """
    return whole[1] if text[-1:] == "0" and (whole := _WHOLE.fullmatch(text)) else text


def name_among(text: str, known: Container[str]) -> str:
    """The known id that a cell means, even if one of the two was saved as `12.0`. Otherwise the cell as it is."""
    if text in known:
        return text
    return next((spelt for spelt in (name(text), f"{text}.0") if spelt in known), text)


def names(text: str) -> tuple[str, ...]:
    """Several names in one cell."""
    return tuple(name for part in re.split(r"[,;|]", text) if (name := part.strip()))


def is_decimal_name(text: str) -> bool:
    """Whether a name is like `12.1`. In a file with such names, `12.0` is surely meant as it is written."""
    return _DECIMAL.fullmatch(text) is not None and name(text) == text


def day(text: str) -> date:
    """A date with its year first. `01/02/2024` is refused, since countries read it differently."""
    match = _DAY.fullmatch(text := name(text.translate(AS_ASCII)))
    try:
        if match and (match[2] or len(text) == 8):
            return date(int(match[1]), int(match[3]), int(match[4]))
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a date. Write YYYY-MM-DD.")


def flag(text: str) -> bool:
    if (word := name(text.translate(AS_ASCII)).casefold()) not in _FLAGS:
        raise ValueError(f"'{text}' is not true or false. Write one of the two.")
    return _FLAGS[word]


def workbook_clock(text: str) -> int:
    """Seconds from midnight. A time that has lost its cell format is a fraction of a day."""
    return round(float(text) * DAY_S) if _PART_OF_A_DAY.fullmatch(text) else parse_clock(text)
