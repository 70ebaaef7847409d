"""The audit log as text."""

from collections.abc import Iterator

from pointsman.text import Data, decision, table


def decisions(data: Data) -> Iterator[str]:
    keys = ("id", "time", "user", "command", "status", "summary")
    if not data["decisions"]:
        yield f"{data['log']} holds no decisions."
    else:
        yield from table([key.capitalize() for key in keys], [[row[key] for key in keys] for row in data["decisions"]])


def record(data: Data) -> Iterator[str]:
    yield f"Decision {data['id']}, asked by {data['user']} at {data['time']} of Pointsman {data['version']}"
    yield "Request: " + ", ".join(f"{key} {value}" for key, value in data["request"].items() if value)
    yield "Rules: " + ", ".join(source["name"] for source in data["inputs"]["rules"]["sources"])
    yield from ("", *decision(data), "")
    yield from table(
        ("Rule", "Did", "Because"),
        [(f["rule"], f["action"], f["because"]) for f in data["explanation"]["fired"]],
    )
