"""ATS/CityMobil case studies (.atscm): a zipped drawing of a guideway, with its demand.

The file has no lengths or speeds. Each track is taken as straight, and cut into the sectors of one tick.
"""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from kb.errors import InputError, Problem, raise_any, refuse
from kb.formats.files import PathLike, read_bytes
from kb.formats.guideways import Demand
from kb.formats.xmlfile import MAX_XML_BYTES, note_misspelt, parse_xml
from kb.formats.zips import Zip
from kb.model.guideway import Arc, Guideway, check_range


def read_atscm(path: PathLike, speed_kmh: float, tick_s: float) -> tuple[Guideway, Demand]:
    """Stations go by their names, with their ids as aliases, and other nodes by their ids."""
    check_range("speed_kmh", speed_kmh, 0.1, 1000)
    check_range("tick_s", tick_s, 0.001, 3600)
    study = _CaseStudy(path)
    tracks = study.root.findall("tracks/track")
    if not tracks:
        raise refuse("It has no tracks", "Give a case study with a guideway.", path)
    arcs = []
    for start, end in map(study.ends, tracks):
        length_m = math.dist(study.positions[start], study.positions[end])
        arcs.append(Arc(start, end, max(1, round(length_m / (speed_kmh / 3.6 * tick_s)))))
    aliases = {number: name for number, name in study.names.items() if number != name}
    guideway = Guideway(tuple(arcs), Path(path).stem, study.positions, tuple(study.stations), aliases)
    raise_any(Problem(*fault, str(path), tracks[n].sourceline) for n, fault in guideway.complaints())
    rates: Demand = {}
    for entry in study.root.iterfind("odm/d"):
        if (pair := study.ends(entry)) in rates:
            raise study.refuse(entry, f"The demand from {pair[0]} to {pair[1]} is given twice")
        rates[pair] = study.number(entry, "lambda", 0)
    return replace(guideway, tick_s=tick_s, speed_kmh=speed_kmh), {pair: rate for pair, rate in rates.items() if rate}


class _CaseStudy:
    def __init__(self, path: PathLike) -> None:
        self.path = path
        self.root = _xml(path)
        note_misspelt(self.root, str(path), {"name"}, {"station", "track"})
        self.names: dict[str, str] = {}
        self.positions: dict[str, tuple[float, float]] = {}
        self.stations: list[str] = []
        nodes = self.root.findall("nodes/*")
        labels = [node.get("name", "").strip() for node in nodes]
        taken = Counter([*labels, *(node.get("id") for node in nodes)])
        for node, label in zip(nodes, labels, strict=True):
            if not (number := node.get("id")) or number in self.names:
                raise self.refuse(node, f"A {node.tag} has {f'the repeated id {number}' if number else 'no id'}")
            name = self.names[number] = label if label and taken[label] == 1 else number
            self.positions[name] = self.number(node, "x"), self.number(node, "y")
            if node.tag == "station":
                self.stations.append(name)

    def ends(self, element: Any) -> tuple[str, str]:
        for key in ("source", "target"):
            if element.get(key) not in self.names:
                raise self.refuse(element, f"The {key} '{element.get(key, '')}' of a <{element.tag}> is no node")
        return self.names[element.get("source")], self.names[element.get("target")]

    def number(self, element: Any, key: str, least: float = -1e9) -> float:
        try:
            value = float(element.get(key, "").replace(",", "."))
        except ValueError:
            value = math.nan
        if not least <= value <= 1e9:
            raise self.refuse(element, f"The {key} of a <{element.tag}> cannot be '{element.get(key, '')}'")
        return value

    def refuse(self, element: Any, cause: str) -> InputError:
        return refuse(cause, "Correct it in atscm.xml.", self.path, element.sourceline)


def _xml(path: PathLike) -> Any:
    data = read_bytes(path)
    study = Zip(data, str(path)) if data.startswith(b"PK") else None
    found = [name for member, name in study.members.items() if member.name.lower() == "atscm.xml"] if study else []
    if not study or not found:
        raise refuse("This is not a zip that holds atscm.xml", "Give the .atscm file as it was saved.", path)
    return parse_xml(study.read(min(found, key=len), MAX_XML_BYTES), str(path))
