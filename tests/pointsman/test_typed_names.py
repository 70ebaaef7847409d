"""A Mac types 서울 as five letters, and a file has it as two syllables. Every option takes either."""

import unicodedata
from pathlib import Path

import pytest

from tests.support import samples
from tests.support.commands import run

SEOUL = "서울"
RULES = """format: rules/1
attributes: {consist.kind: a}
rules:
  - {id: @, for: shunt, params: {kind: b}, when: 'consist.kind == "@" or params.kind == "@"', then: warn, because: Mind}
"""
FILES = {
    "layout.yaml": samples.LAYOUT,
    "@.osm": samples.OSM,
    "@/rules.yaml": RULES,
    "timetable.yaml": samples.TIMETABLE.replace("Local", "@"),
    "requests.csv": "id,type,from,to,depart,later_min\n@,@,010,@,08:05,0\n",
    "stock.yaml": samples.STOCK.replace("id: NO", "id: @"),
    "path.yaml": samples.PATH.replace("id: 010", "id: @"),
    "arcs.csv": "from,to,cost\na,@,1\n@,b,1\na,b,3\n",
    "guideway.csv": "from,to,sectors\na,@,1\n",
    "trips.csv": "id,from,to,tick\n@,a,@,0\n",
    **{f"feed/{name}": text.replace("Local", "@") for name, text in samples.GTFS.items()},
}
SHUNT = "shunt layout.yaml --from 010 --to @ --no-audit --rules @"


@pytest.mark.parametrize(
    ("command", "said"),
    [
        (f"{SHUNT} --why-not @ --without @", "Stop on @"),
        (f"{SHUNT} --param @.kind=@", "Mind [@]"),
        (f"{SHUNT} --set consist.kind=@", "Mind [@]"),
        ("reroute layout.yaml --from 010 --to @ --train @ --no-audit", "to @"),
        ("reroute arcs.csv --from a --to b --block a:@ --why-not @ --no-audit", "@"),
        ("tracks @.osm @", "222.3"),
        ("book layout.yaml --berth @ --berth 010 --workers 1", "@"),
        ("run --train stock.yaml --train-id @ --path path.yaml --path-id @", "1 min 2 s"),
        ("run --train stock.yaml --path layout.yaml --from 010 --to @", "@"),
        ("slots timetable.yaml --type @ --from 010 --to @ --between 06:00 06:02 --no-audit", "06:00"),
        ("insert timetable.yaml requests.csv --graph graph.svg --refused @ --no-audit", "@"),
        ("prt guideway.csv trips.csv --why @ --no-audit", "@"),
        ("import feed --from A --to @ --all-days --route @ -o out.yaml", "@"),
    ],
)
def test_a_decomposed_name_on_the_command_line(command, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (path := Path(name.replace("@", SEOUL))).parent.mkdir(exist_ok=True)
        path.write_text(text.replace("@", SEOUL), "utf-8")
    composed, decomposed = (run(*command.replace("@", unicodedata.normalize(f, SEOUL)).split()) for f in ("NFC", "NFD"))
    assert decomposed.exit_code < 2
    assert said.replace("@", SEOUL) in decomposed.output
    assert decomposed.output == composed.output
