"""What a worker process keeps between requests: the folder, the log, and the layouts that it has read."""

import gc
import inspect
import time
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import kb
import pointsman
from inference.parallel import cores
from kb.errors import InputError, InputNote
from kb.formats.corrections import corrected, read_corrections
from kb.formats.files import confined, read_bytes
from kb.formats.layouts import corrections_beside, read_uncorrected
from kb.formats.links import holds_links, read_links
from kb.model.layout import Layout
from kb.model.links import LinkNetwork
from kb.units import counted
from pointsman.api.arguments import checked
from pointsman.audit.log import GIVEN, AuditLog
from pointsman.diagram.diagrams import logged_network
from pointsman.jobs import JOBS
from pointsman.reports.report import Report
from pointsman.workbench.folder import Folder, stamp_of
from pointsman.workbench.in_force import FolderRules
from pointsman.workbench.replies import RequestError
from pointsman.workbench.settings import ServerSettings
from pointsman.workbench.states import shared_state

if TYPE_CHECKING:
    from inference.engine.decision import Decision

Data = dict[str, Any]
Network = Layout | LinkNetwork

NETWORKS = {
    "shunt": "layout",
    "marshal": "layout",
    "reroute": "network",
}  # the argument of each job that is worth keeping loaded

_LOGGED = "decision:"
_PROGRESS_EVERY_S = 0.1
_UNBOUND = ("rules_test", "rules_why")  # the rules that these are given are what they ask about
_SOON_NEEDED = ("pointsman.workbench.views.station", "pointsman.api.rerouting", "highspy")


