"""A reel's free labels, such as tower=B, by which its tests can be chosen and compared."""

import unicodedata
from collections.abc import Iterable, Mapping

from tester.errors import BadInput
from tester.messages import Input

Tags = Mapping[str, str] | Iterable[tuple[str, str]]

_SEPARATOR = ";"
_LONGEST = 100
"""Characters of a name or a value: enough for any label, and short enough for a table or a legend."""
_DETAILS = ("reel", "lot", "rig", "fiber-type", "fiber_type", "fiber type")
"""Tests are grouped by these names already."""


def parse_tags(typed: Iterable[str] | None, *, may_be_empty: bool = False) -> dict[str, str]:
    """Tags from texts such as "tower=B". Names are kept in lower case, and values as they were typed.

    With `may_be_empty`, "tower=" gives the value "", which takes that tag off a reel.

    >>> parse_tags(["Tower = B", "coating=acrylate; aged=yes"])
    {'tower': 'B', 'coating': 'acrylate', 'aged': 'yes'}
    """
    tags: dict[str, str] = {}
    for text in filter(str.strip, _SEPARATOR.join(typed or ()).split(_SEPARATOR)):
        name, equals, value = (
            " ".join(each.split()) for each in unicodedata.normalize("NFC", text).partition("=")
        )
        name = name.lower()
        if not (name and equals and (value or may_be_empty)):
            raise BadInput(Input("tag"), f": {text.strip()!r} is not a name and a value, such as tower=B.")
        if max(len(name), len(value)) > _LONGEST or not (name + value).isprintable():
            raise BadInput(Input("tag"), f": a name or a value has at most {_LONGEST} printable characters.")
        if name in _DETAILS:
            raise BadInput(
                Input("tag"),
                f": {name!r} cannot be a tag: every test has one already. Choose another name.",
            )
        if tags.setdefault(name, value) != value:
            raise BadInput(Input("tag"), f": {name!r} is given as both {tags[name]!r} and {value!r}.")
    return tags


def tags_text(tags: Tags | None) -> str | None:
    """Tags as text, as in the export's column `tags`. None if there are none.

    >>> tags_text({"tower": "B", "aged": "yes"})
    'aged=yes; tower=B'
    """
    return f"{_SEPARATOR} ".join(f"{name}={value}" for name, value in sorted_tags(tags)) or None


def sorted_tags(tags: Tags | None) -> tuple[tuple[str, str], ...]:
    """Tags as sorted pairs of name and value, as a `Batch` holds them."""
    return tuple(sorted(dict(tags or ()).items()))


def has_tags(tags: Tags | None, wanted: Tags) -> bool:
    """Whether each wanted tag is there, with its value."""
    return dict(wanted).items() <= dict(tags or ()).items()
