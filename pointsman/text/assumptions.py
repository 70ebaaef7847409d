"""What an answer assumes, and the names on the ground, in plain text."""

import re
from collections.abc import Iterator, Mapping

from kb.errors import some
from pointsman.text import Data

_KIND = r"(?:(?:switch|slip|diamond|joint|turntable|points|signal|buffer stop|boundary) )?"


def assumed(data: Data, most: int | None = 4) -> Iterator[str]:
    """One line for each kind of guess, with the places that it was made for."""
    places: dict[str, list[str]] = {}
    for one in data.get("explanation", {}).get("assumptions", ()):  # older records have none
        places.setdefault(one["text"].removeprefix(f"{one['about']}: "), []).append(one["about"])
    codes = data.get("explanation", {}).get("names", {})
    for number, (what, about) in enumerate(places.items()):
        listed = some(about, most or len(about))
        if about[1:] and any(name in codes for name in about):  # each would take a line to describe
            listed = f"{len(about)} places ({listed})"
        yield from [""] * (not number)
        yield (
            f"Note on {listed}: {what}"
            if listed.startswith(("rule ", "kind ", "rolling stock", "the timetable"))
            else f"Assumed at {listed}: {what}"
        )


def with_names(sentence: str, names: Mapping[str, str]) -> str:
    """The sentence with a description in place of each made-up code, unless that is in brackets already.

    >>> with_names("switch pq7k2 is blocked (pq7k2)", {"pq7k2": "the points near Balham (pq7k2)"})
    'the points near Balham (pq7k2) is blocked (pq7k2)'
    """
    if not names:
        return sentence
    codes = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"\([\w./-]+(?:(?:, | and )[\w./-]+)*(?: more)?\)|{_KIND}(?<![\w/-])({codes})(?![\w/-])"
    return re.sub(pattern, lambda found: names[found[1]] if found[1] else found[0], sentence)
