"""The rules in force in a workbench's folder (`site/1`)."""

from typing import Any, Literal

from kb.model.record import Name, Names, Record

SITE_FORMAT = "site/1"


class RulesInForce(Record):
    """What `pointsman.yaml` lays over the shipped rules, for every browser and every request."""

    format: Literal["site/1"]
    rules: Names = ()  # files or folders
    without: Names = ()
    params: dict[Name, Any] = {}
    set: dict[Name, Any] = {}  # attributes
