"""A small file for each reader, and a way to read it as plain values that can be compared.

Each has the name `@` somewhere, for a test to fill in, and the ids `010` and `NO` where its format allows them.
"""

import csv
import io
import json
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import pointsman
from kb.formats import guideways, links
from kb.formats.atscm import read_atscm
from kb.formats.corrections import corrected, read_corrections
from kb.formats.corridor.feed import Feed, FeedStation, FeedTrain
from kb.formats.displib import read_problem
from kb.formats.document import read_document
from kb.formats.lines import read_line
from kb.formats.platform_plans import read_platform_plan
from kb.formats.rolling_stock import read_stock
from kb.formats.route_lists import read_route_list
from kb.formats.scenario import read_scenario
from kb.formats.station_matches import read_station_matches
from kb.formats.train_types import TrainTypes
from kb.formats.wagon_lists import with_wagons
from kb.language.sources import RuleSource, read_source, sources_in
from kb.model.guideway import Arc, Guideway
from kb.model.links import Link, LinkNetwork
from kb.model.site import RulesInForce
from kb.model.state import ALL_CLEAR
from tests.support import planpro
from tests.support.dispatch import late, operation, through
from tests.support.placing import mapped_line
from tests.support.published import WEEK, cut, gtfs, gtfs_files

LAYOUT = """format: layout/1
name: Halt
tracks:
  010: {from: NO, to: w, length_m: 300, tags: [siding], profile: [{at_m: 100, speed_kmh: 40}]}
  @:
    from: w
    to: east
    length_m: 212.5
  loop: {from: w, to: end, length_m: 150}
switches:
  w: {toe: 010, normal: @, reverse: loop}
signals:
  S1: {track: 010, toward: w, offset_m: 10}
boundaries: [NO]
"""
STATE = """format: state/1
now: 08:05
blocked: [010]
points: {w: reverse}
occupied:
  @:
    length_m: 12.5
reserved:
  - {track: loop, from: 08:05, until: 25:10, train: NO}
"""
SIZED_LAYOUT = (
    LAYOUT.replace("layout/1", "layout/2\nclearance_m: 42")
    .replace("reverse: loop}", "reverse: loop, clearance_m: 12, speed_kmh: 40, label: 54B}")
    .replace("length_m: 150}", "length_m: 150, gauge_mm: [1435, 1520]}")
    + """platforms:
  - {station: Halt, number: 01, track: loop, from_m: 10, to_m: 112}
equipment:
  Gs1: {kind: derailer, track: loop, at_m: 55}
"""
)
RAKES = """format: state/2
occupied:
  @:
    - {offset_m: 20, wagons: [{id: 07, length_m: 12}, {id: NO, length_m: 20, tags: dangerous}]}
    - {offset_m: 100, length_m: 16}
"""
RULES = """format: rules/1
rules:
  - id: NO
    for: shunt
    when: track.id == "@" and consist.length_m > 2 * 6.25
    then: forbid
    because: "{track.id} is closed to a long consist"
"""
SCENARIO = f"""format: scenario/1
layout:
  {LAYOUT.rstrip().replace(chr(10), chr(10) + "  ")}
stock:
  unit:
    length_m: 62.5
    max_speed_kmh: 100
    accel_ms2: 1
    brake_ms2: 1
trains:
  - {{id: NO, stock: unit, calls: [{{track: 010, depart: 08:05}}, {{track: @, arrive: 25:10}}]}}
incidents:
  - {{hold: NO, at: 010, until: 08:15}}
"""
TIMETABLE = """format: timetable/1
headway_min: 3
stations:
  - {id: 010, km: 0}
  - id: @
    km: 12.5
types:
  Local: {profit: 2800, run_min: [9]}
closures:
  - {between: [010, @], from: 10:00, until: 25:10}
trains:
  - {id: L1, type: Local, times: [[010, 08:05], [@, 08:14, 08:15]]}
"""
REQUESTS = """format: requests/1
defaults: {later_min: 10}
requests:
  - {id: NO, type: Local, from: 010, to: @, depart: 08:05}
  - {id: "7", type: Local, from: @, to: 010, depart: 25:10}
"""
STOCK = """schema_version: "2022.05"
trains:
  - {id: NO, name: @, formation: [010]}
vehicles:
  - id: 010
    vehicle_type: multiple unit
    length: 62.5
    mass: 120
    speed_limit: 140
    tractive_effort: [[0, 130000], [140, 37100]]
"""
PATH = """schema_version: "2022.05"
paths:
  - id: 010
    name: @
    points_of_interest:
      - position: 12.5
        label: NO
    characteristic_sections: [[0, 40, 0], [300, 120, 2], [1400, 120, 0]]
"""
DISPLIB = {
    "trains": [
        [operation(5, [1, 2], "@", start_ub=0), operation(9, [2], ("010", 30), "NO", start_lb=12), operation(0, [])],
        through("010", "@"),
    ],
    "objective": [late(0, 2, 10, 2, 5), late(1, 2)],
}
TTOBENCH = {
    "metadata": {"id": "@"},
    "stops": {"unit": "km", "values": [0, 2.5, 5]},
    "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20]]},
    "gradients": {"values": [[0, 0], [1000, -3]]},
    "curvatures": {"values": [[0, "infinity", "infinity"], [4000, -705, -705]]},
}
RAILJSON = {
    "version": "3.4.12",
    "track_sections": [
        {"id": "010", "length": 212.5, "slopes": [{"begin": 0, "end": 100, "gradient": 10}]},
        {"id": "@", "length": 500},
        {"id": "NO", "length": 500},
    ],
    "switches": [
        {
            "id": "w",
            "switch_type": "point_switch",
            "ports": {
                "A": {"track": "010", "endpoint": "END"},
                "B1": {"track": "@", "endpoint": "BEGIN"},
                "B2": {"track": "NO", "endpoint": "BEGIN"},
            },
        }
    ],
    "signals": [{"id": "S1", "track": "010", "position": 200, "direction": "START_TO_STOP"}],
    "buffer_stops": [{"id": "stop", "track": "NO", "position": 500}],
    "speed_sections": [{"id": "all", "speed_limit": 25, "track_ranges": [{"track": "@", "begin": 0, "end": 300}]}],
}
TORS = {
    "trackParts": [
        {"id": "1", "name": "010", "type": "RailRoad", "aSide": [5], "bSide": [4], "length": 212.5},
        {"id": "2", "name": "@", "type": "RailRoad", "aSide": [4], "bSide": [], "length": 90, "parkingAllowed": True},
        {"id": "3", "name": "NO", "type": "RailRoad", "aSide": [4], "bSide": [], "length": 100},
        {"id": "4", "name": "w", "type": "Switch", "aSide": [1], "bSide": [2, 3]},
        {"id": "5", "name": "stop", "type": "Bumper", "aSide": [], "bSide": [1]},
    ],
    "facilities": [{"id": "9", "type": "wash", "relatedTrackParts": [3]}],
}
RAILML2 = """<?xml version="1.0" encoding="UTF-8"?>
<railml xmlns="https://www.railml.org/schemas/2018" version="2.4"><infrastructure id="i"><tracks>
<track id="a" code="010"><trackTopology>
  <trackBegin id="ab" pos="0"><openEnd id="west"/></trackBegin>
  <trackEnd id="ae" pos="512.5"><bufferStop id="east"/></trackEnd>
  <connections><switch id="w" pos="300"><connection id="c1" ref="c2" orientation="outgoing"/></switch></connections>
  </trackTopology>
  <trackElements><speedChanges><speedChange id="v" pos="100" dir="up" vMax="60"/></speedChanges></trackElements>
  <ocsElements><signals><signal id="s" name="NO" pos="290" dir="up" type="main"/></signals></ocsElements></track>
<track id="b" code="@"><trackTopology>
  <trackBegin id="bb" pos="0"><connection id="c2" ref="c1"/></trackBegin><trackEnd id="be" pos="420"/>
  </trackTopology></track>
</tracks></infrastructure></railml>
"""
RAILML3 = (Path(pointsman.__file__).parents[1] / "kb/examples/junction.railml").read_text().replace("platform1", "@")
OSM = """<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6">
<node id="1" lat="0" lon="0"/>
<node id="2" lat="0.001" lon="0"><tag k="railway" v="signal"/><tag k="ref" v="NO"/>
  <tag k="railway:signal:main" v="DE-ESO:hp"/><tag k="railway:signal:direction" v="backward"/></node>
<node id="3" lat="0.003" lon="0"><tag k="railway" v="switch"/><tag k="ref" v="010"/></node>
<node id="4" lat="0.005" lon="0"/>
<node id="5" lat="0.005" lon="0.0002"><tag k="railway" v="buffer_stop"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="4"/>
  <tag k="railway" v="rail"/><tag k="maxspeed" v="40"/></way>
<way id="2"><nd ref="5"/><nd ref="3"/><tag k="railway" v="rail"/><tag k="railway:track_ref" v="@"/></way>
</osm>
"""
ATSCM = """<?xml version="1.0" encoding="UTF-8"?>
<atscm><nodes><station id="0" name="@" x="0" y="0"/><node id="010" x="30" y="40"/>
<station id="7" name="NO" x="30" y="142.5"/></nodes>
<tracks><track source="0" target="010"/><track source="010" target="7"/><track source="7" target="0"/></tracks>
<odm><d lambda="12.5" source="0" target="7"/></odm></atscm>
"""
TNTP = """~ @
<NUMBER OF ZONES> 1
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 2
<END OF METADATA>

\t1\t2\t9000\t1\t12.5\t0.15\t4\t0\t0\t1\t;
\t2\t12\t9000\t1\t1\t0.15\t4\t0\t50\t1\t;
"""
TNTP_TRIPS = "~ @\n<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 15.5\n<END OF METADATA>\nOrigin 12\n 7 : 12.5; 8 : 3;\n"
GTFS = gtfs_files(
    {"010": "A 08:05, B, 12 25:10", "NO": "A 09:00, 12 09:30"},
    stops="stop_id,stop_name,stop_lat,stop_lon,parent_station\nA,A,50.5,8,\nB,@,50.6,8,\n7,D,50.7,8,\n12,D 2,,,7\n",
    calendar=WEEK + "all,1,1,1,1,1,1,1,20260101,20261231\n",
    calendar_dates="service_id,date,exception_type\nall,20260305,2\n",
    frequencies="trip_id,start_time,end_time,headway_secs,exact_times\nNO,09:00:00,10:00:00,1800,1\n",
)
KORAIL = """시발역,A,A
,,
열차종별,무궁화,ITX-마음
열차번호,1,3
A,08:05,23:50
@,08:15,
D,08:30,25:10
비 고,,매일
"""


