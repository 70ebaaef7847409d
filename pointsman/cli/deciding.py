"""The one path of every deciding command: its shared options, its answer and its exit status."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from typer import Exit

from pointsman import text
from pointsman.cli import options
from pointsman.cli.output import EXIT, reporting, show

if TYPE_CHECKING:
    from inference.record import Decision

Shared = dict[str, Any]  # the keyword arguments that every deciding function takes


def deciding(ask: "Callable[..., Decision]") -> Callable[..., None]:
    """Make a command of a function that takes `shared` first, then its own options, and returns a decision."""

    def command(
        *,
        rules: options.Rules = None,
        without: options.Without = None,
        params: options.Params = None,
        attributes: options.Attributes = None,
        day: options.Day = None,
        audit: options.AuditFile = None,
        no_audit: options.NoAudit = False,
        as_json: options.Json = False,
        **own: Any,
    ) -> None:
        with reporting(as_json):
            shared = options.rule_choices(rules, without, params, attributes, day)
            decision = ask(shared | {"audit": False if no_audit else audit or True}, **own)
        show(decision.to_dict(), as_json, text.decision)
        raise Exit(EXIT[decision.status])

    # Typer reads the options off the signature.
    _, *own = inspect.signature(ask).parameters.values()
    *common, _ = inspect.signature(command).parameters.values()
    vars(command)["__signature__"] = inspect.Signature([*own, *common])
    command.__annotations__ = {option.name: option.annotation for option in (*own, *common)}
    command.__name__, command.__doc__ = ask.__name__, ask.__doc__
    return command
