"""`serve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Json, command
from pointsman.cli.options import option
from pointsman.cli.output import show
from pointsman.workbench.settings import HOST, PORT, TIME_LIMIT_S, UPLOAD_MB

app = Typer()

_STARTED = "The workbench is at {url}", "Its folder is {folder}", "Decisions go into {log}", "Ctrl-C stops it."


@command(app)
def serve(
    folder: Annotated[Path | None, Argument(help="Your files. With none, a copy of the shipped examples.")] = None,
    host: Annotated[str, option("ADDRESS", "Off loopback, clients need a token.")] = HOST,
    port: Annotated[int, option("N", "0 takes any that is free.")] = PORT,
    allow_host: Annotated[list[str] | None, option("NAME", "A further name to answer to.")] = None,
    time_limit: Annotated[float, option("S", "The longest that one request may run.")] = TIME_LIMIT_S,
    upload_mb: Annotated[float, option("MB", "The largest upload.")] = UPLOAD_MB,
    audit: options.AuditFile = None,
    as_json: Json = False,
) -> None:
    """Start the workbench and the HTTP API, until Ctrl-C.

    Example: pointsman serve my-station/
    """

    def ready(started: dict[str, str]) -> None:
        show(started, as_json, lambda data: (line.format_map(data) for line in _STARTED))

    pointsman.serve(
        folder,
        host=host,
        port=port,
        allow_hosts=allow_host or (),
        audit=audit,
        time_limit_s=time_limit,
        upload_mb=upload_mb,
        ready=ready,
    )
