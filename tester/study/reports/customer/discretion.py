"""Keeps what is addressed to the lab off a customer's page."""

import re
from collections.abc import Iterable

from tester.messages import Button, Input, Part, Remedy, worded

_BETWEEN_SENTENCES = re.compile(r"(?<=[.!?])\s+(?![a-z])")
_TO_THE_LAB = "\0"
_ADDRESSED_TO_THE_LAB = re.compile(rf"{_TO_THE_LAB}|(?<![\w-])--[a-z]|\bllt [a-z]|\[\[?[a-z][a-z._]*\]")
"""Or a flag, a command or a table of the config in plain text, which is how older stores hold alarms."""


def for_customer(messages: Iterable[str]) -> list[str]:
    """Each message without the sentences that tell the lab what to do, or name what it can type or press."""
    kept = (
        " ".join(
            sentence
            for sentence in _BETWEEN_SENTENCES.split(worded(message, _marked))
            if not _ADDRESSED_TO_THE_LAB.search(sentence)
        )
        for message in messages
    )
    return list(filter(None, kept))


def _marked(part: Part) -> str:
    return _TO_THE_LAB if isinstance(part, Input | Remedy | Button) else str(part)
