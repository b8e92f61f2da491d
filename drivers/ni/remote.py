"""The connection to NI's gRPC Device Server."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import grpc

_DEADLINE_S = 2.0
"""The time limit of each call. NI's client sets none, and would wait for ever on a pulled cable."""
_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
"""Use no proxy, and do not wait because an earlier connection failed."""
_KEPT = ("method", "metadata", "credentials", "wait_for_ready", "compression")


class _Deadline(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
    def intercept_unary_unary(self, continuation: Callable[..., Any], details: Any, request: Any) -> Any:
        kept = {name: getattr(details, name) for name in _KEPT}
        return continuation(SimpleNamespace(**kept, timeout=_DEADLINE_S), request)


def channel_to(server: str) -> Any:
    """A gRPC channel to the server, on which every call has a time limit."""
    return grpc.intercept_channel(grpc.insecure_channel(server, _OPTIONS), _Deadline())
