"""`llt check --pulse`: test a few lengths, and report what they show of the rig."""

import contextlib
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from tester.cli.rig.run_display import show_run
from tester.rig.campaign import Campaign
from tester.rig.commissioning.finding import Finding
from tester.rig.commissioning.trial_pulses import survey_rig
from tester.settings.config import Config
from tester.study.plots.signal import signal_plot
from tester.study.plots.style import save

_INTERRUPTED = 130


@dataclass(frozen=True)
class Surveyed:
    """The findings, the settings that were found, and the path of the plot."""

    findings: list[Finding]
    settings: dict[str, str]
    plot: Path

    @property
    def config_lines(self) -> str:
        return "\n".join(["[rig]", *(f'{key} = "{value}"' for key, value in self.settings.items())])

    def as_json(self) -> dict[str, Any]:
        return {"settings": self.settings, "config": self.config_lines, "plot": str(self.plot)}


def pull_and_survey(config: Config, reel: str, lengths: int, plot: Path) -> Surveyed:
    """Test the lengths with a progress bar, survey their pulses, and save the plot."""
    stopped: list[Finding] = []

    def run(campaign: Campaign) -> None:
        with contextlib.redirect_stdout(sys.stderr):
            code = show_run(campaign, as_json=False)
        if code == _INTERRUPTED:
            raise typer.Exit(code)
        if code:
            stopped.append(
                Finding("pulses", "problem", "A fault stopped the pulses early. Its message is above.")
            )

    survey = survey_rig(config, reel, lengths, run)
    values = survey.config_values
    subtitle = "Read with " + ", ".join(f"{key} = {value}" for key, value in values.items())
    save(signal_plot(config.rig.name, subtitle, survey.read_anew), plot)
    return Surveyed(stopped + survey.findings(config.rig), values, plot)
