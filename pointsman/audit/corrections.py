"""Why a decision that an earlier version logged is now decided differently."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kb.language.rulebook import Rulebook, load_rules
from pointsman.audit.answers import Difference
from pointsman.audit.logged_rules import locked_since

Data = Mapping[str, Any]


def corrections(record: Data, answer: Data, differences: Sequence[Difference]) -> Iterator[dict[str, str | None]]:
    """Each new `rule` or method that accounts for the differences, with a `text`."""
    new = {rule.id for rule in locked_since(Rulebook.from_data(record["inputs"]["rules"]))}
    bans = {one["rule"]: one["because"] for one in answer["explanation"]["fired"] if one["rule"] in new}
    for rule, because in bans.items():
        yield {"rule": rule, "text": f"The logged answer was not safe. The new rule {rule} finds that {because}."}
    if not bans and record["command"] in ("insert", "slots") and _is_timed_by_stock(record["inputs"]):
        text = "Stock now loses time in stopping to wait, and with no line speeds is no faster than the other trains."
        yield {"rule": None, "text": text}
        return
    if bans or "decisive" in record["explanation"]:
        return
    if widened := list(_of_wider_rules(record, answer)):
        yield from widened
        return
    if record["command"] in ("simulate", "advise"):
        yield from _of_traffic(record, differences)
    if record["command"] != "shunt" or "assumptions" in record["explanation"]:
        return
    if all(one.path.endswith("duration_s") for one in differences):
        yield {"rule": None, "text": "Shunting times now keep to speed limits that are below the shunting speed."}
    else:
        text = "A reversal is now judged on every track that it stands on, and a ban on one place finds another."
        yield {"rule": None, "text": text}


def _is_timed_by_stock(inputs: Data) -> bool:
    """Only in a record from before STOP-COST."""
    types = (kind for name in ("timetable", "requests") for kind in inputs.get(name, {}).get("types", {}).values())
    known = {rule.id for rule in Rulebook.from_data(inputs["rules"]).rules}
    return "STOP-COST" not in known and any("stock" in kind for kind in types)


def _of_traffic(record: Data, differences: Sequence[Difference]) -> Iterator[dict[str, str | None]]:
    scenario = record["inputs"]["scenario"]
    tracks = scenario["layout"]["tracks"].values()
    if all("playback.signals" in one.path for one in differences):
        yield {"rule": None, "text": "Signals now show caution from the braking distance on."}
    elif any("coasting" in track.get("tags", ()) for track in tracks):
        yield {"rule": None, "text": "A train now has no power at all in a section that has none, however slow it is."}
    elif record["command"] == "advise":
        yield {"rule": None, "text": "The dispatching solver now chooses every train's way and order together."}
    elif scenario.get("orders") or any("hold" in incident for incident in scenario.get("incidents", ())):
        yield {"rule": None, "text": "A train no longer gives way to one that a hold or an order keeps back."}


def _of_wider_rules(record: Data, answer: Data) -> Iterator[dict[str, str | None]]:
    """The rules that now decide, and that were silent then or saw only a part of the consist."""
    explanation = answer["explanation"]
    fired_then = {one["rule"] for one in record["explanation"]["fired"]}
    on_reversals = {
        one["rule"] for one in explanation["fired"] if one["subject"] == "reversal" and one["action"] != "warn"
    } - load_rules().locked
    deciding = (one["rule"] for one in explanation["decisive"] if not one["failure"])
    for rule in dict.fromkeys([*deciding, *sorted(on_reversals)]):
        if rule in on_reversals:
            yield {"rule": rule, "text": f"Rule {rule} now holds on every track that the consist reverses on."}
        elif rule not in fired_then and record["command"] != "shunt":
            yield {"rule": rule, "text": f"Rule {rule} did not bind in {record['command']} then, and does now."}
