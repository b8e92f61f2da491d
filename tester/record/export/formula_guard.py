"""Users' text in a CSV file, kept from being run as a formula by a spreadsheet."""

import re

# Text that already looks guarded gets one more apostrophe, so that reading restores any text exactly.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@])")


def guarded(text: str) -> str:
    """The text, with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The text as it was before `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
