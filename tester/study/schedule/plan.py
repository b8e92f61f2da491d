"""What `llt plan` says of a rig's weeks: its kilometres and days, with an unattended peak and without."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from tester.messages import Message, Stress
from tester.study.schedule.break_chance import BreakChance
from tester.study.schedule.forecast import Forecast
from tester.study.schedule.night_peak import Need, best_unattended_peak_mpa
from tester.study.schedule.pace import RigPace
from tester.study.schedule.working import Working
from tester.study.wording import counted, duration, figure, kilometres, rough


@dataclass(frozen=True)
class Schedule:
    """The km a day and the days to each claim, for each choice of unattended peak."""

    pace: RigPace
    needs: Sequence[Need]
    recommended_mpa: float | None
    forecasts: dict[str, Forecast]
    """The forecasts `without` an unattended peak, `with` the recommended one, and as `configured`."""

    def as_json(self) -> dict[str, Any]:
        without = self.forecasts["without"]
        return {
            "recommended_unattended_peak_mpa": self.recommended_mpa,
            "attended_hours": without.attendance.hours,
            "cycle_s": without.attended.cycle_s,
            "rethread_s": without.rethread_s,
            "cycles_timed": self.pace.cycles_timed,
            "rethreads_timed": self.pace.rethreads_timed,
            **{name: _forecast_json(forecast) for name, forecast in self.forecasts.items()},
            "claims": [
                vars(need)
                | {f"days_{name}": need.days(each) for name, each in self.forecasts.items()}
                | {
                    f"likely_days_{name}": need.days(each, likely=True)
                    for name, each in self.forecasts.items()
                }
                for need in self.needs
            ],
        }

    def warnings(self) -> list[str]:
        configured, found = self.forecasts["configured"], []
        if configured.attendance.is_constant:
            found.append(
                "The config has no attended hours, so this assumes that someone rethreads at any hour."
            )
        for need in self.needs:
            if need.remaining_km and not configured.reaches(configured.attended, need.strength_mpa):
                found.append(
                    Message(need.name, " needs tests to ", Stress(need.strength_mpa), ": raise test.peak.")
                )
        return found

    def described(self) -> str:
        """The schedule as text."""
        without, pace = self.forecasts["without"], self.pace
        lines = [
            f"Attended {', '.join(without.attendance.hours)}. "
            f"A cycle takes {rough(without.attended.cycle_s)} s ({_how_known(pace.cycles_timed, 'cycle')}), "
            f"and a break {duration(without.rethread_s)} ({_how_known(pace.rethreads_timed, 'break')}).",
            "",
            *_table(self._rows()),
            "",
            self._advice(),
        ]
        return "\n".join(lines)

    def _rows(self) -> list[list[str]]:
        by_peak = {each.unattended.peak_mpa: each for each in self.forecasts.values()}
        shown = [by_peak[peak_mpa] for peak_mpa in sorted(by_peak, reverse=True)]
        rows = [
            ["unattended peak", *(f"{each.unattended.peak_mpa:g} MPa" for each in shown)],
            ["km between stops at that peak", *(rough(each.km_between_stops) for each in shown)],
            ["km a day", *(rough(each.km_a_day()) for each in shown)],
            ["  of them, unattended", *(rough(each.km_a_day_by_duty[1]) for each in shown)],
        ]
        for need in self.needs:
            rows.append([f"{need.name}: {_wanted(need)}", *(_days(need.days(each)) for each in shown)])
            if need.remaining_km and need.likely_remaining_km != need.remaining_km:
                likely = (_days(need.days(each, likely=True)) for each in shown)
                rows.append(["  if weak breaks go on at this rate", *likely])
        return rows

    def _advice(self) -> str:
        if self.recommended_mpa:
            return f'Recommended, in [attendance]: unattended_peak = "{self.recommended_mpa:g} MPa"'
        if all(need.remaining_km == 0 for need in self.needs):
            return "No claim needs more testing."
        return "No unattended peak is recommended: none would show these claims sooner."


def plan_schedule(work: Working, needs: Sequence[Need], break_chance: BreakChance) -> Schedule:
    """Forecasts the rig without an unattended peak, with the best one, and as it is configured."""

    def forecast_at(peak_mpa: float | None) -> Forecast:
        attendance = work.attendance.model_copy(update={"unattended_peak_mpa": peak_mpa})
        return replace(work, attendance=attendance).forecast(break_chance)

    best_mpa = best_unattended_peak_mpa(needs, forecast_at, work.recipe.lowest_peak_mpa)
    peaks_mpa = {"without": None, "with": best_mpa, "configured": work.attendance.unattended_peak_mpa}
    return Schedule(work.pace, needs, best_mpa, {name: forecast_at(peak) for name, peak in peaks_mpa.items()})


def with_times(work: Working, cycle_s: float | None, rethread_s: float | None) -> Working:
    """A copy with the times that the user gives, in place of those measured."""
    pace = work.pace
    if cycle_s is not None:
        longer_s = cycle_s - pace.cycle_s(work.recipe, work.recipe.peak_mpa)
        pace = replace(pace, overhead_s=pace.overhead_s + longer_s, cycles_timed=None)
    if rethread_s is not None:
        pace = replace(pace, rethread_s=rethread_s, rethreads_timed=None)
    return replace(work, pace=pace)


def _forecast_json(forecast: Forecast) -> dict[str, float]:
    attended_km, unattended_km = forecast.km_a_day_by_duty
    return {
        "unattended_peak_mpa": forecast.unattended.peak_mpa,
        "unattended_km_between_stops": forecast.km_between_stops,
        "km_a_day": attended_km + unattended_km,
        "attended_km_a_day": attended_km,
        "unattended_km_a_day": unattended_km,
    }


def _how_known(timed: int | None, what: str) -> str:
    return "as given" if timed is None else f"measured over {counted(timed, what)}" if timed else "assumed"


def _wanted(need: Need) -> str:
    stress = f"{figure(need.strength_mpa)} MPa"
    if need.remaining_km is None:
        return f"tests to {stress}"
    return f"{kilometres(need.remaining_km)} to {stress}" if need.remaining_km else "shown"


def _days(days: float) -> str:
    return "never" if days == float("inf") else f"{rough(days)} days" if days else "–"


def _table(rows: list[list[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join(
            [row[0].ljust(first), *(cell.rjust(width) for cell, width in zip(row[1:], others, strict=True))]
        )
        for row in rows
    ]
