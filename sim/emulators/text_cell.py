"""An amplifier of no particular make, which streams a counter, the load and the slide's position as text."""

import itertools

from sim.emulators.bench import Bench
from sim.emulators.cable import Timing, cut_line

_COUNTS = 1 << 16
_RATES_HZ = range(100, 10_001)


class TextCell:
    """The amplifier. Its commands are RATE, START and STOP."""

    timing = Timing(turnaround_s=0.001)

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.form = "{counter},{newtons:+.4f},{millimetres:.3f}\r\n"
        self.streaming = False
        self.rate_hz = 1000.0
        self._counter = itertools.count()

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        return cut_line(received, b"\n")

    async def answer(self, request: bytes) -> bytes:
        match request.decode("ascii", "replace").split():
            case ["RATE", hertz] if hertz.isdecimal() and int(hertz) in _RATES_HZ and not self.streaming:
                self.rate_hz = float(hertz)
            case ["START"]:
                self.streaming = True
                self._bench.now().sampler.restart(self.rate_hz)
            case ["STOP"]:
                self.streaming = False
            case _:
                return b"ERROR\r\n"
        return b"OK\r\n"

    def streamed(self) -> bytes:
        samples = self._bench.now().sampler.take()
        if samples.gap:
            next(self._counter)
        if not self.streaming:
            return b""
        lines = (
            self.form.format(counter=next(self._counter) % _COUNTS, newtons=load_n, millimetres=1000 * metres)
            for load_n, metres in zip(samples.load_n.tolist(), samples.position_m.tolist(), strict=True)
        )
        return "".join(lines).encode()
