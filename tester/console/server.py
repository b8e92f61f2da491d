"""Serves the console from a thread, so that the main thread keeps the signals."""

import contextlib
import socket
import threading
from collections.abc import Iterator

import uvicorn

from tester.console.app import console_app
from tester.console.desk import Desk
from tester.errors import CouldNotDo
from tester.messages import Input
from tester.settings.console import ConsoleSettings


def listen(settings: ConsoleSettings) -> socket.socket:
    """Opens the console's port. Raises CouldNotDo if it is taken."""
    settings.require_token_beyond_loopback()
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise CouldNotDo(
            f"Cannot listen on {settings.host}, port {settings.port}: {cause}. Give another ",
            Input("port"),
            " or ",
            Input("host"),
            ".",
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    """The address at which a browser reaches this socket."""
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


@contextlib.contextmanager
def serving(desk: Desk, listener: socket.socket) -> Iterator[None]:
    """Serves the console on the socket while the block runs."""
    # No line for each request: a blocked terminal would take the abort button with it.
    config = uvicorn.Config(
        app := console_app(desk),
        log_config=None,
        log_level="error",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
        app.state.uploads.close()
