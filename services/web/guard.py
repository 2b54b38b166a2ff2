"""Refuse forged hosts, cross-site requests and large bodies before any route sees them."""

import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BODY_BYTES = 64 * 1024
_HEADERS = {
    "content-security-policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, host_names: Iterable[str]) -> None:
        self._app = app
        self._names = {name.lower() for name in ("localhost", socket.gethostname(), *host_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        if refusal := self._refusal(scope, Headers(scope=scope)):
            response = JSONResponse({"detail": refusal[1]}, refusal[0], {"connection": "close"})
            await response(scope, receive, send_guarded)
        else:
            await self._app(scope, receive, send_guarded)

    def _refusal(self, scope: Scope, headers: Headers) -> tuple[int, str] | None:
        host = headers.get("host", "").lower()
        try:
            name, origin = (
                urlsplit(f"//{host}").hostname,
                urlsplit(headers.get("origin", f"//{host}")).netloc,
            )
        except ValueError:
            name = origin = ""
        # A name that someone else controls can be pointed at this machine; its own address cannot.
        if "@" in host or (name not in self._names and name != scope["server"][0]):
            return 421, "this host name is not known; add it to web.host_names"
        changes = scope["method"] not in ("GET", "HEAD")
        foreign = origin.lower() != host or headers.get("sec-fetch-site") in (
            "cross-site",
            "same-site",
        )
        if foreign and (changes or scope["path"] != "/"):
            return 403, "requests from other sites are refused"
        if "transfer-encoding" in headers:
            return 411, "send the body with a Content-Length"
        if int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
            return 413, f"a request may hold {MOST_BODY_BYTES // 1024} KiB at most"
        # A form on another site cannot send JSON without asking first, and is never allowed.
        if (
            scope["method"] == "POST"
            and headers.get("content-type", "").split(";")[0] != "application/json"
        ):
            return 415, "send JSON, with Content-Type: application/json"
        return None
