"""Starts the workbench."""

import os
import secrets
import shutil
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import uvicorn
from platformdirs import user_data_path

from kb.errors import refuse
from kb.formats.files import PathLike
from pointsman.api.examples import FOLDER
from pointsman.audit.log import AuditLog
from pointsman.workbench.app import create_app
from pointsman.workbench.guard import is_loopback
from pointsman.workbench.settings import HOST, PORT, TIME_LIMIT_S, UPLOAD_MB, ServerSettings

_SHORTEST_TOKEN = 16
_EVERY_ADDRESS = ("0.0.0.0", "::")


def serve(
    folder: PathLike | None = None,
    *,
    host: str = HOST,
    port: int = PORT,
    allow_hosts: Iterable[str] = (),
    time_limit_s: float = TIME_LIMIT_S,
    upload_mb: float = UPLOAD_MB,
    audit: PathLike | None = None,
    ready: Callable[[dict[str, str]], None] | None = None,
) -> None:
    """Serve the workbench and the HTTP API, until Ctrl-C.

    Args:
        folder: The folder of files to work on. By default it is a copy of the shipped examples.
        host: The address to listen on. Off loopback, clients need a token.
        port: The port to listen on. With 0, any free port is taken.
        allow_hosts: Further host names to answer to, such as a proxy's.
        time_limit_s: The longest that one request may run.
        upload_mb: The size of the largest upload.
        audit: The audit log, if not the usual one.
        ready: Called with the `url`, `folder` and `log` once it is listening. By default the address is printed.

    Raises:
        InputError: The folder is missing, an option is out of range, or the port cannot be listened on.

    Example:
        >>> import pointsman
        >>> def stop_at_once(started):
        ...     print(started["url"].rpartition(":")[0])
        ...     raise KeyboardInterrupt
        >>> pointsman.serve(".", port=0, ready=stop_at_once)
        http://127.0.0.1
    """
    settings = settings_for(folder, host, allow_hosts, audit, upload_mb, time_limit_s)
    config = uvicorn.Config(
        create_app(settings),
        log_config=None,  # its own would close every logging handler that the caller has
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=2,
    )
    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        started = {"url": _address(listener, settings), "folder": settings.folder, "log": settings.audit}
        if ready:
            ready(started)
        else:
            print(f"The workbench is at {started['url']}", flush=True)
        uvicorn.Server(config).run([listener])


def settings_for(
    folder: PathLike | None,
    host: str,
    allow_hosts: Iterable[str],
    audit: PathLike | None,
    upload_mb: float,
    time_limit_s: float,
) -> ServerSettings:
    """Check the options of `serve`. Off loopback, or behind a proxy with a name of its own, a token is always set."""
    for option, value in (("--upload-mb", upload_mb), ("--time-limit", time_limit_s)):
        if not 0 < value <= 1e6:
            raise refuse(f"{option} cannot be {value:g}", "Give a number above 0, and up to a million.")
    if folder is not None and not Path(folder).is_dir():
        raise refuse("There is no such folder", "Name one, or name none to use the shipped examples.", folder)
    if not host.strip():
        raise refuse("--host is empty", "Give an address, or leave it out for loopback.")
    hosts = [name.lower() for name in ([allow_hosts] if isinstance(allow_hosts, str) else allow_hosts)]
    if not is_loopback(host):
        hosts.append(socket.gethostname().lower() if host in _EVERY_ADDRESS else host.lower())
    token = os.environ.get("POINTSMAN_TOKEN") or (secrets.token_urlsafe(24) if hosts else "")
    if token and (len(token) < _SHORTEST_TOKEN or not token.isascii() or not token.isprintable()):
        raise refuse("POINTSMAN_TOKEN is too weak", f"Use at least {_SHORTEST_TOKEN} ASCII letters and digits.")
    root, log = Path(folder or examples()).resolve(), AuditLog(audit).path.resolve()
    return ServerSettings(str(root), str(log), token, tuple(hosts), host in _EVERY_ADDRESS, upload_mb, time_limit_s)


def examples() -> Path:
    """A copy of the shipped examples, in a folder where the user can change them.

    A file that is there already is kept.
    """
    folder, shipped = user_data_path("pointsman") / "workbench", FOLDER
    try:
        for source in shipped.rglob("*"):
            if source.is_file() and not (copy := folder / source.relative_to(shipped)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, copy)
    except OSError as error:
        raise refuse(
            f"The examples cannot be copied here ({error.strerror})", "Name a folder to serve.", folder
        ) from None
    return folder


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        reason = os.strerror(number) if (number := getattr(error, "errno", None) or 0) > 0 else error
        raise refuse(f"Port {port} of {host} cannot be listened on ({reason})", "Choose another with --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    return listener


def _address(listener: socket.socket, settings: ServerSettings) -> str:
    """What to open in a browser."""
    host, port = listener.getsockname()[:2]
    host = settings.hosts[0] if host in _EVERY_ADDRESS else host
    name = f"[{host}]" if ":" in host else host
    query = f"?token={quote(settings.token)}" if settings.token else ""
    return f"http://{name}:{port}/{query}"
