"""The parts of RailJSON that we read."""

from typing import Any, Literal

from pydantic import AliasChoices, AliasPath, Field

from kb.formats.jsonfile import Id, JsonObject

Direction = Literal["START_TO_STOP", "STOP_TO_START"]


def _extension(*path: str) -> Any:
    return Field(default=None, validation_alias=AliasPath("extensions", *path))


class Range(JsonObject):
    """A part of a track section, in metres from its beginning."""

    begin: float
    end: float


class Slope(Range):
    """A gradient over a range."""

    gradient: float


class Curve(Range):
    """A curve over a range."""

    radius: float


class Section(JsonObject):
    """A track section."""

    id: Id
    length: float
    slopes: list[Slope] = []
    curves: list[Curve] = []
    loading_gauge_limits: list[Any] = []
    line: list[list[float]] = Field(default=[], validation_alias=AliasPath("geo", "coordinates"))
    label: str | None = _extension("sncf", "track_name")


class Endpoint(JsonObject):
    """One end of a track section."""

    track: Id
    endpoint: Literal["BEGIN", "END"]


class JsonSwitch(JsonObject):
    """A switch, crossing or joint, with the track end at each of its ports."""

    id: Id
    switch_type: str
    ports: dict[str, Endpoint]
    label: str | None = _extension("sncf", "label")


class JsonLink(JsonObject):
    """A plain joint, in versions before 3.4. Later versions write one as a switch."""

    id: Id
    src: Endpoint
    dst: Endpoint


class Connection(JsonObject):
    """Two ports of a switch that connect."""

    src: str
    dst: str


class SwitchType(JsonObject):
    """A kind of switch: the connections that it makes in each position."""

    id: str
    groups: dict[str, list[Connection]]


class JsonPlace(JsonObject):
    """A position on a track section."""

    track: Id
    position: float


class JsonWaypoint(JsonPlace):
    """A detector or a buffer stop."""

    id: Id


class Logic(JsonObject):
    """The settings of one signalling system at a signal."""

    settings: dict[str, Any] = {}


class JsonSignal(JsonWaypoint):
    """A signal, with the direction that it governs."""

    direction: Direction
    logical_signals: list[Logic] | None = None
    label: str | None = _extension("sncf", "label")

    @property
    def is_distant(self) -> bool:
        distant = [str(logic.settings.get("distant")).lower() == "true" for logic in self.logical_signals or ()]
        return bool(distant) and all(distant) and not self.bounds_routes

    @property
    def bounds_routes(self) -> bool:
        return any(str(logic.settings.get("Nf")).lower() == "true" for logic in self.logical_signals or ())


class TrackRange(Range):
    """A range of one track section, and the directions that it applies in."""

    track: Id
    applicable_directions: Direction | Literal["BOTH"] = "BOTH"


class Zone(JsonObject):
    """Something that covers ranges of track, such as electrification."""

    id: Id
    track_ranges: list[TrackRange] = []


class SpeedSection(Zone):
    """A speed limit over ranges of track."""

    speed_limit: float | None = Field(default=None, gt=0, lt=1000)  # m/s
    speed_limit_by_tag: dict[str, Any] = {}
    on_routes: list[str] | None = None


class OperationalPoint(JsonObject):
    """A station or another named place."""

    id: Id
    parts: list[JsonPlace] = []
    name: str | None = Field(
        default=None, validation_alias=AliasChoices(AliasPath("extensions", "identifier", "name"), "name")
    )


class JsonRoute(JsonObject):
    """A route between two waypoints, with the position of each switch."""

    id: Id
    entry: Id = Field(validation_alias=AliasPath("entry_point", "id"))
    entry_point_direction: Direction
    exit: Id = Field(validation_alias=AliasPath("exit_point", "id"))
    switches_directions: dict[Id, str] = {}


class Infrastructure(JsonObject):
    """A whole RailJSON file."""

    track_sections: list[Section]
    switches: list[JsonSwitch] = []
    track_section_links: list[JsonLink] = []
    extended_switch_types: list[SwitchType] = []
    switch_types: list[SwitchType] = []
    signals: list[JsonSignal] = []
    buffer_stops: list[JsonWaypoint] = []
    detectors: list[JsonWaypoint] = []
    speed_sections: list[SpeedSection] = []
    electrifications: list[Zone] = Field(default=[], validation_alias=AliasChoices("electrifications", "catenaries"))
    neutral_sections: list[Zone] = []
    operational_points: list[OperationalPoint] = []
    routes: list[JsonRoute] = []
