"""Made-up files of any size, in the formats that the commands read."""

import json
import random
from itertools import product

from kb.formats.document import dump_document
from kb.units import clock
from tests.support.disruptions import double_line
from tests.support.published import gtfs_files
from tests.support.samples import as_workbook, zipped

_STATIONS = 20


def layout(tracks: int) -> str:
    """A double line with crossovers. Its sections are U0, D0, U1 and so on, one pair to six tracks."""
    return dump_document(double_line(tracks // 6, random.Random(1)))


def roads(links: int) -> str:
    """A grid of two-way streets, with the nodes 0 and `end` at opposite corners."""
    draw, side = random.Random(1), round((links / 4) ** 0.5)
    names = {place: str(number) for number, place in enumerate(product(range(side), repeat=2))}
    names[side - 1, side - 1] = "end"
    pairs = (
        (a, names.get((x + i, y + j))) for (x, y), a in names.items() for i, j in ((0, 1), (1, 0), (0, -1), (-1, 0))
    )
    return "from,to,cost\n" + "".join(f"{a},{b},{draw.randint(10, 30)}\n" for a, b in pairs if b)


def demand(pairs: int) -> str:
    """Between the first nodes of `roads`, to 50 from each."""
    return "from,to,trips\n" + "".join(f"{n // 50},{500 + n % 50},5\n" for n in range(pairs))


def running_path(km: int) -> str:
    draw = random.Random(1)
    rows = [[at, draw.choice([80, 120, 140]), draw.randint(-8, 8)] for at in range(0, km * 1000 + 1, 250)]
    return json.dumps({"paths": [{"id": "line", "characteristic_sections": rows}]})


def railjson(sidings: int) -> str:
    """A line with a siding and a signal to each kilometre, as are `railml` and `osm`."""
    numbers = range(sidings)
    sections = [{"id": f"{kind}{n}", "length": 1000} for n in range(sidings + 1) for kind in "ms"][:-1]
    ends = (("A", "m", 0, "END"), ("B1", "m", 1, "BEGIN"), ("B2", "s", 0, "BEGIN"))
    ports = [{port: {"track": f"{kind}{n + on}", "endpoint": end} for port, kind, on, end in ends} for n in numbers]
    switches = [{"id": f"w{n}", "switch_type": "point_switch", "ports": ports[n]} for n in numbers]
    signals = [{"id": f"g{n}", "track": f"m{n}", "position": 900, "direction": "START_TO_STOP"} for n in numbers]
    return json.dumps({"version": "3.4.12", "track_sections": sections, "switches": switches, "signals": signals})


def railml(sidings: int) -> str:
    def track(name: str, metres: int, begin: str = "", switches: str = "", signals: str = "") -> str:
        return (
            f'<track id="{name}"><trackTopology><trackBegin id="{name}b" pos="0">{begin}</trackBegin>'
            f'<trackEnd id="{name}e" pos="{metres}"/><connections>{switches}</connections></trackTopology>'
            f"<ocsElements><signals>{signals}</signals></ocsElements></track>\n"
        )

    numbers = range(1, sidings + 1)
    switch = '<switch id="w{0}" pos="{0}000"><connection id="c{0}" ref="d{0}" orientation="outgoing"/></switch>\n'
    signals = "".join(f'<signal id="g{n}" pos="{n * 1000 - 100}" dir="up" type="main"/>\n' for n in numbers)
    tracks = [track("m", 1000 * sidings + 1000, "", "".join(map(switch.format, numbers)), signals)]
    tracks += [track(f"s{n}", 300, f'<connection id="d{n}" ref="c{n}"/>') for n in numbers]
    return f'<railml version="2.4"><infrastructure id="i"><tracks>{"".join(tracks)}</tracks></infrastructure></railml>'


def osm(sidings: int) -> str:
    places = [(2 * n + side, (n + side / 2) / 1000, side / 10_000) for n in range(1, sidings + 3) for side in (0, 1)]
    nodes = "".join(f'<node id="{number}" lat="{lat:.5f}" lon="{lon:.5f}"/>\n' for number, lat, lon in places)
    ways = [range(2, 2 * sidings + 5, 2), *((2 * n, 2 * n + 1) for n in range(2, sidings + 2))]
    refs = ("".join(f'<nd ref="{node}"/>' for node in way) for way in ways)
    rails = "".join(f'<way id="{n}">{way}<tag k="railway" v="rail"/></way>\n' for n, way in enumerate(refs, 1))
    return f'<osm version="0.6">{nodes}{rails}</osm>'


def _times(trains: int) -> list[list[str]]:
    """Each train's time at each station, or nothing where it does not call."""
    draw = random.Random(1)
    starts = (5 * 3600 + n * (15 * 3600 // trains) for n in range(trains))
    return [
        [clock(start + 300 * at) if at % (_STATIONS - 1) == 0 or draw.random() < 0.7 else "" for at in range(_STATIONS)]
        for start in (start // 60 * 60 for start in starts)
    ]


def feed(trains: int) -> bytes:
    """From S0 to S19, as is `korail`."""
    trips = {str(n): ", ".join(f"S{at} {t}" for at, t in enumerate(row) if t) for n, row in enumerate(_times(trains))}
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(f"S{n},S{n},{50 + n / 20},8\n" for n in range(_STATIONS))
    return zipped(gtfs_files(trips, stops=stops))


def korail(trains: int) -> bytes:
    rows = [["열차종별", *["무궁화"] * trains], ["열차번호", *map(str, range(1, trains + 1))]]
    rows += [[f"S{at}", *times] for at, times in enumerate(zip(*_times(trains), strict=True))]
    return as_workbook("\n".join(map(",".join, rows)))
