"""The URLs of `[notify]`, through Apprise. No URL is ever quoted back."""

import hashlib
import logging
from collections import Counter
from typing import Any

import apprise

from tester.errors import BadInput
from tester.settings.config import Config
from tester.settings.secrets import Censor

# We report failures ourselves. Apprise's own lines may hold a URL, and would go to the terminal.
_apprise_log = logging.getLogger("apprise")
_apprise_log.propagate = False
_apprise_log.setLevel(logging.DEBUG)
_apprise_log.addHandler(logging.NullHandler())


class Destination:
    """One URL that notices are sent to."""

    def __init__(self, url: str, number: int, censor: Censor) -> None:
        # With no time limit of its own, Apprise sends from the caller's thread, which we can leave behind.
        asset = apprise.AppriseAsset(
            app_id="llt", app_desc="llt", async_mode=False, interpret_emojis=False, service_timeout=0
        )
        service: Any = apprise.Apprise.instantiate(url, asset=asset)
        if service is None:
            raise BadInput(
                f"notify.urls: number {number} is not a URL that Apprise can use. Write it like "
                "mailtos://USER:PASSWORD@example.com?to=me@example.com or json://HOST:PORT/PATH, "
                "with any / ? # or @ in the password percent-encoded."
            )
        if "overflow=" not in url.lower():
            # Passed on whole, a backlog that is too long for the service would be refused for ever.
            service.overflow_mode = apprise.OverflowMode.SPLIT
        self._apprise, self._censor = apprise.Apprise(service, asset=asset), censor
        self.label = f"URL {number} ({service.service_name})"
        self.key = hashlib.sha256(service.url(privacy=True).partition("?")[0].encode()).hexdigest()[:12]
        """Identifies it after a restart. It holds no secret."""

    def send(self, title: str, body: str) -> str | None:
        """Sends a message, and returns why it failed, or None. It may block until the service times out."""
        text, warning = apprise.NotifyFormat.TEXT, apprise.NotifyType.WARNING
        with self._apprise.notify(body, title, warning, text, log_level=logging.DEBUG) as result:
            if result:
                return None
            # The cause of a failed connection is told only among the details.
            said = (
                entry.message
                for entry in result.logs()
                if entry.level in ("WARNING", "ERROR") or entry.message.startswith("Socket Exception")
            )
            return self._censor(" ".join(dict.fromkeys(said)).rstrip(".")) or "no reason was given"


def destinations_of(config: Config) -> list[Destination]:
    """The destinations of the config's URLs. Raises BadInput for a URL that cannot be used."""
    censor, seen = Censor(config), Counter[str]()
    urls = (url.get_secret_value() for url in config.notify.urls)
    destinations = [Destination(url, number, censor) for number, url in enumerate(urls, 1)]
    for destination in destinations:  # Two may differ only in what is secret.
        seen[destination.key] += 1
        destination.key += f"-{seen[destination.key]}"
    return destinations


def send_trial(config: Config) -> list[tuple[str, str | None]]:
    """Sends a trial notice. For each URL, it returns the label and why it failed, or None."""
    if not config.notify.urls:
        raise BadInput('The config names nobody to tell. Add [notify] with urls = ["..."].')
    body = f"This is a trial. You will be told of: {', '.join(config.notify.on) or 'nothing'}."
    return [
        (each.label, each.send(f"llt {config.rig.name}: a trial", body)) for each in destinations_of(config)
    ]
