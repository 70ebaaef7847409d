"""What a worker has to hand: the folder, the log, and the layouts that it has read."""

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
from kb.errors import InputError
from kb.formats.files import confined
from kb.model.layout import Layout
from kb.model.links import LinkNetwork
from pointsman.api.arguments import checked
from pointsman.audit import AuditLog
from pointsman.diagram.diagrams import logged_ground
from pointsman.jobs import JOBS
from pointsman.reports.report import Reading
from pointsman.workbench.folder import Folder
from pointsman.workbench.replies import Refusal
from pointsman.workbench.settings import Settings

if TYPE_CHECKING:
    from inference.engine.decision import Decision

Data = dict[str, Any]
Ground = Layout | LinkNetwork

GROUNDS = {"shunt": "layout", "reroute": "network"}  # the argument of each job that is worth keeping loaded

_LOGGED = "decision:"
_PROGRESS_EVERY_S = 0.1
_SOON_NEEDED = ("pointsman.workbench.views.station", "pointsman.api.rerouting", "highspy")


class Desk:
    def __init__(self, settings: Settings, report: Callable[[Data], None]) -> None:
        self.settings, self._report = settings, report
        self.folder, self.log = Folder(settings.folder), AuditLog(settings.audit)
        self._cold: list[Callable[[], object]] = [*(partial(import_module, name) for name in _SOON_NEEDED), _rehearse]
        self._reported = 0.0

    def warm_up(self, until: Callable[[], bool]) -> None:
        """Load, while there is nothing to do, what the first click will need."""
        while self._cold and not until():
            self._cold.pop(0)()
            gc.freeze()  # none of it is ever garbage, so collections need not look at it

    def confined(self) -> AbstractContextManager[None]:
        """Files name other files, and those too must be in the folder."""
        return confined(self.folder.root, Path(kb.__file__).parent)

    def progress(self, figures: Data) -> None:
        if time.monotonic() - self._reported > _PROGRESS_EVERY_S:
            self._reported = time.monotonic()
            self._report(figures)

    def locate(self, name: str) -> Path:
        return self.folder.locate(name).relative_to(self.folder.root)

    def ground(self, name: str) -> Ground:
        """A layout or a network of links: from a file, or as `decision:12` from the log.

        It stays loaded, and so keeps its drawing and what the searches have worked out about it.
        """
        if name.startswith(_LOGGED):
            return _logged(self, name.removeprefix(_LOGGED))
        status = self.folder.existing(name).stat()
        ground, notes = _loaded(self.locate(name), (status.st_mtime_ns, status.st_ctime_ns, status.st_size))
        for note in notes:
            warnings.warn(note, stacklevel=1)
        return ground

    def call(self, function: Callable[..., Any], arguments: Mapping[str, Any], **loaded: Any) -> Any:
        """Call a public function with a client's arguments. `loaded` stands in for the files of those names."""
        given = checked(function, {**arguments, **dict.fromkeys(loaded, "loaded.yaml")}, self.locate) | loaded
        if "output" in given:
            self.folder.vacant(arguments["output"])
        if (given.get("workers") or 0) > cores():
            raise Refusal(422, f"workers is over this server's limit of {cores()}", "Ask for fewer.")
        if (given.get("time_limit_s") or 0) > self.settings.time_limit_s:
            cause = f"time_limit_s is over this server's limit of {self.settings.time_limit_s:g} s"
            raise Refusal(422, cause, "Ask for less, or start the server with a longer --time-limit.")
        fixed, names = {"audit": self.log, "progress": self.progress}, inspect.signature(function).parameters
        return function(**given, **{name: value for name, value in fixed.items() if name in names})

    def decide(self, command: str, arguments: Mapping[str, Any]) -> "Decision":
        key, loaded = GROUNDS.get(command, ""), {}
        if isinstance(name := arguments.get(key), str):
            loaded[key] = self.ground(name)
            if command == "shunt" and not isinstance(loaded[key], Layout):
                raise Refusal(422, "This is a network of links, with no tracks to shunt on", "Give a layout.", name)
        decision: Decision = self.call(JOBS[command].function, arguments, **loaded)
        return decision

    def record(self, decision: str, *, inputs: bool = True, of: Collection[str] = ()) -> Data:
        """`of` are the commands that it may be a decision of, if not all."""
        try:
            record = self.log.show(decision, inputs=inputs)
        except InputError as error:
            problem = error.problems[0]
            raise Refusal(404 if "no decision" in problem.cause else 422, problem.cause, problem.remedy) from None
        if of and record["command"] not in of:
            raise Refusal(422, f"Decision {decision} is of {record['command']}", f"Name one of {' or '.join(of)}.")
        return record


def _rehearse() -> None:
    """Binds the shunting rules, and compiles the template of an answer."""
    answer = pointsman.demo().to_dict()
    Reading(answer).render("workbench/answer.html", offers=answer["routes"])


@lru_cache(maxsize=8)
def _loaded(path: Path, stamp: object) -> tuple[Ground, list[Warning | str]]:
    """With the notes that reading it gave. A file that has been changed has a new stamp."""
    from pointsman.api.rerouting import load_network

    with warnings.catch_warnings(record=True) as raised:
        return load_network(path), [note.message for note in raised]


@lru_cache(maxsize=4)
def _logged(desk: Desk, decision: str) -> Ground:
    return logged_ground(desk.record(decision, of=GROUNDS)["inputs"])
