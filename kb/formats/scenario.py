"""Scenario files. The layout and stock that one names are found beside it."""

from functools import cache
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.document import Document, dump_document, flow, read_document
from kb.formats.files import PathLike, write_text
from kb.formats.layouts import read_layout
from kb.formats.rolling_stock import read_stock
from kb.model.layout import LAYOUT_FORMAT
from kb.model.platforms import platforms_at
from kb.model.scenario import SCENARIO_FORMAT, Scenario


def read_scenario(path: PathLike) -> tuple[Scenario, Document]:
    """The scenario, and the document that knows the line of each part of it."""
    document = read_document(path)
    return scenario_from(document, Path(path).parent), document


def scenario_from(document: Document, folder: Path) -> Scenario:
    data = document.data
    if isinstance(data, dict) and data.get("format") in (SCENARIO_FORMAT, "scenario/1"):
        layout, stock = data.get("layout"), data.get("stock")
        files = cache(lambda file, train: read_stock(folder / file, train))  # many may name one
        if isinstance(layout, str):
            data["layout"] = read_layout(folder / layout).layout
        elif isinstance(layout, dict):
            layout.setdefault("format", LAYOUT_FORMAT)
        for name, entry in stock.items() if isinstance(stock, dict) else ():
            if isinstance(entry, dict) and "file" in entry:
                if entry.keys() - {"file", "id"} or not all(isinstance(value, str) for value in entry.values()):
                    remedy = "Write {file: PATH}, with an id if the file has several trains, and no figures."
                    raise document.refuse(("stock", name), f"Stock {name} cannot be read", remedy)
                data["stock"][name] = files(entry["file"], entry.get("id"))
    scenario = document.validate(Scenario, SCENARIO_FORMAT).on_tracks()
    check_scenario(scenario, document)
    return scenario


def check_scenario(scenario: Scenario, document: Document) -> None:
    faults = scenario.layout.faults()
    document.raise_faults(((("layout", *where), cause, remedy) for where, cause, remedy in faults))
    document.raise_faults(scenario.faults())


def check_scenario_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".yaml", ".yml", ""):
        raise refuse("A scenario cannot be saved under this name", "End it in .yaml.", path)


def write_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario as one file, which has its layout and rolling stock in it.

    Args:
        scenario: The scenario.
        path: The .yaml file to write.

    Raises:
        InputError: The name has another ending, or the file cannot be written.

    Example:
        >>> import pointsman
        >>> pointsman.write_scenario(pointsman.load_scenario(pointsman.example("single-line.yaml")), "whole.yaml")
        >>> len(pointsman.load_scenario("whole.yaml").trains)
        6
    """
    check_scenario_name(path)
    lines, data = [], scenario.to_data()
    data["layout"] = data.pop("layout")  # last, since a map is long and people read the trains
    for key, value in data.items():
        if key == "layout":
            lines += ["layout:", *(f"  {line}" for line in _lines(value))]
        elif key == "trains":
            lines.append("trains:")
            for train, given in zip(value, scenario.trains, strict=True):
                calls = train.pop("calls")
                for call, whole in zip(calls, given.calls, strict=True):
                    if (
                        whole.platform
                        and platforms_at(scenario.layout, whole.station, whole.platform)[0].track == whole.track
                    ):
                        del call["track"]
                first, *rest = _lines(train)
                lines += [f"  - {first}", *(f"    {line}" for line in rest), "    calls:", *_items(calls, "      ")]
        elif isinstance(value, list):
            lines += [f"{key}:", *_items(value, "  ")]
        else:
            lines += _lines({key: value})
    write_text(path, "\n".join(lines) + "\n")


def _lines(data: dict[str, Any]) -> list[str]:
    return dump_document(data).removesuffix("\n").split("\n")


def _items(items: list[Any], indent: str) -> list[str]:
    return [f"{indent}- {flow(item)}" for item in items]
