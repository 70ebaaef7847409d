"""The web application: the API, the page, and the routes that serve the page alone."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from kb.errors import PointsmanError
from pointsman import reports
from pointsman.jobs import JOBS
from pointsman.reports.rendering import render
from pointsman.version import __version__
from pointsman.workbench import api
from pointsman.workbench.answers import arguments_of, respond, work
from pointsman.workbench.guard import RequestGuard
from pointsman.workbench.replies import Reply, RequestError
from pointsman.workbench.settings import ServerSettings
from pointsman.workbench.tasks import Tasks

_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}
_page = APIRouter(include_in_schema=False)


class _Assets(StaticFiles):
    """Scripts and styles, each with its own type. Windows may call .js plain text, and a browser then refuses it."""

    def file_response(self, full_path: str | os.PathLike[str], *arguments: Any, **keywords: Any) -> Response:
        response = super().file_response(full_path, *arguments, **keywords)
        response.headers["content-type"] = _TYPES.get(Path(full_path).suffix, "application/octet-stream")
        return response


def create_app(settings: ServerSettings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.tasks = tasks = Tasks(settings)
        await tasks.open()
        yield
        await tasks.close()

    app = FastAPI(
        title="Pointsman",
        summary="It advises. It is not a certified interlocking.",
        version=__version__,
        lifespan=lifespan,
        openapi_url=None,  # api.py serves it, and FastAPI's own pages would load their scripts from the network
        redirect_slashes=False,
        exception_handlers=dict.fromkeys((PointsmanError, HTTPException, RequestValidationError), _refused),
    )
    app.state.settings = settings
    app.add_middleware(RequestGuard, settings=settings)
    app.include_router(api.router)
    app.include_router(_page)
    app.mount("/styles", _Assets(directory=Path(reports.__file__).with_name("styles")))
    app.mount("/static", _Assets(directory=Path(__file__).with_name("static")))
    return app


@_page.get("/")
async def _index() -> Response:
    return HTMLResponse(render("workbench/index.html", jobs=JOBS))


@_page.post("/view/{name}")
async def _view(request: Request, name: str) -> Response:
    """Pictures and parts of pages for the workbench's own scripts. They are no part of the API."""
    return await work(request, "views.answer", name=name, given=await arguments_of(request))


async def _refused(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        error = RequestError(422, f"'{fault['loc'][-1]}' cannot be {str(fault.get('input'))[:80]}", f"{fault['msg']}.")
    elif isinstance(error, HTTPException):
        cause = f"{error.detail}: {request.method} {request.scope['path'][:200]}"
        error = RequestError(error.status_code, cause, f"{api.PREFIX}/openapi.json lists the routes.")
    assert isinstance(error, PointsmanError)
    return respond(Reply.of(error))
