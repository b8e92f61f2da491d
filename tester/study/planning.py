"""Plans the rig's coming weeks, from the tests so far and a config."""

from collections.abc import Sequence
from dataclasses import dataclass

from tester.errors import CouldNotDo
from tester.messages import Input, Message
from tester.record.entries import Outcome
from tester.record.files.hints import FileHints
from tester.record.store import is_store, open_store
from tester.settings.config import Config
from tester.study.reports.fitted import Fitted, fit_for_report
from tester.study.reports.groups import Group, split
from tester.study.reports.section import assess_claims
from tester.study.schedule.break_chance import best_known
from tester.study.schedule.night_peak import Need
from tester.study.schedule.plan import Schedule, plan_schedule, with_times
from tester.study.schedule.timeline import read_timelines
from tester.study.schedule.working import Working, working
from tester.study.selection import Selection
from tester.study.strength.source import load_tests
from tester.study.wording import counted

_FEWEST_WEAK_BREAKS = 10
"""With fewer breaks, their rate is uncertain by more than a third."""


@dataclass(frozen=True)
class Planner:
    """Plans the testing of one kind of fiber on one rig, and collects the warnings."""

    group: Group
    fitted: Fitted
    work: Working
    config: Config
    warnings: list[str]

    def needs_of_the_claims(self) -> list[Need]:
        """The testing that each claim still needs, under the most severe law, as in the nightly report."""
        settings = self.config.nightly
        claims, warnings = assess_claims(self.group.kind, self.fitted, settings)
        if not claims:
            raise CouldNotDo(" ".join(warnings) or f"No claim in the config is for {self.group.kind.name}.")
        if not settings.application:
            warnings.append("The config has no [[nightly.application]], so these claims are examples.")
        self.warnings.extend(warnings)
        return [claim.need for claim in claims]

    def schedule(self, needs: Sequence[Need]) -> Schedule:
        """The days that these needs take, with and without a lower peak by night."""
        strength, work = self.fitted.strength, self.work
        chance = best_known(strength, self.group.results, work.recipe, self.config.nightly.n)
        schedule = plan_schedule(work, needs, chance)
        self.warnings.extend(schedule.warnings())
        if peak_mpa := schedule.recommended_mpa or work.attendance.unattended_peak_mpa:
            results = self.group.results
            broke = results.having(Outcome.BREAK) & (results.stress_mpa <= peak_mpa)
            weak = int(results.count.sum(where=broke))
            if weak < _FEWEST_WEAK_BREAKS:
                self.warnings.append(
                    f"The kilometres by night are rough: the tests hold {counted(weak, 'break')} at or below "
                    f"{peak_mpa:g} MPa. Plan again when there are more."
                )
        return schedule


def planner_for(
    config: Config,
    source: str,
    hints: FileHints,
    selection: Selection,
    cycle_s: float | None,
    rethread_s: float | None,
) -> Planner:
    """A planner for the config's fiber type if it has been tested, and else for the kind that was tested
    last.
    """
    groups = split(load_tests(source, hints, selection), 0)
    if not groups:
        raise CouldNotDo(f"{source} holds no tests yet, so the break rate is not known. Test a first reel.")
    group = next((each for each in groups if each.kind.fiber_type == config.reel.fiber_type), groups[0])
    fitted = fit_for_report(group.results, config.nightly)
    if fitted.flaws is None:
        raise CouldNotDo(fitted.why_none)
    warnings = list(fitted.warnings)
    if len(groups) > 1:
        warnings.append(
            Message(
                f"This plan is for {group.kind.name}. Choose another with [reel] fiber_type, or ",
                Input("reel"),
                ".",
            )
        )
    if fitted.strength is None:
        warnings.append("There is no strength model yet, so the break rate is a rough count.")
    return Planner(group, fitted, with_times(_working(config, source), cycle_s, rethread_s), config, warnings)


def _working(config: Config, source: str) -> Working:
    """How the config's rig works, or else the rig that was used last."""
    if not is_store(source):
        return working(None, config)
    with open_store(source) as store, store.snapshot() as view:
        timelines = read_timelines(view, view.cursor())
    own = (timeline for timeline in timelines if timeline.rig == config.rig.name)
    return working(next(own, timelines[0] if timelines else None), config)
