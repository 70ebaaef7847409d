"""railML 2.0 to 2.5: tracks, with switches and all else placed along them."""

from kb.formats.files import PathLike
from kb.formats.imported import Imported
from kb.formats.railml import RailML
from kb.formats.railml2.equipment import equip
from kb.formats.railml2.routes import claims
from kb.formats.railml2.topology import Topology, TrackElement
from kb.formats.raw_layout.assemble import assemble
from kb.formats.raw_layout.coordinates import looks_like_degrees

VERSIONS = ("2.0", "2.1", "2.2", "2.3", "2.4", "2.5")


def read(path: PathLike) -> Imported:
    file = RailML(path, VERSIONS)
    raw = file.raw
    ways = [TrackElement(file, track) for track in file.root.iterfind("infrastructure/tracks/track")]
    topology = Topology(file)
    topology.connect(ways)
    for way in ways:
        equip(file, way)
    raw.claims = list(claims(file, topology.courses))
    if looks_like_degrees(raw):
        raw.in_degrees = True
        for rail in raw.rails.values():
            rail.points = [(at, longitude, latitude) for at, latitude, longitude in rail.points]

    def found(tag: str) -> list[str]:
        return [element.get("type", "") for way in ways for element in way.track.iter(tag)]

    slips = [kind for kind in found("crossing") if kind.endswith("SwitchCrossing")]
    raw.read = {
        "tracks": len(ways),
        "switches": len(found("switch")) + len(slips),
        "double_slips": slips.count("doubleSwitchCrossing"),
        "crossings": len(found("crossing")) - len(slips),
        "signals": len(found("signal")),
        "buffer_stops": len(found("bufferStop")),
        "routes": len(raw.claims),
    }
    return assemble(raw)
