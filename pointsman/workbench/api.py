"""The HTTP API. It gives the same JSON as the command line."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from kb.formats.files import read_bytes
from pointsman.jobs import JOBS
from pointsman.workbench.answers import MOST_WAIT_S, arguments_of, body_of, report, work
from pointsman.workbench.folder import SITE_FILE, Folder, version

PREFIX = "/api/v1"

# The commands that decide nothing: each route, and the public function behind it.
TOOLS = {
    **{name: name for name in ("tracks", "table", "book", "run", "scenario")},
    "check": "check_layout",
    "import/layout": "import_layout",
    "import/timetable": "import_timetable",
    **{f"rules/{name}": f"rules_{name}" for name in ("list", "fields", "check", "test", "impact", "why")},
}


class Problem(BaseModel):
    """One thing that is wrong with a request."""

    cause: str
    remedy: str
    file: str | None
    line: int | None


class Refused(BaseModel):
    """The body of a refusal."""

    error: str
    problems: list[Problem]


class Working(BaseModel):
    """The body of a task that is still running."""

    task: str
    elapsed_s: float
    progress: dict[str, Any] | None


router = APIRouter(prefix=PREFIX, responses={"4XX": {"model": Refused, "description": "The cause and its remedy."}})
_MAY_TAKE_LONG: dict[int | str, dict[str, Any]] = {
    202: {"model": Working, "description": "With `Prefer: respond-async, wait=S`: it is not done after S seconds."}
}


def _body(**kinds: str | list[str]) -> dict[str, Any]:
    schema = {"type": "object", "properties": {name: {"type": kind} for name, kind in kinds.items()}}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _calling(function: str, name: str) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return await work(request, function, name=name, given=await arguments_of(request))

    return endpoint


for _command in JOBS:
    router.post(f"/{_command}", tags=["deciding"], operation_id=_command, responses=_MAY_TAKE_LONG)(
        _calling("calls.decide", _command)
    )
for _path, _name in TOOLS.items():
    router.post(f"/{_path}", tags=["tools"], operation_id=_name, responses=_MAY_TAKE_LONG)(
        _calling("calls.tool", _name)
    )


@router.get("/tasks/{task}", tags=["tasks"], responses=_MAY_TAKE_LONG)
async def show_task(request: Request, task: str, wait: Annotated[float, Query(ge=0, le=MOST_WAIT_S)] = 0) -> Response:
    """Its progress, or its answer once it has one. It waits up to `wait` seconds for that."""
    await (found := request.app.state.tasks.find(task)).wait(wait)
    return report(found)


@router.delete("/tasks/{task}", tags=["tasks"])
async def cancel_task(request: Request, task: str) -> Response:
    """Stop it. A job that has a plan by then answers with it, and any other with 410."""
    (found := request.app.state.tasks.find(task)).cancel()
    await found.wait(None)
    return report(found)


@router.get("/files", tags=["files"])
async def list_files(request: Request) -> Response:
    """The data files in the folder, each with its kind."""
    return await work(request, "calls.files")


@router.get("/files/{name:path}", tags=["files"], response_class=Response)
def read_file(request: Request, name: str) -> Response:
    """A file as it is, with its version in ETag."""
    path = _folder(request).existing(name)
    content = read_bytes(path)
    headers = {"etag": f'"{version(content)}"', **_download(path.name)}
    return Response(content, headers=headers, media_type="application/octet-stream")


@router.put("/files/{name:path}", tags=["files"], openapi_extra={"requestBody": {"content": {"*/*": {}}}})
async def save_file(request: Request, name: str, if_match: Annotated[str | None, Header()] = None) -> Response:
    """Save the body as a new file. To replace one, give its version in If-Match, or `*` for whatever it holds."""
    content, replacing = await body_of(request), if_match and if_match.strip('"')
    saved = await asyncio.to_thread(_folder(request).save, name, content, replacing)
    if (_folder(request).root / SITE_FILE).exists():  # a file with faults binds nothing, and so is not logged
        await work(request, "calls.note_rules", at_once=True)
    return JSONResponse({"name": name, "version": saved}, 200 if replacing else 201, {"etag": f'"{saved}"'})


@router.get("/changes", tags=["files"])
def list_stamps(request: Request) -> Response:
    """For each file, a text that changes whenever the file does. It is cheap enough to ask for every few seconds."""
    return JSONResponse(_folder(request).stamps())


@router.get("/in-force", tags=["folder"])
async def show_in_force(request: Request) -> Response:
    """The rules that bind every request, with the `version` of pointsman.yaml."""
    return await work(request, "calls.in_force")


@router.post(
    "/in-force",
    tags=["folder"],
    openapi_extra=_body(rules="array", without="array", params="object", set="object", version="string"),
)
async def change_in_force(request: Request) -> Response:
    """Put rules in force, and log that. `version` must be the one that is replaced, or `*` for any."""
    return await work(request, "calls.change_in_force", given=await arguments_of(request))


@router.get("/state", tags=["folder"])
async def show_state(request: Request, layout: str) -> Response:
    """A layout's state. It holds for each `shunt`, `marshal` and `reroute` that gives none of its own."""
    return await work(request, "calls.state", layout=layout)


