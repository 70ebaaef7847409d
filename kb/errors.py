"""Errors as data: where, what is wrong, and what to do about it."""

import difflib
import heapq
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

MOST_PROBLEMS = 50  # gathered from one file: finding the remedy for each takes time

_MOST_COMPARED = 200  # names, letter by letter
_LONGEST_NAME = 200  # characters of a name that are compared
_LONGEST_TEXT = 2000  # characters of a cause or remedy, which may quote a whole file that was taken for one value


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input. It reads as one line."""

    cause: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None

    def __post_init__(self) -> None:
        for part in ("cause", "remedy"):
            if len(text := getattr(self, part)) > _LONGEST_TEXT:
                object.__setattr__(self, part, f"{text[:200]} ... {text[-200:]}")

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        text = f"{self.cause}. {self.remedy}".rstrip()
        return f"{place}: {text}" if place else text


class PointsmanError(Exception):
    """The base of every error that Pointsman raises on purpose."""


class InputError(PointsmanError):
    """A file, name or option cannot be used. `problems` has each fault found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class CheckError(PointsmanError):
    """A plan failed its independent check, so it is not offered."""


class InputNote(UserWarning):
    """The input was usable, but reading it took a guess."""


def refuse(cause: str, remedy: str = "", file: object = None, line: int | None = None) -> InputError:
    """An `InputError` with one problem, ready to raise."""
    return InputError(Problem(cause, remedy, None if file is None else str(file), line))


def raise_any(problems: Iterable[Problem]) -> None:
    """Raise the first of these problems together, if there are any."""
    if first := list(islice(problems, MOST_PROBLEMS)):
        raise InputError(*first)


def slips(name: str, known: Iterable[str]) -> list[str]:
    """The known words that differ from `name` by one letter: missing, extra, wrong or out of place.

    >>> slips("lenght", ["length", "height", "to"])
    ['length']
    """

    def less(word: str) -> set[str]:
        return {word[:n] + word[n + 1 :] for n in range(len(word) + 1)}

    near = (word for word in known if len(word) > 3 and abs(len(word) - len(name)) < 2)
    return [word for word in near if not less(word).isdisjoint(less(name))]


def note_slip(name: str, absent: Iterable[str], source: str, line: int | None = None) -> None:
    """Warn of a key that we do not read in another tool's file, if it may be a misspelling of an `absent` one."""
    spelt = {word.casefold(): word for word in absent}
    if close := slips(name.casefold(), spelt):
        note = Problem(f"'{name}' is not read", f"Did you mean {spelt[close[0]]}?", source, line)
        warnings.warn(str(note), InputNote, stacklevel=2)


def nearest(name: str, known: Iterable[str], most: int = 5) -> list[str]:
    """The known names that `name` is most likely a slip for.

    >>> nearest("2t", ["1T", "2T", "A2"], most=1)
    ['2T']
    """
    wanted = name[:_LONGEST_NAME].casefold()
    return list(_ranked(wanted, frozenset(_shortlist(wanted, set(known))))[:most])


@lru_cache(maxsize=512)  # a rule is tried in every job, and lacks the same fields there as the rule before it
def _ranked(wanted: str, known: frozenset[str]) -> tuple[str, ...]:
    matcher = difflib.SequenceMatcher(b=wanted)
    scored = []
    for candidate in known:
        folded = candidate.casefold()
        matcher.set_seq1(folded[:_LONGEST_NAME])
        score = matcher.ratio() + (0.3 if wanted and wanted in folded else 0)
        if score >= 0.5:
            scored.append((-score, candidate))
    return tuple(candidate for _, candidate in sorted(scored))


def _shortlist(wanted: str, known: set[str]) -> Iterable[str]:
    """The known names that share most pairs of letters with `wanted`. With very many names, that is far quicker."""
    if len(known) <= _MOST_COMPARED:
        return known
    pairs = {wanted[n : n + 2] for n in range(max(len(wanted) - 1, 1))}

    def unlike(name: str) -> tuple[int, int, str]:
        return -sum(map(name.casefold().__contains__, pairs)), len(name), name

    return heapq.nsmallest(_MOST_COMPARED, known, key=unlike)


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for an unknown name: the nearest matches, else `otherwise`, else the first few known."""
    names = sorted(known)
    if close := nearest(name, names):
        return f"Did you mean {listed(close, 'or')}?"
    if otherwise or not names:
        return otherwise
    return f"Use one of: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def listed(names: Iterable[str], word: str = "and") -> str:
    """Names as in a sentence.

    >>> listed(["1T", "2T", "3T"])
    '1T, 2T and 3T'
    """
    *first, last = [*names] or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def some(names: Iterable[str], most: int = 6) -> str:
    """The first `most` names, each once, as in a sentence. One more is named rather than counted.

    >>> some("ABCDE", most=2)
    'A, B and 3 more'
    """
    every = list(dict.fromkeys(names))
    return listed(every if len(every) <= most + 1 else [*every[:most], f"{len(every) - most:,} more"])
