"""What the templates need of one decision: sentences with their rules linked, and pictures."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from markupsafe import Markup, escape

from kb.errors import InputError
from kb.formats.document import parse_document
from kb.language.sources import RuleSource, read_source
from kb.language.table_files import SUFFIXES
from pointsman.charts import inline_svg
from pointsman.diagram.camera import framing
from pointsman.diagram.geometry import Polyline
from pointsman.diagram.scene import Scene
from pointsman.diagram.svg import svg
from pointsman.reports.rendering import render
from pointsman.reports.wording import asked, plainly, without_status
from pointsman.text.assumptions import with_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pointsman.diagram.diagrams import Diagram

_MOST_FIRINGS = 12  # shown for one rule
_READABLE_ROOM = 16
_READABLE_SCALE = 0.08


class Report:
    """One logged decision, with the helpers that its templates call."""

    def __init__(self, record: Mapping[str, Any], diagram: "Diagram | None" = None, *, live: bool = False) -> None:
        self.record, self.diagram = record, diagram
        self.live = live  # the workbench plays it above the page, so a still picture would only repeat that

    def render(self, template: str, **values: Any) -> Markup:
        return render(template, record=self.record, report=self, **values)

    @cached_property
    def by_rule(self) -> dict[str, tuple[list[Any], int]]:
        """The first firings of each rule that fired, and how many more there are."""
        groups: dict[str, list[Any]] = {}
        for top in self.record["explanation"]["fired"]:
            for firing in (top, *top.get("rests_on", ())):
                same = groups.setdefault(firing["rule"], [])
                if firing not in same[:_MOST_FIRINGS]:
                    same.append(firing)
        return {rule: (fired[:_MOST_FIRINGS], max(0, len(fired) - _MOST_FIRINGS)) for rule, fired in groups.items()}

    @cached_property
    def rule_texts(self) -> dict[str, str]:
        """The text of each rule that fired, as it was then. A user's rule replaces a shipped one of the same id."""
        texts: dict[str, str] = {}
        for source in self.record.get("inputs", {}).get("rules", {}).get("sources", ()):
            if source["name"].lower().endswith(SUFFIXES):
                texts |= _rows_in(RuleSource(**source))
            elif any(rule in source["text"] for rule in self.by_rule):
                texts |= _rules_in(source["text"])
        return texts

    @property
    def headline(self) -> str:
        return without_status(self.record["explanation"]["summary"][0])

    @property
    def asked(self) -> list[tuple[str, str]]:
        return list(asked(self.record["request"]))

    def rule(self, name: str) -> Markup:
        return Markup('<a class="rule" href="#rule-{}" data-rule="{}">{}</a>').format(quote(name), name, name)

    def linked(self, text: str) -> Markup:
        """A sentence, with the names on the ground, and each rule that it cites as a link."""
        text = with_names(plainly(text), self.record["explanation"].get("names", {}))
        parts = self._citation.split(text) if self.by_rule else [text]
        return Markup().join(self.rule(p.strip("[]")) if index % 2 else escape(p) for index, p in enumerate(parts))

    def places(self, firing: Mapping[str, Any]) -> list[str]:
        return self.diagram.places(firing) if self.diagram else []

    def picture(self, scene: Scene, style: str, label: str, focus: Sequence[Polyline] = ()) -> Markup:
        """The whole scene if its names can be read at that size, and otherwise the part round `focus`."""
        camera = framing([line.points for line in scene.lines], style)
        if focus and (camera.room < _READABLE_ROOM or camera.scale < _READABLE_SCALE):
            camera = framing(focus, style, whole=camera)
        return svg(scene, camera, label)

    @cached_property
    def _citation(self) -> re.Pattern[str]:
        names = "|".join(map(re.escape, sorted(self.by_rule, key=len, reverse=True)))
        return re.compile(rf"(\[(?:{names})\]|(?<=on )(?:{names})(?= \(|:)|(?<=rule )(?:{names})(?![\w-]))")


def chart(figure: "Figure", label: str) -> Markup:
    return Markup(inline_svg(figure, label))


def _rows_in(table: RuleSource) -> dict[str, str]:
    """Each row of a table of rules, under its headings."""
    lines = table.text.split("\n")
    rows = ((rule.id, rule.document.line(("rules", rule.index)) or 1) for rule in read_source(table).rules)
    return {name: f"{next(filter(None, lines))}\n{lines[line - 1]}" for name, line in rows}


def _rules_in(text: str) -> dict[str, str]:
    try:
        document = parse_document(text, "")
        rules = {rule["id"]: document.line(("rules", index)) for index, rule in enumerate(document.data["rules"])}
    except (InputError, KeyError, TypeError):
        return {}
    lines, texts = text.split("\n"), {}
    for name, first in rules.items():
        own = lines[(first or 1) - 1 :]
        depth = _indent(own[0]) if own[0].lstrip().startswith("-") else _indent(own[0]) - 1
        count = next((n for n, line in enumerate(own[1:], 1) if line.strip() and _indent(line) <= depth), len(own))
        texts[name] = textwrap.dedent("\n".join(own[:count])).rstrip()
    return texts


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
