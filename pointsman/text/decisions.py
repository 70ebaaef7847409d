"""What the text of every decision has, round the job's own part."""

from collections.abc import Callable, Iterable, Iterator

from kb.units import counted
from pointsman.text import CodedRow, Data, Row, table
from pointsman.text.assumptions import assumed, with_names
from pointsman.text.rounding import rounded

JobText = Callable[[Data, bool], Iterable[str]]


def decision(data: Data, job_text: JobText, explain: bool) -> Iterator[str]:
    lines = [line if isinstance(line, Row) else rounded(line) for line in job_text(data, explain)]
    if deciding := dict.fromkeys(rounded(one["text"]) for one in data["explanation"].get("decisive", ())):
        lines[1:1] = deciding  # straight after the headline
    lines += [*assumed(data, None), *_reasoning(data["explanation"])] if explain else assumed(data)
    names = data["explanation"].get("names", {})
    yield from (line if isinstance(line, CodedRow) else with_names(line, names) for line in lines)
    logged = f"Logged as decision {data['decision']}. " if data["decision"] else ""
    yield from ("", logged + ("" if explain else "Add --explain for the whole reasoning. ") + data["notice"])


def _reasoning(explanation: Data) -> Iterator[str]:
    fired = [one for top in explanation["fired"] for one in (top, *top.get("rests_on", ()))]
    rows = dict.fromkeys((one["rule"], one["action"], one["because"]) for one in fired)
    yield from ("", *table(("Rule", "Did", "Because"), [*rows]))
    if explanation["calls"] and "tree" not in explanation:  # a tree has shown them already
        calls = [(c["rule"], c["solver"], c["status"], counted(c["work"], "step")) for c in explanation["calls"]]
        yield from ("", *table(("Rule", "Called", "Result", "Work"), calls))
