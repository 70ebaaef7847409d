"""Compares two answers in their JSON form."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from inference.engine.decision import spelt

# The keys that say why, rather than what.
REASONS = frozenset({"explanation", "fired", "why", "lost_on", "by", "instruction", "summary", "text", "rule"})
REASONS |= {"work", "plans_tried", "plans"}  # how far a search went, and what lost
_NEVER_COMPARED = frozenset({"decision", "notice"})
_LONGEST = 100


@dataclass(frozen=True)
class Difference:
    """One value that differs between two answers."""

    path: str  # as in routes.1.length_m: lists count from 1
    before: Any
    after: Any

    def __str__(self) -> str:
        return f"{self.path} was {brief(self.before)}, and is now {brief(self.after)}"


def differences(before: Mapping[str, Any], after: Mapping[str, Any], *, reasons: bool) -> Iterator[Difference]:
    """Where a logged answer and a new one differ. A key that only the newer one has is not a difference."""
    for key in after:
        if key in before and key not in _NEVER_COMPARED:
            yield from _differences({key: before[key]}, {key: after[key]}, (), reasons)


def _differences(before: Any, after: Any, path: tuple[str, ...], reasons: bool) -> Iterator[Difference]:
    if before == after or _same_interval(before, after):
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before:
            if reasons or key not in REASONS:
                yield from _differences(before[key], after.get(key), (*path, key), reasons)
    elif isinstance(before, list) and isinstance(after, list) and all(isinstance(i, dict) for i in before + after):
        if len(before) != len(after):
            yield Difference(f"the number of {'.'.join(path)}", len(before), len(after))
        for number, pair in enumerate(zip(before, after, strict=False), 1):
            yield from _differences(*pair, (*path, str(number)), reasons)
    else:
        yield Difference(".".join(path), before, after)


def _same_interval(before: Any, after: Any) -> bool:
    """Whether two confidence intervals agree to 0.1% of their width. Older logs have Student's t to that precision."""
    if not all(isinstance(one, dict) and one.keys() == {"mean", "low", "high"} for one in (before, after)):
        return False
    if before["mean"] != after["mean"] or None in (*before.values(), *after.values()):
        return False
    room = 1e-3 * (before["high"] - before["low"]) + 1.5e-4  # they are rounded to four places
    return all(abs(before[end] - after[end]) <= room for end in ("low", "high"))


def as_logged(answer: Mapping[str, Any]) -> dict[str, Any]:
    """An answer as it would come back from the log, with lists in place of tuples."""
    data: dict[str, Any] = json.loads(json.dumps(answer))
    return data


def best_route(answer: Mapping[str, Any]) -> list[str] | None:
    """The tracks or nodes of the first route, in a job that gives routes."""
    if not answer.get("routes"):
        return None
    route = answer["routes"][0]
    if "segments" in route:
        return [track for segment in route["segments"] for track in segment["tracks"]]
    return list(route.get("tracks") or route.get("nodes") or ())


def advice(answer: Mapping[str, Any]) -> str:
    """An answer in one line."""
    return "over " + ", ".join(way) if (way := best_route(answer)) else str(answer["explanation"]["summary"][0])


def brief(value: Any) -> str:
    text = spelt(value) if value is not None else "absent"
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
