"""Who may connect: only a browser that has the token, and only from the app's own pages."""

import secrets
from collections.abc import Iterator

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .._tables import MOST_BYTES

HOST = "127.0.0.1"

# An upload comes with a few lines around its file.
MOST_REQUEST_BYTES = MOST_BYTES + (1 << 16)
TOO_LARGE = f"a table may have {MOST_BYTES >> 20} MiB"

_HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _is_equal(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    """Stands before all pages, assets, downloads and sockets."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self._port = app, port
        self._token, self._single_use = secrets.token_urlsafe(24), set[str]()
        self._hosts = {f"{host}:{port}".removesuffix(":80") for host in (HOST, "localhost")}
        self._cookie = f"fastehvi-{port}"  # A browser shares its cookies between ports.

    def address(self, single_use: bool = False) -> str:
        """Return the address that lets a browser in.

        One that is passed to a browser's process is for `single_use`, as other users can list that.
        """
        token = secrets.token_urlsafe(24) if single_use else self._token
        self._single_use.update([token] * single_use)
        return f"http://{HOST}:{self._port}/?token={token}"

    def _accepts(self, token: str) -> bool:
        used = {once for once in self._single_use if _is_equal(token, once)}
        self._single_use -= used
        return bool(used) or _is_equal(token, self._token)

    def _refusals(self, request: HTTPConnection, has_token: bool) -> Iterator[tuple[int, str]]:
        headers, host = request.headers, request.headers.get("host", "")
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            yield 403, "this app answers only at its own address"
        if not has_token:
            if not _is_equal(request.cookies.get(self._cookie, ""), self._token):
                yield 403, "open the whole address that `fastehvi app` printed, with its token"
            if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
                yield 403, "this app answers only its own pages"
        if float(headers.get("content-length", 0)) > MOST_REQUEST_BYTES:
            yield 413, TOO_LARGE

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request, received = HTTPConnection(scope), 0
        has_token = self._accepts(request.query_params.get("token", ""))
        for status, reason in self._refusals(request, has_token):
            if scope["type"] == "websocket":  # Before it is accepted, this answers 403.
                return await send({"type": "websocket.close"})
            return await PlainTextResponse(reason, status)(scope, receive, send)

        async def counted() -> Message:
            nonlocal received
            received += len((message := await receive()).get("body", b""))
            if received > MOST_REQUEST_BYTES:
                raise HTTPException(413, TOO_LARGE)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                (headers := MutableHeaders(scope=message)).update(_HEADERS)
                if has_token:
                    cookie = f"{self._cookie}={self._token}; HttpOnly; Path=/; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        await self.app(scope, counted, with_headers)
