"""Which llt this is: its version, and the commit that it was built from."""

import subprocess
from functools import cache
from pathlib import Path

VERSION = "2.0.0"

STAMP = Path(__file__).with_name("commit.txt")
"""The file in which a wheel or a source archive carries its commit. `build_hook` writes it."""
_GIT_TIMEOUT_S = 10.0
"""Git answers in milliseconds. A hung network drive must not stop a run from starting."""


@cache
def commit() -> str | None:
    """The short hash of the commit, with "-modified" if the checkout had changes. None if it is not known."""
    if STAMP.exists():
        return STAMP.read_text("ascii")
    root = STAMP.parents[1]
    if not (root / ".git").exists():  # Git would otherwise name the commit of a repository around this one.
        return None
    describe = ["git", "describe", "--always", "--exclude=*", "--abbrev=7", "--dirty=-modified"]
    try:
        found = subprocess.run(
            describe,
            cwd=root,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=True,
            timeout=_GIT_TIMEOUT_S,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return found.stdout.strip()


def full_version() -> str:
    """The version as runs and reports state it: "2.0.0 (commit 1a2b3c4)", or "2.0.0" with no commit known."""
    return f"{VERSION} (commit {commit()})" if commit() else VERSION
