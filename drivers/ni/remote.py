"""The connection to NI's gRPC Device Server."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import grpc

_DEADLINE_S = 2.0
"""NI's client sets none, and would wait for ever on a pulled cable."""
_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
"""Straight to the server, and with no memory of an earlier connection that failed."""
_KEPT = ("method", "metadata", "credentials", "wait_for_ready", "compression")


class _Deadline(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
    def intercept_unary_unary(self, continuation: Callable[..., Any], details: Any, request: Any) -> Any:
        kept = {name: getattr(details, name) for name in _KEPT}
        return continuation(SimpleNamespace(**kept, timeout=_DEADLINE_S), request)


def channel_to(server: str) -> Any:
    return grpc.intercept_channel(grpc.insecure_channel(server, _OPTIONS), _Deadline())
