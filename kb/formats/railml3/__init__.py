"""railML 3.1 to 3.3: a graph of net elements and relations, with all else laid over it."""

from kb.formats.files import PathLike
from kb.formats.imported import Imported
from kb.formats.railml import RailML, is_true
from kb.formats.railml3.elements import Elements
from kb.formats.railml3.equipment import equip
from kb.formats.railml3.interlocking import read_interlocking
from kb.formats.railml3.junctions import Junctions
from kb.formats.raw_layout.assemble import assemble

VERSIONS = ("3.1", "3.2", "3.3")


def read(path: PathLike) -> Imported:
    file = RailML(path, VERSIONS)
    raw, elements = file.raw, Elements(file)
    junctions = Junctions(file, elements)
    read_interlocking(file, junctions)
    equip(file, elements)

    def found(tag: str) -> list[str]:
        return [element.get("type", "") for element in elements.assets(tag)]

    switches = [kind for kind in found("switchIS") if kind != "switchCrossingPart"]
    raw.read = {
        "tracks": len(raw.rails),
        "switches": len(switches),
        "double_slips": switches.count("doubleSwitchCrossing"),
        "crossings": len(found("crossing")),
        "signals": len(found("signalIS")),
        "buffer_stops": len(found("bufferStop")),
        "boundaries": sum(bool(is_true(border, "isOpenEnd")) for border in elements.assets("border")),
        "routes": len(raw.claims),
    }
    return assemble(raw)
