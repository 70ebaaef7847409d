"""Why a decision that an earlier version logged is now decided differently."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kb.language.rulebook import Rulebook
from pointsman.audit.answers import Difference
from pointsman.audit.logged_rules import locked_since

Data = Mapping[str, Any]


def corrections(record: Data, answer: Data, differences: Sequence[Difference]) -> Iterator[dict[str, str | None]]:
    """Each new `rule` or method that accounts for the differences, with a `text`."""
    new = {rule.id for rule in locked_since(Rulebook.from_data(record["inputs"]["rules"]))}
    bans = {one["rule"]: one["because"] for one in answer["explanation"]["fired"] if one["rule"] in new}
    for rule, because in bans.items():
        yield {"rule": rule, "text": f"The logged answer was not safe. The new rule {rule} finds that {because}."}
    if bans or record["command"] != "shunt" or "assumptions" in record["explanation"]:
        return
    if all(one.path.endswith("duration_s") for one in differences):
        yield {"rule": None, "text": "Shunting times now keep to speed limits that are below the shunting speed."}
    elif record["inputs"]["layout"].get("reverse_at") == "anywhere":
        text = "Where to draw up is now a choice: a ban or a penalty on one place finds the route by another."
        yield {"rule": None, "text": text}
