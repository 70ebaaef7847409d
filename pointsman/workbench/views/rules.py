"""The Rules view. All of it works on the editor's text, before that is saved."""

from kb.formats.files import decode, read_bytes, tidy
from kb.language.sources import RuleSource, shipped_sources, sources_in
from kb.model.layout import Layout
from pointsman.authoring.checking import check_sources
from pointsman.authoring.examples import run_examples
from pointsman.authoring.impact import impact
from pointsman.authoring.revision import Revision
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.folder import version
from pointsman.workbench.replies import RequestError


def open_rules(context: WorkerContext, name: str, shipped: bool = False) -> Data:
    if shipped:
        if source := next((source for source in shipped_sources() if source.name == name), None):
            return {"text": source.text, "version": None, "crlf": False}
        raise RequestError(404, f"No shipped rule file is named {name}")
    content = read_bytes(context.folder.existing(name))
    return {"text": decode(content, name), "version": version(content), "crlf": b"\r\n" in content}


def check_rules(context: WorkerContext, name: str, text: str, beside: list[str], layout: str | None = None) -> Data:
    network = context.network(layout) if layout else None
    against = network if isinstance(network, Layout) else None
    return check_sources(_draft(context, name, text), layout=against, beside=_others(context, name, beside))


def try_rules(context: WorkerContext, name: str, text: str, beside: list[str]) -> Data:
    return run_examples(_draft(context, name, text), beside=_others(context, name, beside))


def weigh_rules(context: WorkerContext, name: str, text: str, beside: list[str], last: int) -> Data:
    ids = [heading["id"] for heading in context.log.decisions(last=last)]
    return impact(
        Revision((*_others(context, name, beside), *_draft(context, name, text))),
        context.log,
        ids,
        None,
        context.progress,
    )


def _draft(context: WorkerContext, name: str, text: str) -> tuple[RuleSource, ...]:
    return (RuleSource(str(context.locate(name)), tidy(text)),)


def _others(context: WorkerContext, name: str, beside: list[str]) -> tuple[RuleSource, ...]:
    return sources_in([path for path in map(context.locate, beside) if path != context.locate(name)])
