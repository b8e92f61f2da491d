"""A guided calibration. The server keeps its points, so that a reload loses none and every console knows."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from tester.errors import BadInput
from tester.record.entries import Calibration
from tester.record.store import Store
from tester.rig.commissioning.calibration import CalibrationLine, Point, fit_line, keep_calibration
from tester.settings.config import Config


@dataclass
class Calibrating:
    """A calibration in progress, with the points read so far."""

    certificate: str
    operator: str
    gravity_m_s2: float
    tolerance: float
    points: list[Point] = field(default_factory=list)

    def judge(self, config: Config) -> tuple[CalibrationLine | None, str | None]:
        """The line fitted so far, and the reason why it cannot be stored yet, if there is one."""
        try:
            line = fit_line(self.points)
        except BadInput as error:
            return None, str(error)
        return line, line.objection(self.tolerance, config.test.peak_n)

    def keep(self, store: Store, config: Config) -> tuple[Calibration, list[str]]:
        signed = datetime.now(UTC), self.certificate, self.operator
        return keep_calibration(store, config, fit_line(self.points), self.tolerance, *signed)
