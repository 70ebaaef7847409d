"""The rules in force in the folder. They bind every request, and each change to them is a record in the log."""

import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from inference.engine.decision import Decision
from kb.errors import InputNote, some
from kb.formats.document import Document, as_typed, dump_document, parse_document
from kb.formats.files import decode, read_bytes, write_text
from kb.language.rulebook import Rulebook, load_rules
from kb.model.site import SITE_FORMAT, RulesInForce
from pointsman.api.deciding import logged
from pointsman.audit.log import IN_FORCE, AuditLog
from pointsman.workbench.folder import SITE_FILE, Folder, version
from pointsman.workbench.replies import RequestError

MAX_SITE_BYTES = 1_000_000
_OUTSIDE, _NO_FILE = "(someone outside the workbench)", "no file"

Data = dict[str, Any]


class FolderRules:
    """Reads and changes `pointsman.yaml`. The worker's current folder is the served one."""

    def __init__(self, folder: Folder, log: AuditLog) -> None:
        self.folder, self.log = folder, log
        self._mark = version(str(folder.root).encode())
        self._logged: object = None  # the rules that were last seen to be in the log

    def read(self) -> tuple[RulesInForce, str | None]:
        """The rules, and the version of their file."""
        if not (path := self.folder.locate(SITE_FILE)).exists():
            return RulesInForce.model_construct(format="site/1"), None
        content = read_bytes(path, limit=MAX_SITE_BYTES)
        return parse_document(decode(content, SITE_FILE), SITE_FILE).validate(RulesInForce, SITE_FORMAT), version(
            content
        )

    def shown(self) -> Data:
        site, stamp = self.read()
        return site.model_dump(mode="json", exclude={"format"}) | {"version": stamp}

    def change(self, given: Mapping[str, Any], replacing: str | None) -> Data:
        """Put other rules in force, if they are sound and those in force are still of the version named."""
        site = Document(SITE_FILE, as_typed({**given, "format": SITE_FORMAT})).validate(RulesInForce, SITE_FORMAT)
        self._rulebook(site)
        with self.folder.locked():
            path = self.folder.locate(SITE_FILE)
            if replacing not in ("*", version(read_bytes(path)) if path.exists() else None):
                raise RequestError(412, "Someone else has changed the rules in force", "Look at them again first.")
            write_text(path, dump_document(site.to_data()))
            self._record(self.log)
        return self.shown()

    def note_changes(self) -> None:
        """Log the rules, under the present user, if a file that was just saved has changed them."""
        with self.folder.locked():
            self._record(self.log)

    def binding(self, given: Data, names: Collection[str]) -> Data:
        """A request's arguments, with the folder's rules under its own. `names` are those that its function takes."""
        site, stamp = self.read()
        if stamp is None:
            if self._logged != _NO_FILE and self._last_change():  # taking the file away is a change too
                with self.folder.locked():
                    self._record(AuditLog(self.log.path, user=_OUTSIDE))
            self._logged = _NO_FILE
            return given
        book = self._rulebook(site)
        if self._logged != _identity(book):
            with self.folder.locked():
                self._record(AuditLog(self.log.path, user=_OUTSIDE))
        if lifted := sorted({rule.id for rule in book.own}.intersection(given.get("without", ()))):
            warnings.warn(f"This request leaves out {some(lifted)}, which is in force here.", InputNote, stacklevel=2)
        own = given.get("rules", [])
        whole = {
            "rules": [*self.paths(site), *(own if isinstance(own, list) else [own])],
            "without": [*site.without, *given.get("without", ())],
            "params": site.params | dict(given.get("params", {})),
            "attributes": site.set | dict(given.get("attributes", {})),
        }
        return given | {name: value for name, value in whole.items() if name in names}

    def paths(self, site: RulesInForce) -> list[Path]:
        return [self.folder.locate(name).relative_to(self.folder.root) for name in site.rules]

    def _rulebook(self, site: RulesInForce) -> Rulebook:
        return load_rules(self.paths(site), without=site.without, params=site.params, attributes=site.set)

    def _last_change(self) -> Data | None:
        """The `work` of this folder's latest record. Other folders may share the log."""
        changes = self.log.decisions(command=IN_FORCE) if self.log.path.exists() else []
        works = (self.log.show(one["id"], inputs=False)["request"]["work"] for one in reversed(changes))
        return next((work for work in works if work["folder"] == self._mark), None)

    def _record(self, log: AuditLog) -> None:
        book = self._rulebook(site := self.read()[0])
        # What lets the next change be told from this one goes under `work`, which no page shows.
        work = {"folder": self._mark, "rules": version(repr(_identity(book)).encode())}
        if work != self._last_change():
            request = self.shown() | {"version": None, "work": work}
            rules = [rule for rule in book.rules if not rule.shipped]
            summary = _summary(site), *(f"{rule.id}: {rule.text.title or rule.text.because}" for rule in rules)
            request["rule"] = [rule.id for rule in rules]  # by which the log is searched
            record = Decision(command=IN_FORCE, status="found", request=request, summary=summary, fired=(), calls=())
            logged(record, log, book, dict)
        self._logged = _identity(book)


def _identity(book: Rulebook) -> object:
    choices = book.choices
    return [one for one in book.sources if not one.shipped], choices.without, choices.params, choices.attributes


def _summary(site: RulesInForce) -> str:
    settings = [f"{name} = {value}" for name, value in (site.params | site.set).items()]
    parts = [some(["the shipped rules", *site.rules], 12)]
    parts += [f"without {some(site.without, 12)}"] * bool(site.without) + [f"with {some(settings, 12)}"] * bool(
        settings
    )
    return f"Put in force: {', '.join(parts)}."
