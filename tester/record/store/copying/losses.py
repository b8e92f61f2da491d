"""What one store holds and another lacks, in words: that is what a restore would undo."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from tester.record.store.copying.restore_detector import in_words, known_runs, lost_of
from tester.record.store.correcting.duplicate_imports import import_of
from tester.record.store.schema import (
    bulk_corrections,
    calibrations,
    corrections,
    events,
    proof_logs,
    reel_changes,
    reports,
    runs,
)
from tester.record.store.writing.reels import BY_LLT

_NAMED = 5


def losses(old: Connection, new: Connection) -> list[str]:
    """A phrase for each kind of thing that `old` has and `new` lacks."""
    return list(_losses(old, new))


def _losses(old: Connection, new: Connection) -> Iterator[str]:
    lacking = {}
    for table in (
        runs,
        calibrations,
        bulk_corrections,
        corrections,
        reel_changes,
        events,
        proof_logs,
        reports,
    ):
        held = set(new.scalars(select(table.c.uuid)))
        columns = (column for column in table.c if column.name not in ("settings", "page", "effects"))
        lacking[table] = [
            row for row in old.execute(select(*columns).order_by(table.c.id)) if row.uuid not in held
        ]
    if tests := lost_of(new, known_runs(old)):
        yield in_words(tests)
    imports = {import_of(run): run.source for run in lacking[runs] if run.digest and not run.staged}
    if files := list(dict.fromkeys(imports.values())):
        yield f"the import of {_listed([repr(name) for name in files])}"
    if found := lacking[calibrations]:
        dated = [f"{each.calibrated_at:%Y-%m-%d} ({each.certificate})" for each in found]
        yield f"the calibration of {_listed(dated)}"
    # All rows of one correction have the time of its signature.
    by_people = [each for each in lacking[reel_changes] if each.who != BY_LLT]
    signed = {each.at: each for each in (*by_people, *lacking[corrections], *lacking[bulk_corrections])}
    if signed:
        said = [
            f"{each.who}: {getattr(each, 'summary', each.why).split('. ')[0].rstrip('.')}"
            for _, each in sorted(signed.items())
        ]
        yield f"{len(signed):,} correction{'s' * (len(signed) > 1)} ({_listed(said)})"
    counts = {
        "alarms": sum(each.alarm for each in lacking[events]),
        "lines of proof testers' logs": len(lacking[proof_logs]),
        "issued reports": len(lacking[reports]),
    }
    yield from (f"{what} ({count:,})" for what, count in counts.items() if count)


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_NAMED]) + " and more" * (len(texts) > _NAMED)
