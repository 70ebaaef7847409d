"""PlanPro, the format of DB's signalling plans: a `.planpro` file, or the XML in it."""

import re
from dataclasses import replace

from kb.formats.files import PathLike
from kb.formats.imported import Imported
from kb.formats.planpro.equipment import equip
from kb.formats.planpro.interlocking import read_interlocking
from kb.formats.planpro.junctions import join
from kb.formats.planpro.plan import PlanFile, name_of
from kb.formats.planpro.topology import PlanTopology
from kb.formats.raw_layout.assemble import assemble

_GUID = re.compile(r"\b\w{8}(?:-\w{4}){3}-\w{12}\b")


def read(path: PathLike) -> Imported:
    plan = PlanFile(path)
    topology = PlanTopology(plan)
    switches = join(plan, topology)
    equip(plan, topology)
    read_interlocking(plan, topology, switches)
    plan.report_the_rest()
    raw = plan.raw
    raw.read = {
        "tracks": len(plan.all("TOP_Kante")),
        "switches": len(plan.all("W_Kr_Anlage")),
        "signals": len(plan.all("Signal")),
        "buffer_stops": len(plan.all("Gleis_Abschluss")),
        "platforms": len(plan.all("Bahnsteig_Kante")),
        "routes": len(raw.claims),
    }
    imported = assemble(raw)
    return replace(imported, warnings=[_with_names(plan, warning) for warning in imported.warnings])


def _with_names(plan: PlanFile, warning: str) -> str:
    """Nobody knows an object by its id, which is a GUID."""
    raw = plan.raw

    def name(found: re.Match[str]) -> str:
        id = found[0]
        names = (
            raw.rails[id].names if id in raw.rails else [n for stop in raw.stops if stop.id == id for n in stop.names]
        )
        return next(filter(None, names), name_of(plan.by_id[id]) if id in plan.by_id else "") or id

    return _GUID.sub(name, warning)
