"""Another basis set, as a subspace of the guide's. One density then serves any number of sets.

The other set's functions lie almost within the guide's basis, which is far richer. The singular
values of the overlap between the two orthonormalised spaces are the cosines of their principal
angles. The directions with a cosine near one stand in for the other set.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import Orbitals, SpinOrbitals, distinct
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.elimination import Loss, losses_under
from cholbasis.linalg.orthonormal import canonical_when_normalised
from cholbasis.model.shells import AtomBasis

_LEAST_COSINE = 0.7
"""A direction that lies mostly outside the guide's basis tells nothing about it."""
_SHIFT = 1.0
"""In hartree. Angles are measured in the norm of T + 1·S, in which an error is one of energy."""
_DEPENDENT = 1e-9
"""Combinations with a smaller norm than this are rounding error."""


class OtherSet:
    def __init__(self, guide: Guide, bases: Sequence[AtomBasis]) -> None:
        self.guide = guide
        ours = guide.orthonormal
        norm = ours.T @ (guide.kinetic() + _SHIFT * guide.overlap) @ ours
        ours = ours @ canonical_when_normalised(norm, _DEPENDENT)
        overlap, kinetic = guide.with_other_set(bases)
        cross, own = np.split(kinetic + _SHIFT * overlap, [guide.size])
        theirs = canonical_when_normalised(own, _DEPENDENT)
        directions, cosines, _ = np.linalg.svd(ours.T @ cross @ theirs)
        inside = ours @ directions[:, : int((cosines > _LEAST_COSINE).sum())]
        within = guide.orthonormal.T @ guide.overlap @ inside
        axes = np.linalg.qr(within, mode="complete")[0]
        self._inside = guide.orthonormal @ axes[:, : within.shape[1]]
        """[function, k], orthonormal."""
        self._constraints = guide.overlap @ guide.orthonormal @ axes[:, within.shape[1] :]
        """Q[function, k], with Qᵀc = 0 for every vector c inside."""

    def losses(self, losses: Sequence[Loss]) -> Floats:
        """Return the value of each loss in this set."""
        return losses_under(losses, self._constraints)

    def energy_rise(self, both: SpinOrbitals) -> float:
        """Return the rise of the occupied levels. Unlike a loss, it holds for a large change."""
        rise = 0.0
        for _, orbitals, filling in distinct(both):
            inside = self._in_orbitals(orbitals)
            levels = np.linalg.eigvalsh(inside.T * orbitals.levels @ inside)
            if len(levels) < orbitals.count:
                return np.inf
            rise += filling * (levels[: orbitals.count] - orbitals.levels[: orbitals.count]).sum()
        return rise

    def orbitals(self, both: SpinOrbitals) -> SpinOrbitals:
        """Return the same occupied orbitals, with only the virtual ones that this set has."""
        found = [self._with_fewer_virtuals(orbitals) for _, orbitals, _ in distinct(both)]
        return found[0], found[-1]

    def _in_orbitals(self, orbitals: Orbitals) -> Floats:
        """Return this set's functions, expanded in the start's orbitals."""
        return np.asarray(orbitals.vectors.T @ self.guide.overlap @ self._inside)

    def _with_fewer_virtuals(self, orbitals: Orbitals) -> Orbitals:
        count, levels = orbitals.count, orbitals.levels
        inside = self._in_orbitals(orbitals)
        own = inside @ np.linalg.eigh(inside.T * levels @ inside)[1]
        virtual = np.linalg.qr(own[count:, count:])[0]
        raised, mixing = np.linalg.eigh(virtual.T * levels[count:] @ virtual)
        vectors = np.hstack([orbitals.occupied, orbitals.virtual @ virtual @ mixing])
        return Orbitals(np.concatenate([levels[:count], raised]), vectors, count)
