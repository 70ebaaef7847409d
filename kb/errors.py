"""Errors as data: where, what is wrong, and what to do about it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input. It reads as one line."""

    cause: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None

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


def nearest(name: str, known: Iterable[str], most: int = 5) -> list[str]:
    """The known names that `name` is most likely a slip for.

    >>> nearest("2t", ["1T", "2T", "A2"], most=1)
    ['2T']
    """
    wanted = name.casefold()
    matcher = difflib.SequenceMatcher(b=wanted)
    scored = []
    for candidate in set(known):
        folded = candidate.casefold()
        matcher.set_seq1(folded)
        score = matcher.ratio() + (0.3 if wanted and wanted in folded else 0)
        if score >= 0.5:
            scored.append((-score, candidate))
    return [candidate for _, candidate in sorted(scored)[:most]]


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