@router.post(
    "/state", tags=["folder"], openapi_extra=_body(layout="string", before="object", after="object", force="boolean")
)
async def change_state(request: Request) -> Response:
    """Make the changes that lead from the state `before` to the one `after`. Other people's changes are kept."""
    return await work(request, "calls.change_state", given=await arguments_of(request))


@router.get("/audit", tags=["audit"])
async def audit_list(
    request: Request,
    since: str | None = None,
    until: str | None = None,
    command: str | None = None,
    rule: str | None = None,
    track: str | None = None,
    user: str | None = None,
    station: str | None = None,
    text: str | None = None,
    last: Annotated[int | None, Query(ge=0)] = None,
) -> Response:
    """The logged decisions that fit, oldest first."""
    filters = {"since": since, "until": until, "command": command, "rule": rule, "track": track, "last": last}
    filters |= {"user": user, "station": station, "text": text}
    return await work(request, "calls.audit_list", filters=filters)


@router.get("/audit/verify", tags=["audit"])
async def audit_verify(request: Request, head: str | None = None) -> Response:
    """Check the chain of records."""
    return await work(request, "calls.audit_verify", head=head)


@router.get("/audit/export", tags=["audit"], response_class=Response)
async def audit_export(request: Request, form: Literal["csv", "jsonl"] = "jsonl") -> Response:
    """The decisions that fit the filters of `audit`, as `audit export` writes them."""
    filters = {name: value for name, value in request.query_params.items() if name != "form"}
    return _as_file(await work(request, "calls.audit_export", form=form, filters=filters, at_once=True), f"log.{form}")


@router.get("/audit/{decision}", tags=["audit"])
async def audit_show(request: Request, decision: str) -> Response:
    """One decision, with all that it was made from."""
    return await work(request, "calls.audit_show", decision=decision)


@router.get("/audit/{decision}/report", tags=["audit"], response_class=Response)
async def audit_report(request: Request, decision: str) -> Response:
    """The page that `--html` writes."""
    answer = await work(request, "calls.audit_report", decision=decision, at_once=True)
    return _as_file(answer, f"decision-{decision}.html", "text/html")


@router.post("/audit/{decision}/replay", tags=["audit"], responses=_MAY_TAKE_LONG)
async def audit_replay(request: Request, decision: str) -> Response:
    """Decide again from the log alone."""
    return await work(request, "calls.audit_replay", decision=decision)


@router.post(
    "/audit/{decision}/take",
    tags=["audit"],
    openapi_extra=_body(option=["integer", "string"], why="string"),
)
async def audit_take(request: Request, decision: str) -> Response:
    """Record which option was really taken, and why."""
    return await work(request, "calls.audit_take", decision=decision, given=await arguments_of(request))


@router.get("/openapi.json", include_in_schema=False)
async def openapi(request: Request) -> Response:
    """The jobs' signatures are read by a worker, so that the server itself never loads a solver."""
    names = {f"{PREFIX}/{path}": name for path, name in ({command: command for command in JOBS} | TOOLS).items()}
    answer = await work(request, "calls.schemas", names=names, at_once=True)
    if answer.status_code != 200:
        return answer
    description = request.app.openapi()
    for path, operation in json.loads(bytes(answer.body)).items():
        description["paths"][path]["post"] |= operation
    return JSONResponse(description)


def _folder(request: Request) -> Folder:
    return Folder(request.app.state.settings.folder)


def _as_file(answer: Response, name: str, kind: str = "application/octet-stream") -> Response:
    """A worker's text, to be downloaded."""
    if answer.status_code != 200:
        return answer
    return Response(json.loads(bytes(answer.body)).encode(errors="replace"), headers=_download(name), media_type=kind)


def _download(name: str) -> dict[str, str]:
    return {"content-disposition": f"attachment; filename*=UTF-8''{quote(name, errors='replace')}"}
