"""Units in conditions: `2 km` is as good as `2000 m`, and neither can be compared with a speed."""

from kb.language.vocabulary import Type

# Each unit as it may be written, with its name in messages.
WRITTEN = {unit: unit for unit in ("m", "km", "s", "min", "h", "t", "kWh", "km/h", "mph", "‰")} | {
    "kmh": "km/h",
    "permille": "‰",
}
_SIZES: dict[str, tuple[str, float]] = {
    "mph": ("km/h", 1.609344),
    "m": ("m", 1),
    "km": ("m", 1000),
    "s": ("s", 1),
    "min": ("s", 60),
    "h": ("s", 3600),
}


def ratio(given: Type, wanted: Type) -> tuple[float, float] | None:
    """What to multiply and then divide by, to have a `given` number in the `wanted` unit. `None` if nothing will."""
    if not given.unit or not wanted.unit or given.unit == wanted.unit:
        return 1, 1
    (base, size), (other, other_size) = (_SIZES.get(kind.unit, (kind.unit, 1)) for kind in (given, wanted))
    return (size, other_size) if base == other else None
