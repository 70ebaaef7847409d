"""The route book: for each pair of berths the best route, and the best after each failure on it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from inference.engine.assumptions import Assumption, Reliance, explanation_of
from inference.engine.decision import NOTICE, Progress
from inference.parallel import Done, in_order
from inference.route_tables.solvers import BookEntry, BookInputs, BookRoute, Pair
from kb.model.layout import Layout
from kb.model.shunting import Berth
from kb.units import counted, natural
from solvers.result import Status

MAX_BERTHS = 200
LONG_TRACK_M = 100  # with no signals to mark the berths, a track this long is taken as one
_PAIRS_A_PIECE = 40


def usual_berths(layout: Layout, length_m: float) -> list[Berth]:
    """The tracks that hold the consist, and where it would be left or would enter or leave the layout."""
    marked = any("parking" in track.tags for track in layout.tracks.values())
    signalled = {signal.track for signal in layout.signals.values() if signal.kind != "block"}
    berths = []
    for name in sorted(layout.tracks, key=natural):
        track = layout.tracks[name]
        ends = {layout.node_kind(node) for node in (track.start, track.end)}
        by_signals = layout.reverse_at == "signals"
        likely = "buffer stop" in ends or (name in signalled if by_signals else track.length_m >= LONG_TRACK_M)
        allowed = "parking" in track.tags or bool(track.platform) or (likely and not marked)
        if track.length_m >= length_m and ("boundary" in ends or (allowed and "no_parking" not in track.tags)):
            berths.append(Berth(name))
    return berths


@dataclass(frozen=True)
class RouteBook:
    """The result of `book`: for each pair of berths, the best route and its fallbacks."""

    layout: Layout
    length_m: float
    berths: tuple[Berth, ...]
    entries: tuple[BookEntry, ...]

    @property
    def status(self) -> Status:
        statuses = {entry.status for entry in self.entries}
        return "found" if "found" in statuses else "gave_up" if "gave_up" in statuses else "impossible"

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        pairs = [_page(entry) for entry in self.entries]
        cut: dict[str, list[list[str]]] = {}
        for pair in pairs:
            for part in pair["cut_by"]:
                cut.setdefault(part, []).append([pair["from"], pair["to"]])
        routed = [pair for pair in pairs if pair["route"]]
        unsettled = sum(pair["status"] == "gave_up" or bool(pair["undecided"]) for pair in pairs)
        summary = (
            f"{counted(len(self.berths), 'berth')}, {counted(len(pairs), 'pair')}: {len(routed):,} with a route, "
            f"{sum(bool(pair['fallbacks']) for pair in routed):,} with a fallback, "
            f"and {sum(bool(pair['cut_by']) for pair in routed):,} that one failure can cut off."
        )
        return {
            "status": self.status,
            "complete": not unsettled,
            "layout": self.layout.name,
            "length_m": self.length_m,
            "summary": summary + (f" A search gave up for {counted(unsettled, 'pair')}." if unsettled else ""),
            "berths": [berth.name for berth in self.berths],
            "pairs": pairs,
            "no_route": [{key: p[key] for key in ("from", "to", "status", "why")} for p in pairs if not p["route"]],
            "weak_points": [
                {"id": part, "kind": self._kind(part), "cuts_off": cut[part]}
                for part in sorted(cut, key=lambda part: (-len(cut[part]), natural(part)))
            ],
            "explanation": explanation_of(self._assumptions(routed)),
            "notice": NOTICE,
        }

    def _assumptions(self, pairs: list[dict[str, Any]]) -> tuple[Assumption, ...]:
        reliance = Reliance(self.layout)
        for segment in (
            s for pair in pairs for route in (pair["route"], *pair["fallbacks"]) for s in route["segments"]
        ):
            nodes = [setting["node"] for setting in segment["points"]]
            reliance.add_way(segment["tracks"], nodes, timed=False).add(nodes, "lie").add_ends([segment["end_track"]])
        return reliance.assumptions()

    def _kind(self, part: str) -> str:
        return "track" if part in self.layout.tracks else self.layout.node_kind(part)


def route_book(inputs: BookInputs, berths: Sequence[Berth], executor: Executor | None, report: Progress) -> RouteBook:
    """Make the book in two rounds: first the pairs, and then the failures that the first round did not settle."""

    def do(stage: str, pieces: Sequence[Callable[[], Done]]) -> list[Done]:
        report({"stage": stage, "done": 0, "total": len(pieces)})
        return in_order(executor, pieces, lambda done: report({"stage": stage, "done": done, "total": len(pieces)}))

    pairs = [(origin, goal) for origin in berths for goal in berths if origin != goal]
    done = do("Finding routes", [partial(inputs.entries, piece) for piece in _split(pairs)])
    entries = {(entry.origin, entry.goal): entry for piece in done for entry in piece}
    still_open: dict[str, list[Pair]] = {}
    for pair, entry in entries.items():
        for part in entry.at_risk:
            if part not in entry.after:
                still_open.setdefault(part, []).append(pair)
    failures = [(part, piece) for part, hit in still_open.items() for piece in _split(hit)]
    results = do("Trying failures", [partial(inputs.after_failure, *failure) for failure in failures])
    for (part, piece), outcomes in zip(failures, results, strict=True):
        for pair, outcome in zip(piece, outcomes, strict=True):
            entries[pair].after[part] = outcome
    return RouteBook(inputs.layout, inputs.length_m, tuple(berths), tuple(entries.values()))


def _split(pairs: list[Pair]) -> list[list[Pair]]:
    return [pairs[first : first + _PAIRS_A_PIECE] for first in range(0, len(pairs), _PAIRS_A_PIECE)]


def _page(entry: BookEntry) -> dict[str, Any]:
    after = {part: entry.after[part] for part in entry.at_risk}
    fallbacks: dict[Any, tuple[BookRoute, list[str]]] = {}
    for part, way in after.items():
        if isinstance(way, BookRoute):
            fallbacks.setdefault(way.route, (way, []))[1].append(part)
    return {
        "from": entry.origin.name,
        "to": entry.goal.name,
        "status": entry.status,
        "why": entry.why,
        "route": entry.best and _route(entry.best),
        "fallbacks": [
            {"best_after": parts, "survives": [part for part in after if part not in way.relies_on], **_route(way)}
            for way, parts in sorted(fallbacks.values(), key=lambda fallback: fallback[0].cost)
        ],
        "cut_by": [part for part, outcome in after.items() if outcome == "impossible"],
        "undecided": [part for part, outcome in after.items() if outcome == "gave_up"],
    }


def _route(way: BookRoute) -> dict[str, Any]:
    return {**way.route.to_dict(), "warnings": list(way.warnings)}
