"""Shows a run's progress: as a bar in a terminal, or as a line at each tenth in a log."""

import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from tester.rig.campaign import Campaign
from tester.rig.cycle import Status
from tester.study.wording import counted

_REFRESH_S = 0.25


class ProgressBar:
    """The progress of one run."""

    def __init__(self, console: Console, campaign: Campaign) -> None:
        self._console, self._simulated = console, campaign.simulation is not None
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[news]}"),
        )
        self._bar = Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False)
        self._task = self._bar.add_task(campaign.reel, total=campaign.length_m, news="")
        self._shown_s = 0.0
        self._tenths = 0

    def show(self, status: Status | None, *, last: bool) -> None:
        now_s = time.monotonic()
        if status is None or (now_s - self._shown_s < _REFRESH_S and not last):
            return
        self._shown_s = now_s
        self._bar.update(self._task, completed=status.tested_m)
        # The simulator runs as fast as the computer can, so its time left is estimated from its progress.
        left_s = self._bar.tasks[0].time_remaining if self._simulated else status.seconds_left
        breaks = counted(status.breaks, "break")
        news = f"{status.tested_m / 1000:.2f} of {status.target_m / 1000:g} km, {breaks}"
        if left_s and not last:
            news += f", {timedelta(seconds=round(left_s))} left"
        if self._console.is_terminal:
            self._bar.update(self._task, news=news)
            self._bar.start()
            self._bar.stop() if last else self._bar.refresh()
        elif (tenths := int(10 * status.tested_m / status.target_m)) > self._tenths:
            self._tenths = tenths
            self._console.print(news)
