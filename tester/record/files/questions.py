"""A question about a file that could mean several things, with a choice for each meaning."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from tester.errors import BadInput
from tester.messages import Input, Message
from tester.record.files.account import row_runs


@dataclass(frozen=True, init=False)
class Meaning:
    """One meaning of a file, and the inputs that make the reader take it so.

    A value that only the user knows is a word in capitals, such as UNIT. No example is suggested.
    """

    when: str
    inputs: tuple[Input, ...]

    def __init__(self, when: str, *inputs: Input) -> None:
        vars(self).update(when=when, inputs=inputs)

    @property
    def message(self) -> Message:
        """The choice as a sentence. It has no full stop, which would be copied along with the last input."""
        return Message(f"{self.when}, give", *(part for each in self.inputs for part in (" ", each)))


class FileQuestion(BadInput):
    """An error that asks what a file means. Its text has a line for each of the `choices`."""

    def __init__(self, problem: str, *choices: Meaning) -> None:
        super().__init__(Message("\n  ").join([problem, *(each.message for each in choices)]))
        self.problem, self.choices = problem, choices


def skip_choice(rows: Iterable[int]) -> Meaning:
    return Meaning("If that is not a test", Input("skip-rows", ",".join(row_runs(rows))))


def quotable(text: str) -> bool:
    """Whether sh, cmd and PowerShell all take it as it is, between double quotes."""
    return len(text) <= 60 and text.isprintable() and not re.search(r'["“”„$`!\\\ufffd]|%.*%', text)


def listed(texts: Iterable[str]) -> str:
    named = [repr(text[:40]) for text in texts if text]
    return ", ".join(named[:25]) + (" and more" if len(named) > 25 else "")
