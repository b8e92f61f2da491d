"""Topics and payloads. Subscribers rely on every name here."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

from tester.record.store import BulkCorrection, Correction, StoredEvent, StoredTest
from tester.record.store.reading.lookup import iso_8601
from tester.rig.cycle import Status

VERSION = 1
COMMANDS = ("pause", "stop")
"""Neither can start motion."""
_NOT_FOR_A_TOPIC = re.compile("[%/+#\0-\x1f\x7f-\x9f]")
_LONGEST_COMMAND = 1000

Fields = dict[str, Any]


def topic(rig: str, leaf: str) -> str:
    """The full topic. The rig's name is escaped, so that it is one level and never a wildcard."""
    return f"llt/{_NOT_FOR_A_TOPIC.sub(lambda found: quote(found[0], safe=''), rig)}/{leaf}"


def payload(fields: Mapping[str, Any]) -> str:
    """A message's JSON, with the format's version."""
    return json.dumps({"version": VERSION, **fields}, default=iso_8601, separators=(",", ":"))


def of_status(rig: str, status: Status | None, *, simulated: bool, online: bool = True) -> Fields:
    """The status message. After llt has left, the state is `offline`, and the rest describes the last run."""
    fields = asdict(status) if status else {"state": "idle"}
    if not online:
        fields["state"] = "offline"
    return {"rig": rig, "online": online, "simulated": simulated, "at": datetime.now(UTC), **fields}


def last_will(rig: str) -> Fields:
    """The status that the broker publishes if our connection is lost."""
    return {"rig": rig, "online": False, "state": "offline", "message": "The connection to the rig was lost."}


def of_test(test: StoredTest) -> Fields:
    return {"id": test.id, **test.row}


def of_correction(correction: Correction) -> Fields:
    named = {key: getattr(correction, key) for key in ("id", "test_id", "rig", "reel", "kind", "at", "who")}
    return {
        **named,
        "why": correction.why,
        "test": correction.number,
        **vars(correction.reading),
        "mode": correction.mode,
    }


def of_bulk_correction(rig: str, bulk_correction: BulkCorrection) -> Fields:
    keys = ("id", "kind", "at", "who", "why", "summary", "reels", "old_name", "runs", "tests", "undoes")
    return {"rig": rig, **{key: getattr(bulk_correction, key) for key in keys}}


def of_alarm(event: StoredEvent) -> Fields:
    return {key: getattr(event, key) for key in ("id", "rig", "reel", "after_test", "at", "kind", "message")}


def command_in(message: bytes) -> str | None:
    """The command in `{"command": "pause"}` or in the bare word. None for anything that we do not obey."""
    text = message[:_LONGEST_COMMAND].decode(errors="replace").strip()
    try:
        word = json.loads(text)["command"]
    except (ValueError, TypeError, KeyError, RecursionError):
        word = text
    return word if word in COMMANDS else None
