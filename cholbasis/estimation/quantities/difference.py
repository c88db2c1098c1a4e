"""The differences between the energies of the covered charge and spin states."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from cholbasis.estimation import pairs
from cholbasis.estimation.calibration import BY_HAND
from cholbasis.estimation.extra_electron import is_valence
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import DEEPEST_VALENCE, Orbitals, energy_rise
from cholbasis.estimation.other_set import OtherSet
from cholbasis.estimation.quantities.base import TARGET_SCALE, Estimator, rounded_energies
from cholbasis.estimation.request import Request
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.elimination import Term
from cholbasis.model.accuracy import BindingKind, ElectronBinding, Estimate, State, state_name
from cholbasis.model.quantities import DIFFERENCE
from cholbasis.model.task import Level

_SCALED_OPPOSITE_SPIN = 1.3
"""The factor of scaled opposite-spin MP2."""
_OWN_ORBITAL = 0.4
"""An orbital is a state's own if other states lack this share of it. Relaxation gives far less."""


class StateDifferences(Estimator):
    """The error between two states is |ΔE₁ − ΔE₂| + max(A₁, A₂).

    The allowance A is the correlation energy lost by those electrons of a state that another lacks.
    It is what keeps the diffuse d shells of a covalent anion, which DFT needs as well. Where the
    unaugmented set is pruned too, A also holds a share of the state's own ΔE.
    """

    quantity = DIFFERENCE

    def __init__(self, guide: Guide) -> None:
        super().__init__(guide)
        count, request = len(guide.states), guide.request
        self._correlated = request.correlated
        self._first, self._second = np.array(list(combinations(range(count), 2))).T
        self.names = [
            f"energy up to {state_name(request.states[second])}" * int(first == 0)
            for first, second in zip(self._first, self._second, strict=True)
        ]
        is_hartree_fock = request.level is Level.MEAN_FIELD and request.exact_exchange == (1.0,)
        self._is_hartree_fock = is_hartree_fock
        self._anion_and_detached = _anion_and_detached(request.states)
        # Hartree–Fock needs no allowance, but the binding energy still needs its two states' pairs.
        to_correlate = (self._anion_and_detached or ()) if is_hartree_fock else range(count)
        correlation = {state: _own_correlation(guide, state) for state in to_correlate}
        allowances = [[] if is_hartree_fock else correlation[state].lost for state in range(count)]
        if self._anion_and_detached:
            anion, detached = self._anion_and_detached
            gained = correlation[anion].energy - correlation[detached].energy
            self.binding = _binding(guide, anion, detached, gained)
        self.losses = [*map(energy_rise, guide.states), *allowances]
        in_parent = 0.0 if request.keeps_parent else BY_HAND["uncancelled"]
        self._uncancelled = in_parent / guide.heavy_atoms**0.5
        vectors = [term.left for allowance in allowances for term in allowance]
        for other in guide.states[1:]:
            for ours, theirs in zip(guide.states[0], other, strict=True):
                vectors.append(_density_change(ours, theirs, guide.overlap))
        self.targets = [TARGET_SCALE * vector for vector in vectors]

    @staticmethod
    def is_wanted(request: Request) -> bool:
        return len(request.states) > 1

    def likeliest(self, losses: Floats) -> Floats:
        rises, correlation = losses.reshape(2, -1)
        rises = rises + self._correlated * correlation
        return np.asarray(rises[self._second] - rises[self._first])

    def bounds(self, losses: Floats) -> Floats:
        rises, allowances = losses.reshape(2, -1)[0], self._allowances(losses)
        allowance = np.maximum(allowances[self._first], allowances[self._second])
        return np.asarray(np.abs(rises[self._first] - rises[self._second]) + allowance)

    def is_bound(self, losses: Floats) -> bool:
        if not (self._anion_and_detached and self.binding):
            return True
        rises, (anion, detached) = losses.reshape(2, -1)[0], self._anion_and_detached
        energy = self.binding.in_hartree_fock if self._is_hartree_fock else self.binding.energy
        return bool(energy <= 0 or rises[anion] - rises[detached] < energy)

    def in_other_set(self, other: OtherSet, losses: Floats) -> Floats:
        """Replace each state's second-order rise by the true rise of its levels.

        To second order, a set that lacks a diffuse orbital would seem tens of eV off.
        """
        rises = [other.energy_rise(both) for both in other.guide.states]
        return np.concatenate([rises, losses[len(rises) :]])

    def record(self, estimate: Estimate, losses: Floats) -> Estimate:
        return replace(estimate, allowances=rounded_energies(self._allowances(losses)))

    def _allowances(self, losses: Floats) -> Floats:
        rises, correlation = losses.reshape(2, -1)
        return np.asarray(correlation + self._uncancelled * rises)


