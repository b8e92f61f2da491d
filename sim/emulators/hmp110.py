"""A Vaisala HMP110 in its text mode."""

import math

from sim.emulators.cable import Timing, cut_line


class Hmp110:
    """The probe, in a room whose air does not change."""

    timing = Timing(turnaround_s=0.01, baud=19_200)

    def __init__(self) -> None:
        self.temperature_c, self.humidity_percent = 20.0, 60.0
        self.humidity_failed = False
        self.form = "T= {t} 'C RH= {rh} %RH Td= {td} 'C\r\n"
        self._repeating = False

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        return cut_line(received.replace(b"\x1b", b"S\r"), b"\r")

    async def answer(self, request: bytes) -> bytes:
        command = request.upper().split()[:1]
        if command in ([b"R"], [b"S"]):
            self._repeating = command == [b"R"]
        return self._line() if command in ([b"SEND"], [b"R"]) else b""

    def streamed(self) -> bytes:
        return self._line() if self._repeating else b""

    def _line(self) -> bytes:
        # The Magnus formula.
        gamma = math.log(self.humidity_percent / 100) + 17.62 * self.temperature_c / (
            243.12 + self.temperature_c
        )
        humidity, dew_point = f"{self.humidity_percent:.1f}", f"{243.12 * gamma / (17.62 - gamma):.1f}"
        if self.humidity_failed:
            humidity = dew_point = "****"
        return self.form.format(t=f"{self.temperature_c:.1f}", rh=humidity, td=dew_point).encode()
