"""What is kept beside an issued page, and what changed from one revision to the next."""

from dataclasses import asdict, dataclass
from typing import Any

from tester.record.store.issued_reports import IssuedReport
from tester.study.reports.customer.report import CustomerReport
from tester.study.result import json_ready
from tester.study.strength.description import model_title
from tester.study.wording import duration, figure, interval, kilometres, probability, stress_text

_ABSENT = "not stated"
_ON_REQUEST = _BREAK_RATE, _RADIUS, _BENDS = "Proof break rate", "Least bend radius", "Table of bends"


@dataclass(frozen=True)
class Difference:
    """One statement of a report that differs between two revisions."""

    what: str
    before: str
    now: str


@dataclass(frozen=True)
class Revision:
    """How a report differs from the revision that it replaces."""

    replaces: IssuedReport
    differences: list[Difference]
    corrections: list[str]
    """Those made to the record in between."""


def figures_of(report: CustomerReport) -> dict[str, Any]:
    """The report as plain data. Under `stated` is what its page says, in the page's own words."""
    subject, conformity, tested = report.subject, report.conformity, report.circumstances
    figures: dict[str, Any] = json_ready(
        {
            subject.unit: subject.name,
            "reels": subject.reel_names,
            **asdict(report.tally),
            "flaws_below_mpa": report.flaws_below_mpa,
            "flaws_per_km": report.flaws and report.flaws.flaws_per_km,
            "flaws_per_km_bounds": report.flaws and report.flaws.flaws_per_km_bounds,
            "ruling": conformity and conformity.ruling,
            "requirements": [asdict(each) for each in conformity.requirements] if conformity else [],
            "accepted_alarms": sorted({each.kind for each in report.alarms if each.accepted}),
            "runs": list(dict.fromkeys(each.run.id for each in tested.sources)),
            "calibrations": [each.id for each in tested.calibrations],
            "version": report.version,
            "corrections": [
                {"at": each.at.isoformat(), "who": each.who, "what": each.what, "why": each.why}
                for each in report.changes
            ],
            "stated": _results(report) | _basis(report),
        }
    )
    return figures


def revision_after(last: IssuedReport, customer: str, figures: dict[str, Any]) -> Revision:
    """Compares the `figures` of a new revision with those of the last one issued."""
    before, now = last.figures["stated"], figures["stated"]
    # What the lab has stopped telling is not told again as an earlier value.
    before = before | {what: "stated" for what in before if what.startswith(_ON_REQUEST) and what not in now}
    differences = [
        Difference(what, before.get(what, _ABSENT), now.get(what, _ABSENT))
        for what in now | before
        if before.get(what) != now.get(what)
    ]
    if customer != last.customer:
        # The earlier name may be that of another customer.
        differences.append(Difference("Customer", "another name" if last.customer else _ABSENT, customer))
    corrections = [
        f"{each['what']} ({each['who']}: {each['why']})"
        for each in figures["corrections"]
        if each not in last.figures["corrections"]
    ]
    return Revision(last, differences, corrections)


def _results(report: CustomerReport) -> dict[str, str]:
    tally, stated = report.tally, {}
    if conformity := report.conformity:
        stated["Ruling"] = str(conformity.ruling)
        stated |= {
            each.asked: f"{each.ruling.capitalize()}: {each.found}" for each in conformity.requirements
        }
    stated |= {
        "Tests": f"{tally.tests:,}",
        "Tested length": kilometres(tally.tested_km),
        "Breaks": f"{tally.breaks:,}",
        "Breaks at an unknown stress": f"{tally.unmeasured_breaks:,}",
        "Suspended tests": f"{tally.suspended:,}",
        "Void tests": f"{tally.void:,}",
        "Weakest break": "none",
    }
    if weakest_mpa := tally.weakest_break_mpa:
        stated["Weakest break"] = f"{weakest_mpa:,.0f} ± {report.uncertainty.at(weakest_mpa):.0f} MPa"
        stated["Weakest breaks, MPa"] = "; ".join(f"{each.stress_mpa:,.0f}" for each in report.weakest)
    if flaws := report.flaws:
        stated[f"Flaws per km at or below {stress_text(report.flaws_below_mpa)}"] = (
            f"{figure(flaws.flaws_per_km, 3)} {interval(flaws.flaws_per_km_bounds, 2)}"
        )
    if (strength := report.fitted.strength) and strength.fit:
        modes = (
            f"shape {figure(each.shape, 3)}, scale {figure(each.scale_mpa, 3)} MPa"
            for each in strength.fit.modes
        )
        stated["Fit in the Weibull plot"] = f"{model_title(strength)}: {'; '.join(modes)}"
    if bends := report.bends:
        stated |= {f"{_RADIUS}, {label.lower()}": str(value) for label, value in bends.opening}
    stated["Alarms that affect the results"] = str(len(report.open_alarms))
    return stated


def _basis(report: CustomerReport) -> dict[str, str]:
    """The fiber's identity, and the settings that the figures rest on."""
    subject, settings, tested = report.subject, report.settings, report.circumstances

    def of_the_reels(detail: str, unit: str = "") -> str:
        values = dict.fromkeys(getattr(reel, detail) for reel in subject.reels)
        return ", ".join(
            f"{figure(each)} {unit}" if unit else each for each in values if each is not None
        ).strip()

    stated = {
        "Reels" if subject.unit == "lot" else "Reel": ", ".join(sorted(subject.reel_names)),
        "Lot": of_the_reels("lot"),
        "Fiber type": of_the_reels("fiber_type"),
        "Proof stress": of_the_reels("proof_stress_mpa", "MPa"),
        "Proof time": of_the_reels("proof_time_s", "s"),
        _BREAK_RATE: settings.proof_break_rate and of_the_reels("proof_breaks_per_km", "per km"),
        "Laboratory": settings.lab,
        "Specification": settings.specification and settings.specification.name,
        "Calibrations": ", ".join(f"{each.calibrated_at.date()}" for each in tested.calibrations),
        **{f"Uncertainty: {each.name.lower()}": each.basis for each in report.uncertainty.sources},
        "Fatigue exponent": report.fitted.origin_of_n,
        _BENDS: report.bends
        and f"{', '.join(map(figure, settings.bend_radii_mm))} mm, over {duration(settings.life_s)}, "
        f"for a failure probability of {probability(settings.turn_probability)}",
        **report.model_settings,
        "Software": f"llt {report.version}",
    }
    return {what: value for what, value in stated.items() if value}
