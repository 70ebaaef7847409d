"""What every request must pass before it is routed, and the headers that every answer carries."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pointsman.workbench.answers import respond
from pointsman.workbench.replies import Reply, RequestError
from pointsman.workbench.settings import ServerSettings

_HEADERS = {
    # Charts carry style attributes. No script runs but our own files, and nothing is loaded from elsewhere.
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}
_COOKIE = "pointsman_token"


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


class RequestGuard:
    """Middleware that refuses a request with the wrong host, origin or token, and adds the safety headers."""

    def __init__(self, app: ASGIApp, settings: ServerSettings) -> None:
        self.app, self.settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        try:
            self._check_host(request)
            self._check_origin(request)
            answer = self._check_token(request) or self.app
        except RequestError as refusal:
            answer = respond(Reply.of(refusal))
        return await answer(scope, receive, send_guarded)

    def _check_host(self, request: Request) -> None:
        """Refuse an unknown host name. A page elsewhere could point its own name at this machine."""
        given = request.headers.get("host", "")
        try:
            host = "" if "@" in given else urlsplit(f"//{given}").hostname or ""
        except ValueError:
            host = ""
        if not (is_loopback(host) or host in self.settings.hosts or (self.settings.any_address and _address(host))):
            raise RequestError(421, f"This server does not answer to '{given}'", "Name it with --allow-host.")

    def _check_origin(self, request: Request) -> None:
        origin, host = request.headers.get("origin"), request.headers["host"]
        elsewhere = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        link_to_the_page = request.method == "GET" and request.scope["path"] == "/"
        if origin not in (None, f"http://{host}", f"https://{host}") or (elsewhere and not link_to_the_page):
            raise RequestError(403, "The request comes from another site's page", "Use the workbench's own address.")

    def _check_token(self, request: Request) -> Response | None:
        """Check the token. One in the address that `serve` prints is swapped for a cookie, to leave the address bar."""
        token = self.settings.token

        def right(given: str | None) -> bool:
            return hmac.compare_digest((given or "").encode(errors="replace"), token.encode())

        if token and request.scope["path"] == "/" and right(request.query_params.get("token")):
            welcome = RedirectResponse("/", 303)
            welcome.set_cookie(_COOKIE, token, httponly=True, samesite="lax")
            return welcome
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if token and not (right(bearer) or right(request.cookies.get(_COOKIE))):
            remedy = "Open the address that `pointsman serve` printed, or send 'Authorization: Bearer TOKEN'."
            raise RequestError(401, "This server needs its token", remedy)
        return None


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
