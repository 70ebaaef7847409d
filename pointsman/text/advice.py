"""Advice as text."""

from collections.abc import Iterator

from kb.units import counted, span
from pointsman.text import Data, table

_LINES_SHOWN = 60


def advise(data: Data) -> Iterator[str]:
    yield from data["explanation"]["summary"]
    if data["actions"]:
        rows = [[one["at"] or "-", one["train"], one["where"], _worth(one), one["text"]] for one in data["actions"]]
        yield from ("", *table(["By", "Train", "Where", "Worth", "Action"], rows))
    if data["plans"][1:]:
        yield from ("", f"The best of {data['plans_tried']:,} plans that were simulated:")
        for plan in data["plans"]:
            delay = (
                f"{counted(plan['stranded'], 'train')} stranded"
                if plan["stranded"]
                else f"{span(plan['delay_s'])} late"
            )
            yield f"{plan['rank']}. {delay}. {plan['text']}" + (f" {plan['why']}" if plan["rank"] > 1 else "")
    roots = data["explanation"]["tree"]
    lines = whole = [line for root in roots for line in _lines(root, "", everything=True)]
    if len(whole) > _LINES_SHOWN and data["actions"]:
        lines = [line for root in roots for line in _lines(root, "", everything=False)]
    if lines:
        yield from ("", "How it was found:", *lines[:_LINES_SHOWN])
    if more := len(whole) - len(lines[:_LINES_SHOWN]):
        yield f"--json has the other {more:,} lines of this."


def _worth(action: Data) -> str:
    """What is lost if this action alone is left out."""
    if action["worth_s"] is None:
        return "?"
    if action["frees_trains"] > 0:
        return counted(action["frees_trains"], "train")
    if action["saves_calls"] > 0:
        return counted(action["saves_calls"], "call")
    return ("-" if action["worth_s"] <= -0.5 else "") + span(abs(action["worth_s"]))


def _lines(node: Data, indent: str, *, everything: bool) -> Iterator[str]:
    """A rule shares its line with its call and the result of that."""
    text, children = node["text"], node["children"]
    if node["kind"] == "rule":
        [call] = children
        [result] = call["children"]
        text, children = f"{text.partition(', since ')[0]} > {call['solver']} > {result['text']}", result["children"]
    yield indent + text
    for child in children:
        if everything or child["helped"] or child["kind"] == "rule":
            yield from _lines(child, f"{indent}  ", everything=everything)
