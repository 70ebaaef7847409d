"""Advice as text."""

from collections.abc import Iterator

from kb.errors import listed
from kb.units import counted, span
from pointsman.text import Data, table
from pointsman.text.rounding import rounded

_IN_VAIN_SHOWN = 3
_LEFT = {
    "incidents": "lost to the incidents themselves",
    "trains": "of waiting for other trains",
    "running": "of running time on the ways that are taken",
}


def advise(data: Data, explain: bool) -> Iterator[str]:
    yield from data["explanation"]["summary"]
    if actions := data["actions"]:
        rows = [[one["at"] or "-", one["train"], rounded(_worth(one)), one["text"]] for one in actions]
        yield from ("", *table(["By", "Train", "Worth", "Action"], rows))
        yield "An action is worth what would be lost if it alone were left out."
        yield from (f"{one['text']} {one['worth_why']}" for one in actions if one.get("worth_why"))
        yield from (f"{one['train']} runs over {listed(one['via'])}." for one in actions if explain and one["via"])
        left = [f"{span(s)} {_LEFT[key]}" for key, s in data.get("left_s", {}).items() if s >= 1]
        yield from [f"What is left: {listed(left)}."] * bool(left)
        yield from ("", "Why:", *dict.fromkeys(f"  {one['why'].partition(', since ')[0]}." for one in actions))
    else:
        for root in (root for root in data["explanation"]["tree"] if root["kind"] == "incident"):
            yield root["text"]
            yield from (
                f"  {text}." for text in list(dict.fromkeys(_in_vain(root)))[: 0 if explain else _IN_VAIN_SHOWN]
            )
    if data["plans"][1:]:
        yield from ("", f"The best of {data['plans_tried']:,} plans that were simulated:")
        yield from (_plan(plan) for plan in data["plans"] if explain or plan["rank"] <= 2 or not plan["actions"])
    if explain and (roots := data["explanation"]["tree"]):
        yield from ("", "How it was found:", *(line for root in roots for line in _lines(root, "")))


def _in_vain(node: Data) -> Iterator[str]:
    """Each goal for which nothing was found, with what stood in the way."""
    for child in node["children"]:
        results = (result for call in child["children"] for result in call["children"] if child["kind"] == "rule")
        for met in filter(None, (result["text"].partition("nothing: ")[2] for result in results)):
            yield f"{node['text'].removesuffix('.')}: {met}"
        yield from _in_vain(child) if child["kind"] == "goal" else ()


def _plan(plan: Data) -> str:
    late = span(plan["call_delay_s" if "call_delay_s" in plan else "delay_s"])  # older logs count only the last calls
    delay = f"{counted(plan['stranded'], 'train')} stranded" if plan["stranded"] else f"{late} late"
    return f"{plan['rank']}. {delay}. {plan['text']}" + (f" {plan['why']}" if plan["rank"] > 1 else "")


def _worth(action: Data) -> str:
    """What would be lost if this action alone were left out."""
    if action["worth_s"] is None:
        return "?"
    if action["frees_trains"] > 0:
        return counted(action["frees_trains"], "train")
    if action["saves_calls"] > 0:
        return counted(action["saves_calls"], "call")
    worth_s = action["worth_calls_s" if "worth_calls_s" in action else "worth_s"]
    if worth_s <= -0.5 and action["worth_weighted_s"] >= 0:
        return f"{span(action['worth_weighted_s'])} weighted"
    return ("-" if worth_s <= -0.5 else "") + span(abs(worth_s))


def _lines(node: Data, indent: str) -> Iterator[str]:
    """One node of the tree, and those below it. A rule, its call and the call's result share one line."""
    text, children = node["text"], node["children"]
    if node["kind"] == "rule":
        [call] = children
        [result] = call["children"]
        text, children = f"{text.partition(', since ')[0]} > {call['solver']} > {result['text']}", result["children"]
    yield indent + text
    for child in children:
        yield from _lines(child, f"{indent}  ")
