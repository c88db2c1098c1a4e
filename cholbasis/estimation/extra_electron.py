"""The states of one more electron in the field of a closed-shell neutral, which it polarises.

Their orbitals are the eigenvectors of F + Σ among the virtual orbitals, where Σ is the self-energy.
It is only ever applied to a few trial vectors V. With W = Σ·V, the matrix

    W·Vᵀ + V·Wᵀ − V·Vᵀ·W·Vᵀ

stands in for it, which is exact for those vectors. The lowest eigenvectors are the next trials.
"""

from __future__ import annotations

import numpy as np

from cholbasis.estimation.calibration import BY_HAND
from cholbasis.estimation.doubts import NotConverged
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import Orbitals
from cholbasis.estimation.self_energy import SelfEnergy
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.orthonormal import canonical, orthonormal_to
from cholbasis.model.accuracy import BindingKind
from cholbasis.model.quantities import MEV

_BOUND, _BOUND_IN_HARTREE_FOCK = -0.5 * MEV, -0.1 * MEV
"""The levels below which we trust that a state is bound."""
_NEAR = 1500 * MEV
"""Within the valence set, above the lowest state. Diffuse shells lower such a state further."""
_VALENCE_TRIALS = 3
"""Correlation lowers a valence orbital by up to 2 eV, from far above the diffuse ones."""
_TOLERANCE, _SMALLEST_CHANGE = 0.03, 0.02 * MEV
"""The levels have converged once a step moves them by less than this share, or this energy."""
_MOST_ITERATIONS = 20
_LEAST_VALENCE_KINETIC = 0.35
"""In hartree. It lies between those of a π* orbital and of an electron on a water cluster."""
_WITHIN_VALENCE_SET = 0.95
"""The valence orbitals of metals have little kinetic energy, but lie within that set by so much."""


class ExtraElectron:
    """The lowest states of the electron, with and without the neutral's polarisation."""

    def __init__(self, guide: Guide, count: int) -> None:
        self._guide, self._neutral, self._count = guide, guide.states[0][0], count
        shadows = _on_valence_set(guide, self._neutral.virtual)
        self._valence = shadows @ canonical(shadows.T @ shadows, 0.5)
        """Orthonormal combinations[virtual, k] that lie within the unaugmented set."""
        fock = np.diag(self._neutral.levels[self._neutral.count :]) + self._field_of_whole_density()
        self.static = self._orbitals(fock)
        """The neutral's occupied orbitals, and then the eigenvectors of F: Koopmans's theorem."""
        self.polarised = self._orbitals(fock + self._self_energy(fock))
        """The same with those of F + Σ."""
        first, levels = self._neutral.count, self.polarised.levels
        self.kinds: dict[int, BindingKind] = {}
        """For each orbital of `polarised` that is bound, and may be among those asked for."""
        for index in range(first, first + self._wanted(levels[first:])):
            kind = self._kind(self.polarised.vectors[:, index])
            if levels[index] < _BOUND and (
                index < first + count or kind not in self.kinds.values()
            ):
                self.kinds[index] = kind

    @property
    def binding_energy(self) -> float:
        """That of the lowest state."""
        return -float(self.polarised.levels[self._neutral.count])

    @property
    def static_binding_energy(self) -> float:
        """That of Koopmans's theorem, or 0 if it does not bind the electron."""
        level = float(self.static.levels[self._neutral.count])
        return -level if level < _BOUND_IN_HARTREE_FOCK else 0.0

    def has_valence_state_near(self) -> bool:
        """Tell whether one lies just above the bound states. Functionals favour those."""
        first, virtual = self._neutral.count, self._neutral.virtual
        within = self.polarised.virtual.T @ self._guide.overlap @ virtual @ self._valence
        levels, mixing = np.linalg.eigh(within.T * self.polarised.levels[first:] @ within)
        near = virtual @ self._valence @ mixing[:, levels < _NEAR - self.binding_energy]
        return any(_is_compact(self._guide, orbital) for orbital in near.T)

    def _kind(self, orbital: Floats) -> BindingKind:
        if is_valence(self._guide, orbital):
            return BindingKind.VALENCE
        return BindingKind.DIPOLE if self.static_binding_energy else BindingKind.CORRELATION

    def _wanted(self, levels: Floats) -> int:
        """Count the states asked for, and up to two bound ones that may truly lie below them."""
        last = levels[: self._count][-1]
        close = int((levels < min(_BOUND, last + BY_HAND["order_margin"])).sum())
        return min(max(self._count, close), self._count + 2, len(levels))

    def _orbitals(self, hamiltonian: Floats) -> Orbitals:
        neutral = self._neutral
        levels, mixing = np.linalg.eigh(hamiltonian)
        return Orbitals(
            np.concatenate([neutral.levels[: neutral.count], levels]),
            np.hstack([neutral.occupied, neutral.virtual @ mixing]),
            neutral.count,
        )

    def _field_of_whole_density(self) -> Floats:
        """Return the change of J from the small basis's density to that of the whole basis.

        The small basis misses a dipole by some per cent, and so the binding by up to a half.
        """
        guide, neutral = self._guide, self._neutral
        guide.progress("The neutral's field")
        small = guide.solutions[0].density()
        change = 2 * neutral.occupied @ neutral.occupied.T
        change[: len(small), : len(small)] -= small
        coulomb = guide.two_electron.new_coulomb(guide.two_electron.new_fit(change[None]))[0]
        return np.asarray(neutral.virtual.T @ coulomb @ neutral.virtual)

    def _self_energy(self, fock: Floats) -> Floats:
        operator, valence = SelfEnergy(self._guide, self._neutral), self._valence
        compact = valence @ np.linalg.eigh(valence.T @ fock @ valence)[1][:, :_VALENCE_TRIALS]
        levels, mixing = np.linalg.eigh(fock)
        trials = images = np.empty((len(levels), 0))
        new = np.hstack([mixing[:, : self._count], compact])
        for iteration in range(_MOST_ITERATIONS):
            self._guide.progress("Polarisation")
            new = orthonormal_to(trials, new)
            trials, images = np.hstack([trials, new]), np.hstack([images, operator.apply(new)])
            half = (images - trials @ (trials.T @ images) / 2) @ trials.T
            before, (levels, mixing) = levels, np.linalg.eigh(fock + half + half.T)
            wanted = self._wanted(levels)
            allowed = np.maximum(_TOLERANCE * abs(levels), _SMALLEST_CHANGE)
            # The first step says too little, as an unbound level hardly feels the molecule.
            if iteration and (abs(levels - before) < allowed)[:wanted].all():
                return np.asarray(half + half.T)
            new = mixing[:, :wanted]
        raise NotConverged("the guide's extra electron did not converge, so there is no estimate.")


def is_valence(guide: Guide, orbital: Floats) -> bool:
    """Tell a valence orbital[function] from a diffuse one."""
    return _is_compact(guide, orbital) or bool(
        (_on_valence_set(guide, orbital[:, None]) ** 2).sum() > _WITHIN_VALENCE_SET
    )


def _is_compact(guide: Guide, orbital: Floats) -> bool:
    return bool(orbital @ guide.kinetic() @ orbital > _LEAST_VALENCE_KINETIC)


def _on_valence_set(guide: Guide, orbitals: Floats) -> Floats:
    """Project orbitals[function, k] on the orthonormalised unaugmented set, as [k, combination]."""
    valence = guide.valence_functions()
    own = canonical(guide.overlap[np.ix_(valence, valence)], 1e-8)
    return np.asarray(orbitals.T @ guide.overlap[:, valence] @ own)
