"""What kinds of flaw a fiber has, how it was proof-tested, and how its cracks grow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Clusters:
    """Where a mode's flaws lie, if only in clusters: in ranges of this length, which start at random along
    the reel.
    """

    per_km: float
    length_m: float


@dataclass(frozen=True)
class Mode:
    """One kind of flaw.

    Before any proof test, `length_m` of fiber has (S / scale)^shape of them with an inert strength below S.
    """

    name: str
    shape: float
    scale_mpa: float
    length_m: float
    clusters: Clusters | None = None
    after_proof: bool = False
    """True for damage that came after the proof test, which neither removed nor weakened it."""

    def flaws_per_m(self, inert_mpa: float) -> float:
        log_count = self.shape * np.log(inert_mpa / self.scale_mpa)
        return float(np.exp(min(log_count, 700.0)) / self.length_m)


@dataclass(frozen=True)
class Population:
    """A fiber's flaws and its proof test.

    Cracks grow by the power law: S^(n−2) falls by ∫σⁿ dt / B, and the flaw breaks when S meets σ.
    """

    name: str
    modes: tuple[Mode, ...]
    proof_stress_mpa: float | None = None
    proof_time_s: float = 0.3
    n: float = 20.0
    b_mpa2_s: float = 1e4
    proof_unloading_s: float = 0.0
    """The time of the steady ramp down from the proof stress. `proof_time_s` includes its share."""

    @property
    def weakest_proofed_mpa(self) -> float:
        """The lowest initial strength that survives the proof test."""
        if self.proof_stress_mpa is None:
            return 0.0
        n, stress = self.n, self.proof_stress_mpa
        # On the way down, σ^(n−2) + ∫σⁿ dt / B goes on rising until the stress has fallen to this share.
        growth = stress**2 * self.proof_unloading_s / self.b_mpa2_s
        worst = ((n - 2) / max(growth, n - 2)) ** (1 / 3)
        still_to_come = growth * worst ** (n + 1) / (n + 1)
        whole = stress**2 * self.proof_time_s / self.b_mpa2_s
        return float(stress * (worst ** (n - 2) + whole - still_to_come) ** (1 / (n - 2)))

    @property
    def proof_breaks_per_km(self) -> float | None:
        if self.proof_stress_mpa is None:
            return None
        proofed = (mode for mode in self.modes if not mode.after_proof)
        return 1000 * sum(mode.flaws_per_m(self.weakest_proofed_mpa) for mode in proofed)

    def after_proof_mpa(self, inert_mpa: NDArray[np.float64]) -> NDArray[np.float64]:
        """The strengths after the proof test, of flaws that survive it."""
        if self.proof_stress_mpa is None:
            return inert_mpa
        stress = self.proof_stress_mpa
        spent = (stress / inert_mpa) ** (self.n - 2) * stress**2 * self.proof_time_s / self.b_mpa2_s
        left: NDArray[np.float64] = inert_mpa * (1 - spent) ** (1 / (self.n - 2))
        return left

    def break_on_ramp_mpa(self, inert_mpa: ArrayLike, rate_mpa_s: float) -> NDArray[np.float64]:
        """The stress at which each flaw breaks, on an ideal ramp that never ends."""
        inert = np.asarray(inert_mpa, dtype=np.float64)
        low, high = np.zeros_like(inert), inert.copy()
        for _ in range(50):
            stress = (low + high) / 2
            growth = stress**3 / ((self.n + 1) * self.b_mpa2_s * rate_mpa_s)
            broken = stress * (1 + growth) ** (1 / (self.n - 2)) >= inert
            low, high = np.where(broken, low, stress), np.where(broken, stress, high)
        return high
