"""The rules and tracks that an answer names, by which the log can be searched."""

from collections.abc import Mapping
from typing import Any

_NESTED = (dict, list, tuple)
_KEYS = frozenset({"rule", "track", "tracks", "end_track", "track.id", "fetch", "via", "why_not"})


def mentions(answer: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    rules: set[str] = set()
    ends = (answer.get("request", {}).get(end) for end in ("from", "to"))
    tracks = {end.removeprefix("track:") for end in ends if isinstance(end, str) and end.startswith("track:")}
    waiting: list[Any] = [answer]
    while waiting:
        for key, value in waiting.pop().items():
            if key not in _KEYS and not isinstance(value, _NESTED):  # most are not, and a day's answer is long
                continue
            items = value if isinstance(value, list | tuple) else (value,)
            if items and isinstance(items[0], dict):
                waiting += [item for item in items if isinstance(item, dict)]
            elif key in _KEYS:
                (rules if key == "rule" else tracks).update(item for item in items if isinstance(item, str) and item)
    return sorted(rules), sorted(tracks)
