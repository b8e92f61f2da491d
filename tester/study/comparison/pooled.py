"""The warning that a fit or a prediction pools groups that differ."""

from collections.abc import Collection

from analysis.strength.diagnostics import SURPRISING
from tester.messages import Input, Message, Remedy
from tester.study.comparison.groups import Sorter
from tester.study.selection import varying_labels
from tester.study.strength.lots import lot_or_reel
from tester.study.strength.observations import Observations
from tester.study.wording import p_text


def pooling_differences(seen: Observations, but: Collection[str] = ()) -> list[str]:
    """Warns of each lot, rig, tag or file column by which these tests differ, except those in `but`.

    Chance alone gives any such warning in at most one fit in a hundred.
    """
    # Reels are the replicates of lots, and pooled fiber types have a warning of their own.
    left_out = {"reel" if lot_or_reel(seen.results.batches_present()) == "lot" else "lot", "fiber-type", *but}
    names = [name for name in varying_labels(seen.results) if name not in left_out]
    sorter, level = Sorter(seen), SURPRISING / max(len(names), 1)
    warnings: list[str] = []
    for name in names:
        found = sorter.groups(name).comparison
        if found.log_rank_p_value < level and found.p_value < level:
            warnings.append(
                Message(
                    f"These tests differ by {name} ({p_text(found.p_value)}), so one distribution does not "
                    "describe them all. ",
                    Remedy("Compare the groups", "compare SOURCE", (Input("by", name),)),
                    ".",
                )
            )
    return warnings
