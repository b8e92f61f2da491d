"""The flaws along one reel: a Poisson process, fixed by the seed and the reel's name.

A mode has more and more flaws at higher strengths. So it is drawn in bands of strength, and each band in
blocks of the reel that have their own random streams. Any part of the reel can then be asked for, in any
order.
"""

import functools
import hashlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.population import Clusters, Mode, Population

_FIRST_BAND_PER_M = 0.004
_BAND_RATIO = 16
_FLAWS_PER_BLOCK = 64
_CLUSTER_STREAM = 1000


class SimulatedFlaw(NamedTuple):
    """One flaw of a reel."""

    inert_mpa: float
    """Its inert strength after the proof test."""
    position_m: float
    mode: str


class FlawList(NamedTuple):
    """Flaws in order along the reel. `mode` is an index into the population's modes."""

    position_m: NDArray[np.float64]
    inert_mpa: NDArray[np.float64]
    mode: NDArray[np.int64]


NO_FLAW = SimulatedFlaw(math.inf, math.nan, "")


class Reel:
    """One simulated reel, whose flaws are drawn when they are asked for."""

    def __init__(self, population: Population, name: str, seed: int, length_m: float = math.inf) -> None:
        self.population, self.name = population, name
        self.length_m = length_m
        digest = hashlib.sha256(f"{seed}/{name}".encode(errors="replace")).digest()
        self._entropy = int.from_bytes(digest[:16], "big")
        self._block = functools.lru_cache(maxsize=64)(self._draw_block)

    def weakest(self, start_m: float, end_m: float) -> SimulatedFlaw:
        """The weakest flaw between two positions, or `NO_FLAW`."""
        weakest = NO_FLAW
        for index, mode in enumerate(self.population.modes):
            for low, high in self._flawed_ranges(index, start_m, end_m):
                for band in self._bands_below(mode, weakest.inert_mpa):
                    positions, strengths = self._band(index, band, low, high)
                    if len(positions):
                        at = strengths.argmin()
                        weakest = min(
                            weakest, SimulatedFlaw(float(strengths[at]), float(positions[at]), mode.name)
                        )
                        break
        return weakest

    def flaws_below(self, inert_mpa: float, start_m: float, end_m: float) -> FlawList:
        """Every flaw between two positions that is weaker than `inert_mpa` after the proof test."""
        found = [(np.empty(0), np.empty(0), np.empty(0, dtype=np.int64))]
        for index, mode in enumerate(self.population.modes):
            for low, high in self._flawed_ranges(index, start_m, end_m):
                for band in self._bands_below(mode, inert_mpa):
                    positions, strengths = self._band(index, band, low, high)
                    weak = strengths < inert_mpa
                    found.append((positions[weak], strengths[weak], np.full(weak.sum(), index)))
        positions, strengths, modes = (np.concatenate(column) for column in zip(*found, strict=True))
        order = positions.argsort()
        return FlawList(positions[order], strengths[order], modes[order])

    def _bands_below(self, mode: Mode, inert_mpa: float) -> Iterator[int]:
        # The proof test weakens a flaw, so one that ends below this may have begun a little above it.
        began_mpa = max(inert_mpa, self.population.weakest_proofed_mpa) * 2 ** (1 / (self.population.n - 2))
        limit_per_m = mode.flaws_per_m(began_mpa) / _coverage(mode.clusters)
        for band in range(12):
            if _band_edges_per_m(band)[0] >= limit_per_m:
                return
            yield band

    def _band(
        self, index: int, band: int, start_m: float, end_m: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        block_m = _FLAWS_PER_BLOCK / _band_edges_per_m(band)[1]
        blocks = range(math.floor(start_m / block_m), math.floor(end_m / block_m) + 1)
        drawn = [self._block(index, band, block) for block in blocks]
        positions, strengths = drawn[0] if len(drawn) == 1 else np.concatenate(drawn, axis=1)
        inside = (positions >= start_m) & (positions < end_m)
        return positions[inside], strengths[inside]

    def _draw_block(self, index: int, band: int, block: int) -> NDArray[np.float64]:
        mode = self.population.modes[index]
        low, high = _band_edges_per_m(band)
        block_m = _FLAWS_PER_BLOCK / high
        random = self._stream(index, band, block)
        along, within = random.random((2, random.poisson((high - low) * block_m)))
        per_m = (high - within * (high - low)) * _coverage(mode.clusters)
        strengths = mode.scale_mpa * (per_m * mode.length_m) ** (1 / mode.shape)
        if mode.after_proof:
            return np.array([(block + along) * block_m, strengths])
        survived = strengths > self.population.weakest_proofed_mpa
        positions = (block + along[survived]) * block_m
        return np.array([positions, self.population.after_proof_mpa(strengths[survived])])

    def _flawed_ranges(self, index: int, start_m: float, end_m: float) -> list[tuple[float, float]]:
        """The ranges between two positions in which a mode's flaws can lie."""
        clusters = self.population.modes[index].clusters
        if clusters is None:
            return [(start_m, end_m)]
        block_m = 1000 / clusters.per_km
        ranges: list[tuple[float, float]] = []
        for block in range(
            math.floor((start_m - clusters.length_m) / block_m), math.floor(end_m / block_m) + 1
        ):
            random = self._stream(index, _CLUSTER_STREAM, block)
            for begin in np.sort(block + random.random(random.poisson(1.0))) * block_m:
                low = max(begin, ranges[-1][1] if ranges else start_m)
                high = min(begin + clusters.length_m, end_m)
                if low < high:
                    ranges.append((low, high))
        return ranges

    def _stream(self, index: int, band: int, block: int) -> np.random.Generator:
        # A cluster may begin before the reel does, and a seed cannot be negative.
        return np.random.default_rng([self._entropy, index, band, block % 2**64])


def _band_edges_per_m(band: int) -> tuple[float, float]:
    high = _FIRST_BAND_PER_M * _BAND_RATIO**band
    return (high / _BAND_RATIO if band else 0.0), high


def _coverage(clusters: Clusters | None) -> float:
    return 1.0 if clusters is None else -math.expm1(-clusters.per_km * clusters.length_m / 1000)
