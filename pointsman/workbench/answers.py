"""From a request to its answer: reading the body within its limit, and waiting for the work."""

import json
import re
from typing import Any
from urllib.parse import unquote

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from kb.units import figure
from pointsman.workbench.replies import Reply, RequestError
from pointsman.workbench.tasks import Task, Tasks

MOST_WAIT_S = 30
MAX_NAME = 80

_MOST_DEPTH = 50
_NOTES_SHOWN = 10


async def body_of(request: Request) -> bytes:
    most_mb = request.app.state.settings.upload_mb
    too_large = RequestError(
        413, f"The request is over the limit of {figure(most_mb)} MB", "Raise it with --upload-mb."
    )
    stated = request.headers.get("content-length", "")
    if stated.isdecimal() and float(stated) > most_mb * 1e6:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most_mb * 1e6:
                raise too_large
    except ClientDisconnect:
        raise RequestError(400, "The request was cut off", "Send it again.") from None
    return bytes(body)


async def arguments_of(request: Request) -> dict[str, Any]:
    """The JSON object in the body."""
    body = await body_of(request)
    if body and request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise RequestError(415, "The body is not marked as JSON", "Send 'Content-Type: application/json'.")
    try:
        data = json.loads(body or b"{}", object_pairs_hook=_each_key_once)
        _check(data, 0)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise RequestError(400, f"The body cannot be read as JSON ({cause})", "Send one object, in UTF-8.") from None
    if not isinstance(data, dict):
        raise RequestError(400, "The body is not a JSON object", 'Send the arguments as {"name": value}.')
    return data


async def work(request: Request, function: str, *, at_once: bool = False, **arguments: Any) -> Response:
    """Have a worker call `function`. With `Prefer: respond-async`, work that outlasts `wait` becomes a task."""
    tasks: Tasks = request.app.state.tasks
    prefer = "" if at_once else request.headers.get("prefer", "")
    task = tasks.start(function, arguments, _user_of(request))
    wait = re.search(r"wait=(\d{1,6}(?:\.\d{1,6})?)", prefer)
    await task.wait(min(float(wait[1]) if wait else 0, MOST_WAIT_S) if "respond-async" in prefer else None)
    if task.reply:
        tasks.forget(task)
    return report(task)


def report(task: Task) -> Response:
    if task.reply:
        return respond(task.reply)
    state = {"task": task.id, "elapsed_s": round(task.elapsed_s, 1), "progress": task.progress}
    return JSONResponse(state, 202, {"location": f"/api/v1/tasks/{task.id}"})


def respond(reply: Reply) -> Response:
    notes = [note[:300] for note in reply.notes[:_NOTES_SHOWN]]
    headers = {"pointsman-notes": json.dumps(notes)} if notes else {}
    if reply.status == 401:
        headers["www-authenticate"] = "Bearer"
    return Response(reply.body, reply.status, headers, "application/json")


def _user_of(request: Request) -> str | None:
    """The name that a client gives for the log, percent-encoded."""
    if (given := request.headers.get("pointsman-user")) is None:
        return None
    name = " ".join(unquote(given).split())
    if len(name) > MAX_NAME or not name.isprintable():
        raise RequestError(422, "Pointsman-User cannot be a name", f"Keep to the limit of {MAX_NAME} ordinary letters.")
    return name


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"the key '{key}' is repeated")
        data[key] = value
    return data


def _check(value: Any, depth: int) -> None:
    """Python reads more than JSON allows: NaN, numbers past a float, and halves of characters."""
    if depth > _MOST_DEPTH:
        raise RecursionError
    if isinstance(value, dict | list):
        for item in (*value, *value.values()) if isinstance(value, dict) else value:
            _check(item, depth + 1)
    elif isinstance(value, str):
        value.encode()
    elif isinstance(value, int | float) and not abs(value) < 1e300:
        raise ValueError("a number is not finite")
