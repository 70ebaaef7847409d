"""Lengths, times of day and numbers, as they are stored and as they are written."""

import re
from functools import lru_cache

from kb.errors import refuse

MAX_TIME_LIMIT_S = 86_400

DAY_S = 86_400
CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
# A Korean or Japanese keyboard may type digits at full width.
AS_ASCII = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1B)} | {ord("\N{MINUS SIGN}"): ord("-")}

_SHOWN_CLOCK = re.compile(  # as a spreadsheet shows it
    r"(?P<before>오전|오후)?\s*(?P<time>[0-9]{1,3}(:[0-5][0-9]){1,2})((?<=:..:..)[.,]0+)?\s*((?P<after>[ap])\.?m\.?)?",
    re.IGNORECASE,
)


def millimetres(metres: float) -> int:
    """Whole millimetres, so that "does it fit?" never turns on a rounding error."""
    return round(metres * 1000)


def parse_clock(text: str) -> int:
    """Seconds from midnight. The hours may pass 24.

    >>> [parse_clock(text) for text in ("8:05", "08:05:00", "8:05 PM", "25:10")]
    [29100, 29100, 72300, 90600]
    """
    if match := CLOCK.fullmatch(text):
        hours, minutes, seconds = match.groups("0")
        return int(hours) * 3600 + int(minutes) * 60 + int(seconds)
    if shown := _SHOWN_CLOCK.fullmatch(text.translate(AS_ASCII).strip()):
        time, half = parse_clock(shown["time"]), (shown["before"] or shown["after"] or "").lower()
        if not half:
            return time
        if time < 13 * 3600:
            return time % (12 * 3600) + (12 * 3600 if half in ("p", "오후") else 0)
    raise ValueError(f"'{text}' is not a time. Write HH:MM or HH:MM:SS.")


def time_option(name: str, text: str) -> int:
    """The time that the user gave for an option, in seconds from midnight."""
    try:
        return parse_clock(text)
    except ValueError:
        raise refuse(f"{name} cannot be '{text}'", "Write HH:MM or HH:MM:SS.") from None


def check_time_limit(seconds: float) -> None:
    if not 0 <= seconds <= MAX_TIME_LIMIT_S:
        raise refuse(f"The time limit cannot be {seconds:g} s", f"Give 0 to the limit of {MAX_TIME_LIMIT_S:,} s.")


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**31:
        raise refuse(f"The seed cannot be {seed}", f"Give a whole number from 0 to {2**31 - 1}.")


def clock(seconds: float) -> str:
    """`HH:MM`, with seconds only where there are any."""
    minutes, rest = divmod(round(seconds), 60)
    return _hours_and_minutes(minutes) + (f":{rest:02}" if rest else "")


@lru_cache(maxsize=4096)
def _hours_and_minutes(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def long_clock(seconds: float) -> str:
    """`HH:MM:SS`, where the hours may pass 24."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def figure(value: float, places: int = 3) -> str:
    """A number with no trailing zeros and no exponent."""
    text = f"{value:.{places}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(probability: float) -> str:
    """A probability in words. It is never rounded to 0% or 100%.

    >>> percent(0.635), percent(1e-9), percent(1 - 1e-9), percent(1)
    ('63.5%', 'under 0.1%', 'over 99.9%', '100%')
    """
    if probability < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < probability < 1 else f"{figure(100 * probability, 1)}%"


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
