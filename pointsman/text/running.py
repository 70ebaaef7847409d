"""A train's run as text."""

from collections.abc import Iterator

from kb.units import figure, span
from pointsman.text import Data, table
from pointsman.text.assumptions import assumed

MODES = {
    "accelerate": "accelerate",
    "approach": "accelerate toward a limit",
    "hold": "hold speed",
    "coast": "coast",
    "ease": "ease down to a limit",
    "brake": "brake",
    "stand": "stand",
}


def run(data: Data) -> Iterator[str]:
    energy = "" if data["energy_kwh"] is None else f", {figure(data['energy_kwh'], 1)} kWh at the wheel"
    yield f"{data['train'] or 'The train'} on {data['path'] or 'the line'}"
    time = f"{span(data['running_time_s'])} ({figure(data['running_time_s'], 1)} s)"
    yield f"{figure(data['length_m'] / 1000)} km in {time}, at up to {figure(data['top_speed_kmh'], 0)} km/h{energy}."
    if data["entry_speed_kmh"] or data["exit_speed_kmh"]:
        begins, ends = (figure(data[f"{end}_speed_kmh"], 0) for end in ("entry", "exit"))
        yield f"It begins at {begins} km/h and ends at {ends} km/h."
    if flat_out := data["flat_out"]:
        saved = flat_out["saved_percent"]
        saving = "" if saved is None else f", and saves {figure(flat_out['saved_kwh'], 1)} kWh ({figure(saved, 1)}%)"
        yield f"That takes {span(flat_out['extra_s'])} more than going flat out{saving}."
    yield from (f"Warning: {warning}" for warning in data["warnings"])
    totals = [(name, data["modes"][mode]) for mode, name in MODES.items() if mode in data["modes"]]
    yield ""
    yield from table(
        ["Mode", "Time", "km"], [[n, span(t["time_s"]), f"{t['distance_m'] / 1000:.2f}"] for n, t in totals]
    )
    if stops := data["stops"]:
        yield from ("", *table(["Stop", "At (m)", "Arrives (s)", "Leaves (s)"], [_stop(stop) for stop in stops]))
    if points := data["passing_times"]:
        rows = [
            [p["name"], figure(p["position_m"], 1), p["measure"], _tenths(p["time_s"]), _tenths(p["speed_kmh"])]
            for p in points
        ]
        yield from ("", *table(["Passes", "At (m)", "With its", "Time (s)", "km/h"], rows))
    yield from assumed(data)


def _stop(stop: Data) -> list[str]:
    name = f"{stop['name']} (reverses)" if stop["reverses"] else stop["name"]
    return [name, figure(stop["position_m"], 1), _tenths(stop["arrive_s"]), _tenths(stop["depart_s"])]


def _tenths(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"
