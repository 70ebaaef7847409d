"""Local time. A GTFS feed gives all its times in its agency's zone, wherever the station is."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from kb.formats.corridor.feed import Feed, FeedTrain, moved
from kb.units import span

_ANY_DAY = dt.date(2026, 1, 15)  # for a timetable of all days


def in_local_time(feed: Feed, station: str, date: dt.date | None) -> Feed:
    """The feed with its times in the zone of one station."""
    zone, noon = feed.places[station].timezone, dt.datetime.combine(date or _ANY_DAY, dt.time(12))
    try:
        own, local = (noon.replace(tzinfo=ZoneInfo(name)).timestamp() for name in (feed.timezone, zone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return feed
    if not (ahead_s := round(own - local)):
        return feed

    def in_zone(run: FeedTrain) -> FeedTrain:
        return moved(run, ahead_s) if date else replace(moved(run, ahead_s), day=0)

    by = f"{span(abs(ahead_s))} {'ahead of' if ahead_s > 0 else 'behind'} the feed's {feed.timezone}"
    runs, filtered = ([*map(in_zone, runs)] for runs in (feed.runs, feed.filtered))
    warnings = [*feed.warnings, f"Times are put into {zone}, the zone of {station}, which is {by}."]
    return replace(feed, runs=runs, filtered=filtered, timezone=zone, warnings=warnings)
