"""What the rig does between runs when it is asked to: a jog, the check, or one reading of a weight."""

import asyncio

from drivers import Rig
from tester.console.orders import MaintenanceTask, Weighing
from tester.errors import CouldNotDo
from tester.record.store import Store
from tester.rig.assembly import Simulation, assemble, rig_runner, with_weight
from tester.rig.commissioning import motion
from tester.rig.commissioning.checkup import CheckOptions, examine
from tester.rig.commissioning.finding import Finding
from tester.rig.commissioning.weighing import read_steadily
from tester.rig.cycle import Controls, Jog, Watcher
from tester.rig.cycle.safe_state import close_all, make_safe
from tester.rig.mounting import Mounting
from tester.settings.config import Config
from tester.simulation.machines import commissioned

_OWN_CALIBRATION = Finding("calibration", "ok", "The simulator has its own calibration.")


def run_task(
    config: Config,
    simulation: Simulation | None,
    store: Store,
    task: MaintenanceTask,
    controls: Controls,
    watcher: Watcher,
) -> str | float | list[Finding]:
    """Carries out a task, and returns its result.

    It blocks, and ends with the rig safe and its devices closed.
    """
    if simulation:
        config = commissioned(config, simulation.rig_settings)
        simulation = with_weight(simulation, task.load_n) if isinstance(task, Weighing) else simulation

    mounting = Mounting(store, config, None, simulated=bool(simulation)) if isinstance(task, Jog) else None

    async def carry_out() -> str | float | list[Finding]:
        with assemble(config, mounting, simulation) as assembly:
            if isinstance(task, Jog):
                return await _jog(assembly.rig, config, task, mounting, watcher)
            if isinstance(task, Weighing):
                return await read_steadily(assembly.rig.load_cell, config)
            return await _check(assembly.rig, config, task, simulated=bool(simulation))

    async def until_aborted() -> str | float | list[Finding]:
        def look() -> None:
            # Once only: a second cancellation would cut short the making safe.
            if controls.abort_wanted and not running.cancelling():
                running.cancel()

        running = asyncio.create_task(carry_out())
        controls.on_change(look)
        look()
        await asyncio.wait([running])
        if running.cancelled():
            what = (
                "jog" if isinstance(task, Jog) else "check" if isinstance(task, CheckOptions) else "reading"
            )
            raise CouldNotDo(f"The {what} was aborted.")
        return running.result()

    with rig_runner(config, simulation) as runner:
        return runner.run(until_aborted())


async def _jog(rig: Rig, config: Config, jog: Jog, mounting: Mounting | None, watcher: Watcher) -> str:
    try:
        devices = {name: device for name, device in rig.devices().items() if device is not rig.climate}
        watcher.instruments({name: await device.open() for name, device in devices.items()})
        watcher.panel(await rig.panel.read())
        tractors = [rig.payout] * jog.payout + [rig.takeup] * jog.takeup
        return (await motion.jog(rig, config, tractors, jog.distance_m, mounting)).message
    finally:
        await make_safe(rig)
        await close_all(rig)


async def _check(rig: Rig, config: Config, options: CheckOptions, *, simulated: bool) -> list[Finding]:
    findings = await examine(rig, config, options)
    return [
        _OWN_CALIBRATION if simulated and each.subject == "calibration" else each
        for each in findings
        if not (simulated and each.subject == "coating")
    ]
