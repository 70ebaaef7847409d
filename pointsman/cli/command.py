"""The one path of every command: its options, the check of its outputs, its errors, its answer and its exit status."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Exit, Option, Typer
from typer.core import TyperCommand

import pointsman
from pointsman.cli.output import reporting, show
from pointsman.version import __version__

EXIT = {"found": 0, "impossible": 1, "gave_up": 3}

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]

Explain = Annotated[bool, Option("--explain", help="Print the whole reasoning, not only the main reasons.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The code page of files that are not UTF-8, such as cp932.")
]
_INPUTS = {"rules": "a rule file", "scenario": "the scenario"}


class Answer(NamedTuple):
    """What a command returns: its JSON, the function that turns that into text, and its exit status."""

    data: dict[str, Any]
    text: Callable[[dict[str, Any]], Iterable[str]]
    exit_status: int = 0


@dataclass(frozen=True)
class OptionGroup:
    """Marks a parameter that stands for several options. They are the parameters of `read`, whose result it gets."""

    read: Callable[..., Any]


@dataclass(frozen=True)
class Written:
    """Marks an option that names a file to write. `check_name` refuses a name of the wrong kind."""

    check_name: Callable[[Path], object] = str


def top_level(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """A rule-based expert system for railway operations. It advises; it is not a certified interlocking.

    Each command's own --help has an example. Begin with: pointsman demo
    """
    if version:
        print(f"pointsman {__version__}")
        raise Exit


def command(app: Typer, parser: type[TyperCommand] | None = None) -> Callable[[Callable[..., Answer | None]], object]:
    """Make a function a command of `app`, with the same name. Each takes `--json`, `--explain` and `--encoding`.

    A function that prints for itself takes `as_json`, and returns nothing.
    """
    return lambda ask: app.command(cls=parser)(_as_typer_wants(ask))


def _as_typer_wants(ask: Callable[..., Answer | None]) -> Callable[..., None]:
    options = {option.name: option for option in _options(ask)}
    for name, flag, default in (("encoding", Encoding, None), ("explain", Explain, False), ("as_json", Json, False)):
        options.setdefault(
            name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=flag)
        )

    def run(**given: Any) -> None:
        with reporting(given["as_json"]), pointsman.text_encoding(given["encoding"]):
            _check_outputs(options, given)
            if answer := _call(ask, given):
                show(answer.data, given["as_json"], answer.text)
        if answer:
            raise Exit(answer.exit_status)

    # Typer reads the options off the signature.
    vars(run)["__signature__"] = inspect.Signature(list(options.values()))
    run.__annotations__ = {name: option.annotation for name, option in options.items()}
    run.__name__, run.__doc__ = ask.__name__.rstrip("_"), ask.__doc__
    return run


def _mark(parameter: inspect.Parameter, kind: type) -> Any:
    return next((mark for mark in getattr(parameter.annotation, "__metadata__", ()) if isinstance(mark, kind)), None)


def _options(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        if group := _mark(parameter, OptionGroup):
            yield from _options(group.read)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    groups = {name: _mark(parameter, OptionGroup) for name, parameter in inspect.signature(function).parameters.items()}
    return function(**{name: _call(group.read, given) if group else given[name] for name, group in groups.items()})


def _check_outputs(options: dict[str, inspect.Parameter], given: dict[str, Any]) -> None:
    paths = [
        (name, _mark(options[name], Written), path)
        for name, value in given.items()
        for path in (value if isinstance(value, list) else [value])
        if isinstance(path, Path)
    ]
    if not any(written for _, written, _ in paths):
        return
    from kb.formats.outputs import check_output

    spared = [("the audit log", pointsman.AuditLog(given.get("audit")).path)]
    spared += [(_INPUTS.get(name, "an input"), path) for name, written, path in paths if not written]
    for _, written, path in paths:
        if written:
            written.check_name(path)
            check_output(path, spared)
            spared.append(("another output", path))
