"""The counterpoise-corrected interaction energy, with all monomers in the basis of the whole."""

from __future__ import annotations

from itertools import combinations, product

import numpy as np

from cholbasis.estimation import pairs
from cholbasis.estimation.calibration import BY_HAND
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import distinct, energy_rise
from cholbasis.estimation.quantities.base import TARGET_SCALE, Estimator
from cholbasis.estimation.request import Request
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.elimination import Term
from cholbasis.model.accuracy import KCAL_PER_MOL
from cholbasis.model.quantities import INTERACTION
from cholbasis.model.task import Level


class InteractionEnergy(Estimator):
    """The error is |ΔE(whole) − Σ ΔE(monomer)| at the SCF level, plus the lost dispersion.

    Dispersion is the MP2 energy of the pairs with one electron in each of two monomers. A
    Hartree–Fock or DFT job has none that depends on the basis. In DFT the monomers are more diffuse
    than the guide's, so a share of the total energy's rise is added.
    """

    quantity = INTERACTION

    def __init__(self, guide: Guide) -> None:
        super().__init__(guide)
        scf = energy_rise(guide.states[0])
        for monomer in guide.monomers:
            scf += energy_rise(monomer, sign=-1.0)
        dispersion = [] if guide.request.level is Level.MEAN_FIELD else _lost_dispersion(guide)
        self.losses = [scf, dispersion, energy_rise(guide.states[0])]
        self.names = ["interaction energy"]
        is_dft = min(guide.request.exact_exchange) < 1
        self._uncertainty = BY_HAND["interaction_in_dft"] / guide.heavy_atoms if is_dft else 0.0
        self.targets = [TARGET_SCALE * term.left for term in dispersion]

    @staticmethod
    def is_wanted(request: Request) -> bool:
        return bool(request.monomers)

    def likeliest(self, losses: Floats) -> Floats:
        return np.array([losses[0] + losses[1]])

    def bounds(self, losses: Floats) -> Floats:
        scf, dispersion, total = losses
        return np.array([abs(scf) + dispersion + self._uncertainty * total])

    def described(self, bounds: Floats) -> list[tuple[float, str]]:
        return [(bounds[0], f"({bounds[0] / KCAL_PER_MOL:.3f} kcal/mol) in the interaction energy")]


def _lost_dispersion(guide: Guide) -> list[Term]:
    guide.progress("Dispersion")
    monomers = [
        [
            (pairs.valence_electrons(guide.two_electron, orbitals), filling)
            for _, orbitals, filling in spins
        ]
        for spins in map(distinct, guide.monomers)
    ]
    terms = []
    for first, second in combinations(monomers, 2):
        for (ours, filling), (theirs, other_filling) in product(first, second):
            terms += pairs.correlation(ours, theirs, filling * other_filling).lost
    return terms
