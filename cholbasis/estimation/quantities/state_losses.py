"""The losses of one excited, ionised or attached state. excitation.py names them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cholbasis.estimation import pairs
from cholbasis.estimation.excited_states import ExcitedState
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import Orbitals, SpinOrbitals, distinct
from cholbasis.estimation.quantities.base import TARGET_SCALE
from cholbasis.estimation.relaxation import Relaxation
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.elimination import Loss, Term

_MAIN_PAIR = 0.1
"""Natural transition orbitals of less weight are left out of C."""


def state_targets(state: ExcitedState, both: SpinOrbitals) -> Iterator[Floats]:
    """Yield the holes and the particles, which the basis must describe."""
    for transition in state.transitions:
        scales = TARGET_SCALE * np.sqrt(transition.weights)
        if transition.holes is not None:
            yield both[transition.hole_spin].occupied @ transition.holes * scales
        if transition.particles is not None:
            yield transition.particles * scales


def first_order(gradients: list[Floats], both: SpinOrbitals) -> list[Term]:
    """Return the terms of R, from each spin's ∂ω/∂φ."""
    return [
        term
        for spin, orbitals, _ in distinct(both)
        for term in orbitals.first_order(gradients[spin])
    ]


def induction(gradient: Floats, closed: Orbitals) -> tuple[float, list[Term]]:
    """Return the energy that a closed shell gains in a state's mean field, and its loss.

    With g = ∂ω/∂φᵢ, a doubly occupied orbital changes by δ = −G·g/4, which gains gᵀ·G·g/8.
    """
    energy, terms = 0.0, []
    for band in closed.static_bands:
        response = band.resolvent.apply(gradient[:, band.members])
        energy += float(np.vdot(gradient[:, band.members], response)) / 8
        terms.append(Term(band.resolvent, response / 8**0.5))
    return energy, terms


def hole_rise(state: ExcitedState, both: SpinOrbitals) -> list[Term]:
    """Return the terms of H."""
    terms = []
    for transition in state.transitions:
        if transition.holes is not None:
            terms += both[transition.hole_spin].rise(transition.holes**2 @ transition.weights)
    return terms


class LostCorrelation:
    """The pairs that a state's hole and particle form with valence electrons of the other spin."""

    def __init__(self, guide: Guide, both: SpinOrbitals, relaxation: Relaxation) -> None:
        self._guide, self._both, self._relaxation = guide, both, relaxation
        keeps_valence = guide.request.keeps_parent
        self._ceiling = pairs.FOR_DIFFUSE_SHELLS if keeps_valence else pairs.FOR_VALENCE_SHELLS
        self._partners = []
        """By the spin of the electron whose partners they are."""
        if guide.request.correlated:
            valence = [
                pairs.valence_electrons(guide.two_electron, o, self._ceiling).held()
                for _, o, _ in distinct(both)
            ]
            self._partners = [valence[-1], valence[0]]

    def losses(self, state: ExcitedState) -> tuple[Loss, Loss]:
        """Return C_hole and C_particle, which are empty in a mean-field job."""
        of_hole: list[Term] = []
        of_particle: list[Term] = []
        for transition in state.transitions if self._partners else ():
            self._guide.progress("Correlation")
            for k in np.flatnonzero(transition.weights > _MAIN_PAIR):
                if transition.holes is not None:
                    of_hole += self._of_hole(
                        transition.holes[:, [k]], transition.hole_spin, transition.weights[k]
                    )
                if transition.particles is not None:
                    level, particle = min(state.particle_level, 0.0), transition.particles[:, [k]]
                    of_particle += self._of_particle(
                        particle, level, transition.particle_spin, transition.weights[k]
                    )
        return of_hole, of_particle

    def _of_particle(self, particle: Floats, level: float, spin: int, weight: float) -> list[Term]:
        orbitals = self._both[spin]
        virtual = pairs.low_virtuals(orbitals, self._ceiling)
        integrals = self._relaxation.particle_products(particle) @ virtual
        electron = pairs.Electrons(np.array([level]), lambda: integrals, orbitals, self._ceiling)
        return pairs.correlation(electron, self._partners[spin], weight).lost

    def _of_hole(self, mixing: Floats, spin: int, weight: float) -> list[Term]:
        orbitals = self._both[spin]
        level = orbitals.levels[: orbitals.count] @ mixing**2
        electron = pairs.occupied_electrons(
            self._guide.two_electron, orbitals.occupied @ mixing, level, orbitals, self._ceiling
        )
        return pairs.correlation(electron, self._partners[spin], weight).lost
