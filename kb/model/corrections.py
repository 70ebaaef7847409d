"""Corrections to a layout (`corrections/1`). They are kept apart from it, so that they outlast a newer map."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from kb.errors import suggest
from kb.model.layout import MAX_LENGTH_M, Crossing, Layout, Signal, Switch, Track
from kb.model.record import Name, Record, keys_of

CORRECTIONS_FORMAT = "corrections/1"
MAX_CORRECTIONS = 2000

_THINGS = ("track", "signal", "node")
_ACTIONS = ("set", "rename", "remove", "confirm", "platform", "branch", "extend")


class PlatformPart(Record):
    """The platform beside a track, in place of any that it had."""

    number: str = ""
    station: str = ""
    from_m: float = Field(ge=0)
    to_m: float = Field(ge=0)


class NewTrack(Record):
    """A track that is drawn. It ends in buffers, unless it `joins` a track at `joins_at_m`, or a loose end."""

    id: Name
    length_m: float = Field(ge=0, le=MAX_LENGTH_M)
    at_m: float | None = Field(default=None, ge=0)  # of a branch: where it leaves its track
    backward: bool = False  # it leaves toward the track's `from` end
    joins: Name | None = None
    joins_at_m: float | None = Field(default=None, ge=0)


class Correction(Record):
    """One change to a track, a signal or a node. With none of those named, it is to the layout as a whole."""

    track: Name | None = None
    signal: Name | None = None
    node: Name | None = None
    set: dict[str, Any] | None = None  # keys of the layout file. A blank one is taken away
    rename: Name | None = None
    remove: bool | None = None
    confirm: str | None = None  # the text of a guess that is right
    platform: PlatformPart | None = None
    branch: NewTrack | None = None  # off a track, by a new switch
    extend: NewTrack | None = None  # on from a loose end

    @field_validator("set")
    @classmethod
    def _has_known_keys(cls, values: dict[str, Any]) -> dict[str, Any]:
        """A mistyped key is a fault of this file, and must not pass for a change in the map."""
        known = {"boundary"}.union(*(keys_of(model) for model in (Track, Signal, Switch, Crossing, Layout)))
        for key in sorted(values.keys() - known):
            remedy = "Write decimals with a point." if key.isdigit() else suggest(key, sorted(known))
            raise ValueError(f"'{key}' is not a key of a layout. {remedy}")
        return values

    @model_validator(mode="after")
    def _is_one_change(self) -> Self:
        things, actions = ([key for key in keys if getattr(self, key) is not None] for keys in (_THINGS, _ACTIONS))
        if len(things) > 1 or len(actions) != 1:
            raise ValueError(f"it must be one change to one thing. Give just one of {', '.join(_ACTIONS)}.")
        needed = {"platform": "track", "branch": "track", "extend": "node"}.get(actions[0])
        if (needed and things != [needed]) or (not things and actions != ["set"]):
            raise ValueError(f"{actions[0]} needs a {needed or 'track, signal or node'}. Name one.")
        return self

    @property
    def thing(self) -> tuple[str, str]:
        """Its kind and its name."""
        return next(((kind, name) for kind in _THINGS if (name := getattr(self, kind))), ("layout", ""))


class Corrections(Record):
    """The corrections to one layout, in the order in which they were made."""

    format: Literal["corrections/1"]
    corrections: tuple[Correction, ...] = Field(default=(), max_length=MAX_CORRECTIONS)
