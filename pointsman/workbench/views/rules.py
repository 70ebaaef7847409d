"""The Rules view. All of it works on the editor's text, before that is saved."""

from kb.formats.files import decode, read_bytes, tidy
from kb.language.sources import RuleSource, shipped_sources, sources_in
from kb.model.layout import Layout
from pointsman.authoring.checking import check_sources
from pointsman.authoring.examples import run_examples
from pointsman.authoring.impact import impact
from pointsman.authoring.revision import Revision
from pointsman.workbench.context import Data, Desk
from pointsman.workbench.folder import version
from pointsman.workbench.replies import Refusal


def open_rules(desk: Desk, name: str, shipped: bool = False) -> Data:
    if shipped:
        if source := next((source for source in shipped_sources() if source.name == name), None):
            return {"text": source.text, "version": None, "crlf": False}
        raise Refusal(404, f"No shipped rule file is named {name}")
    content = read_bytes(desk.folder.existing(name))
    return {"text": decode(content, name), "version": version(content), "crlf": b"\r\n" in content}


def check_rules(desk: Desk, name: str, text: str, beside: list[str], layout: str | None = None) -> Data:
    ground = desk.ground(layout) if layout else None
    against = ground if isinstance(ground, Layout) else None
    return check_sources(_draft(desk, name, text), layout=against, beside=_others(desk, name, beside))


def try_rules(desk: Desk, name: str, text: str, beside: list[str]) -> Data:
    return run_examples(_draft(desk, name, text), beside=_others(desk, name, beside))


def weigh_rules(desk: Desk, name: str, text: str, beside: list[str], last: int) -> Data:
    ids = [heading["id"] for heading in desk.log.decisions(last=last)]
    return impact(
        Revision((*_others(desk, name, beside), *_draft(desk, name, text))), desk.log, ids, None, desk.progress
    )


def _draft(desk: Desk, name: str, text: str) -> tuple[RuleSource, ...]:
    return (RuleSource(str(desk.locate(name)), tidy(text)),)


def _others(desk: Desk, name: str, beside: list[str]) -> tuple[RuleSource, ...]:
    return sources_in([path for path in map(desk.locate, beside) if path != desk.locate(name)])
