"""The `[mqtt]` table: the broker."""

import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import SecretStr, field_validator

from tester.settings.section import Section

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_PASSWORD_VARIABLE = "LLT_MQTT_PASSWORD"


class MqttSettings(Section):
    """The MQTT broker to publish to."""

    url: SecretStr
    """"mqtt://HOST:1883", or "mqtts://HOST:8883" for TLS. `--mqtt` overrides it. It may hold the user and the
    password, percent-encoded, but other users of the PC can read a command line.
    """
    username: str | None = None
    password: SecretStr | None = None
    """It may be in `LLT_MQTT_PASSWORD` instead. It reaches no message and no store."""
    ca_file: Path | None = None
    """PEM certificates of the authorities to trust; by default, the system's. The broker's name is always
    checked. An authority made by plain `openssl req -x509` works on every Python version.
    """
    cert_file: Path | None = None
    """A client certificate."""
    key_file: Path | None = None
    """The client certificate's key, without a passphrase."""
    remote_control: bool = False
    """Obey the commands `pause` and `stop`."""

    @field_validator("url")
    @classmethod
    def _names_a_broker(cls, url: SecretStr) -> SecretStr:
        try:
            parts = urlsplit(url.get_secret_value())
            whole = parts.path in ("", "/") and not parts.query and not parts.fragment
            if parts.scheme in _PORTS and (parts.hostname or "").encode("idna") and parts.port != 0 and whole:
                return url
        except ValueError:
            pass
        # It is never quoted back: a mistyped one may hold a password anywhere.
        raise ValueError("write it like mqtt://HOST:1883, or mqtts://HOST:8883 for TLS.")

    @property
    def host(self) -> str:
        return urlsplit(self.url.get_secret_value()).hostname or ""

    @property
    def port(self) -> int:
        parts = urlsplit(self.url.get_secret_value())
        return parts.port or _PORTS[parts.scheme]

    @property
    def tls(self) -> bool:
        return urlsplit(self.url.get_secret_value()).scheme == "mqtts"

    @property
    def address(self) -> str:
        """The host and port, for messages. It holds no password."""
        return f"{self.host}:{self.port}"

    def credentials(self) -> tuple[str | None, str | None]:
        """The user and the password: from the URL, else from this table, else from the environment."""
        parts = urlsplit(self.url.get_secret_value())
        password = self.password.get_secret_value() if self.password else os.environ.get(_PASSWORD_VARIABLE)
        return unquote(parts.username or "") or self.username, unquote(parts.password or "") or password
