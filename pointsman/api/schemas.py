"""JSON Schemas of our files, made from the models that read them."""

import json
from importlib import import_module
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from kb.errors import refuse, suggest
from kb.facts import DOMAINS
from kb.formats.files import PathLike, write_text
from kb.language.attributes import default_alone
from kb.language.rule import condition_lines
from kb.language.vocabulary import TIMINGS
from kb.model.record import one_or_many, seconds_of
from kb.units import CLOCK
from pointsman.jobs import JOBS

_MODELS = {
    "rules": "kb.language.rule.RuleFile",
    "layout": "kb.model.layout.Layout",
    "state": "kb.model.state.State",
    "timetable": "kb.model.timetable.Timetable",
    "requests": "kb.model.requests.Requests",
    "scenario": "kb.model.scenario.Scenario",
}
_SCALAR = {"type": ["string", "number", "boolean"]}  # we read 54 and true as typed, and an editor does not


def schema(kind: str, output: PathLike | None = None) -> dict[str, Any]:
    """The JSON Schema of one of our files, with which an editor can complete and check it.

    Args:
        kind: `rules`, `layout`, `state`, `timetable`, `requests` or `scenario`.
        output: A file to write it to.

    Raises:
        InputError: There is no such kind of file, or the output cannot be written.

    Example:
        >>> import pointsman
        >>> pointsman.schema("layout")["title"]
        'Pointsman layout file'
    """
    if (kind := kind.partition("/")[0]) not in _MODELS:
        raise refuse(f"There is no kind of file '{kind}'", suggest(kind, _MODELS))
    module, _, name = _MODELS[kind].rpartition(".")
    made: dict[str, Any] = getattr(import_module(module), name).model_json_schema(schema_generator=_AsTyped)
    if kind == "rules":
        _describe_rules(made["$defs"])
    if rake := made.get("$defs", {}).get("Vehicles"):  # its wagons give it its length
        rake["anyOf"] = [{"required": [key]} for key in (*rake.pop("required"), "wagons")]
    if kind == "timetable":
        made["properties"]["other_days"] = made["properties"]["trains"]
    if kind == "scenario":  # the model is what a file comes to, once the files that it names are read in
        parts = made["properties"]
        parts["layout"] = {"anyOf": [parts["layout"], {"type": "string"}]}
        stock = parts["stock"]["anyOf"][0]
        stock["additionalProperties"] = {"anyOf": [stock["additionalProperties"], {"required": ["file"]}]}
    made = {"$schema": _AsTyped.schema_dialect, **made, "title": f"Pointsman {kind} file"}
    if output is not None:
        write_text(output, json.dumps(made, indent=2, ensure_ascii=False) + "\n")
    return made


class _AsTyped(GenerateJsonSchema):
    """Allows what our readers allow: a name without quotes, one item for a list, and a key left blank."""

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return dict(_SCALAR)

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        made = super().default_schema(schema)
        default = {"default": made.pop("default")} if "default" in made else {}
        choices = made.pop("anyOf") if made.keys() == {"anyOf"} else [made]
        return {"anyOf": [*(one for one in choices if one != {"type": "null"}), {"type": "null"}], **default}

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        function, inner = schema["function"]["function"], super().function_before_schema(schema)
        if function is seconds_of:  # YAML 1.1 reads 13:46 as a number
            return {"type": ["string", "integer"], "pattern": f"^{CLOCK.pattern}$"}
        if function in (one_or_many, condition_lines):
            return {"anyOf": [inner, _SCALAR]}
        return {"anyOf": [inner, _SCALAR, {"type": "array"}]} if function is default_alone else inner

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _describe_rules(definitions: dict[str, Any]) -> None:
    """Add to the schema what the rule language checks for itself, since the models allow anything there."""
    measures = {"enum": sorted({measure for domain in DOMAINS.values() for measure in domain.measures})}
    solvers = {"enum": sorted({solver for domain in DOMAINS.values() for solver in domain.solvers})}
    actions = {
        **dict.fromkeys(("penalty", *TIMINGS), _SCALAR),
        "conclude": {"type": ["string", "object"]},
        "rank": _keys({"order": _SCALAR, "least": measures, "most": measures, "cap": _SCALAR}, required=["order"]),
        "call": {"anyOf": [solvers, {"type": "object", "properties": {"solver": solvers}, "required": ["solver"]}]},
    }
    jobs = {"enum": list(DOMAINS)}
    rule = definitions["RuleText"]["properties"]
    rule["then"] = {"anyOf": [{"enum": ["forbid", "warn", "allow"]}, _keys(actions, minProperties=1, maxProperties=1)]}
    rule["for"] = {"anyOf": [jobs, {"type": "array", "items": jobs}]}
    rule["when"]["examples"] = sorted(
        {f"{fact}.{name}" for domain in DOMAINS.values() for fact, fields in domain.types().items() for name in fields}
    )
    definitions["Example"]["properties"] |= {command: {"type": "object"} for command in JOBS}
    definitions["Example"]["additionalProperties"] = False


def _keys(properties: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False, **more}
