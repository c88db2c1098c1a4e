"""How a closed shell's polarisation acts on an electron that is added to it.

To second order, and at the threshold of detachment, the self-energy between virtual orbitals is

    Σ[a, b] = Σ (ac|id)·[2(bc|id) − (bd|ic)] / (εᵢ − ε_c − ε_d)
            + Σ (ai|jc)·[2(bi|jc) − (bj|ic)] / (ε_c − εᵢ − εⱼ).

Far from the molecule the first sum is the polarisation potential −α/2r⁴. The second is the
correlation that the other electrons lose, since they can no longer enter the filled orbital.
"""

from __future__ import annotations

import numpy as np

from cholbasis.estimation import pairs
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import DEEPEST_VALENCE, Orbitals
from cholbasis.linalg.arrays import Floats

_LEAST_GAP = 0.05
"""In hartree. It keeps the denominators finite if the neutral has hardly any gap."""


class SelfEnergy:
    """Σ, with the valence electrons and the virtual orbitals of `pairs`."""

    def __init__(self, guide: Guide, neutral: Orbitals) -> None:
        self._two_electron, self._neutral = guide.two_electron, neutral
        self._holes = neutral.occupied[:, neutral.levels[: neutral.count] > DEEPEST_VALENCE]
        self._particles = pairs.low_virtuals(neutral)
        guide.reserve(8 * self._holes.shape[1] * guide.two_electron.fitting * guide.size // 2)
        self._electrons = pairs.valence_electrons(guide.two_electron, neutral).held()

    def apply(self, trials: Floats) -> Floats:
        """Return Σ·trials[virtual, k]."""
        if not trials.size:
            return trials
        virtual = self._neutral.virtual
        halves = self._two_electron.new_products(virtual @ trials)
        for half in halves:
            half[:] = self._folded(half)
        return np.asarray(virtual.T @ self._two_electron.new_contraction(halves).T)

    def _folded(self, half: Floats) -> Floats:
        """From (P|bμ), sum the amplitudes over one electron's excitation, to give Y[P, ν]."""
        holes, particles = self._electrons.levels, self._electrons.virtual_levels
        with_holes = (half @ self._holes).astype(np.float32)
        with_particles = (half @ self._particles).astype(np.float32)
        pair_levels = (particles[:, None] + particles).astype(np.float32)
        of_particles, of_holes = np.zeros_like(with_particles), np.zeros_like(with_holes)
        excitations = list(self._electrons.integrals())
        blocked = np.array([with_holes.T @ own for own in excitations])  # (bi|jc) as [j, i, c]
        blocked = 2 * blocked - blocked.transpose(1, 0, 2)
        for level, own, block in zip(holes.tolist(), excitations, blocked, strict=True):
            coulomb = with_particles.T @ own
            gaps = np.maximum(pair_levels - level, _LEAST_GAP)
            of_particles -= own @ ((2 * coulomb - coulomb.T) / gaps).T
            gaps = np.maximum(particles - holes[:, None] - level, _LEAST_GAP)
            of_holes += own @ (block / gaps).astype(np.float32).T
        return np.asarray(of_particles @ self._particles.T + of_holes @ self._holes.T)
