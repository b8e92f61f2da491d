"""The reel or the lot that a report is about, and the name of its file."""

import hashlib
import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tester.errors import BadInput, CouldNotDo
from tester.record.store import Store, StoredReel
from tester.record.store.schema import as_stored

Unit = Literal["reel", "lot"]

_LONGEST_STEM = 60
_LOTS_LISTED = 10
_TITLE = re.compile(r"<title>(.*?)</title>", re.S)


@dataclass(frozen=True)
class Subject:
    """The reel or the lot that a report is about."""

    unit: Unit
    name: str
    reels: list[StoredReel]
    has_namesake: bool
    """Another in the store would take the same file name, at least on Windows."""

    @property
    def reel_names(self) -> list[str]:
        return list(dict.fromkeys(reel.name for reel in self.reels))

    @property
    def title(self) -> str:
        return f"Test report, {self.unit} {self.name}"

    def default_file(self) -> Path:
        """A file name for the report, which the report of no other reel or lot would take."""
        plain = Path(f"{self.unit}-{_stem(self.name)}.html")
        if not self.has_namesake and _title_in(plain) in (None, self.title):
            return plain
        # No plain name has a plus.
        return plain.with_stem(f"{plain.stem}+{_suffix(self.name)}")


def find_subject(view: Store, unit: Unit, name: str) -> Subject:
    """Finds the reel or lot of this name in the store, or says why it cannot be reported."""
    labels = view.reel_labels()
    names = {each[unit] for each in labels if unit in each}
    if unit == "reel":
        name = as_stored(name)
    elif name not in names:
        listed = ", ".join(map(repr, sorted(names)[:_LOTS_LISTED])) or "none"
        more = " and more" if len(names) > _LOTS_LISTED else ""
        raise BadInput(f"The store has no lot {name!r}. It has {listed}{more}.")
    reels = view.reels(
        name if unit == "reel" else [each["reel"] for each in labels if each.get(unit) == name]
    )
    details: dict[str, object] = {}
    for reel in reels:
        its = (reel.lot, reel.fiber_type, reel.proof_stress_mpa)
        if details.setdefault(reel.name, its) != its:
            raise CouldNotDo(
                f"Several rigs have a reel {reel.name!r}, with different details. "
                "Report it from its own rig's store."
            )
    alike = [other for other in names - {name} if _stem(other).casefold() == _stem(name).casefold()]
    keeps_its_name = _stem(name) == name and all(_stem(other) != other for other in alike)
    return Subject(unit, name, reels, has_namesake=bool(alike) and not keeps_its_name)


def file_of_revision(number: str, revision: int) -> str:
    """A name for an issued page. Numbers that differ only in what a file name cannot hold stay apart."""
    stem = _stem(number)
    return f"report-{stem if stem == number else f'{stem}+{_suffix(number)}'}-revision-{revision}.html"


def _suffix(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:8]


def _stem(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name)[:_LONGEST_STEM]


def _title_in(page: Path) -> str | None:
    try:
        found = _TITLE.search(page.read_text(encoding="utf-8", errors="replace"))
    except OSError:
        return None
    return html.unescape(found[1]) if found else ""
