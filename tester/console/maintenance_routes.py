"""The HTTP API of maintenance: the morning check, a guided calibration, and a trial notice."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, Request
from pydantic import Field

from tester.console.calibrating import Calibrating
from tester.console.file_routes import Backup
from tester.console.orders import Weighing
from tester.console.report_routes import nightly_page
from tester.console.rig_routes import Body, TheStation
from tester.console.station import Station
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, as_data
from tester.record.calibrations import SIMULATED_CERTIFICATE, due_at
from tester.record.entries import Calibration
from tester.rig.commissioning.checkup import CheckOptions, check_event
from tester.rig.commissioning.finding import Finding
from tester.rig.commissioning.weighing import local_gravity_m_s2, weight_n
from tester.settings.units import parse_positive

router = APIRouter(prefix="/api", tags=["maintenance"])


class CheckBody(Body):
    who: str = ""
    test_watchdog: bool = Field(False, description="Also fill the cylinder a little, and time its venting.")


class CalibrationBody(Body):
    certificate: str = Field(description="The certificate of the weights.")
    who: str
    gravity: str = "9.80665m/s^2"
    tolerance: str = Field("0.1%", description="The largest residual, as a share of the top load.")


class WeightBody(Body):
    weight: str = Field(description="The total that hangs on the cell.", examples=["2kg", "19.6N", "0kg"])


class PointBody(Body):
    load_n: float
    reading_n: float


@dataclass(frozen=True)
class FindingView(Finding):
    message_parts: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class CheckView:
    at: datetime
    who: str
    ok: bool
    findings: list[FindingView]


@dataclass(frozen=True)
class CalibratingView:
    certificate: str
    points: list[tuple[float, float]]
    """Load and reading, in newtons."""
    peak_kg: float
    """The mass that the weights should reach."""
    objection: str | None
    """Why it cannot be stored yet."""
    warning: str | None
    """What to know before it is stored."""
    residuals_n: tuple[float, ...] = ()
    gain: float | None = None
    linearity: float | None = None
    hysteresis: float | None = None


@dataclass(frozen=True)
class Calibrated:
    calibration: Calibration
    warnings: list[str]


@dataclass(frozen=True)
class Trial:
    to: str
    failure: str | None


@dataclass(frozen=True)
class MaintenanceView:
    check: CheckView | None
    """The last check since the console started. The same holds for `backup`."""
    calibration: Calibration | None
    calibration_due: datetime | None
    calibrating: CalibratingView | None
    nightly_at: datetime | None
    backup: Backup | None
    notifies: bool


@router.get("/upkeep")
def maintenance(request: Request, station: TheStation) -> MaintenanceView:
    """The last check, calibration, nightly report and backup, and any calibration under way."""
    rig, state, page = station.config.rig, request.app.state, nightly_page(station)
    calibration = station.store.calibration_in_force(
        rig.name, simulated=bool(station.simulation or rig.emulated)
    )
    return MaintenanceView(
        state.check,
        calibration,
        due_at(calibration, rig.calibration_interval_s) if calibration else None,
        _view(station, station.calibrating) if station.calibrating else None,
        datetime.fromtimestamp(page.stat().st_mtime, UTC) if page else None,
        state.backup,
        bool(station.config.notify.urls),
    )


@router.post("/check")
def check(request: Request, station: TheStation, body: CheckBody | None = None) -> CheckView:
    """Check the rig between runs, as `llt check` does.

    It answers when it is done, and is recorded as an event.
    """
    body = body or CheckBody()
    findings: list[Finding] = station.task(CheckOptions())
    if body.test_watchdog:
        trial: list[Finding] = station.task(CheckOptions(test_watchdog=True))
        findings += [each for each in trial if each.subject in ("watchdog", "task")]
    event = check_event(findings, body.who.strip())
    shown = [FindingView(**vars(each), message_parts=as_data(each.message)) for each in findings]
    done = request.app.state.check = CheckView(event.at, body.who.strip(), not event.alarm, shown)
    station.store.note(station.config.rig.name, event)
    station.recorded()
    return done


@router.post("/calibration/begin")
def begin_calibration(body: CalibrationBody, station: TheStation) -> CalibratingView:
    """Weights are about to hang on the cell: nothing moves until this is stored or discarded."""
    if not (body.certificate.strip() and body.who.strip()):
        raise BadInput("A calibration needs the weights' certificate, and your name.")
    begun = Calibrating(
        body.certificate.strip(),
        body.who.strip(),
        local_gravity_m_s2(body.gravity, Input("gravity")),
        parse_positive(body.tolerance, "ratio", Input("tolerance")),
    )
    station.begin_calibrating(begun)
    return _view(station, begun)


@router.post("/calibration/weigh")
def weigh(body: WeightBody, station: TheStation) -> CalibratingView:
    """Read the cell under this weight. A weight that still swings is refused."""
    begun = _under_way(station)
    load_n = weight_n(body.weight, begun.gravity_m_s2, station.config.rig.cell_capacity_n)
    begun.points.append((load_n, station.task(Weighing(load_n))))
    station.recorded()
    return _view(station, begun)


@router.post("/calibration/drop")
def drop_point(body: PointBody, station: TheStation) -> CalibratingView:
    """Take back a reading, such as one under a mistyped weight."""
    begun = _under_way(station)
    begun.points = [point for point in begun.points if point != (body.load_n, body.reading_n)]
    station.recorded()
    return _view(station, begun)


@router.post("/calibration/store")
def store_calibration(station: TheStation) -> Calibrated:
    """Judge the readings and store the calibration, as `llt calibrate` does."""
    begun = _under_way(station)
    if station.simulation:
        # This certificate tells a run never to use the calibration for a real cell.
        begun = replace(begun, certificate=SIMULATED_CERTIFICATE)
    calibration, warnings = begun.keep(station.store, station.config)
    station.calibrating = None
    station.note("calibration", f"Calibrated by {begun.operator}: gain {calibration.gain:.5f}.")
    return Calibrated(calibration, warnings)


@router.post("/calibration/discard", status_code=204)
def discard_calibration(station: TheStation) -> None:
    """Discard the readings, and free the rig."""
    station.calibrating = None
    station.recorded()


@router.post("/notices/trial")
def trial_notice(station: TheStation) -> list[Trial]:
    """Send a trial notice to each of notify.urls."""
    from tester.outreach.notices import send_trial

    return [Trial(*each) for each in send_trial(station.config)]


def _under_way(station: Station) -> Calibrating:
    if (begun := station.calibrating) is None:
        raise CouldNotDo("No calibration is under way. Begin one first.")
    return begun


def _view(station: Station, begun: Calibrating) -> CalibratingView:
    line, objection = begun.judge(station.config)
    peak_n = station.config.test.peak_n
    so_far = (
        begun.certificate,
        list(begun.points),
        peak_n / begun.gravity_m_s2,
        objection,
        line.shortfall(peak_n) if line else None,
    )
    if line is None:
        return CalibratingView(*so_far)
    return CalibratingView(*so_far, line.residuals_n, line.gain, line.linearity, line.hysteresis)
