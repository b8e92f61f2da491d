"""Sends each kind of command that a run will send, but moves nothing: the watchdog relay stays open."""

from collections.abc import Collection

from drivers import Rig
from drivers.abilities import Rehearses
from tester.rig.commissioning.finding import Finding
from tester.settings.config import Config


async def rehearse(rig: Rig, config: Config, opened: Collection[str]) -> list[Finding]:
    """Stop and vent each opened device.

    One that `Rehearses` also gets the commands that prepare a move or a ramp.
    """
    for name, tractor in (("payout", rig.payout), ("takeup", rig.takeup)):
        if name in opened:
            await tractor.stop()
            await tractor.odometer_m()
            await _rehearsal(tractor, config.rig.tractor_speed_m_s, config.rig.tractor_acceleration_m_s2)
    if "slide" in opened:
        await rig.slide.vent()
        recipe = config.test
        await _rehearsal(rig.slide, recipe.rate_mpa_s * recipe.newtons_per_mpa / config.rig.newtons_per_kpa)
    if "panel" in opened:
        await _rehearsal(rig.panel)
    if not {"payout", "takeup", "slide", "panel"} <= set(opened):
        return []
    return [Finding("commands", "ok", "Each kind of command was accepted. No move was started.")]


async def _rehearsal(device: object, *pace: float) -> None:
    if isinstance(device, Rehearses):
        await device.rehearse(*pace)
