"""Answers as text. Each is made from the JSON form, so a logged decision reads as it did when it was given."""

from collections.abc import Iterator, Sequence
from typing import Any

from kb.units import counted, figure, span

Data = dict[str, Any]

_WARNING_WIDTH = 200


def decision(data: Data) -> Iterator[str]:
    summary = data["explanation"]["summary"]
    yield summary[0]
    for route in data["routes"]:
        yield ""
        yield from _route(route)
    if rest := summary[1 + len(data["routes"]) :]:
        yield from ("", *rest)
    logged = f"Logged as decision {data['decision']}. " if data["decision"] else ""
    yield from ("", logged + data["notice"])


def _route(route: Data) -> Iterator[str]:
    figures = (
        counted(route["segment_count"], "segment"),
        counted(route["reversals"], "reversal"),
        counted(route["point_throws"], "point throw"),
        f"{figure(route['length_m'], 0)} m",
        span(route["duration_s"]),
    )
    yield f"Route {route['rank']}: {', '.join(figures)}"
    yield f"  {route['why']}"
    stance = route["stance"]
    origin = f"{stance['tracks'][-1]} toward {stance['toward']}"
    for number, segment in enumerate(route["segments"], 1):
        start = f"signal {segment['start']}" if segment["start"] else origin
        over = f" over {', '.join(segment['tracks'])}" if segment["tracks"] else ""
        yield f"  {number}. From {start}{over} ({figure(segment['length_m'], 0)} m)."
        if throws := [_setting(points) for points in segment["points"] if points["throw"]]:
            yield f"     Throw {', '.join(throws)}."
        if segment["signals"]:
            yield f"     Pass signal{'s' * (len(segment['signals']) > 1)} {', '.join(segment['signals'])}."
        yield f"     {_ending(segment)}."
        origin = "there"
    yield from (f"  Warning: {warning}" for warning in route["warnings"])


def _setting(points: Data) -> str:
    position = points["position"]
    return f"{points['node']} {position if isinstance(position, str) else 'for ' + '/'.join(position)}"


def _ending(segment: Data) -> str:
    end, track = segment["end"], segment["end_track"]
    if segment["ends_with"] == "reversal":
        return f"Draw clear of {end} on {track}, and reverse"
    if segment["ends_with"] == "coupling":
        return f"Couple to the wagons on {track}" + (", and reverse" if segment["reverses"] else "")
    if segment["ends_with"] == "signal":
        return f"Run up to signal {end}"
    return f"Stop on {track}" + (f" at signal {end}" if end != track else "")


def imported(data: Data) -> Iterator[str]:
    yield f"Wrote {data['output']} from {data['format']}, with reverse_at: {data['reverse_at']}."
    rows = [
        (kind, figure(data["read"][kind]) if kind in data["read"] else "", figure(n))
        for kind, n in data["kept"].items()
    ]
    yield from table(("", "in the file", "in the layout"), rows)


def brief(warning: str) -> str:
    if len(warning) <= _WARNING_WIDTH:
        return warning
    return f"{warning[:_WARNING_WIDTH].rpartition(', ')[0]}, ... (--json lists them all)"


def tracks(data: Data) -> Iterator[str]:
    rows = []
    for track in data["tracks"]:
        notes = [track["station"], "platform" if track["platform"] else "", *track["tags"]]
        ends = track["from"], track["to"]
        rows.append(
            (
                track["id"],
                figure(track["length_m"], 1),
                *ends,
                " ".join(track["signals"]),
                ", ".join(filter(None, notes)),
            )
        )
    yield from table(("Track", "Length (m)", "From", "To", "Signals", "Notes"), rows)
    if data["signals"]:
        signals = [(s["id"], s["kind"], s["track"], s["toward"], figure(s["offset_m"], 1)) for s in data["signals"]]
        yield from ("", *table(("Signal", "Kind", "Track", "Toward", "Short of it (m)"), signals))


def decisions(data: Data) -> Iterator[str]:
    keys = ("id", "time", "user", "command", "status", "summary")
    if not data["decisions"]:
        yield f"{data['log']} holds no decisions."
    else:
        yield from table([key.capitalize() for key in keys], [[row[key] for key in keys] for row in data["decisions"]])


def record(data: Data) -> Iterator[str]:
    yield f"Decision {data['id']}, asked by {data['user']} at {data['time']} of Pointsman {data['version']}"
    yield "Request: " + ", ".join(f"{key} {value}" for key, value in data["request"].items() if value)
    yield "Rules: " + ", ".join(source["name"] for source in data["inputs"]["rules"]["sources"])
    yield from ("", *decision(data), "")
    yield from table(
        ("Rule", "Did", "Because"),
        [(f["rule"], f["action"], f["because"]) for f in data["explanation"]["fired"]],
    )


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    from rich.cells import cell_len  # Korean characters are two columns wide

    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
