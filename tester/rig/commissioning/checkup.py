"""One whole `llt check`: the inspection, then any task that the operator asked for."""

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime

from drivers import DeviceError, Rig
from tester.errors import CouldNotDo
from tester.messages import Message, parts_of
from tester.record.entries import Event
from tester.rig.assembly import rig_runner
from tester.rig.commissioning import motion
from tester.rig.commissioning.finding import Finding
from tester.rig.commissioning.inspection import inspect_devices, inspect_settings
from tester.rig.cycle.safe_state import close_all
from tester.rig.instruments import connect
from tester.rig.known_store import store_if_any
from tester.rig.lock import borrowed_rig
from tester.rig.mounting import Mounting
from tester.settings.config import Config

_NEEDED_TO_MOVE = {
    "payout",
    "takeup",
    "pressure",
    "load_cell",
    "panel",
    "interlocks",
    "samples",
    "load",
    "commands",
}


@dataclass(frozen=True)
class CheckOptions:
    """What a check does beyond reading the instruments."""

    jog_m: float | None = None
    tractor: str = "both"
    test_watchdog: bool = False
    zero_slide: bool = False

    @property
    def moves(self) -> bool:
        return self.jog_m is not None or self.test_watchdog


def check_rig(config: Config, options: CheckOptions) -> list[Finding]:
    """Lock the instruments, check the rig, and do what the options ask."""
    rig = connect(config)
    # The lock is needed even to read: that restarts the load cell's stream, which would ruin a running test.
    jogged = store_if_any(config, write=True) if options.jog_m else contextlib.nullcontext()
    with jogged as store, borrowed_rig(config), rig_runner(config) as runner:
        mounting = Mounting(store, config, None, simulated=False) if store else None
        return runner.run(examine(rig, config, options, mounting))


def check_event(findings: list[Finding], who: str) -> Event:
    """The event that records a check. It is an alarm if the rig is not fit to run."""
    failed = any(each.verdict == "problem" for each in findings)
    verdict = f"Checked{f' by {who}' if who else ''}: {'not fit' if failed else 'fit'} to run."
    faults = (
        f"{each.subject.replace('_', ' ').capitalize()}: " + each.message
        for each in findings
        if each.verdict != "ok"
    )
    return Event(datetime.now(UTC), "check", Message(" ").join([verdict, *faults]), failed, who=who or None)


async def examine(
    rig: Rig, config: Config, options: CheckOptions, mounting: Mounting | None = None
) -> list[Finding]:
    """Check a rig whose instruments the caller has locked. It ends with them closed."""
    findings = await _inspect_and_move(rig, config, options, mounting)
    # A rig is threaded before it is calibrated, so a jog must not fail over the calibration or the recipe.
    return findings if options.moves or options.zero_slide else findings + inspect_settings(config)


async def _inspect_and_move(
    rig: Rig, config: Config, options: CheckOptions, mounting: Mounting | None
) -> list[Finding]:
    findings: list[Finding] = []
    try:
        if options.zero_slide:
            findings.append(await motion.zero_slide(rig))
        findings += await inspect_devices(rig, config)
        if options.moves:
            if any(each.verdict == "problem" and each.subject in _NEEDED_TO_MOVE for each in findings):
                raise CouldNotDo("Nothing was moved. Fix the problems above first.")
            if options.test_watchdog:
                findings.append(await motion.prove_venting(rig, config))
            if options.jog_m is not None:
                tractors = {"payout": [rig.payout], "takeup": [rig.takeup], "both": [rig.payout, rig.takeup]}
                findings.append(
                    await motion.jog(rig, config, tractors[options.tractor], options.jog_m, mounting)
                )
    except (CouldNotDo, DeviceError) as error:
        findings.append(Finding("task", "problem", Message(*parts_of(error))))
    finally:
        await close_all(rig)
    return findings
