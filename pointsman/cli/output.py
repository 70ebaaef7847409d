"""What a command prints: its answer on standard output, and progress, notes and errors on standard error."""

import json
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict
from typing import Any

import typer

from kb.errors import InputError, InputNote
from pointsman.cli.failures import report_failure

Step = dict[str, Any]

_LOG_EVERY_S = 3
_PROBLEMS_SHOWN = 20
_MOST_INDENTED = 100_000  # characters of JSON
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # a name in a file must not steer the terminal


def say(message: str) -> None:
    print(_CONTROL.sub(" ", message), file=sys.stderr)


def show(data: dict[str, Any], as_json: bool, text: Callable[[dict[str, Any]], Iterable[str]]) -> None:
    if as_json:
        from kb.formats.quick_json import compact_json

        compact = compact_json(data)  # indenting is ten times as slow, and no one reads that much
        answer = compact if len(compact) > _MOST_INDENTED else json.dumps(data, indent=2)
    else:
        answer = "\n".join(_CONTROL.sub(" ", line) for line in text(data))
    print(answer, flush=True)


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Turns errors into one message and an exit status, and notes into lines on standard error."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputNote)
        warnings.showwarning = lambda message, *_, **__: say(f"Note: {message}")
        try:
            yield
        except InputError as error:
            lines = str(error).splitlines()
            for line in lines[:_PROBLEMS_SHOWN]:
                say(line)
            if len(lines) > _PROBLEMS_SHOWN:
                say(f"... and {len(lines) - _PROBLEMS_SHOWN} more.")
            if as_json:
                problems = [asdict(problem) for problem in error.problems]
                print(json.dumps({"error": str(error), "problems": problems}, indent=2))
            raise typer.Exit(2) from None
        except Exception as error:  # Typer would exit 1 for some of these
            raise typer.Exit(report_failure(error, as_json)) from None


@contextmanager
def progress_line(words: Callable[[Step], str]) -> Iterator[Callable[[Step], None]]:
    """Show progress: on a terminal as one line that is cleared at the end, and in a log as a line now and then."""
    terminal, last = sys.stderr.isatty(), time.monotonic()

    def progress(step: Step) -> None:
        nonlocal last
        if terminal:
            print(f"\r\x1b[K{words(step)}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - last >= _LOG_EVERY_S:
            say(words(step))
            last = time.monotonic()

    try:
        yield progress
    finally:
        if terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def counter(label: str = "") -> AbstractContextManager[Callable[[Step], None]]:
    """A progress line with `done` of `total`. With no label, each step names its `stage`."""
    return progress_line(lambda step: f"{label or step['stage']}: {step['done']:,} of {step['total']:,}")
