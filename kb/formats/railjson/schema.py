"""The parts of RailJSON that we read."""

from typing import Any, Literal

from pydantic import AliasChoices, AliasPath, Field

from kb.formats.jsonfile import Id, JsonObject

Direction = Literal["START_TO_STOP", "STOP_TO_START"]


def _extension(*path: str) -> Any:
    return Field(default=None, validation_alias=AliasPath("extensions", *path))


class Range(JsonObject):
    begin: float
    end: float


class Slope(Range):
    gradient: float


class Curve(Range):
    radius: float


class Section(JsonObject):
    id: Id
    length: float
    slopes: list[Slope] = []
    curves: list[Curve] = []
    loading_gauge_limits: list[Any] = []
    line: list[list[float]] = Field(default=[], validation_alias=AliasPath("geo", "coordinates"))
    label: str | None = _extension("sncf", "track_name")


class Endpoint(JsonObject):
    track: Id
    endpoint: Literal["BEGIN", "END"]


class JsonSwitch(JsonObject):
    id: Id
    switch_type: str
    ports: dict[str, Endpoint]
    label: str | None = _extension("sncf", "label")


class JsonLink(JsonObject):
    """Before version 3.4, a plain joint was not a switch."""

    id: Id
    src: Endpoint
    dst: Endpoint


class Connection(JsonObject):
    src: str
    dst: str


class SwitchType(JsonObject):
    id: str
    groups: dict[str, list[Connection]]


class JsonPlace(JsonObject):
    track: Id
    position: float


class JsonWaypoint(JsonPlace):
    id: Id


class Logic(JsonObject):
    settings: dict[str, Any] = {}


class JsonSignal(JsonWaypoint):
    direction: Direction
    logical_signals: list[Logic] | None = None
    label: str | None = _extension("sncf", "label")

    @property
    def bounds_routes(self) -> bool:
        return any(str(logic.settings.get("Nf")).lower() == "true" for logic in self.logical_signals or ())


class TrackRange(Range):
    track: Id
    applicable_directions: Direction | Literal["BOTH"] = "BOTH"


class Zone(JsonObject):
    id: Id
    track_ranges: list[TrackRange] = []


class SpeedSection(Zone):
    speed_limit: float | None = Field(default=None, gt=0, lt=1000)  # m/s
    speed_limit_by_tag: dict[str, Any] = {}
    on_routes: list[str] | None = None


class OperationalPoint(JsonObject):
    id: Id
    parts: list[JsonPlace] = []
    name: str | None = Field(
        default=None, validation_alias=AliasChoices(AliasPath("extensions", "identifier", "name"), "name")
    )


class JsonRoute(JsonObject):
    id: Id
    entry: Id = Field(validation_alias=AliasPath("entry_point", "id"))
    entry_point_direction: Direction
    exit: Id = Field(validation_alias=AliasPath("exit_point", "id"))
    switches_directions: dict[Id, str] = {}


class Infrastructure(JsonObject):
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