class WorkerContext:
    """Gives a worker's calls the served folder, the audit log and the loaded layouts."""

    def __init__(self, settings: ServerSettings, report: Callable[[Data], None]) -> None:
        self.settings, self._report = settings, report
        self.folder, self.log = Folder(settings.folder), AuditLog(settings.audit)
        self.in_force, self._own_user = FolderRules(self.folder, self.log), self.log.user
        self._cold: list[Callable[[], object]] = [*(partial(import_module, name) for name in _SOON_NEEDED), _rehearse]
        self._reported = 0.0

    def warm_up(self, until: Callable[[], bool]) -> None:
        """While there is nothing to do, load what the first click will need."""
        while self._cold and not until():
            self._cold.pop(0)()
            gc.freeze()  # none of it is ever garbage, so collections need not look at it

    def act_for(self, user: str | None) -> None:
        """Name this user in the log's next records. With none, they name whoever started the server."""
        self.log.user = self._own_user if user is None else f"{user}{GIVEN}" if user else "(no name was given)"

    def confined(self, *more: str) -> AbstractContextManager[None]:
        """Allow reading only from the folder, since a file there may name another file."""
        return confined(self.folder.root, Path(kb.__file__).parent, *more)

    def progress(self, figures: Data) -> None:
        if time.monotonic() - self._reported > _PROGRESS_EVERY_S:
            self._reported = time.monotonic()
            self._report(figures)

    def locate(self, name: str) -> Path:
        return self.folder.locate(name).relative_to(self.folder.root)

    def network(self, name: str) -> Network:
        """A layout or a network of links: from a file, or as `decision:12` from the log.

        It stays loaded, and so keeps its drawing and what the searches have worked out about it.
        """
        if name.startswith(_LOGGED):
            return _logged(self, name.removeprefix(_LOGGED))
        self.folder.existing(name)
        path = self.locate(name)
        network, notes = _loaded(path, stamp_of(path))
        for note in notes:
            warnings.warn(note, stacklevel=1)
        if not isinstance(network, Layout):
            return network
        layout, misfits = self.corrected(name)
        if misfits:
            note = f"{counted(len(misfits), 'correction')} to {name} cannot be made. The Layout view says why."
            warnings.warn(note, InputNote, stacklevel=1)
        return layout

    def layout(self, name: str) -> Layout:
        if not isinstance(network := self.network(name), Layout):
            raise RequestError(422, "This is a network of links, with no tracks to shunt on", "Give a layout.", name)
        return network

    def uncorrected(self, name: str) -> Layout:
        return _uncorrected(path := self.locate(name), stamp_of(path))

    def corrected(self, name: str) -> tuple[Layout, dict[int, str]]:
        """A layout with its corrections, and why each of those that are left out does not fit."""
        path = self.locate(name)
        return _corrected(
            path, stamp_of(path), read_bytes(beside) if (beside := corrections_beside(path)).exists() else b""
        )

    def call(self, function: Callable[..., Any], arguments: Mapping[str, Any], **loaded: Any) -> Any:
        """Call a public function with a client's arguments. `loaded` stands in for the files of those names."""
        given = checked(function, {**arguments, **dict.fromkeys(loaded, "loaded.yaml")}, self.locate) | loaded
        if "output" in given and "output" not in loaded:
            self.folder.vacant(arguments["output"])
        if (given.get("workers") or 0) > cores():
            raise RequestError(422, f"workers is over this server's limit of {cores()}", "Ask for fewer.")
        if (given.get("time_limit_s") or 0) > self.settings.time_limit_s:
            cause = f"time_limit_s is over this server's limit of {self.settings.time_limit_s:g} s"
            raise RequestError(422, cause, "Ask for less, or start the server with a longer --time-limit.")
        fixed, names = {"audit": self.log, "progress": self.progress}, inspect.signature(function).parameters
        if "rules" in names and function.__name__ not in _UNBOUND:
            given = self.in_force.binding(given, names)
        return function(**given, **{name: value for name, value in fixed.items() if name in names})

    def decide(self, command: str, arguments: Mapping[str, Any]) -> "Decision":
        key, loaded = NETWORKS.get(command, ""), dict[str, Any]()
        if isinstance(name := arguments.get(key), str):
            loaded[key] = self.network(name) if command == "reroute" else self.layout(name)
            if arguments.get("state") is None and not name.startswith(_LOGGED):
                loaded["state"] = shared_state(self.folder, name, loaded[key])
        decision: Decision = self.call(JOBS[command].function(), arguments, **loaded)
        return decision

    def record(self, decision: str, *, inputs: bool = True, of: Collection[str] = ()) -> Data:
        """A logged decision. If `of` is given, it must be a decision of one of those commands."""
        try:
            record = self.log.show(decision, inputs=inputs)
        except InputError as error:
            problem = error.problems[0]
            raise RequestError(404 if "no decision" in problem.cause else 422, problem.cause, problem.remedy) from None
        if of and record["command"] not in of:
            raise RequestError(422, f"Decision {decision} is of {record['command']}", f"Name one of {' or '.join(of)}.")
        return record


def _rehearse() -> None:
    """Solve a small job, so that the shunting rules are bound and the answer's template is compiled."""
    answer = pointsman.demo().to_dict()
    Report(answer).render("workbench/answer.html", offers=answer["routes"])


@lru_cache(maxsize=8)
def _loaded(path: Path, stamp: object) -> tuple[Network, list[Warning | str]]:
    """A layout or network, with the notes that reading it gave. A changed file has a new `stamp`, and is read again."""
    with warnings.catch_warnings(record=True) as raised:
        network = read_links(path) if holds_links(path) else read_uncorrected(path).layout
        return network, [note.message for note in raised]


def _uncorrected(path: Path, stamp: object) -> Layout:
    layout, _ = _loaded(path, stamp)
    assert isinstance(layout, Layout)
    return layout


@lru_cache(maxsize=8)
def _corrected(path: Path, stamp: object, corrections: bytes) -> tuple[Layout, dict[int, str]]:
    return corrected(_uncorrected(path, stamp), read_corrections(corrections_beside(path)) if corrections else ())


@lru_cache(maxsize=4)
def _logged(context: WorkerContext, decision: str) -> Network:
    return logged_network(context.record(decision, of=NETWORKS)["inputs"])
