"""Puts into words what a record spells as a file or a command would, since a page is read by people who use neither."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from kb.units import figure
from pointsman.reports.rendering import shown
from pointsman.text.rounding import rounded

_LIMITS = {
    "earlier_min": "leaving up to {} min earlier",
    "later_min": "leaving up to {} min later",
    "max_wait_min": "waits of up to {} min",
    "max_delay_min": "a delay of up to {} min",
}
_LIMIT = re.compile(rf"\b({'|'.join(_LIMITS)}) (\d+)\b")
_MILLIMETRES = re.compile(r"(?<![\w.])\d+\.\d{2,}(?= m\b)")
_TYPED = re.compile(r"^(track|signal|node|platform):")
_UNITS = {"m": "m", "s": "s", "min": "min", "kmh": "km/h"}
_NAMES = {"k": "options asked for", "loco": "locomotive toward", "params": "parameters", "set": "attributes"}


def plainly(sentence: str) -> str:
    """Lengths are given to a tenth of a metre, unless less than that decides the matter.

    >>> plainly("It is 10.535 m too short. With later_min 25 (now 20) it fits.")
    'It is 10.5 m too short. With leaving up to 25 min later (now 20) it fits.'
    >>> plainly("It is 0.02 m too short: there is 99.98 m, and it needs 100 m")
    'It is 0.02 m too short: there is 99.98 m, and it needs 100 m'
    """
    sentence = rounded(_LIMIT.sub(lambda match: _LIMITS[match[1]].format(match[2]), sentence))
    if any(float(length) < 0.1 for length in _MILLIMETRES.findall(sentence)):
        return sentence
    return _MILLIMETRES.sub(lambda match: figure(float(match[0]), 1), sentence)


def without_status(sentence: str) -> str:
    """
    >>> without_status("Impossible: the rules allow no route."), without_status("Gave up: a cannot be brought.")
    ('The rules allow no route.', 'a cannot be brought.')
    """
    rest = re.sub(r"^(Impossible|Gave up): ", "", sentence)
    return rest[0].upper() + rest[1:] if re.match(r"(the|no|every|there|it) ", rest) else rest


def asked(request: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each part of a request that was given.

    >>> list(asked({"from": "track:005", "time_limit_s": 30, "fetch": []}))
    [('from', 'track 005'), ('time limit', '30 s')]
    """
    for key, value in request.items():
        if value is not None and value is not False and value not in ("", [], {}) and key != "work":
            stem, _, suffix = key.rpartition("_")
            name, unit = (stem, f" {_UNITS[suffix]}") if stem and suffix in _UNITS else (_NAMES.get(key, key), "")
            yield name.replace("_", " "), _TYPED.sub(r"\1 ", shown(value)) + unit
