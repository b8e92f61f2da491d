"""The terminal's wording of a message: an input is a flag, and a remedy names its command."""

import re

from tester.messages import Input, Part, Remedy, worded

_NEEDS_NO_QUOTES = re.compile(r"[\w=./%:@+-]+")


def for_terminal(text: str | BaseException) -> str:
    return worded(text, _word)


def _word(part: Part) -> str:
    if isinstance(part, Input):
        if part.value is None:
            return f"--{part.name}"
        value = part.value if _NEEDS_NO_QUOTES.fullmatch(part.value) else f'"{part.value}"'
        return f"--{part.name} {value}"
    if isinstance(part, Remedy):
        flags = [_word(each) for each in part.inputs]
        if part.command:
            return f"{part.phrase} with `{' '.join(['llt', part.command, *flags])}`"
        return f"{part.phrase} with {' '.join(flags)}" if flags else part.phrase
    return str(part)
