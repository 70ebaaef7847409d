"""Layouts as text."""

from collections.abc import Iterator

from kb.units import figure
from pointsman.text import Data, table


def imported(data: Data) -> Iterator[str]:
    yield f"Wrote {data['output']} from {data['format']}, with reverse_at: {data['reverse_at']}."
    rows = [
        (kind, figure(data["read"][kind]) if kind in data["read"] else "", figure(n))
        for kind, n in data["kept"].items()
    ]
    yield from table(("", "in the file", "in the layout"), rows)


def tracks(data: Data) -> Iterator[str]:
    rows = []
    for track in data["tracks"]:
        notes = filter(None, [track["label"], track["station"], track["platform"] and "platform", *track["tags"]])
        length, own = figure(track["length_m"], 1), " ".join(track["signals"])
        rows.append((track["id"], length, track["from"], track["to"], own, ", ".join(notes)))
    yield from table(("Track", "Length (m)", "From", "To", "Signals", "Notes"), rows)
    if data["signals"]:
        signals = [(s["id"], s["kind"], s["track"], s["toward"], figure(s["offset_m"], 1)) for s in data["signals"]]
        yield from ("", *table(("Signal", "Kind", "Track", "Toward", "Short of it (m)"), signals))
    if platforms := [one for one in data["platforms"] if one["number"]]:
        extents = [(one["name"], one["track"], figure(one["from_m"], 0), figure(one["to_m"], 0)) for one in platforms]
        yield from ("", *table(("Platform", "Track", "From (m)", "To (m)"), extents))
