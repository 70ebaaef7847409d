"""Import, the route table and the route book, each beside a plain parse or search in the same run."""

import copy
import json
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

import networkx as nx
from lxml import etree

import pointsman
from benchmarks.shunting import command

LARGEST = (
    "railml2/asker.railml",
    "railml3/railaid-example-3.railml",
    "railjson/small_infra.json",
    "tors/kleine-binckhorst.json",
)


def seconds(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def many_xml(data: bytes, copies: int) -> bytes:
    """The file with everything in it this many times over, each copy under ids of its own."""
    root = etree.fromstring(data)
    ids, parts = set(root.xpath("//@id")), [part for part in root if part.xpath(".//@id")]
    for number in range(1, copies):
        for twin in map(copy.deepcopy, parts):
            for element in twin.iter(etree.Element):
                element.attrib.update({key: f"{id}~{number}" for key, id in element.attrib.items() if id in ids})
            root.append(twin)
    return bytes(etree.tostring(root))


def many_json(data: bytes, copies: int) -> bytes:
    file = json.loads(data)
    lists = {key: items for key, items in file.items() if isinstance(items, list)}
    ids = {item["id"] for items in lists.values() for item in items}

    def renamed(value: Any, number: int, in_list: bool = False) -> Any:
        if isinstance(value, dict):
            return {renamed(key, number): renamed(item, number) for key, item in value.items()}
        if isinstance(value, list):
            return [renamed(item, number, in_list=True) for item in value]
        return f"{value}~{number}" if (str(value) if in_list else value) in ids else value

    more = {key: [item for number in range(copies) for item in renamed(items, number)] for key, items in lists.items()}
    return json.dumps(file | more, indent=2).encode()


def imports(source: Path, folder: Path) -> None:
    many, parse = (many_json, json.loads) if source.suffix == ".json" else (many_xml, etree.fromstring)
    figures, times = [], []
    for copies in (1, 10, 100):
        data, file = many(source.read_bytes(), copies), folder / source.name
        file.write_bytes(data)
        times.append(seconds(lambda file=file: pointsman.import_layout(file, folder / "layout.yaml")))
        peer = seconds(lambda data=data: parse(data))
        figures.append(f"x{copies} {times[-1] * 1000:.0f} ms ({times[-1] / peer:.0f}x a bare parse)")
    print(f"Import of {source.name}: {', '.join(figures)}; growth {times[1] / times[0]:.1f}, {times[2] / times[1]:.1f}")


def beside_networkx(label: str, layout: pointsman.Layout, work: Callable[[], object], runs: int) -> None:
    """The peer is a shortest path between every two nodes, with no rules, points or reversals."""
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from((track.start, track.end, track.length_m) for track in layout.tracks.values())
    peer = seconds(lambda: [nx.shortest_path(graph, *pair, "weight") for pair in permutations(graph, 2)])
    taken = seconds(work, runs)
    print(f"{label}: {taken:.2f} s ({taken / peer:.1f}x networkx's {peer * 1000:.0f} ms)", flush=True)


def main() -> None:
    if not (data := os.environ.get("POINTSMAN_FIELD_DATA")):
        print("The layout benchmarks need POINTSMAN_FIELD_DATA.")
        return
    files = Path(data, "layouts")
    line, yard = files / "railjson" / "small_infra.json", files / "tors" / "kleine-binckhorst.json"
    command("Command: table of small_infra", "table", line)
    command("Command: book of Kleine Binckhorst", "book", yard)
    command("Command: book of Kleine Binckhorst, one process", "book", yard, "--workers", 1)
    beside_networkx("Table of small_infra", pointsman.load_layout(line), lambda: pointsman.table(line).to_dict(), 5)
    beside_networkx("Book of Kleine Binckhorst", pointsman.load_layout(yard), lambda: pointsman.book(yard).to_dict(), 1)
    with tempfile.TemporaryDirectory() as folder:
        for name in LARGEST:
            imports(files / name, Path(folder))
