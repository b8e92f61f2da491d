"""Tests a reel. Both the command line and the console start a run through this."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from tester.errors import CouldNotDo
from tester.messages import Message, Remedy
from tester.record.calibrations import overdue_by
from tester.record.entries import Calibration, Event, Origin, Recorder
from tester.record.store import NewRun, Store, open_store
from tester.record.store.copying.restore_detector import RestoreDetector
from tester.record.store.correcting.forks import FORK
from tester.rig.assembly import (
    SIMULATED_EPOCH,
    Simulation,
    assemble,
    calibration_of,
    machine_for,
    require_instruments,
    rig_runner,
)
from tester.rig.attendance_record import last_override
from tester.rig.cycle import Controls, Ending, Job, Presence, Run, State, Status, Watcher, check_limits
from tester.rig.host import awake
from tester.rig.last_run import last_run, note_lost_end
from tester.rig.lock import rig_lock
from tester.rig.mounting import Mounting
from tester.rig.reel_recipe import require_coating_share
from tester.rig.resuming import Remark, remarks_on
from tester.settings.config import Config
from tester.settings.section import plain_name
from tester.simulation.machines import commissioned
from tester.simulation.populations import reel_details

_log = logging.getLogger(__name__)


class Campaign:
    """One run on one reel. `run` blocks its thread; any other thread can steer it through `controls`."""

    def __init__(
        self,
        config: Config,
        reel: str,
        length_m: float,
        simulation: Simulation | None = None,
        operator: str | None = None,
        *,
        turned: bool = False,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Raises BadInput for what the rig cannot do. Touches neither the rig nor the store."""
        check_limits(config.test, config.rig, config.attendance)
        require_instruments(config, simulation)
        self.config = _as_simulated(config, simulation) if simulation else config
        self.reel, self.length_m, self.simulation = plain_name(reel), length_m, simulation
        self.operator = None if operator is None else plain_name(operator)
        self.tags = dict(tags or {})
        self.turned = turned
        """The reel was turned end for end since its last run."""
        self.controls, self.presence = Controls(), Presence(config.attendance)
        self.clock: Callable[[], datetime] | None = None
        """The rig's clock, once the rig is assembled."""

    @contextlib.contextmanager
    def claim(self) -> Iterator[Store]:
        """Lock the rig, and open its store for `run`."""
        with (
            rig_lock(self.config, simulated=bool(self.simulation)),
            open_store(self.config.db, create=True) as store,
        ):
            yield store

    def run(self, store: Store, watcher: Watcher) -> Status:
        """Test the reel, and return how the run ended, with the rig safe.

        Raises only if it could not begin.
        """
        if not self.simulation:
            require_coating_share(store, self.reel, self.config)
        mounting = Mounting(store, self.config, self.reel, simulated=bool(self.simulation))
        progress = mounting.progress
        remarks = remarks_on(store, self.reel, self.config.test, turned=self.turned)
        if progress.tested_m >= self.length_m - 1e-4 and not progress.unfinished:
            message = "The reel was already tested to this length."
            counts = progress.tests, progress.breaks, progress.tested_m
            return Status(State.ENDED, self.reel, self.length_m, *counts, None, message, Ending.FINISHED)
        _log.info("Reel %r from test %d, with %r.", self.reel, progress.tests + 1, self.config.test)
        with awake(), rig_runner(self.config, self.simulation) as runner:
            status = runner.run(self._run(store, mounting, remarks, watcher))
        if status.fault:
            _log.error("The run ended with the fault %s.", status.fault)
        return status

    async def _run(self, store: Store, mounting: Mounting, remarks: list[Remark], watcher: Watcher) -> Status:
        watcher.storing(True)
        config, calibration = self.config, self._calibration(store)
        if (earlier := last_run(store, config.rig.name)) and (lost := note_lost_end(store, earlier)):
            watcher.event(lost)
        self.presence.override = self.presence.override or last_override(store, config.rig.name)
        with assemble(config, mounting, self.simulation, self.presence) as assembly:
            self.clock, now = assembly.clock, assembly.clock()
            recorder = self._begin(store, calibration, now)
            detector = RestoreDetector(store.database)
            forked = detector.begin(self.reel)
            warnings = [Remark(*each) for each in self._warnings(store, calibration)]
            for kind, message, alarm in warnings + ([Remark(FORK, forked)] if forked else []) + remarks:
                _log.warning("%s: %s", kind, message)
                recorder.note(event := Event(now, kind, message, alarm))
                watcher.event(event)
            watcher.storing(False)
            job = Job(
                self.reel,
                self.length_m,
                config.test,
                config.rig,
                calibration,
                self.presence,
                mounting.position.place,
                mounting.is_remounted,
                mounting.note_other_reel_removed,
            )
            status = await Run(assembly.rig, job, recorder, assembly.clock, self.controls, watcher).run()
        detector.keep(whole=True)
        return status

    def _calibration(self, store: Store) -> Calibration:
        rig = self.config.rig.name
        simulated = calibration_of(machine_for(self.config), SIMULATED_EPOCH)
        if self.simulation:
            known = (old for old in store.calibrations(rig) if replace(old, id="") == simulated)
            return next(known, None) or store.add_calibration(rig, simulated)
        if calibration := store.calibration_in_force(rig, simulated=self.config.rig.emulated):
            return calibration
        raise CouldNotDo(
            f"The load cell of {rig} has no calibration in {store.name}. ",
            Remedy("Calibrate it", "calibrate"),
            ".",
        )

    def _begin(self, store: Store, calibration: Calibration, now: datetime) -> Recorder:
        config, simulation = self.config, self.simulation
        settings = config.model_dump(
            mode="json", include={"rig", "test", "reel", "attendance", "instruments"}
        )
        settings["length_m"] = self.length_m
        if simulation:
            settings["instruments"] = None
            settings["simulation"] = {"population": simulation.population.name, "seed": simulation.seed}
        origin = Origin.SIMULATED if simulation or config.rig.emulated else Origin.MEASURED
        if self.operator and self.operator != store.on_shift(config.rig.name):
            store.change_shift(config.rig.name, self.operator)
        return store.begin_run(
            NewRun(
                config.rig.name,
                self.reel,
                config.reel,
                config.test,
                origin,
                now,
                settings,
                calibration.id,
                self.operator,
                study=config.test.study,
                tags=self.tags,
            )
        )

    def _warnings(self, store: Store, calibration: Calibration) -> Iterator[tuple[str, str]]:
        for warning in store.warnings():
            yield "store", warning
        age = datetime.now(UTC) - calibration.calibrated_at
        if overdue_by(calibration, self.config.rig.calibration_interval_s, datetime.now(UTC)):
            yield (
                "calibration-overdue",
                Message(
                    f"The calibration is overdue: it is {age.days} days old. ",
                    Remedy("Calibrate the load cell", "calibrate"),
                    ".",
                ),
            )


def _as_simulated(config: Config, simulation: Simulation) -> Config:
    """The config, with its gaps filled: the reel's details from the population, and the rig's from the
    machine.
    """
    details = reel_details(simulation.population).model_copy(update=config.reel.model_dump(exclude_none=True))
    return commissioned(config, simulation.rig_settings).model_copy(update={"reel": details})
