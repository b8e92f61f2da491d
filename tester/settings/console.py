"""The `[console]` table: the operator's console."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, SecretStr, field_validator

from tester.errors import BadInput
from tester.settings.section import Section

TOKEN_VARIABLE = "LLT_CONSOLE_TOKEN"
_TOKEN = re.compile(r"[!-~]{12,200}")


class ConsoleSettings(Section):
    """The operator's console, which `llt serve` serves."""

    host: str = Field("127.0.0.1", min_length=1)
    """The address to listen on. Any address but loopback needs a token. `--host` overrides it."""
    port: int = Field(8450, ge=0, le=65535)
    """0 takes any free port, and `llt serve --json` prints the `url`. `--port` overrides it."""
    token: SecretStr | None = None
    """The password of the console and its API: 12 characters or more. `LLT_CONSOLE_TOKEN` overrides it."""
    host_names: tuple[str, ...] = ()
    """Names by which browsers reach this PC, besides its addresses and its own name. They need a token."""
    recipes: tuple[str, ...] | None = None
    """The recipes on the start form, as shipped names or TOML files. By default, every shipped recipe that
    suits the rig. The config's own `[test]` is always first. A recipe with another gauge is refused.
    """
    flaw_labels: tuple[Annotated[str, Field(min_length=1, max_length=100)], ...] = (
        "abrasion",
        "particle",
        "inclusion",
        "coating",
    )
    """The buttons that label a flaw after a break."""
    backup_folder: Path | None = None
    """Where **Back up now** writes. By default, the store's folder; another disk is safer."""
    nightly_folder: Path | None = None
    """Where to find a nightly report that another computer makes. By default, where `llt nightly` last wrote.
    """

    @field_validator("token")
    @classmethod
    def _can_be_sent_and_not_guessed(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not _TOKEN.fullmatch(token.get_secret_value()):
            raise ValueError("must be 12 to 200 ASCII characters, with no spaces.")
        return token

    def require_token_beyond_loopback(self) -> None:
        if self.token is None and (self.host_names or not is_loopback(self.host)):
            raise BadInput(
                f"A console that other computers can reach, at {', '.join(self.host_names) or self.host}, "
                f"needs a token. Set console.token in the config, or {TOKEN_VARIABLE}."
            )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
