"""Incidents as they are given beside a scenario: `--block`, `--fail-points` and `--late`."""

from collections.abc import Container, Iterable, Iterator

from kb.errors import refuse, suggest
from kb.formats import cells
from kb.formats.files import typed
from kb.model.platforms import find_platform, platform_names
from kb.model.scenario import Incident, Scenario
from kb.units import clock, time_option

MAX_LATE_MIN = 10_000


def with_incidents(
    scenario: Scenario, block: Iterable[str], fail_points: Iterable[str], late: Iterable[str]
) -> Scenario:
    """The scenario with these incidents after its own."""
    added = [*_blocks(scenario, block), *_failures(scenario, fail_points), *_late(scenario, late)]
    return scenario.changed(incidents=[*scenario.incidents, *added]) if added else scenario


def _each(texts: Iterable[str]) -> Iterator[str]:
    return map(typed, [texts] if isinstance(texts, str) else texts)


def _blocks(scenario: Scenario, texts: Iterable[str]) -> Iterator[Incident]:
    layout = scenario.layout
    for text in _each(texts):
        name, start, until = _timed("--block", text, layout.tracks)
        platform = find_platform(layout, name, "--block")
        if (track := platform.track if platform else name.removeprefix("track:")) not in layout.tracks:
            raise refuse(
                f"--block: the layout has no track '{name}'", suggest(name, [*layout.tracks, *platform_names(layout)])
            )
        yield Incident(block=track, start=start, until=until)


def _failures(scenario: Scenario, texts: Iterable[str]) -> Iterator[Incident]:
    layout = scenario.layout
    movable = {*layout.switches, *(node for node, crossing in layout.crossings.items() if crossing.is_slip)}
    for text in _each(texts):
        name, start, until = _timed("--fail-points", text, movable)
        if name not in movable:
            raise refuse(f"--fail-points: the layout has no switch or slip '{name}'", suggest(name, movable))
        yield Incident(points=name, start=start, until=until)


def _late(scenario: Scenario, texts: Iterable[str]) -> Iterator[Incident]:
    trains = {train.id for train in scenario.trains}
    for text in _each(texts):
        name, _, minutes = (part.strip() for part in text.rpartition("="))
        try:
            late = cells.number(minutes.removesuffix("min").strip())
        except ValueError:
            late = -1
        if not name or not 0 <= late <= MAX_LATE_MIN:
            remedy = f"Write TRAIN=MINUTES, as in 'RE 5=10', with 0 to the limit of {MAX_LATE_MIN:,} minutes."
            raise refuse(f"--late cannot be '{text}'", remedy)
        if name not in trains:
            raise refuse(f"--late: the scenario has no train '{name}'", suggest(name, trains))
        yield Incident(late=name, by_s=round(late * 60, 3))


def _timed(option: str, text: str, names: Container[str]) -> tuple[str, int, int | None]:
    """The name, beginning and end in `NAME@HH:MM-HH:MM`. Either time may be left out."""
    if text in names or "@" not in text:
        return text, 0, None
    name, _, times = (part.strip() for part in text.rpartition("@"))
    first, _, last = (part.strip() for part in times.replace("\N{EN DASH}", "-").partition("-"))
    start, until = time_option(option, first) if first else 0, time_option(option, last) if last else None
    if until is not None and until <= start:
        raise refuse(
            f"{option} {name} ends at {clock(until)}, which is not after it begins",
            "Count on past midnight, as in 24:20.",
        )
    return name, start, until
