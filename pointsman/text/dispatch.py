"""A dispatching plan as text."""

from collections.abc import Iterator

from kb.units import counted
from pointsman.text import Data, table

_WAITS_SHOWN = 10
_FIGURES = ("time", "seconds", "cost")


def dispatch(data: Data, explain: bool) -> Iterator[str]:
    yield from data["explanation"]["summary"]
    shown = data["waits"] if explain else data["waits"][:_WAITS_SHOWN]
    if shown:
        rows = [
            (str(one["train"]), str(one["waits_for"]), one["resource"], *(f"{one[key]:,}" for key in _FIGURES))
            for one in shown
        ]
        yield from ("", *table(("Train", "Waits for", "To enter", "From", "Seconds", "Cost"), rows))
    if rest := data["waits"][len(shown) :]:
        yield f"{counted(len(rest), 'more wait')}, at a cost of {sum(one['cost'] for one in rest):,}."
