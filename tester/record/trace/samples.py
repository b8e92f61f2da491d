"""A trace, and its stored form.

Stored: "LLT1", the length of a JSON header as 4 bytes, the header, and one zlib stream. The stream holds the
differences between successive rounded values, load then position, zigzag-coded in 4 little-endian bytes
and regrouped by byte, so that the three nearly empty bytes cost nothing.
"""

import json
import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tester.record.entries import Reason

_MAGIC = b"LLT1"
_POSITION_STEP_M = 1e-5
SEAM_S = 0.5
"""How long the two sides of an omitted hold fade into each other.

An hour's creep must not look like a jolt.
"""


@dataclass(frozen=True)
class Trace:
    """The samples of one pulse, and all else that is needed to read its result again."""

    rate_hz: float
    load_step_n: float
    load_counts: NDArray[np.int32]
    """The cell's nominal load in steps, neither zeroed nor calibrated."""
    position_stride: int
    position_counts: NDArray[np.int32]
    """The slide's position at every `position_stride`-th sample."""
    position_polled: bool = False
    ramp_end: int | None = None
    """About the sample at which the pressure stopped rising."""
    vented_at: int | None = None
    cut_short: Reason | None = None
    """Why the cycle ended the pulse, as far as it knew."""
    gap: bool = False
    saturated: bool = False
    fiber_in_gauge: bool = True
    fiber_at_grips: bool = True
    """This and `fiber_in_gauge` are the fiber sensors after the pulse."""
    sensor_sees_slack: bool = True
    """False if the gauge's sensor is known to lose sight of fiber that is whole but slack."""
    gap_from: int = 0
    saturated_from: int = 0
    """The samples before `gap_from` have no gap, and those before this are not saturated."""
    pulley_mass_kg: float = 0.0
    load_delay_s: float = 0.0
    slip_limit_m: float | None = None
    """This and the two fields before it are the rig's settings at the time."""
    omitted_at: int = 0
    omitted: int = 0
    """How many samples of a long hold were left out, just before the sample `omitted_at`."""

    @property
    def is_of_first_release(self) -> bool:
        """Whether the first release stored this trace. It did not store the rig's settings with it."""
        return self.slip_limit_m is None

    @property
    def load_n(self) -> NDArray[np.float64]:
        return self.load_counts.astype(np.float64) * self.load_step_n

    @property
    def position_m(self) -> NDArray[np.float64]:
        return self.position_counts.astype(np.float64) * _POSITION_STEP_M

    @property
    def time_s(self) -> NDArray[np.float64]:
        numbers = np.arange(len(self.load_counts), dtype=np.float64)
        numbers[self.omitted_at :] += self.omitted
        return numbers / self.rate_hz

    def seamless(self) -> "Trace":
        """A copy for reading, in which the two sides of any omitted samples fade into each other.

        Creep then makes no jump.
        """
        if not self.omitted:
            return self
        at, width = self.omitted_at, round(SEAM_S * self.rate_hz)
        share = (1 - np.cos(np.linspace(0, np.pi, width))) / 2

        def faded(counts: NDArray[np.int32]) -> NDArray[np.int32]:
            seam = counts[at - width : at] * (1 - share) + counts[at : at + width] * share
            return np.concatenate([counts[: at - width], seam.round(), counts[at + width :]]).astype(np.int32)

        def moved(sample: int) -> int:
            return sample - width if sample >= at else sample

        return replace(
            self,
            load_counts=faded(self.load_counts),
            position_counts=faded(self.position_counts),
            vented_at=self.vented_at and moved(self.vented_at),
            gap_from=moved(self.gap_from),
            saturated_from=moved(self.saturated_from),
            omitted_at=at - width // 2,
            omitted=self.omitted + width,
        )


def in_steps(values: NDArray[np.float64], step: float = _POSITION_STEP_M) -> NDArray[np.int32]:
    """Round values to whole steps. An instrument's overload code, or a NaN, becomes the largest count."""
    counts: NDArray[np.int32] = np.fmax(np.fmin(np.rint(values / step), 2**29), -(2**29)).astype(np.int32)
    return counts


def pack(trace: Trace) -> bytes:
    """A trace in its stored form."""
    fields = {name: value for name, value in vars(trace).items() if not isinstance(value, np.ndarray)}
    if not trace.omitted:
        del fields["omitted"], fields["omitted_at"]
    header = json.dumps({**fields, "samples": len(trace.load_counts)}, separators=(",", ":")).encode()
    steps = np.diff(np.concatenate([[0], trace.load_counts, trace.position_counts])).astype("<i4")
    by_byte = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    body = compressor.compress(by_byte.tobytes()) + compressor.flush()
    return _MAGIC + len(header).to_bytes(4, "little") + header + body


def unpack(packed: bytes) -> Trace:
    """A trace from its stored form. Raises ValueError if the bytes are damaged, or of another format."""
    if packed[:4] != _MAGIC:
        raise ValueError("not a trace of a known format")
    body_at = 8 + int.from_bytes(packed[4:8], "little")
    try:
        fields = json.loads(packed[8:body_at])
        by_byte = np.frombuffer(zlib.decompress(packed[body_at:]), np.uint8).reshape(4, -1)
        zigzag = by_byte.T.copy().view("<u4").ravel().astype(np.int64)
        counts = np.cumsum((zigzag >> 1) ^ -(zigzag & 1)).astype(np.int32)
        samples = fields.pop("samples")
        if len(counts) != samples + len(range(0, samples, fields["position_stride"])):
            raise ValueError("its length is wrong")
        fields["cut_short"] = fields["cut_short"] and Reason(fields["cut_short"])
        return Trace(load_counts=counts[:samples], position_counts=counts[samples:], **fields)
    except (zlib.error, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"a damaged trace: {error}") from error
