"""Writes decisions to the log. The jobs need no more of the log than this, and replay needs the jobs."""

import getpass
import json
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_data_path

from kb.formats.files import PathLike
from pointsman.audit import store
from pointsman.audit.store import Input, transaction
from pointsman.version import __version__

if TYPE_CHECKING:
    from inference.engine.decision import Decision


class LogWriter:
    """The part of `AuditLog` that adds records."""

    def __init__(self, path: PathLike | None = None, *, user: str | None = None) -> None:
        self.path = Path(path or os.environ.get("POINTSMAN_AUDIT") or user_data_path("pointsman") / "audit.sqlite")
        self.user = user or os.environ.get("POINTSMAN_USER") or _login()

    def record(self, decision: "Decision", inputs: Mapping[str, Input]) -> str:
        """Write a decision, and return its id once it is on disk."""
        content = store.content_of(decision.to_dict()) | {
            "command": decision.command,
            "status": decision.status,
            "summary": decision.summary[0],
            "inputs": json.dumps({name: given.hash for name, given in inputs.items()}),
        }
        with transaction(self.path, write=True) as database:
            bodies = [(given.hash, given.body) for given in inputs.values()]
            database.executemany("INSERT OR IGNORE INTO inputs VALUES (?, ?)", bodies)
            return store.append(database, content | self._stamp())

    def _stamp(self) -> dict[str, str]:
        return {"time": datetime.now(UTC).isoformat(timespec="seconds"), "user": self.user, "version": __version__}


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""
