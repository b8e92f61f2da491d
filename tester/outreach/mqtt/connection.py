"""Makes an MQTT client from the `[mqtt]` table."""

import contextlib
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from uuid import uuid4

import aiomqtt

from tester.errors import BadInput
from tester.settings.mqtt import MqttSettings

QOS = 1
_KEEPALIVE_S = 15
_TIMEOUT_S = 10.0
# The library would otherwise write to a terminal that may be blocked. We report outages ourselves.
_SILENT = logging.Logger("llt.mqtt", logging.CRITICAL + 1)


class Broker:
    """The broker's address and credentials, from which connections are made."""

    def __init__(self, settings: MqttSettings) -> None:
        """Raises BadInput for a certificate that cannot be used."""
        self._settings, self._tls = settings, _tls_context(settings)
        # The same for each connection, so that a new one replaces a dead one before its last will is sent.
        self._identifier = f"llt{uuid4().hex[:20]}"

    @contextlib.asynccontextmanager
    async def connection(self, will_topic: str, will: str) -> AsyncIterator[aiomqtt.Client]:
        """A connection with a clean session, so that no command is queued for us while we are away."""
        username, password = self._settings.credentials()
        client = aiomqtt.Client(
            self._settings.host,
            self._settings.port,
            identifier=self._identifier,
            username=username,
            password=password,
            tls_context=self._tls,
            will=aiomqtt.Will(will_topic, will, QOS, retain=True),
            clean_session=True,
            keepalive=_KEEPALIVE_S,
            timeout=_TIMEOUT_S,
            logger=_SILENT,
            max_queued_incoming_messages=100,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        try:
            async with client:
                yield client
        finally:
            # aiomqtt leaves the socket open when a broker takes the connection and never answers.
            if left_open := client._client.socket():
                left_open.close()


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """Closes the socket if the handshake fails, which paho would not do."""
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    files = {key: path for key in ("ca_file", "cert_file", "key_file") if (path := getattr(settings, key))}
    if not settings.tls:
        if files:
            raise BadInput(f"mqtt.{min(files)} is for TLS. Begin mqtt.url with mqtts://.")
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.ca_file:
            # Python 3.13 and later would refuse an authority from plain `openssl req`, with no key usage.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if settings.cert_file:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        named = ", ".join(f"mqtt.{key} ({path.absolute()})" for key, path in files.items())
        raise BadInput(
            f"Cannot use {named}: {error.strerror}. Give PEM files, and a key with no passphrase."
        ) from error
    context.sslsocket_class = _TlsSocket
    return context