def zipped(files, packing=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", packing) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, packing)
    return buffer.getvalue()


@dataclass(frozen=True)
class Sample:
    """`read` takes the file's path and the name that stands for `@`. `pack` puts a file's bytes where they belong."""

    suffix: str
    text: str
    read: Callable[[Path, str], object]
    pack: Callable[[bytes, str], bytes] = lambda data, name: data

    def filled(self, name):
        return self.text.replace("@", name)

    def value(self, data, name, folder):
        (path := folder / f"sample{self.suffix}").write_bytes(self.pack(data, name))
        return self.read(path, name)


def _beside(path, text, name):
    (other := path.with_name("other.yaml")).write_text(text.replace("@", name), "utf-8")
    return other


CORRECTIONS = """\
format: corrections/1
corrections:
  - track: "@"
    set:
      length_m: 312.5
  - {track: "@", branch: {id: "07", length_m: 80, at_m: 100}}
  - {track: "07", platform: {number: "1", from_m: 5, to_m: 60}}
  - {node: end1, extend: {id: far, length_m: 10}}
  - {signal: S, set: {track: far, toward: end1}}
  - {track: "010", rename: in}
  - {track: far, remove: true}
"""
SITE = """\
format: site/1
rules: ["@", "010"]
params: {SHUNT.margin_m: 5}
"""


def _layout(path, _):
    return pointsman.load_layout(path).to_data()


def _state(path, name):
    return pointsman.load_state(path, pointsman.load_layout(_beside(path, LAYOUT, name))).to_data()


def _corrected(path, name):
    layout, misfits = corrected(pointsman.load_layout(_beside(path, LAYOUT, name)), read_corrections(path))
    return layout.to_data(), misfits


def _site(path, _):
    site = read_document(path).validate(RulesInForce, "site/1")
    pointsman.load_rules(without=site.without, params=site.params, attributes=site.set)
    return site.to_data()


def _wagons(path, name):
    return with_wagons(ALL_CLEAR, path, pointsman.load_layout(_beside(path, LAYOUT, name))).to_data()


def _rules(path, _):
    pointsman.load_rules(path).bindings["shunt"]
    [source] = sources_in(path)
    return read_source(RuleSource(f"sample{Path(source.name).suffix}", source.text)).file.to_data()


def _requests(path, name):
    return pointsman.load_requests(path, pointsman.load_timetable(_beside(path, TIMETABLE, name))).to_data()


def _network(name):
    return LinkNetwork(tuple(Link(start, "12", 1) for start in ("010", "NO", name, "7", "8")), "")


def _guideway(name):
    return Guideway((Arc("010", name, 2), Arc(name, "12", 3), Arc("12", "010", 1)), "")


def _loading(path, name):
    return links.read_demand(path, _network(name)).trips


def _atscm(path, _):
    guideway, demand = read_atscm(path, 36, 0.1)
    return guideway.to_data(), demand


def _corridor(path, _):
    return cut(path, all_stations=True).timetable.to_data()


def _matches(path, name):
    places = {station: FeedStation(station) for station in (name, "010", "NO")}
    return read_station_matches(path, Feed("GTFS", places, [], {}), mapped_line())


def _km(path, name):
    feed = gtfs(path.parent, {"1": "A 08:00, B 08:10, D 08:32"}, stops=f"stop_id,stop_name\nA,A\nB,{name}\nD,D\n")
    return [(station.id, station.km) for station in cut(feed, km=path).timetable.stations]


def _in_feed(file):
    def pack(data, name):
        return zipped({other: text.replace("@", name) for other, text in GTFS.items()} | {file: data})

    return Sample(".zip", GTFS[file], _corridor, pack)


def _json(data):
    return json.dumps(data, indent=1) + "\n"


YAML_SAMPLES = {
    "layout": Sample(".yaml", LAYOUT, _layout),
    "state": Sample(".yaml", STATE, _state),
    "layout/2": Sample(".yaml", SIZED_LAYOUT, _layout),
    "state/2": Sample(".yaml", RAKES, _state),
    "corrections": Sample(".yaml", CORRECTIONS, _corrected),
    "site": Sample(".yaml", SITE, _site),
    "rules": Sample(".yaml", RULES, _rules),
    "scenario": Sample(".yaml", SCENARIO, lambda path, _: read_scenario(path)[0].to_data()),
    "timetable": Sample(".yaml", TIMETABLE, lambda path, _: pointsman.load_timetable(path).to_data()),
    "requests": Sample(".yaml", REQUESTS, _requests),
    "rolling stock": Sample(".yaml", STOCK, lambda path, _: read_stock(path).to_data()),
    "running path": Sample(".yaml", PATH, lambda path, _: read_line(path)),
}
JSON_SAMPLES = {
    "DISPLIB": Sample(".json", _json(DISPLIB), lambda path, _: read_problem(path).to_data()),
    "TTOBench": Sample(".json", _json(TTOBENCH), lambda path, _: read_line(path)),
    "RailJSON": Sample(".json", _json(RAILJSON), _layout),
    "TORS": Sample(".json", _json(TORS), _layout),
}
XML_SAMPLES = {
    "railML 2": Sample(".xml", RAILML2, _layout),
    "railML 3": Sample(".xml", RAILML3, _layout),
    "PlanPro": Sample(".xml", '<?xml version="1.0" encoding="UTF-8"?>\n' + planpro.station("@"), _layout),
    "OSM": Sample(".osm", OSM, _layout),
    "atscm": Sample(".atscm", ATSCM, _atscm, lambda data, _: zipped({"study/atscm.xml": data})),
}
TNTP_SAMPLES = {
    "TNTP": Sample(".tntp", TNTP, lambda path, _: links.read_links(path).to_data()),
    "TNTP trips": Sample(".tntp", TNTP_TRIPS, _loading),
}
TABLE_SAMPLES = {
    "arcs": Sample(
        ".csv",
        "from,to,cost,toll\n010,@,12.5,\n@,12,3,1\n12,NO,1,\n",
        lambda path, _: pointsman.load_network(path).to_data(),
    ),
    "demand": Sample(".csv", "from,to,trips\n010,@,12.5\nNO,12,3\n", _loading),
    "guideway": Sample(
        ".csv",
        "from,to,sectors,closed_from\n010,@,2,\n@,12,3,40\n12,NO,1,\n",
        lambda path, _: pointsman.load_guideway(path).to_data(),
    ),
    "trips": Sample(
        ".csv",
        "id,from,to,tick,priority,empty\nNO,010,@,0,12.5,\n7,12,010,3,,1\n",
        lambda path, name: guideways.read_trips(path, _guideway(name)),
    ),
    "demand matrix": Sample(
        ".csv", ",010,@,12\n010,,12.5,\n12,3,,\n", lambda path, name: guideways.read_demand(path, _guideway(name))
    ),
    "request table": Sample(
        ".csv", "id,type,from,to,depart,later_min\nNO,Local,010,@,08:05,5\n7,Local,@,010,25:10,\n", _requests
    ),
    "decision table": Sample(
        ".csv", "id,then,track.id,consist.length_m,because\nNO,forbid,@,12.5,Works\n7,speed_kmh: 5,010,3,\n", _rules
    ),
    "lookup table": Sample(".csv", "class,axle_load_t,note\n010,12.5,@\n12,3,\n", _rules),
    "platform plan": Sample(
        ".csv",
        "train,arrival,departure,platform,previous_stop,next_stop\nNO,08:05,08:07,12,@,\n010,,25:10,3 A-C,,@\n",
        lambda path, _: [
            (run.number, [(*stop[:4], stop.platform) for stop in run.stops])
            for run in read_platform_plan(path, "Mid").runs
        ],
    ),
    "wagon list": Sample(".csv", "track,position,id,length,tags\n@,2,NO,12.5,\n@,1,07,20,wide\n010,1,12,3,\n", _wagons),
    "train types": Sample(
        ".csv",
        "type,length_m,max_speed_kmh,accel_ms2,brake_ms2,electric\n@,112.5,120,1,1,1\n010,200,160,2,2,\n",
        lambda path, name: [TrainTypes(path).of(FeedTrain("1", "1", kind, "", (), "")) for kind in (name, "010")],
    ),
    "station matches": Sample(".csv", "station,place,by\n@,up-3,\n010,Ash,\nNO,,up5\n", _matches),
    "km": Sample(".csv", "station,km\nA,0\n@,12.5\nD,30\n", _km),
    "route list": Sample(
        ".csv", "id,start,end,points\nNO,010,@,12 normal\n7,@,12,\n", lambda path, _: read_route_list(path)
    ),
}
FEED_SAMPLES = {f"GTFS {file}": _in_feed(file) for file in GTFS}
KORAIL_SAMPLE = Sample(".xlsx", KORAIL, _corridor)
SAMPLES = YAML_SAMPLES | JSON_SAMPLES | XML_SAMPLES | TNTP_SAMPLES | TABLE_SAMPLES | FEED_SAMPLES


def as_workbook(text, title=()):
    """A CSV file as a spreadsheet holds it, with its numbers and times as such."""

    from openpyxl import Workbook

    def cell(text):
        if time := re.fullmatch(r"(\d\d):(\d\d)(:00)?", text):
            return timedelta(hours=int(time[1]), minutes=int(time[2]))
        return float(text) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", text) else text or None

    book, buffer = Workbook(), io.BytesIO()
    for row in (*title, *csv.reader(text.splitlines())):
        book.active.append(list(map(cell, row)))
    book.save(buffer)
    return buffer.getvalue()
