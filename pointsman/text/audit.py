"""The audit log as text."""

from collections.abc import Iterator

from kb.units import counted
from pointsman.jobs import JOBS
from pointsman.text import Data, table
from pointsman.text.decisions import decision


def decisions(data: Data) -> Iterator[str]:
    if not data["decisions"]:
        yield f"{data['log']} holds no such decision."
        return
    rows = [
        (
            row["id"],
            row["time"].replace("T", " ").removesuffix("+00:00"),
            row["user"],
            row["command"],
            row["status"],
            str(row["taken"][-1]["option"]) if row["taken"] else "",
            row["summary"],
        )
        for row in data["decisions"]
    ]
    yield from table(("Id", "Time (UTC)", "User", "Command", "Status", "Taken", "Summary"), rows)


def record(data: Data, explain: bool) -> Iterator[str]:
    if not data["intact"]:
        yield f"Record {data['id']} was edited after it was written: it no longer matches its hash."
        yield "--json shows what it now holds."
        return
    rules = data["inputs"]["rules"]
    own = [source["name"] for source in rules["sources"] if not source["shipped"]]
    choices = [
        *(f"without {name}" for name in rules["without"]),
        *(f"{name}={value}" for name, value in (rules["params"] | rules.get("attributes", {})).items()),
    ]
    yield f"Decision {data['id']}, asked by {data['user']} at {data['time']} of Pointsman {data['version']}"
    yield "Request: " + ", ".join(f"{key} {value}" for key, value in data["request"].items() if value)
    yield f"Rules as of {rules['date']}: " + ", ".join(["the shipped ones", *own, *choices])
    yield f"Hash: {data['hash']}"
    yield from map(_taken, data["taken"])
    yield from ("", *decision(data, JOBS[data["command"]].text(), explain))


def taken(data: Data) -> Iterator[str]:
    yield f"Decision {data['decision']}. {_taken(data)}"


def _taken(note: Data) -> str:
    option = f"option {note['option']}" if isinstance(note["option"], int) else note["option"]
    why = f" Why: {note['why']}" if note["why"] else ""
    return f"Taken: {option}, says {note['user']} at {note['time']} (record {note['record']}).{why}"


def replay(data: Data) -> Iterator[str]:
    if not data["same"]:
        verdict = "the answer differs"
    else:
        verdict = "the answer is the same" + ("" if data["same_reasons"] else ", and its reasons read differently")
    yield f"Decision {data['decision']} was decided again: {verdict}."
    yield from (correction["text"] for correction in data["corrections"])
    yield from (f"  {difference['text']}." for difference in data["differences"])
    if data["logged_version"] != data["version"]:
        yield f"It was logged by Pointsman {data['logged_version']}, and this is {data['version']}."
    if not data["intact"]:
        yield "The record was edited after it was written: it no longer matches its hash."


def verification(data: Data) -> Iterator[str]:
    yield data["text"]
    if data["ok"]:
        yield f"Head: {data['head']}"
        yield "Keep that somewhere else. `audit verify --head HASH` then shows that nothing up to it was cut off."
    elif data["records"]:
        yield f"The chain holds as far as record {data['records']}, whose hash is {data['head']}."


def exported(data: Data) -> Iterator[str]:
    yield f"Wrote {counted(data['exported'], 'decision')} to {data['output']}."
