"""Emulators and the real drivers on one event loop, so that a test can see the truth and pull cables."""

import asyncio
import contextlib
import logging
import time
from dataclasses import dataclass

from drivers import Rig
from sim.emulators.rig import EmulatedRig
from tester.rig.commissioning.emulation import emulated_rig, instrument_tables
from tester.rig.instruments import connect
from tester.settings.config import Config
from tester.settings.toml_file import validated
from tester.simulation.populations import load_population

RELAY_S = 0.6
PATIENT_RELAY_S = 2.0
"""For tests that are not about the relay, which a busy computer's stalls would rightly trip."""


@dataclass
class Bench:
    emulated: EmulatedRig
    rig: Rig

    @property
    def physics(self):
        return self.emulated.bench.now()

    def cable(self, role):
        return self.emulated.cables[role]

    def overhear(self, role):
        """The requests that reach an instrument from now on."""
        heard = []
        self.cable(role).on_request = heard.append
        return heard

    async def reopen_while_unplugged(self, role, opening):
        """Runs `opening`, and plugs the cable in again only once a try to connect has failed."""
        cable, notes = self.cable(role), []
        handler = logging.Handler()
        handler.emit = lambda record: notes.append(record.getMessage())
        (logger := logging.getLogger("drivers.link.thread")).addHandler(handler)
        try:
            task = asyncio.ensure_future(opening)
            await until(lambda: any("cannot be opened" in note for note in notes) or task.done())
        finally:
            logger.removeHandler(handler)
        await cable.plug_in()
        return await task

    async def reconfigure(self, opened=True, **changes):
        await asyncio.gather(*(device.close() for device in self.rig.devices().values()))
        self.rig = connect(config_for(self.emulated, **changes))
        if opened:
            await self.open()

    async def open(self):
        for device in self.rig.devices().values():
            await device.open()
        await self.rig.slide.vent()


def config_for(emulated, **changes):
    """Changes are as typed in a file. A value of None deletes its key."""
    tables = instrument_tables(emulated)
    for role, change in changes.items():
        kind = {"plc": "modbus", "daq": "cards"}.get(role)
        table = tables[kind][role] if kind else tables.setdefault(role, {})
        table |= change
        for key in [key for key, value in change.items() if value is None]:
            del table[key]
    return validated(Config, {"instruments": tables, "rig": {"emulated": True}}, "")


@contextlib.asynccontextmanager
async def on_the_bench(
    load_cell=None, *, parts="reference", pty=False, opened=True, relay_s=PATIENT_RELAY_S, changes=(), **more
):
    emulated = emulated_rig(
        Config(), load_population("paper-1991"), parts=parts, load_cell=load_cell, relay_s=relay_s
    )
    async with emulated.serving(pty=pty):
        bench = Bench(emulated, connect(config_for(emulated, **dict(changes), **more)))
        try:
            if opened:
                await bench.open()
            yield bench
        finally:
            await asyncio.gather(*(device.close() for device in bench.rig.devices().values()))


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


async def until_it_reads(read, wanted):
    """Waits until a device's reading is as wanted. After 30 s, an assertion shows what it reads."""
    deadline = time.monotonic() + 30
    while (found := await read()) != wanted and time.monotonic() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(0.005)
    assert found == wanted
