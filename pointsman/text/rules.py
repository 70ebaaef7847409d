"""What the `rules` commands say, as text."""

from collections.abc import Iterator
from itertools import groupby
from textwrap import wrap

from kb.errors import listed, some
from kb.units import counted
from pointsman.text import Data, table

_PASSES_SHOWN, _IDS_SHOWN = 20, 10
_HANGING: Data = {"subsequent_indent": "    ", "break_on_hyphens": False}


def listing(data: Data, explain: bool) -> Iterator[str]:
    """The user's own rules are always given in full. The first shipped ones are only named, unless `explain`."""
    yield f"{counted(sum(rule['in_force'] for rule in data['rules']), 'rule')} in force on {data['date']}."
    named = [] if explain else [rule for rule in data["rules"] if rule["shipped"]]
    for file, rules in groupby(named, lambda rule: rule["file"]):
        yield from wrap(f"{file}: {some((rule['id'] for rule in rules), _IDS_SHOWN)}", 120, **_HANGING)
    if named:
        yield "Add --explain for every rule as a sentence, with its parameters and source."
    for rule in (rule for rule in data["rules"] if explain or not rule["shipped"]):
        marks = [*["locked"] * rule["locked"], *["not in force"] * (not rule["in_force"])]
        yield ""
        yield f"{rule['id']}  {rule['title']}".rstrip() + (f" ({', '.join(marks)})" if marks else "")
        yield f"  {rule['sentence']}"
        notes = {
            "For": listed(rule["jobs"]),
            "Parameters:": parameters(rule),
            "From": rule["valid_from"],
            "Until": rule["valid_until"],
            "Source:": rule["source"],
            "Owner:": rule["owner"],
            "At": f"{rule['file']}:{rule['line']}",
            "Replaces the rule at": rule["replaces"],
        }
        yield "  " + " ".join(f"{label} {note}." for label, note in notes.items() if note)
    if data["without"]:
        yield from ("", f"Left out: {listed(data['without'])}.")


def parameters(rule: Data) -> str:
    values = {name: v if isinstance(v, str) else f"[{', '.join(v)}]" for name, v in rule["params"].items()}
    return ", ".join(f"{name} {value}" for name, value in values.items())


def fields(data: Data, explain: bool) -> Iterator[str]:
    for job in data["jobs"]:
        yield from (f"Job: {job['job']}", "")
        yield from () if explain else _field_names(job["facts"])
        for fact in job["facts"] if explain else ():
            yield f"{fact['name']}: {fact['meaning']} {reach(fact)}".replace("`", "")
            rows = [(f["name"], type_of(f), f["unit"], f["meaning"].replace("`", "")) for f in fact["fields"]]
            yield from (f"  {line}" for line in table(("Field", "Type", "Unit", "Meaning"), rows))
            yield ""
        if job["measures"]:
            yield f"Rank by: {', '.join(f'{sense} {measure}' for measure, sense in job['measures'].items())}."
        calls = (
            f"Call {solver}" + (f" with {listed(one['name'] for one in settings)}." if settings else ".")
            for solver, settings in job["solvers"].items()
        )
        yield from wrap(" ".join(calls), 120, **_HANGING)
        yield ""
    if not explain:
        yield "Add --explain for each field's type, unit and meaning."


def _field_names(facts: list[Data]) -> list[str]:
    """A fact begins a line, unless all of it fits on the line before."""
    lines: list[str] = []
    for names in (", ".join(field["name"] for field in fact["fields"]) for fact in facts):
        if lines and len(joined := f"{lines[-1]}; {names}") <= 120:
            lines[-1] = joined
        else:
            lines += wrap(names, 120, **_HANGING)
    return lines


def reach(fact: Data) -> str:
    beside = f"Beside it: {listed(f'`{name}`' for name in fact['beside'])}. " if fact["beside"] else ""
    return (
        "Any rule can read it." if fact["always"] else f"{beside}A rule about it can {listed(fact['actions'], 'or')}."
    )


def type_of(field: Data) -> str:
    return listed(field["choices"], "or") or str(field["type"])


def check(data: Data) -> Iterator[str]:
    for problem in data["problems"]:
        place = ":".join(str(part) for part in (problem["file"], problem["line"]) if part)
        yield f"{place + ': ' if place else ''}{problem['severity']}: {problem['cause']}. {problem['remedy']}".rstrip()
    found = f"{counted(data['errors'], 'error')} and {counted(data['warnings'], 'warning')}"
    size = f"{counted(data['rule_count'], 'rule')} in {counted(len(data['files']), 'file')}"
    yield f"{size}: {found if data['problems'] else 'no problems'}."


def test(data: Data, explain: bool) -> Iterator[str]:
    for example in data["examples"]:
        if example["passed"] and (explain or len(data["examples"]) <= _PASSES_SHOWN):
            yield f"pass  {example['title']}"
        elif not example["passed"]:
            yield f"FAIL  {example['title']} ({example['file']}:{example['line']})"
            yield from (f"        {fault}" for fault in example["faults"])
    yield f"{counted(len(data['examples']), 'example')}: {data['passed']} passed, {data['failed']} failed."
    yield f"No example reaches {listed(data['unreached'])}." if data["unreached"] else "Every rule is reached."


def impact(data: Data) -> Iterator[str]:
    yield f"{len(data['changed']):,} of {counted(data['replayed'], 'logged decision')} would change."
    for change in (*data["changed"], *data["undecided"]):
        asked = {key: value for key, value in change["request"].items() if value and not isinstance(value, dict)}
        yield ""
        yield f"Decision {change['id']}: {change['command']}, " + ", ".join(f"{k} {v}" for k, v in asked.items())
        if "error" in change:
            yield from (f"  It could not be decided: {line}" for line in change["error"].splitlines())
            continue
        if change["advice_changed"]:
            yield from (f"  Was: {change['before']['advice']}", f"  Now: {change['after']['advice']}")
        else:
            yield f"  The first choice stays, but {change['differences'][0]['text']}."
        for cause in change["rules"]:
            yield f"  By rule {cause['rule']} ({cause['change']})" + (
                f": {cause['because']}." if cause["because"] else "."
            )
