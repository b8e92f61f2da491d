"""One question as it was asked: its keywords, and the command and the Python that repeat it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from tester.console.analysis.catalogue import Analysis
from tester.console.analysis.fields import ROUTE, FormField, typed_values
from tester.errors import BadInput
from tester.messages import Input, Message, for_terminal, shell_word

_ALWAYS_SO = ("json", "details")
"""Flags that ask for what every reply is: JSON, with all of the details."""


@dataclass(frozen=True)
class Asked:
    """An analysis, with the text that was typed into each of its fields."""

    analysis: Analysis
    typed: Mapping[FormField, list[str]]

    @classmethod
    def of(cls, analysis: Analysis, body: Mapping[str, Any]) -> Self:
        """Reads the body of a request. A name that is no field is refused, so none can name a path."""
        fields, typed = analysis.fields, {}
        for key, value in body.items():
            if key in _ALWAYS_SO:
                continue
            if (field := fields.get(key.replace("_", "-"))) is None:
                raise BadInput(
                    f"{key[:60]!r} cannot apply to {analysis.name}. It takes: {', '.join(fields)}."
                )
            if isinstance(value, dict) and field.file_name.endswith(".json"):
                value = json.dumps(value)
            if texts := typed_values(field, value):
                typed[field] = texts
        for field in analysis.needs:
            if field not in typed:
                raise BadInput(Input(field.name), " is needed.")
        return cls(analysis, typed)

    @property
    def documents(self) -> dict[str, str]:
        """The text of each file that the command is given, by its name."""
        return {field.file_name: texts[0] for field, texts in self.typed.items() if field.file_name}

    def keywords(self) -> dict[str, Any]:
        return {
            field.keyword: field.file_name
            or field.read(texts if field.kind == "list" else texts[0], f"“{field.label}”")
            for field, texts in self.typed.items()
        }

    def command(self, source: str) -> str:
        words = [
            f"llt {self.analysis.command} {shell_word(source)}",
            *[ROUTE.file_name] * (ROUTE in self.typed),
        ]
        flags = (
            Input(field.name, None if field.kind == "switch" else field.file_name or text)
            for field, texts in self.typed.items()
            for text in texts * (field != ROUTE)
        )
        return " ".join([*words, *(for_terminal(Message(flag)) for flag in flags)])

    def python(self, source: str) -> str:
        arguments = [repr(source), *(f"{name}={value!r}" for name, value in self.keywords().items())]
        return f"import tester\nprint(tester.{self.analysis.name.replace('-', '_')}({', '.join(arguments)}))"
