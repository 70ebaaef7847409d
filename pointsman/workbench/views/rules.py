"""The Rules view. All of it works on the editor's text, before that is saved."""

from kb.formats.files import ZIP, decode, read_bytes, tidy
from kb.language.sources import MAX_RULE_BYTES, RuleSource, shipped_sources, sources_in
from kb.language.table_files import SUFFIXES, rows_of, table_text
from kb.model.layout import Layout
from pointsman.authoring.checking import check_sources
from pointsman.authoring.examples import run_examples
from pointsman.authoring.impact import impact
from pointsman.authoring.revision import Revision
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.folder import version
from pointsman.workbench.replies import RequestError
from pointsman.workbench.views.files import open_text


def open_rules(context: WorkerContext, name: str, shipped: bool = False) -> Data:
    if shipped:
        if source := next((source for source in shipped_sources() if source.name == name), None):
            return {"text": source.text, "version": None, "crlf": False}
        raise RequestError(404, f"No shipped rule file is named {name}")
    if not name.lower().endswith(SUFFIXES):
        return open_text(context, name)
    content = read_bytes(context.folder.existing(name), limit=MAX_RULE_BYTES)
    rows, delimiter = rows_of(table_text(content, name))
    above = [] if content.startswith(ZIP) else decode(content, name).split("\n")[: rows[0][0] - 1]
    grid = {"above": [line for line in above if not line.startswith("sep=")], "delimiter": delimiter}
    return {"grid": grid | {"rows": [row for _, row in rows]}, "version": version(content), "crlf": b"\r\n" in content}


def check_rules(context: WorkerContext, name: str, text: str, beside: list[str], layout: str | None = None) -> Data:
    network = context.network(layout) if layout else None
    against = network if isinstance(network, Layout) else None
    return check_sources(_draft(context, name, text), layout=against, beside=_others(context, name, beside))


def try_rules(context: WorkerContext, name: str, text: str, beside: list[str]) -> Data:
    return run_examples(_draft(context, name, text), beside=_others(context, name, beside))


def weigh_rules(context: WorkerContext, name: str, text: str, beside: list[str], last: int) -> Data:
    ids = context.log.latest_decided(last)
    return impact(
        Revision((*_others(context, name, beside), *_draft(context, name, text))),
        context.log,
        ids,
        None,
        context.progress,
    )


def _draft(context: WorkerContext, name: str, text: str) -> tuple[RuleSource, ...]:
    plain = table_text(text.encode(), name) if name.lower().endswith(SUFFIXES) else tidy(text)
    return (RuleSource(str(context.locate(name)), plain),)


def _others(context: WorkerContext, name: str, beside: list[str]) -> tuple[RuleSource, ...]:
    paths = [*context.in_force.paths(context.in_force.read()[0]), *map(context.locate, beside)]
    own = context.locate(name)
    return tuple(source for source in sources_in([path for path in paths if path != own]) if source.name != str(own))
