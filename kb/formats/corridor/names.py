"""Finding the station that a user means."""

import re
import unicodedata
from collections.abc import Callable

from kb.errors import listed, nearest, refuse, some
from kb.formats.corridor.feed import Feed, FeedStation
from kb.formats.files import typed


def folded(name: str) -> str:
    """A name without its case, accents and punctuation.

    >>> folded("Ploieşti  Vest") == folded("ploiești-vest")
    True
    """
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", letters)))


def find_station(feed: Feed, name: str, when: str, source: str) -> str:
    """The station with this name or code, or the only one whose name begins with these words."""
    asked, words = typed(name), folded(name)
    served = {stop.station for run in feed.runs if not run.day for stop in run.stops}
    named = _named(feed, asked, words)
    if found := named or [station for station in feed.places if words and folded(station).startswith(f"{words} ")]:
        if not served.intersection(found):
            if types := list(map(str, feed.left_out_at(found))):
                cause = f"Only trips of route type {listed(types)} call at {listed(found[:6], 'or')}"
                remedy = f"If those are trains, add --route-type {','.join(types)}. {_nearest(feed, asked, served)}"
                raise refuse(cause, remedy.strip(), source)
            remedy = _nearest(feed, asked, served) or "Check the date and the filters."
            raise refuse(f"None of the chosen trains calls at {listed(found[:6], 'or')}{when}", remedy, source)
        station = _only(sorted(served.intersection(found)), asked, source)
        if not named:
            feed.warnings.append(f"'{asked}' was taken to mean {station}.")
        return station
    remedy = _nearest(feed, asked, served) or f"Its stations include {some(sorted(served), 12)}."
    raise refuse(f"There is no station '{asked}'", remedy, source)


def _named(feed: Feed, asked: str, words: str) -> list[str]:
    """The stations with exactly this name, by the strictest comparison that finds any."""
    senses: list[Callable[[FeedStation], bool]] = [
        lambda place: place.id == asked,
        lambda place: asked in place.codes,
        lambda place: _tight(words) in (_tight(folded(place.id)), _tight(folded(place.english))),
        lambda place: words in (f"{place.id}역", f"{folded(place.english or place.id)} station"),
    ]
    for matches in senses if words else senses[:2]:
        if found := [place.id for place in feed.places.values() if matches(place)]:
            return found
    return []


def _tight(words: str) -> str:
    return words.replace(" ", "")


def _only(found: list[str], asked: str, source: str) -> str:
    if len(found) > 1:
        raise refuse(f"'{asked}' could be any of {some(found, 12)}", "Give one of these names in full.", source)
    return found[0]


def _nearest(feed: Feed, asked: str, served: set[str]) -> str:
    # Hangul is compared letter by letter, not by syllable: 서을 is one letter from 서울.
    shown = {}
    for station in sorted(served):
        shown[unicodedata.normalize("NFD", folded(station))] = station
        if english := feed.places[station].english:
            shown[folded(english)] = f"{station} ({english})"
    close = [shown[key] for key in nearest(unicodedata.normalize("NFD", folded(asked)), shown)]
    return f"Did you mean {listed(close, 'or')}?" if close else ""
