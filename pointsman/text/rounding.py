"""Rounds the lengths of time in a sentence as a person would say them. The JSON keeps the exact figures."""

import re

from kb.units import figure

_DURATION = re.compile(r"(?<![\w.:])(?:(?P<minutes>\d+) min(?: (?P<seconds>\d+) s)?|(?P<exact>\d+(?:\.\d+)?) s)\b")
_COMPARED = re.compile(r"(\d+\.\d+|\d+) m against (\d+\.\d+|\d+) m\b")


def rounded(sentence: str) -> str:
    """The sentence with its figures rounded, unless that would make two different figures look the same.

    A length is rounded only where two routes are compared. Elsewhere it may decide whether a train fits.

    >>> rounded("The delay goes from 194 min 13 s to 4 min 18 s, and it waits 168.3 s.")
    'The delay goes from 3 h 14 min to 4 min 18 s, and it waits 168 s.'
    >>> rounded("12 min 5 s of slack against 12 min 20 s")
    '12 min 5 s of slack against 12 min 20 s'
    >>> rounded("1245.327 m against 1337.9 m, and 12.4 m too short")
    '1245 m against 1338 m, and 12.4 m too short'
    """
    spoken = {match[0]: _duration(match) for match in _DURATION.finditer(sentence)}
    if len(set(spoken.values())) == len(spoken):
        sentence = _DURATION.sub(lambda match: spoken[match[0]], sentence)
    return _COMPARED.sub(_lengths, sentence)


def _duration(match: re.Match[str]) -> str:
    if match["exact"]:
        seconds = float(match["exact"])
        return match[0] if seconds < 1 else f"{figure(seconds, 1 if seconds < 10 else 0)} s"
    if int(match["minutes"]) < 10:
        return match[0]
    minutes = int(match["minutes"]) + (int(match["seconds"] or 0) >= 30)
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")


def _lengths(match: re.Match[str]) -> str:
    first, second = (round(float(length)) for length in match.groups())
    return match[0] if first == second else f"{first} m against {second} m"