def _density_change(first: Orbitals, second: Orbitals, overlap: Floats) -> Floats:
    """Return columns C with CCᵀ = D², for the change D of one spin's density matrix."""
    a, b = first.occupied, second.occupied
    shared = a.T @ overlap @ b
    return np.hstack([a - b @ shared.T, b - a @ shared])


def _anion_and_detached(states: tuple[State, ...]) -> tuple[int, int] | None:
    """Find the places of an anion and of a state with one electron less. One is the job's own."""
    for other, (charge, _) in enumerate(states):
        anion, detached = (0, other) if charge > states[0][0] else (other, 0)
        anion_charge, detached_charge = states[anion][0], states[detached][0]
        if anion_charge < 0 and detached_charge == anion_charge + 1:
            return anion, detached
    return None


def _binding(
    guide: Guide, anion: int, detached: int, opposite_spin_pairs: float
) -> ElectronBinding:
    """Estimate the detachment energy as ΔSCF, plus the correlation of the electron that leaves.

    With the densities D of the small basis, E₂ − E₁ = ½·tr[(F₁ + F₂)·(D₂ − D₁)]. In the whole basis
    each state gains the sum of its occupied levels, less tr(F·D).
    """

    def trace(fock: int, density: int) -> float:
        """Return tr(F·D), with one state's Fock matrix and another's density."""
        total = 0.0
        for spin, orbitals in enumerate(guide.states[fock]):
            occupied = guide.solutions[density].occupied(spin)
            amplitudes = occupied.T @ guide.overlap[: len(occupied)] @ orbitals.vectors
            total += float((amplitudes**2 @ orbitals.levels).sum())
        return total

    def energy(state: int, other: int) -> float:
        """Return a state's part of the difference between it and the other."""
        levels = sum(float(o.levels[: o.count].sum()) for o in guide.states[state])
        return levels + (trace(other, state) - trace(state, state)) / 2

    in_hartree_fock = energy(detached, anion) - energy(anion, detached)
    alpha, beta = guide.states[anion]
    is_diffuse = alpha is not beta and not is_valence(guide, alpha.occupied[:, -1])
    kind = BindingKind.DIPOLE if is_diffuse else BindingKind.VALENCE
    all_pairs = BY_HAND["all_pairs"] if is_diffuse else _SCALED_OPPOSITE_SPIN
    return ElectronBinding(kind, in_hartree_fock + all_pairs * opposite_spin_pairs, in_hartree_fock)


def _own_correlation(guide: Guide, state: int) -> pairs.Correlation:
    """Correlate a state's own electrons with those of the other spin."""
    guide.progress("Correlation")
    solution, both = guide.solutions[state], guide.states[state]
    detaches = any(sum(other.electrons) != sum(solution.electrons) for other in guide.solutions)
    weight = BY_HAND["all_pairs_if_moved" if detaches else "all_pairs"]
    energy, terms = 0.0, list[Term]()
    for spin, other_spin in ((0, 1), (1, 0)):
        vectors, levels = _own_orbitals(guide, state, spin)
        if not len(levels):
            continue
        partner_levels = solution.levels[other_spin][: solution.electrons[other_spin]]
        valence = partner_levels > DEEPEST_VALENCE
        partners = pairs.occupied_electrons(
            guide.two_electron,
            solution.occupied(other_spin)[:, valence],
            partner_levels[valence],
            both[other_spin],
        )
        for index in range(len(levels)):
            electrons = pairs.occupied_electrons(
                guide.two_electron, vectors[:, [index]], levels[[index]], both[spin]
            )
            found = pairs.correlation(electrons, partners, weight)
            energy, terms = energy + found.energy, terms + found.lost
    return pairs.Correlation(energy, terms)


def _own_orbitals(guide: Guide, state: int, spin: int) -> tuple[Floats, Floats]:
    """Return a state's occupied orbitals that some other state lacks, and their mean levels."""
    solution = guide.solutions[state]
    occupied = solution.occupied(spin)
    small = len(occupied)
    lacking = np.zeros((occupied.shape[1],) * 2)
    for other in guide.solutions:
        shared = occupied.T @ guide.overlap[:small, :small] @ other.occupied(spin)
        lacking += np.eye(len(shared)) - shared @ shared.T
    weights, mixing = np.linalg.eigh(lacking)
    mixing = mixing[:, weights > _OWN_ORBITAL]
    return occupied @ mixing, solution.levels[spin][: len(mixing)] @ mixing**2
