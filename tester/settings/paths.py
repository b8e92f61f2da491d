"""Why a file that the user named cannot be read, in words that say what to do."""

import glob
from pathlib import Path

from tester.errors import BadInput
from tester.messages import Message, Remedy

_NAMES_SHOWN = 5


def unreadable(path: Path, error: OSError) -> BadInput:
    return BadInput(f"Cannot read {path}: ", _cause(path, error))


def _cause(path: Path, error: OSError) -> str:
    # The shells of Windows leave a pattern to the program, and others do when nothing matches it.
    if set("*?") & set(str(path).removeprefix("\\\\?\\")):
        matches = sorted(glob.glob(str(path)))  # noqa: PTH207 (Path.glob takes no absolute pattern)
        if not matches:
            return "no file matches this pattern."
        named = ", ".join(matches[:_NAMES_SHOWN]) + (" and more" if matches[_NAMES_SHOWN:] else "")
        return Message(
            f"this pattern matches {named}. Name one file. To pool results, ",
            Remedy("add each to one store", "import"),
            ".",
        )
    if path.drive and not _exists(Path(path.anchor)):
        return f"there is no drive {path.drive}. Plug it in or connect it, or check the path."
    if isinstance(error, PermissionError) and not path.is_dir():
        return "access is denied. If another program has it open, close it there."
    if isinstance(error, FileNotFoundError):
        missing = "such file" if _exists(path.parent) else f"folder {path.parent}"
        return f"there is no {missing}. Check the path."
    return f"{error.strerror}. Check the path."


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
