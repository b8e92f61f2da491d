"""The routes that the nightly report watches."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from analysis import InvalidInput, NoEstimate
from tester.errors import BadInput
from tester.messages import Message, parts_of
from tester.settings.nightly import NightlySettings
from tester.settings.route import read_route
from tester.study.prediction.answer import Answer
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.route_answer import RouteQuestion
from tester.study.reports.fitted import fit_for_report
from tester.study.reports.groups import Group
from tester.study.reports.section import FiberSection
from tester.study.selection import Selection


def assess_routes(
    analysed: Sequence[tuple[Group, FiberSection]], settings: NightlySettings
) -> tuple[list[tuple[str, Answer]], list[str]]:
    """Each route's name and answer, and a warning for each that has none. Real fiber comes first."""
    kinds = [each for each in analysed if each[0].kind.data == analysed[0][0].kind.data]

    @cache
    def flaws_for(chosen: Selection) -> Flaws:
        found = []
        for group, section in kinds:
            with suppress(BadInput):
                found.append((chosen.apply(group.results), group, section))
        if len(found) != 1:
            how = "several kinds of fiber. Give it a fiber_type or a lot" if found else "no test"
            raise BadInput(f"An element's choice of tests fits {how}.")
        results, group, section = found[0]
        fitted = section.fitted if results is group.results else fit_for_report(results, settings)
        if fitted.flaws is None:
            raise BadInput(fitted.why_none)
        return fitted.flaws

    answers, warnings = [], []
    for path in settings.routes:
        try:
            route = read_route(Path(path))
            answers.append((route.name, RouteQuestion(route).answer(flaws_for)))
        except (BadInput, InvalidInput, NoEstimate) as error:
            warnings.append(Message(f"The route {Path(path).name} was not assessed. ", *parts_of(error)))
    return answers, list(warnings)
