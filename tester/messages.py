"""Messages that carry their quantities and remedies as data, so that each face can word them its own way.

The terminal words a remedy as a flag or a command. The console words it as a button, and shows a stress
in the operator's unit. Code below those faces names neither a flag nor a button.
"""

import re
import shlex
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any, Self

_NEEDS_NO_QUOTES = re.compile(r"[\w=./%:@+-]+")
_ACTIVE_IN_QUOTES = re.compile(r'["$`!]|\\$')


@dataclass(frozen=True)
class Stress:
    """A stress, or with `per_second` a stress rate."""

    mpa: float
    per_second: bool = False

    def __str__(self) -> str:
        number = f"{self.mpa:.0f}" if abs(self.mpa) >= 100 else f"{self.mpa:.3g}"
        return f"{number} MPa/s" if self.per_second else f"{number} MPa"


@dataclass(frozen=True)
class Input:
    """Something that the user gives, such as `Input("test-rate", "2100MPa/s")`. The value is optional."""

    name: str
    value: str | None = None

    def __str__(self) -> str:
        label = f"“{self.name.replace('-', ' ')}”"
        return label if self.value is None else f"{label} set to {self.value}"


@dataclass(frozen=True)
class Remedy:
    """What to do, as a phrase that is whole without a flag: "Calibrate the load cell".

    `command` and `inputs` say with what. Each face adds that in its own terms, or leaves it out.
    """

    phrase: str
    command: str | None = None
    inputs: tuple[Input, ...] = ()

    def __str__(self) -> str:
        return self.phrase


@dataclass(frozen=True)
class Button:
    """A button on the rig's panel. The console names its own button that does the same."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class ConfigKey:
    """A key of the config, in words: `ConfigKey("the slip limit", "rig.slip_limit")`.

    The terminal adds the key.
    """

    words: str
    key: str

    def __str__(self) -> str:
        return self.words


Part = str | Stress | Input | Remedy | Button | ConfigKey


class Message(str):
    """Text made of parts. As a plain string it names no flag and no button, and gives stresses in MPa.

    `+` and `join` keep the parts. An f-string keeps only the plain text.

    >>> message = Message("The peak is ", Stress(2450), ". ", Remedy("Calibrate the cell", "calibrate"), ".")
    >>> print(message)
    The peak is 2450 MPa. Calibrate the cell.
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(inner for part in parts for inner in parts_of(part))
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def join(self, texts: Iterable[str], /) -> "Message":
        return Message(*[part for text in texts for part in (self, text)][1:])


def inputs(*names: str, last: str = "and") -> Message:
    """A list of inputs in a sentence, such as “reel”, “lot” or “fiber type”."""
    *first, final = (Message(Input(name)) for name in names)
    return Message(Message(", ").join(first), f" {last} ", final) if first else final


def parts_of(text: Part | BaseException) -> tuple[Part, ...]:
    """The parts of a message, or of an error's message. Any other text is one part."""
    if isinstance(text, BaseException):
        held = text.args[0] if len(text.args) == 1 else None
        return held.parts if isinstance(held, Message) else (str(text),)
    return text.parts if isinstance(text, Message) else (text,)


def worded(text: str | BaseException, word: Callable[[Part], str]) -> str:
    """The message as one face words it, part by part."""
    return "".join(map(word, parts_of(text)))


def as_data(text: str | BaseException) -> list[Any]:
    """The parts as JSON holds them: text, or an object whose `kind` names its class, in lower case."""
    return [
        part if isinstance(part, str) else {"kind": type(part).__name__.lower(), **asdict(part)}
        for part in parts_of(text)
    ]


def from_data(parts: Iterable[Any]) -> Message:
    """The message that `as_data` took apart."""
    return Message(*map(_part, parts))


def _part(data: Any) -> Part:
    if isinstance(data, str):
        return data
    if data["kind"] == "stress":
        return Stress(data["mpa"], data["per_second"])
    if data["kind"] == "button":
        return Button(data["name"])
    if data["kind"] == "configkey":
        return ConfigKey(data["words"], data["key"])
    if data["kind"] == "input":
        return Input(data["name"], data["value"])
    return Remedy(data["phrase"], data["command"], tuple(Input(**each) for each in data["inputs"]))


def for_terminal(text: str | BaseException) -> str:
    """As a command words it, in text and in JSON: an input is a flag, and a remedy names its command."""
    return worded(text, _typed)


def shell_word(text: str) -> str:
    """As it is typed in a terminal. Double quotes suit every shell, unless the text could run inside them."""
    if _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return shlex.quote(text) if _ACTIVE_IN_QUOTES.search(text) else f'"{text}"'


def _typed(part: Part) -> str:
    if isinstance(part, ConfigKey):
        return f"{part.words} ({part.key})"
    if isinstance(part, Input):
        if part.value is None:
            return f"--{part.name}"
        return f"--{part.name} {shell_word(part.value)}"
    if isinstance(part, Remedy):
        flags = [_typed(each) for each in part.inputs]
        if part.command:
            return f"{part.phrase} with `{' '.join(['llt', part.command, *flags])}`"
        return f"{part.phrase} with {' '.join(flags)}" if flags else part.phrase
    return str(part)
