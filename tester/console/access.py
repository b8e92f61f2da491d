"""Who may use the console: this page or a program, and never another site in the operator's browser."""

import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tester.settings.console import ConsoleSettings, is_loopback

COOKIE = "llt_console"
LARGEST_UPLOAD = 100_000_000
"""Bytes. It holds about a million tests."""
_LARGEST_BODIES = {"/api/analysis/files": LARGEST_UPLOAD, "/api/analysis/": 1_000_000, "/api/": 65_536}
"""Bytes, by the start of the path. A question may hold a long route."""
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; "
        "form-action 'self'; object-src 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


def session_for(token: str) -> str:
    """The cookie's value. Browsers send a cookie to every port of a host, so it is not the token itself."""
    return hmac.new(token.encode(), b"llt console session", hashlib.sha256).hexdigest()


class AccessMiddleware:
    """ASGI middleware that checks each request's host, origin, token and size, and adds security headers."""

    def __init__(self, app: ASGIApp, settings: ConsoleSettings) -> None:
        self._app = app
        self._token = settings.token.get_secret_value() if settings.token else None
        own = socket.gethostname()
        self._names = {name.lower() for name in (settings.host, own, f"{own}.local", *settings.host_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(Request(scope)) if scope["type"] == "http" else None
        app = JSONResponse({"detail": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers = request.headers
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            return 403, "This console is not known by that name. Use its IP address."
        if not request.scope["path"].startswith("/api/"):
            return None  # The page and the schema hold no data about the rig.
        origin = headers.get("origin", f"http://{host}").lower()
        site = headers.get("sec-fetch-site", "none")
        if origin not in (f"http://{host}", f"https://{host}") or site not in ("same-origin", "none"):
            return 403, "A page from another site may not use this console."
        if self._token and not self._knows_the_token(request, self._token):
            return 401, "This console needs its token."
        size = headers.get("content-length", "0")
        largest = next(
            most for start, most in _LARGEST_BODIES.items() if request.scope["path"].startswith(start)
        )
        if "transfer-encoding" in headers or not size.isdecimal() or int(size) > largest:
            return 413, f"A request needs a Content-Length of at most {largest} bytes."
        return None

    def _is_ours(self, host: str) -> bool:
        """Whether this is one of our host names.

        Another site can point its own name at this PC, but not an address.
        """
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if is_loopback(name) or self._token is None:
                return is_loopback(name) and "@" not in host
            return name in self._names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

    def _knows_the_token(self, request: Request, token: str) -> bool:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return hmac.compare_digest(bearer.encode(), token.encode())
        return hmac.compare_digest(request.cookies.get(COOKIE, "").encode(), session_for(token).encode())
