"""`tester.compare` and `tester.causes`."""

import os
from typing import Unpack

from tester.study.comparison.causes import CauseRanking, rank_causes
from tester.study.comparison.compare import compare_results
from tester.study.comparison.result import Comparison
from tester.study.keywords import Source, SourceKeywords, answered, refuse_unknown, require_above_zero
from tester.study.strength.source import load_tests


def compare(
    source: Source,
    by: str | None = None,
    *,
    baseline: str | None = None,
    stress_mpa: float | None = None,
    n: float | None = None,
    b_mpa2_s: float | None = None,
    **keywords: Unpack[SourceKeywords],
) -> Comparison:
    """Finds which group of tests is weaker, and by what ratio of flaws, as `llt compare` does.

    Args:
        source: A store's path or URL, or a file of results.
        by: What the groups are: "lot", "reel", "rig", "fiber-type", a tag or a file's column. By default, the
            only tag or column that varies, or else the lot.
        baseline: The group that the others are compared with. By default, the first tested.
        stress_mpa: Only flaws at or below this stress count, in MPa. By default, all do.
        n: The fatigue exponent. It is used if the tests ran at different rates.
        b_mpa2_s: B, in MPa²·s. It is used in the same case.
        **keywords: Which tests count, and how to read a file. See `SourceKeywords`.

    Example:
        >>> from pathlib import Path
        >>> rows = ["A,900,break,57", "A,2450,pass,11943", "B,900,break,101", "B,2450,pass,11899"]
        >>> _ = Path("towers.csv").write_text("\\n".join(["tower,stress_mpa,outcome,count", *rows]))
        >>> found = tester.compare("towers.csv", "tower", gauge_m=20)
        >>> found.differ, round(found.groups[1].flaw_ratio, 2)
        (True, 1.78)
    """
    refuse_unknown(keywords, SourceKeywords)
    return answered(
        keywords,
        lambda hints, selection: compare_results(
            load_tests(os.fspath(source), hints, selection, by), by, baseline, stress_mpa, n, b_mpa2_s
        ),
    )


def causes(
    source: Source,
    *,
    stress_mpa: float | None = None,
    **keywords: Unpack[SourceKeywords],
) -> CauseRanking:
    """Ranks the causes of labelled breaks by their flaws per km, as `llt causes` does.

    Args:
        source: A store's path or URL, or a file of results.
        stress_mpa: Flaws at or below this stress count, in MPa. By default, the stress that half of the
            lengths withstood.
        **keywords: Which tests count, and how to read a file. See `SourceKeywords`.

    Example:
        >>> from pathlib import Path
        >>> rows = ["900,break,scratch,3", "1200,break,particle,1", "2450,pass,,4996"]
        >>> _ = Path("labelled.csv").write_text("\\n".join(["stress_mpa,outcome,mode,count", *rows]))
        >>> found = tester.causes("labelled.csv", gauge_m=20)
        >>> [(each.name, round(each.flaws_per_km, 3)) for each in found.causes]
        [('scratch', 0.03), ('particle', 0.01)]
    """
    require_above_zero(stress_mpa=stress_mpa)
    refuse_unknown(keywords, SourceKeywords)
    return answered(
        keywords,
        lambda hints, selection: rank_causes(load_tests(os.fspath(source), hints, selection), stress_mpa),
    )
