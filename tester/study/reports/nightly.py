"""Makes the nightly report: read one instant of the store, analyse it, and replace the last report."""

import hashlib
import operator
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tester.errors import BadInput
from tester.messages import Input
from tester.record.store import Cursor, Store, open_store
from tester.record.store.correcting.forks import FORK
from tester.record.store.reading.marks import marks_of, store_identity
from tester.record.whole_file import replace_files
from tester.settings.config import Config
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import Alarm
from tester.study.reports.fiber_alarms import fiber_alarms
from tester.study.reports.fitted import damage_alarms
from tester.study.reports.night import Night, read_night
from tester.study.reports.pages import load
from tester.study.reports.provenance import EarlierReport, Provenance, read_earlier
from tester.study.reports.rig_alarms import fault_alarms, rig_alarms
from tester.study.reports.routes import assess_routes
from tester.study.reports.schedule_estimate import estimate_schedule
from tester.study.reports.section import analyse
from tester.study.reports.summary import NightlyReport
from tester.study.schedule.timeline import read_timelines
from tester.study.wording import counted
from tester.version import full_version

PAGE, SUMMARY = "index.html", "summary.json"
_RESTORED = "restored"
_WORKING = {"rig", "test", "attendance"}


@dataclass(frozen=True)
class _Start:
    """What is settled before any test is read."""

    made_at: datetime
    settings: NightlySettings
    as_of: Cursor
    since: Cursor = Cursor()  # noqa: RUF009
    last_report_at: datetime | None = None
    earlier_alarms: tuple[Alarm, ...] = ()
    warnings: tuple[str, ...] = ()
    seen: list[str] | None = None
    runs_lost: int = 0


def write_nightly(
    config: Config, out: Path, *, since: Path | None = None, again: Path | None = None
) -> NightlyReport:
    """Writes the page and its summary into the folder `out`, both or neither.

    What is new is counted from the report in `since`, by default the one in `out`. `again` remakes the
    report at that path instead.
    """
    if out.exists() and not out.is_dir():
        raise BadInput(Input("out"), f": {out} is a file. Name a folder.")
    repeated = read_earlier(again) if again else None
    with open_store(config.db) as store, store.snapshot() as view:
        start = _as_before(view, repeated) if repeated else _tonight(view, config.nightly, out, since)
        night = read_night(view, start.since, start.as_of, config.rig.calibration_interval_s)
        given = config.model_dump(mode="json", include=_WORKING & config.model_fields_set)
        working = repeated.provenance.working if repeated else given
        provenance = _provenance(view, start, night).model_copy(update={"working": working})
        corrected = view.cursor().mending != start.as_of.mending
        timelines = read_timelines(view, start.as_of)
    # NumPy lets go of the interpreter on long columns, so a second core can work meanwhile.
    with ThreadPoolExecutor(1) as beside:
        template, alarms = beside.submit(load, "nightly.html"), beside.submit(_alarms, night, start)
        analysed = [(group, analyse(group, start.settings)) for group in night.groups]
    routes, on_routes = assess_routes(analysed, start.settings)
    report = NightlyReport(
        made_at=start.made_at,
        night=night,
        alarms=alarms.result(),
        sections=[section for _, section in analysed],
        routes=routes,
        schedule=estimate_schedule(
            timelines, analysed, Config(**working, nightly=start.settings), start.made_at
        ),
        provenance=provenance,
        warnings=[
            *start.warnings,
            *on_routes,
            *_unused_applications(night, start.settings),
            *_changes(repeated, provenance, corrected),
        ],
    )
    page = template.result().render(report=report)
    replace_files({out / PAGE: page.encode(), out / SUMMARY: report.summary_json()})
    return report


def _tonight(view: Store, settings: NightlySettings, out: Path, since: Path | None) -> _Start:
    now = datetime.now(UTC)
    first = _Start(now, settings, view.cursor(), seen=marks_of(view))
    if since is None and not (out / SUMMARY).exists():
        return first
    try:
        last = read_earlier(since or out)
        progress = last.progress(view)
    except BadInput as error:
        if since:
            raise
        return replace(first, warnings=(f"{error} Everything therefore counts as new.",))
    oldest = now - timedelta(seconds=settings.keep_alarms_s)
    # A calibration and a fork are judged afresh each night.
    kept = [
        each
        for each in last.alarms
        if each.kind not in ("calibration", FORK) and (each.raised_at or now) > oldest
    ]
    return replace(
        first,
        since=progress.since,
        runs_lost=progress.runs_lost,
        last_report_at=last.made_at,
        earlier_alarms=tuple(kept),
    )


def _as_before(view: Store, report: EarlierReport) -> _Start:
    then, progress = report.provenance, report.progress(view)
    if progress.runs_lost or any(map(operator.lt, astuple(progress.since), astuple(then.as_of))):
        raise BadInput(
            f"The history of {view.name} has forked since that report, which cannot be made again from it."
        )
    kept = (alarm for alarm in report.alarms if alarm.raised_at != report.made_at or alarm.kind == _RESTORED)
    return _Start(
        report.made_at,
        then.settings,
        then.as_of,
        then.since,
        then.last_report_at,
        tuple(kept),
        seen=then.seen,
    )


def _restored(runs_lost: int) -> Iterator[Alarm]:
    if runs_lost:
        yield Alarm(
            _RESTORED,
            "store",
            "The store was restored, so its history has a fork: it lacks tests of "
            f"{counted(runs_lost, 'run')} that the last report had. Restore a rig's store from "
            "the plant's database. For the plant's database, sync each rig again.",
        )


def _alarms(night: Night, start: _Start) -> list[Alarm]:
    """Tonight's, and then those of the last few nights, which nobody may have read yet."""
    raised = [
        *damage_alarms(night.groups, start.settings),
        *fiber_alarms(night.groups, start.settings),
        *rig_alarms(night.rigs, start.settings, start.made_at),
        *fault_alarms(night.faults),
        *(Alarm(FORK, fork.reel, fork.message) for fork in night.forks),
        *_restored(start.runs_lost),
    ]
    again = {(alarm.kind, alarm.subject) for alarm in raised}
    earlier = [alarm for alarm in start.earlier_alarms if (alarm.kind, alarm.subject) not in again]
    return [replace(alarm, raised_at=start.made_at) for alarm in raised] + earlier


def _provenance(view: Store, start: _Start, night: Night) -> Provenance:
    batches = [group.results.batches_present() for group in night.groups]
    return Provenance(
        store=view.name,
        store_id=store_identity(view),
        as_of=start.as_of,
        since=start.since,
        last_report_at=start.last_report_at,
        reels_digest=hashlib.sha256(ascii(batches).encode()).hexdigest()[:16],
        version=full_version(),
        settings=start.settings,
        seen=start.seen,
    )


def _unused_applications(night: Night, settings: NightlySettings) -> list[str]:
    types = {None, *(group.kind.fiber_type for group in night.groups)}
    return [
        f"{each.name} is not assessed: no fiber of type {each.fiber_type!r} has been tested."
        for each in settings.application
        if each.fiber_type not in types
    ]


def _changes(repeated: EarlierReport | None, now: Provenance, corrected: bool) -> list[str]:
    if repeated is None:
        return []
    then = repeated.provenance
    changes = {
        f"it was made with llt {then.version}": then.version != now.version,
        "the record has been corrected since": corrected,
        "a reel's details have been corrected since": then.reels_digest != now.reels_digest,
    }
    return [f"This report may differ from the original: {what}." for what, found in changes.items() if found]
