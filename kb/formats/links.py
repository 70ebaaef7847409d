"""Networks of links and their demand, from TNTP or from a table (CSV or .xlsx)."""

import re
from pathlib import Path

from kb.errors import refuse, suggest
from kb.formats import tntp
from kb.formats.files import HEAD_BYTES, PathLike, decode, opening, read_bytes
from kb.formats.tables import MAX_TABLE_BYTES, parse_table
from kb.model.links import COST_REMEDY, MAX_COST, Demand, Link, LinkNetwork

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")
_ALIASES = {"origin": "from", "source": "from", "destination": "to", "target": "to"}


def holds_links(path: PathLike) -> bool:
    """Whether a file is TNTP or a table, and so not a layout."""
    head = opening(read_bytes(path, HEAD_BYTES))
    headers = (line for line in head.lower().splitlines() if not re.search(r"[:<{#]", line))
    words = ({_ALIASES.get(word, word) for word in re.findall(r"\w+", line)} for line in headers)
    has_header = any({"from", "to", "cost"} <= found for found in words)
    return has_header or tntp.recognises(head) or Path(path).suffix.lower() in (*_TABLE_SUFFIXES, ".tntp")


def read_links(path: PathLike) -> LinkNetwork:
    data, name = read_bytes(path, limit=MAX_TABLE_BYTES), Path(path).stem
    if _is_tntp(data, path):
        return tntp.parse_network(decode(data, str(path)), str(path), name)
    links = []
    optional = ["length", "toll", "tags"]
    table = parse_table(data, str(path), ["from", "to", "cost"], optional, others="keep", aliases=_ALIASES)
    as_node = table.namer("from", "to")
    for row in table:
        if not 0 <= (cost := row.number("cost")) <= MAX_COST:
            raise row.refuse(f"The cost cannot be {'negative: ' * (cost < 0)}{row.text('cost')}", COST_REMEDY)
        tags = tuple(re.findall(r"[^\s,;|]+", row.text("tags", "")))
        figures = cost, row.number("length", 0.0), row.number("toll", 0.0)
        ends = row.read("from", as_node), row.read("to", as_node)
        links.append(Link(*ends, *figures, tags, tuple(row.others.items())))
    if not links:
        raise refuse("It has no links", "Add a row for each, below the header.", path)
    return LinkNetwork(tuple(links), name)


def read_demand(path: PathLike, network: LinkNetwork) -> Demand:
    """A TNTP trip table, or a table of `from,to,trips`. Pairs with no trips are left out."""
    data = read_bytes(path, limit=MAX_TABLE_BYTES)
    if _is_tntp(data, path):
        rows = tntp.parse_trips(decode(data, str(path)), str(path))
    else:
        aliases = _ALIASES | {"demand": "trips"}
        table = parse_table(data, str(path), ["from", "to", "trips"], others="ignore", aliases=aliases)
        nodes = network.nodes
        rows = [tntp.Trips(r.line, r.name("from", nodes), r.name("to", nodes), r.number("trips")) for r in table]
    lines: dict[tuple[str, str], int] = {}
    for line, origin, goal, trips in rows:
        if not 0 <= trips <= MAX_COST:
            raise refuse(f"There cannot be {trips:g} trips from {origin} to {goal}", "Give 0 or more.", path, line)
        if (origin, goal) in lines:
            cause = f"The trips from {origin} to {goal} are on line {lines[origin, goal]} too"
            raise refuse(cause, "Give each pair once.", path, line)
        lines[origin, goal] = line
        for node in (origin, goal):
            if trips and node not in network.nodes:
                raise refuse(f"The network has no node '{node}'", suggest(node, network.nodes), path, line)
    if not any(row.trips for row in rows):
        raise refuse("It has no trips", "Give some pair of nodes more than 0.", path)
    return Demand({(row.origin, row.goal): row.trips for row in rows if row.trips})


def _is_tntp(data: bytes, path: PathLike) -> bool:
    if tntp.recognises(opening(data)):
        return True
    if Path(path).suffix.lower() == ".tntp":
        remedy = "Give a network or a trip table, which begins with lines such as <NUMBER OF ZONES> 24."
        raise refuse("It has no TNTP metadata", remedy, path, 1)
    return False
