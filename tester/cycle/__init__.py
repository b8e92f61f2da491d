"""The cycle: index, load, record."""

from tester.cycle.controls import Controls, Jog
from tester.cycle.limits import check_limits
from tester.cycle.run import Run
from tester.cycle.status import Ending, Job, State, Status, Watcher

__all__ = ["Controls", "Ending", "Job", "Jog", "Run", "State", "Status", "Watcher", "check_limits"]
