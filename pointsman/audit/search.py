"""The filters of the log that must look inside a record or its inputs."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

_STATE_KEYS = ("blocked", "occupied")


class RecordFilter:
    """Whether a record names a `track`, is about a `station`, and has some `text`. Each input is read only once."""

    def __init__(self, database: sqlite3.Connection, track: str | None, station: str | None, text: str | None) -> None:
        self.database, self.track = database, track
        self.station, self.text = station and station.casefold(), text and text.casefold()
        self._tracks_in = cache(self._read_tracks)
        self._places_in = cache(self._read_places)

    def __call__(self, row: sqlite3.Row) -> bool:
        try:
            return self._fits(row)
        except (ValueError, TypeError, LookupError, AttributeError, zlib.error):
            return True  # a damaged record must not drop out of sight

    def _fits(self, row: sqlite3.Row) -> bool:
        if self.track or self.station:
            inputs = json.loads(row["inputs"])
            given = [inputs[name] for name in ("state", "scenario") if name in inputs]
            tracks = set(json.loads(row["tracks"])).union(*map(self._tracks_in, given))
            if (
                self.track
                and self.track not in tracks
                and self.track not in self._answer(row)["request"].get("block", ())
            ):
                return False
            if self.station and not self._at_station(row, inputs, tracks):
                return False
        return not self.text or any(self.text in text.casefold() for text in _texts(self._answer(row)))

    def _at_station(self, row: sqlite3.Row, inputs: Mapping[str, str], tracks: set[str]) -> bool:
        """It used or names a track of the station, or its layout has that name, or its answer names the station."""
        for name in ("layout", "scenario"):
            if name in inputs and ((own := self._places_in(inputs[name])) is None or not own.isdisjoint(tracks)):
                return True
        if "timetable" not in inputs:
            return False
        answer = self._answer(row)
        return any(
            text.casefold() == self.station for text in _texts({k: v for k, v in answer.items() if k != "explanation"})
        )

    def _read_tracks(self, digest: str) -> set[str]:
        """Those that a state or a scenario's incidents name."""
        data = self._input(digest)
        named = [name for key in _STATE_KEYS for name in data.get(key, ())]
        named += [booking["track"] for booking in data.get("reserved", ())]
        return {*named, *(name for incident in data.get("incidents", ()) for name in _texts(incident))}

    def _read_places(self, digest: str) -> set[str] | None:
        """The station's tracks in a layout. It is `None` if the whole layout is that station."""
        data = self._input(digest)
        layout = data.get("layout", data)
        if layout.get("name", "").casefold() == self.station:
            return None
        places = [(name, track.get("station")) for name, track in layout["tracks"].items()]
        places += [(platform["track"], platform.get("station")) for platform in layout.get("platforms", ())]
        return {track for track, station in places if station and station.casefold() == self.station}

    def _input(self, digest: str) -> Any:
        return json.loads(
            zlib.decompress(
                self.database.execute("SELECT body FROM inputs WHERE hash = ?", (digest,)).fetchone()["body"]
            )
        )

    def _answer(self, row: sqlite3.Row) -> Any:
        return json.loads(
            self.database.execute("SELECT result FROM records WHERE id = ?", (row["id"],)).fetchone()["result"]
        )


def _texts(data: Any) -> Iterator[str]:
    waiting = [data]
    while waiting:
        if isinstance(item := waiting.pop(), str):
            yield item
        elif isinstance(item, dict | list):
            waiting += item.values() if isinstance(item, dict) else item
