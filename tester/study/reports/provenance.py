"""What a report was made from, as its summary records it: enough to go on from it, or to make it again."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from tester.errors import BadInput
from tester.record.store import Cursor, Store
from tester.record.store.reading.marks import Progress, had_totals, progress_since, store_identity
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import Alarm


class Provenance(BaseModel):
    """The store, the cursors and the settings from which a nightly report was made."""

    store: str
    store_id: str
    as_of: Cursor
    since: Cursor
    """All that is new lies after it. Unless the store was restored, it is the last report's `as_of`."""
    last_report_at: datetime | None
    reels_digest: str
    """Of the reels' details, which can be corrected and which no cursor holds still."""
    version: str
    settings: NightlySettings
    working: dict[str, Any] = {}
    """The config's own `[rig]`, `[test]` and `[attendance]`, on which the time left rests."""
    seen: list[Annotated[str, Field(pattern=r"^\w+ \S+ \d{1,18}$")]] | None = None
    """The store's marks, by which the next report tells what is new. The first release kept none."""


class EarlierReport(BaseModel):
    """The parts of an earlier report's summary that the next report needs."""

    made_at: AwareDatetime
    alarms: list[Alarm]
    provenance: Provenance
    tests: int = 0
    breaks: int = 0
    weakest_break_mpa: float | None = None

    def progress(self, view: Store) -> Progress:
        """What is new in the store since this report. Raises BadInput if that cannot be told."""
        then = self.provenance
        if then.store_id in ("", store_identity(view)):
            if then.seen is not None:
                return progress_since(view, then.seen)
            if had_totals(view, then.as_of, self.made_at, (self.tests, self.breaks, self.weakest_break_mpa)):
                return Progress(then.as_of, 0)
        raise BadInput(
            f"The earlier report was made from another store, or from tests that {view.name} does not hold."
        )


def read_earlier(path: Path) -> EarlierReport:
    """Reads an earlier report from its summary.json, or from the folder that holds it."""
    path = path / "summary.json" if path.is_dir() else path
    try:
        return EarlierReport.model_validate_json(path.read_bytes())
    except OSError as error:
        raise BadInput(
            f"Cannot read {path}: {error.strerror}. Name an earlier report's summary.json."
        ) from error
    except ValidationError as error:
        raise BadInput(f"{path} is not the summary.json of a nightly report.") from error
