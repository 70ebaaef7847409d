"""Finds a platform by its station and number."""

from kb.errors import refuse, suggest
from kb.model.layout import Layout, Platform

PREFIX = "platform:"


def platform_named(layout: Layout, text: str) -> Platform | None:
    """The platform that `platform:STATION/NUMBER` names. Of one that is on several tracks, the longest part."""
    return layout.derived(_by_name).get(_folded(text)) if text.startswith(PREFIX) else None


def find_platform(layout: Layout, text: str, role: str) -> Platform | None:
    """As `platform_named`, but a platform that the layout lacks is refused."""
    platform = platform_named(layout, text)
    if not platform and text.startswith(PREFIX) and text not in layout.tracks:
        remedy = suggest(text, platform_names(layout), "Write platform:STATION/NUMBER. `pointsman tracks` lists them.")
        raise refuse(f"{role}: the layout has no platform '{text.removeprefix(PREFIX)}'", remedy)
    return platform


def track_named(layout: Layout, text: str) -> str:
    """The track of the platform that `text` names, or else `text` itself."""
    return platform.track if (platform := platform_named(layout, text)) else text


def platform_names(layout: Layout) -> list[str]:
    return [platform.name for platform in layout.derived(_by_name).values()]


def platforms_on(layout: Layout, track: str) -> list[Platform]:
    return layout.derived(_by_track).get(track, [])


def _folded(text: str) -> str:
    return "/".join(" ".join(part.split()) for part in text.removeprefix(PREFIX).casefold().split("/"))


def _by_name(layout: Layout) -> dict[str, Platform]:
    by_length = sorted(layout.platforms, key=lambda platform: platform.to_m - platform.from_m)
    return {_folded(platform.name): platform for platform in by_length if platform.number}


def _by_track(layout: Layout) -> dict[str, list[Platform]]:
    found: dict[str, list[Platform]] = {}
    for platform in layout.platforms:
        found.setdefault(platform.track, []).append(platform)
    return found
