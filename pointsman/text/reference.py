"""The manual's reference of rules and facts, made from their definitions. `make docs` writes it."""

from collections.abc import Iterable, Iterator, Sequence

from kb.units import figure
from pointsman.authoring.listing import rules_fields, rules_list
from pointsman.text import Data
from pointsman.text.rules import parameters, reach, type_of


def reference() -> str:
    jobs, rules = rules_fields()["jobs"], rules_list()["rules"]
    lines = [
        "# Reference: shipped rules and facts",
        "",
        "`make docs` makes this page from what `pointsman rules list` and `pointsman rules fields` show.",
        "[Rules](rules.md) explains the language. A rule with no source is model-written.",
        "",
        f"Jobs: {', '.join(f'[{name}](#{name})' for name in (job['job'] for job in jobs))}.",
    ]
    described: dict[str, str] = {}
    for job in jobs:
        lines += _job(job, [rule for rule in rules if job["job"] in rule["jobs"]], described)
    return "\n".join(lines) + "\n"


def _job(job: Data, rules: list[Data], described: dict[str, str]) -> Iterator[str]:
    name = job["job"]
    yield from ("", f"## {name}", "", f"### Rules for {name}")
    rows: list[Sequence[str]] = [
        (r["id"], r["title"], r["action"] + ", locked" * r["locked"], parameters(r), r["source"])
        for r in rules
        if described.setdefault(r["id"], name) == name
    ]
    yield from _table(("Rule", "Says", "Does", "Parameters", "Source"), rows)
    if shared := [rule["id"] for rule in rules if described[rule["id"]] != name]:
        yield from ("", f"And, as above: {', '.join(shared)}.")
    yield from ("", f"### Facts in {name}")
    for fact in job["facts"]:
        yield from ("", f"**{fact['name']}.** {fact['meaning']} {reach(fact)}")
        if (first := described.setdefault(repr(fact["fields"]), name)) != name:
            yield f"Its fields are those in [{first}](#facts-in-{first})."
        else:
            rows = [(f"`{f['name']}`", type_of(f), f["unit"], f["meaning"]) for f in fact["fields"]]
            yield from _table(("Field", "Type", "Unit", "Meaning"), rows)
    if job["measures"]:
        measures = ", ".join(f"`{sense}: {measure}`" for measure, sense in job["measures"].items())
        yield from ("", f"A rule can rank by {measures}.")
    if job["solvers"]:
        yield from ("", f"### Solvers in {name}")
        rows = [
            (f"`{solver}`" if not n else "", f"`{one['name']}`" if one else "", _range(one), one.get("meaning", ""))
            for solver, settings in job["solvers"].items()
            for n, one in enumerate(settings or [{}])
        ]
        yield from _table(("Solver", "Setting", "Values", "Meaning"), rows)


def _range(setting: Data) -> str:
    if "least" not in setting:
        return type_of(setting) if setting else ""
    most = setting["most"]
    return f"{figure(setting['least'])} " + ("or more" if most is None or most >= 1e12 else f"to {figure(most)}")


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    yield from ("", f"| {' | '.join(headings)} |", "|" + "---|" * len(headings))
    yield from (f"| {' | '.join(cell.replace('|', '/') for cell in row)} |" for row in rows)


if __name__ == "__main__":
    print(reference(), end="")
