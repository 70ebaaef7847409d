"""What has to be added to a layout for a timetable to run on it. Each addition is stored as a guess."""

from collections.abc import Iterable, Mapping

from inference.placing.blocks import assumed_signals
from inference.placing.sections import dividing_signals
from inference.placing.stations import PLATFORM_M
from kb.model.layout import LAYOUT_FORMAT, Bearing, Guess, Layout, Platform, Signal
from kb.units import figure, natural


def completed(
    layout: Layout, platforms: Iterable[Platform], divided: Mapping[str, float], blocks: Mapping[str, float] | None
) -> Layout:
    """With further `platforms`, with signals where tracks are `divided`, and with the `blocks` that rules ask for."""
    added = tuple(dict.fromkeys(platforms))
    text = f"a stop has no platform: took up to {PLATFORM_M} m of the track that passes it"
    layout = _guessing(layout, text, "platform", {one.track for one in added}, platforms=layout.platforms + added)
    signals = {
        name: one for track, at_m in divided.items() for name, one in dividing_signals(layout, track, at_m).items()
    }
    layout = _with_signals(layout, "two trains are booked at one platform: took signals to divide it in half", signals)
    if not blocks:
        return layout
    signals = assumed_signals(layout, blocks["longest_m"], blocks["spacing_m"])
    return _with_signals(
        layout, f"the line has too few signals: took blocks of about {figure(blocks['spacing_m'])} m", signals
    )


def _with_signals(layout: Layout, text: str, signals: dict[str, Signal]) -> Layout:
    return _guessing(layout, text, "blocks", {one.track for one in signals.values()}, signals=layout.signals | signals)


def _guessing(layout: Layout, text: str, bears_on: Bearing, tracks: set[str], **parts: object) -> Layout:
    if not tracks:
        return layout
    guess = Guess(text=text, bears_on=bears_on, at=tuple(sorted(tracks, key=natural)))
    return layout.model_copy(update=parts | {"format": LAYOUT_FORMAT, "guesses": (*layout.guesses, guess)})
