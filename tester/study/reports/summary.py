"""A finished nightly report: in plain sentences, and as summary.json."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from pydantic_core import to_json

from tester.settings.nightly import Application
from tester.study.prediction.answer import Answer
from tester.study.prediction.by_count import untested
from tester.study.prediction.verdict import Verdict
from tester.study.reports.actions import Action, actions
from tester.study.reports.alarm import Alarm
from tester.study.reports.night import Night
from tester.study.reports.provenance import Provenance
from tester.study.reports.rig_alarms import drifts
from tester.study.reports.rig_health import RigHealth
from tester.study.reports.schedule_estimate import NightlySchedule
from tester.study.reports.section import FiberSection
from tester.study.wording import counted, day_and_time, figure, kilometres

_BULK_CORRECTIONS_LISTED = 10


@dataclass(frozen=True)
class NightlyReport:
    """Everything that the nightly page and its summary show."""

    made_at: datetime
    night: Night
    alarms: list[Alarm]
    sections: list[FiberSection]
    routes: list[tuple[str, Answer]]
    schedule: NightlySchedule
    provenance: Provenance
    warnings: list[str]

    @property
    def new_alarms(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.raised_at == self.made_at]

    @property
    def _verdicts(self) -> list[Verdict]:
        """The verdicts on the applications, and on the routes that have a budget."""
        of_routes = (answer.data["verdict"] for _, answer in self.routes)
        return [*(claim.verdict for each in self.sections for claim in each.claims), *filter(None, of_routes)]

    @property
    def actions(self) -> list[Action]:
        return actions(self.made_at, self.alarms, self.sections, self.routes, self.warnings)

    def news(self) -> list[str]:
        """What is new since the last report, as sentences."""
        if not self.night.total.tests:
            return ["The store holds no tests yet."]
        return list(
            filter(None, [*self._on_progress(), self._on_origins(), self._on_losses(), self._on_claims()])
        )

    def corrections(self) -> list[str]:
        """The corrections made since the last report, as sentences."""
        single, bulk_corrections = self.night.corrections, self.night.bulk_corrections
        said = [
            *(
                f"{each.summary} ({each.who}: {each.why})"
                for each in bulk_corrections[-_BULK_CORRECTIONS_LISTED:]
            ),
            f"The store lists {len(bulk_corrections) - _BULK_CORRECTIONS_LISTED} more corrections."
            * (len(bulk_corrections) > _BULK_CORRECTIONS_LISTED),
            f"Corrections of test results, in all: {single:,}." if single else "",
        ]
        return list(filter(None, said)) if self.provenance.last_report_at else []

    def sentences(self) -> list[str]:
        """What was learned and corrected, and whether anything needs attention."""
        return [*self.news(), *self.corrections(), self._on_attention()]

    def testing_ahead(self) -> list[tuple[Application, float]]:
        """The kilometres that each claim needs, if nothing has been tested yet."""
        return [
            (each, untested(each.length_m, None, 0).plan(each.probability, any_time=True).total_m / 1000)
            for each in self.provenance.settings.assessed
        ]

    def rig_figures(self, rig: RigHealth) -> dict[str, Any]:
        offsets = {what: found.offset for what, found in drifts(rig, self.provenance.settings).items()}
        return {
            "name": rig.name,
            "last_tested_at": rig.last_tested_at,
            "recent_tests": len(rig.why_invalid),
            "spoilt": sum(map(bool, rig.why_invalid)),
            "peak_offset": offsets["peak"],
            "rate_offset": offsets["rate"],
            "zero_offset_n": offsets["zero"],
            "hours": (hours := self.schedule.hours.get(rig.name)) and hours.as_json(),
            "calibration_due": rig.calibration_due,
            "calibration_overdue": rig.is_overdue(self.made_at),
        }

    def summary_json(self) -> bytes:
        """Strict JSON, in ASCII: an infinite or undefined number becomes null."""
        summary = {
            **asdict(self.night.total),
            "added": asdict(self.night.added)
            | {"corrections": self.night.corrections, "mendings": len(self.night.bulk_corrections)},
            "made_at": self.made_at,
            "sentences": self.sentences(),
            "actions": [asdict(each) for each in self.actions],
            "alarms": [asdict(alarm) | {"new": alarm.raised_at == self.made_at} for alarm in self.alarms],
            "groups": [section.as_json() for section in self.sections],
            "routes": [{"name": name, **answer.to_dict()} for name, answer in self.routes],
            "rigs": [self.rig_figures(rig) for rig in self.night.rigs],
            "time_left": [ahead.as_json() for ahead in self.schedule.ahead],
            "warnings": self.warnings,
            "provenance": self.provenance.model_dump(),
        }
        return to_json(
            summary, indent=1, ensure_ascii=True, inf_nan_mode="null", fallback=lambda array: array.tolist()
        )

    def _on_progress(self) -> list[str]:
        total, added, last = self.night.total, self.night.added, self.provenance.last_report_at
        tests, breaks = counted(total.tests, "test"), counted(total.breaks, "break")
        so_far = f"{kilometres(total.tested_km)} in {tests}, with {breaks}"
        weakest = (
            f" The weakest was at {figure(added.weakest_break_mpa)} MPa." if added.weakest_break_mpa else ""
        )
        if last is None:
            return [f"This is the first report, so all of it is new: {so_far}.{weakest}"]
        since = f"the last report ({day_and_time(last)})"
        news = f"Nothing has been tested since {since}."
        if added.tests:
            new_breaks = counted(added.breaks, "new break")
            news = f"Added since {since}: {kilometres(added.tested_km)}, with {new_breaks}."
        return [news + weakest, f"The total is {so_far}."]

    def _on_origins(self) -> str:
        made_up = [section for section in self.sections if section.kind.data != "real"]
        apart = (
            f"The {len(self.sections)} kinds of fiber are analysed apart." if len(self.sections) > 1 else ""
        )
        if not made_up:
            return apart
        kinds = " or ".join(sorted({section.kind.data for section in made_up}))
        length = kilometres(sum(section.total.tested_km for section in made_up))
        share = "All of these data are" if len(made_up) == len(self.sections) else f"{length} of the total is"
        return f"{share} {kinds}, not measured. {apart}".strip()

    def _on_losses(self) -> str:
        total = self.night.total
        losses = [
            counted(count, what)
            for count, what in ((total.void, "void test"), (total.unmeasured_breaks, "unmeasured break"))
            if count
        ]
        return (
            f"The record has {' and '.join(losses)}, so the fiber may seem stronger than it is."
            if losses
            else ""
        )

    def _on_claims(self) -> str:
        verdicts = self._verdicts
        if not self.provenance.settings.application:
            verdicts = verdicts[sum(len(each.claims) for each in self.sections) :]  # Those are only examples.
        if not verdicts:
            return ""
        return (
            "Claims: "
            + ", ".join(f"{verdicts.count(each)} {each}" for each in Verdict if each in verdicts)
            + "."
        )

    def _on_attention(self) -> str:
        new, earlier = len(self.new_alarms), len(self.alarms) - len(self.new_alarms)
        if not self.actions:
            return "Nothing needs attention."
        if not self.alarms:
            return "There is no alarm, but a warning or a claim needs attention."
        parts = [counted(new, "new alarm"), *([f"{earlier} from recent nights"] if earlier else [])]
        return f"For attention: {', and '.join(parts)}."
