"""Tells whether two names are those of one station."""

from collections import Counter
from collections.abc import Iterable

from kb.formats.corridor.names import folded

_FILLERS = frozenset({"bahnhof", "bf", "station", "stazione", "gare", "rail", "railway", "train"})
_TOWN_OF = 3  # a word that begins so many names is a town's, which a timetable may add or leave out


class StationNames:
    """The stations of a layout, to be found by another's spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        self._words = {name: words for name in sorted(names) if (words := _words(name))}
        firsts = Counter(words[0] for words in self._words.values() if words[1:])
        self._towns = {word for word, count in firsts.items() if count >= _TOWN_OF}

    def like(self, name: str) -> list[str]:
        """Those that match in the strictest sense in which any does.

        >>> names = StationNames(["Köln Hauptbahnhof", "Köln Süd", "Köln West", "Lövenich", "Bonn Hauptbahnhof"])
        >>> [names.like(name) for name in ("Koln Hbf", "Köln-Lövenich", "Aachen Hbf", "Köln")]
        [['Köln Hauptbahnhof'], ['Lövenich'], [], []]
        """
        words = _words(name)
        for same in (self._spelt_alike, _shortened, self._but_for_the_town) if words else ():
            if found := [own for own, its in self._words.items() if same(words, its)]:
                return [name] if name in found else found
        return []

    def _spelt_alike(self, one: list[str], other: list[str]) -> bool:
        return _plain(one) == _plain(other)

    def _but_for_the_town(self, one: list[str], other: list[str]) -> bool:
        return any(a[0] in self._towns and _plain(a[1:]) == _plain(b) for a, b in ((one, other), (other, one)))


def _words(name: str) -> list[str]:
    words = folded(name).split()
    return [word for word in words if word not in _FILLERS] or words


def _plain(words: list[str]) -> str:
    """Without spaces, and with an umlaut the same whether it is dropped or spelt out."""
    return "".join(words).replace("ae", "a").replace("oe", "o").replace("ue", "u")


def _shortened(one: list[str], other: list[str]) -> bool:
    """Whether they have a word in common, and each other word of one is short for that of the other."""
    pairs = [sorted((_plain([a]), _plain([b])), key=len) for a, b in zip(one, other, strict=False)]
    in_common = any(a == b and len(a) > 2 for a, b in pairs)
    return len(one) == len(other) and in_common and all(a == b or _is_short_for(a, b) for a, b in pairs)


def _is_short_for(short: str, word: str) -> bool:
    letters = iter(word)
    looks_short = len(short) <= 3 or (word.startswith(short) and short.endswith(("str", "pl"))) or short.endswith("bf")
    return looks_short and short.isalpha() and short[0] == word[0] and all(letter in letters for letter in short)
