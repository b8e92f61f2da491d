"""Takes what a user typed for a store as a path or a URL, and refuses a URL that was mistyped."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from tester.errors import BadInput

# What was typed is never quoted back: a mistyped URL may hold a password anywhere.
_ADVICE = "Give a file's path, or a URL like postgresql://user@host/database."
_OF_A_SERVER = re.compile(r"[@:]|^postgres(ql)?(\W|$)|\b(password|pwd|dbname|host|server)\s*=", re.IGNORECASE)
_CREDENTIALS = re.compile(r":.*@|\b(password|pwd|dbname|host|server)\s*=", re.IGNORECASE)
_ENDINGS = (".sqlite", ".sqlite3", ".db", ".bak", ".replaced")


def locate(db: str | Path) -> Path | URL:
    """The path or URL that a user's text names."""
    if "://" not in str(db):
        if _is_a_mistyped_url(path := Path(db).expanduser()):
            raise BadInput(
                f"The store's name looks like a mistyped URL, so no file was made of it. {_ADVICE}"
            )
        return path
    try:
        url = make_url(str(db))
    except (ArgumentError, ValueError):
        raise BadInput(f"The store's URL cannot be read. {_ADVICE}") from None
    if "@" in f"{url.host}{url.database}" and url.get_backend_name() != "sqlite":
        raise BadInput("The store's URL has more than one @. In a password, write @ as %40.")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise BadInput(f"A store is an SQLite file or a PostgreSQL database. {_ADVICE}")
    return Path(str(url.database))


def refuse_a_bare_host(db: str) -> None:
    """Refuses a sync target such as "plant-db/fiber", which most likely means a server and its database."""
    path = locate(db)
    if isinstance(path, Path) and path.suffix.lower() not in _ENDINGS and not path.parent.is_dir():
        raise BadInput(f"There is no folder {path.parent}, and that name looks like a server's. {_ADVICE}")


def looks_like_a_url(text: str) -> bool:
    """Whether a text that should name a file or a folder is a URL, or may hold the password of one."""
    return "://" in text or bool(_CREDENTIALS.search(text) and _is_a_mistyped_url(Path(text).expanduser()))


def _is_a_mistyped_url(path: Path) -> bool:
    """Whether a path looks like a URL. A folder that exists is trusted, even if it is named user@domain."""
    *folders, name = [part for part in path.parts if part != path.anchor] or [""]
    missing = sum(not os.path.isdir(folder) for folder in path.parents)  # noqa: PTH112 (it takes any name)
    named_as_a_store = path.suffix.lower() in _ENDINGS
    doubted = folders[len(folders) - min(len(folders), max(missing, not named_as_a_store)) :]
    if any(
        _OF_A_SERVER.search(part) and (missing or part.lower() not in ("postgres", "postgresql"))
        for part in doubted
    ):
        return True
    return bool((_CREDENTIALS if named_as_a_store else _OF_A_SERVER).search(name))
