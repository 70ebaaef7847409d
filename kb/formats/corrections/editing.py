"""Makes one correction after another to a layout's data, and keeps all that refers to a changed thing in step."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from kb.errors import refuse, suggest
from kb.formats.document import Document
from kb.model.corrections import Correction, NewTrack
from kb.model.layout import Crossing, Signal, Switch, Track
from kb.model.record import Record

Data = dict[str, Any]

# A guess that bears on one of these is settled once that key is set.
_SETTLES = {"speed_kmh": "speed", "clearance_m": "clearance", "normal": "lie", "boundary": "end"}
_SETTLES |= {"normal_toward": "direction", "toe": "way", "paths": "way"}
_OF_THE_LAYOUT = ("name", "reverse_at", "clearance_m")
_MODELS: dict[str, type[Record]] = {"tracks": Track, "signals": Signal, "switches": Switch, "crossings": Crossing}
_LEGS = ("toe", "normal", "reverse")


class LayoutEditor:
    """`data` is as in a layout file, and is changed in place. Whoever uses it must check the result as a whole."""

    def __init__(self, data: Data) -> None:
        self.data = data
        for key in ("switches", "crossings", "signals", "route_marks", "equipment", "sections", "nodes"):
            data.setdefault(key, {})
        for key in ("platforms", "boundaries", "one_way", "guesses"):
            data.setdefault(key, [])
        self.tracks: dict[str, Data] = data["tracks"]

    def make(self, correction: Correction) -> None:
        kind, name = correction.thing
        if kind != "layout" and not (kind == "signal" and correction.set):
            self._need(kind, name)
        if correction.set is not None:
            self._set(kind, name, correction.set)
        elif correction.rename:
            self._rename(kind, name, correction.rename)
        elif correction.remove:
            self._remove(kind, name)
        elif correction.confirm is not None:
            self._settle(name, "text", correction.confirm)
        elif correction.platform:
            others = [one for one in self.data["platforms"] if one["track"] != name]
            self.data["platforms"] = [*others, {"track": name, **correction.platform.to_data()}]
            self.tracks[name] |= {"platform": True, "station": correction.platform.station or None}
            self._settle(name, "bears_on", "platform")
        elif correction.branch:
            self._branch(name, correction.branch)
        elif correction.extend:
            self._lay(correction.extend, self._loose_end(name), backward=self.tracks[self._at(name)[0]]["from"] == name)

    def _names(self, kind: str) -> set[str]:
        if kind == "node":
            return {track[end] for track in self.tracks.values() for end in ("from", "to")}
        return set(self.data[f"{kind}s"])

    def _need(self, kind: str, name: str) -> None:
        if name not in (names := self._names(kind)):
            raise refuse(f"The layout has no {kind} {name}", suggest(name, names))

    def _need_new(self, kind: str, name: str) -> None:
        if name in self._names(kind):
            raise refuse(f"There is a {kind} {name} already", "Choose another name.")

    def _spare(self, kind: str, stem: str) -> str:
        names = self._names(kind)
        return next(name for number in count(1) if (name := f"{stem}{number}") not in names)

    def _at(self, node: str) -> list[str]:
        return [name for name, track in self.tracks.items() if node in (track["from"], track["to"])]

    def _set(self, kind: str, name: str, values: Data) -> None:
        for key in values.keys() & _SETTLES.keys():
            self._settle(name, "bears_on", _SETTLES[key])
        if kind == "layout":
            if strange := values.keys() - set(_OF_THE_LAYOUT):
                raise refuse(
                    f"'{min(strange)}' cannot be set for a whole layout", suggest(min(strange), _OF_THE_LAYOUT)
                )
            self.data |= values
        elif kind == "node" and values.keys() == {"boundary"}:
            self._loose_end(name)
            self.data["boundaries"] += [name] * (str(values["boundary"]).lower() in ("true", "yes"))
        else:
            key = f"{kind}s" if kind != "node" else "crossings" if name in self.data["crossings"] else "switches"
            before = self.data[key].get(name, {})
            if kind == "track" and "speed_kmh" in values:  # one limit now holds all along it
                rises = (part for part in before.get("profile", ()) if "gradient_permille" in part)
                before["profile"] = [{key: part[key] for key in ("at_m", "gradient_permille")} for part in rises]
            self.data[key][name] = Document("", before | values).as_model(_MODELS[key]).to_data()
            if kind == "track" and not self.tracks[name].get("platform"):
                self.data["platforms"] = [one for one in self.data["platforms"] if one["track"] != name]

    def _settle(self, name: str, key: str, value: str) -> None:
        for guess in self.data["guesses"]:
            if guess.get(key, "way") == value:
                guess["at"] = [other for other in guess["at"] if other != name]

    def _mentions(self, kind: str) -> Iterator[tuple[Any, Any]]:
        """Each dict or list that names a track or a node, with the key or index there."""
        data, signals = self.data, [*self.data["signals"].values(), *self.data["route_marks"].values()]
        if kind == "node":
            yield from ((track, key) for track in self.tracks.values() for key in ("from", "to", "normal_toward"))
            yield from ((one, "toward") for one in (*signals, *data["equipment"].values()))
            yield from ((way, "node") for way in data["one_way"])
            yield from ((data["boundaries"], index) for index in range(len(data["boundaries"])))
        elif kind == "track":
            parts = (part for section in data["sections"].values() for part in section)
            yield from ((one, "track") for one in (*signals, *data["equipment"].values(), *data["platforms"], *parts))
            for node in (*data["switches"], *data["crossings"]):
                yield from self._legs(node)
            yield from ((way, key) for way in data["one_way"] for key in ("from", "to"))

    def _legs(self, node: str) -> Iterator[tuple[Any, Any]]:
        junction = self.data["switches"].get(node) or self.data["crossings"].get(node, {})
        yield from ((junction, key) for key in _LEGS)
        for names in (*junction.get("paths", ()), junction.get("clockwise", ())):
            yield from ((names, index) for index in range(len(names)))

    def _rename(self, kind: str, name: str, new: str) -> None:
        self._need_new(kind, new)
        _replace(self._mentions(kind), name, new)
        for key in ("switches", "crossings", "nodes") if kind == "node" else (f"{kind}s",):
            self.data[key] = {new if other == name else other: one for other, one in self.data[key].items()}
        self.tracks = self.data["tracks"]
        is_shared = any(name in self._names(other) for other in ("track", "node", "signal"))
        for guess in self.data["guesses"]:
            if name in guess["at"]:
                guess["at"] = [*(other for other in guess["at"] if other != name or is_shared), new]

    def _remove(self, kind: str, name: str) -> None:
        """A switch that loses a track becomes a joint."""
        if kind == "node":
            raise refuse(f"{name} is there because tracks end at it", "Remove one of those instead.")
        gone, data = self.data[f"{kind}s"].pop(name), self.data
        for node in (gone["from"], gone["to"]) if kind == "track" else ():
            if node in data["crossings"] or data["switches"].pop(node, {}).get("toe") == name:
                raise refuse(f"The tracks at {node} cannot do without {name}", "Remove the others there first.")
            if not self._at(node):
                data["nodes"].pop(node, None)
                data["boundaries"] = [other for other in data["boundaries"] if other != node]
        if kind == "track":
            for key in ("signals", "route_marks", "equipment"):
                data[key] = {other: one for other, one in data[key].items() if one["track"] != name}
            data["platforms"] = [one for one in data["platforms"] if one["track"] != name]
            data["one_way"] = [way for way in data["one_way"] if name not in (way["from"], way["to"])]

    def _loose_end(self, node: str) -> str:
        self._need("node", node)
        if self._at(node)[1:]:
            raise refuse(f"{node} is not the end of a line", "Choose a buffer stop or a boundary.")
        self.data["boundaries"] = [other for other in self.data["boundaries"] if other != node]
        return node

    def _branch(self, track: str, new: NewTrack) -> None:
        self._need_new("track", new.id)
        node, before, after = self._split(track, new.at_m, new.id)
        if new.joins == track and new.joins_at_m is not None and new.at_m is not None and new.joins_at_m > new.at_m:
            new = new.model_copy(update={"joins": after, "joins_at_m": new.joins_at_m - new.at_m})
        toe, normal = (after, before) if new.backward else (before, after)
        self.data["switches"][node] = {"toe": toe, "normal": normal, "reverse": new.id}
        self._lay(new, node, backward=new.backward)

    def _lay(self, new: NewTrack, node: str, *, backward: bool) -> None:
        """A new track runs the same way as the one that it leaves, and is taken to join one that does so too."""
        self._need_new("track", new.id)
        if new.joins and new.joins_at_m is None:
            far = self._loose_end(new.joins)
        elif new.joins:
            far, before, after = self._split(new.joins, new.joins_at_m, new.id)
            toe, normal = (before, after) if backward else (after, before)
            self.data["switches"][far] = {"toe": toe, "normal": normal, "reverse": new.id}
        else:
            far = self._spare("node", "end")
        start, end = (far, node) if backward else (node, far)
        self.tracks[new.id] = {"from": start, "to": end, "length_m": new.length_m}

    def _split(self, name: str, at_m: float | None, reserved: str) -> tuple[str, str, str]:
        """Cut a track at a new node. Returns the node and the two tracks, of which the first keeps the name."""
        self._need("track", name)
        track, data = self.tracks[name], self.data
        if at_m is None or not 0 < at_m < track["length_m"]:
            raise refuse(f"The points must lie on {name}", f"Give a place between 0 and {track['length_m']:g} m.")
        in_the_way = [one for one in data["platforms"] if one["track"] == name and one["from_m"] < at_m < one["to_m"]]
        if in_the_way or track.get("profile") or any(p["track"] == name for s in data["sections"].values() for p in s):
            cause = f"{name} has a platform at {at_m:g} m" if in_the_way else f"{name} has a profile or a section"
            raise refuse(f"{cause}, so it cannot be cut", "Choose another place.")
        node, stem = self._spare("node", "W"), name.rstrip("0123456789") if "-" in name else f"{name}-"
        rest = next(one for number in count(2) if (one := f"{stem}{number}") not in (*self.tracks, reserved))
        start, end, length_m = track["from"], track["to"], track["length_m"]
        if start in data["nodes"] and end in data["nodes"]:
            ends, share = (data["nodes"][start], data["nodes"][end]), at_m / length_m
            data["nodes"][node] = {axis: ends[0][axis] * (1 - share) + ends[1][axis] * share for axis in "xy"}
        track.pop("shape", None)
        self.tracks[rest] = track | {"from": node, "length_m": round(length_m - at_m, 3)}
        track |= {"to": node, "length_m": at_m}
        _replace([(track, "normal_toward")], end, node)
        _replace([(self.tracks[rest], "normal_toward")], start, node)
        _replace(self._legs(end), name, rest)
        _replace(((way, key) for way in data["one_way"] if way["node"] == end for key in ("from", "to")), name, rest)
        self._share_out(name, rest, at_m, length_m)
        return node, name, rest

    def _share_out(self, name: str, rest: str, at_m: float, length_m: float) -> None:
        """Put what stood along a track that has been cut on the right one of its two parts."""
        data, (start, node), end = (
            self.data,
            (self.tracks[name][key] for key in ("from", "to")),
            self.tracks[rest]["to"],
        )
        for signal in (*data["signals"].values(), *data["route_marks"].values()):
            if signal["track"] == name:
                forward, offset_m = signal["toward"] == end, signal.get("offset_m", 0)
                near_m = length_m - at_m if forward else at_m
                signal["track"] = rest if forward == (offset_m <= near_m) else name
                if offset_m > near_m:
                    signal |= {"toward": node, "offset_m": round(offset_m - near_m, 3)}
        for one in (*data["equipment"].values(), *data["platforms"]):
            if one["track"] == name:
                is_beyond = one.get("at_m", one.get("from_m")) >= at_m
                _replace([(one, "toward")], start if is_beyond else end, node)
                if is_beyond:
                    one |= {"track": rest} | {
                        k: round(one[k] - at_m, 3) for k in one.keys() & {"at_m", "from_m", "to_m"}
                    }
        if beside := {one["track"] for one in data["platforms"]} & {name, rest}:
            for part in {name, rest} - beside:
                self.tracks[part]["platform"] = False


def _replace(mentions: Any, name: str, new: str) -> None:
    for holder, key in mentions:
        if (holder.get(key) if isinstance(holder, dict) else holder[key]) == name:
            holder[key] = new
