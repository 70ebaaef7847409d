"""Lengths, times of day and numbers, as they are stored and as they are written."""

import re

CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def millimetres(metres: float) -> int:
    """Whole millimetres, so that "does it fit?" never turns on a rounding error."""
    return round(metres * 1000)


def parse_clock(text: str) -> int:
    """Seconds from midnight. The hours may pass 24.

    >>> parse_clock("25:10")
    90600
    """
    match = CLOCK.fullmatch(text.strip())
    if not match:
        raise ValueError(f"'{text}' is not a time. Write HH:MM or HH:MM:SS.")
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return hours * 3600 + minutes * 60 + seconds


def clock(seconds: float) -> str:
    """`HH:MM`, with seconds only where there are any."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def figure(value: float, places: int = 3) -> str:
    """A number with no trailing zeros and no exponent."""
    text = f"{value:.{places}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def span(seconds: float) -> str:
    """A length of time in words.

    >>> span(200)
    '3 min 20 s'
    """
    minutes, rest = divmod(round(seconds), 60)
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 track`, `2 tracks`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that puts T2 before T10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)], name
