"""How one workbench is set up."""

import os
from dataclasses import dataclass

HOST, PORT = "127.0.0.1", 8765
UPLOAD_MB = 50
TIME_LIMIT_S = 120


@dataclass(frozen=True)
class ServerSettings:
    """The options of one running workbench."""

    folder: str  # all that clients may read and write
    audit: str
    token: str = ""  # if there is one, every request needs it
    hosts: tuple[str, ...] = ()  # the names that it answers to, beside those of loopback
    any_address: bool = False  # it also answers to any IP address
    upload_mb: float = UPLOAD_MB
    time_limit_s: float = TIME_LIMIT_S
    workers: int = min(8, max(3, os.cpu_count() or 1))  # three at least, so that long work never holds up a click
