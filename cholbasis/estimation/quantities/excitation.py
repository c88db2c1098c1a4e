"""Excitation, ionisation and attachment energies.

When shells are removed, the energy ω of a state moves by about

    δω = p·P − H + s·R + t·ΔE/n.

P is the rise of the excited electron's level and H that of its hole's, both of second order. R is
the first-order effect of deforming all occupied orbitals (see `relaxation`), and s screens it. The
total energy's rise ΔE on each of n heavy atoms stands for the higher orders. In a correlated method
the hole and the particle also lose correlation energy, C_hole and C_particle. If such a job may
lose valence shells, the other electrons also relax less about the hole and the particle, by I. Then

    δω = p·P − H + s·R + i·I − a·C_hole + b·C_particle.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cholbasis.estimation.calibration import BY_HAND, CALIBRATION, Constants, family
from cholbasis.estimation.doubts import Doubt
from cholbasis.estimation.excited_states import (
    ExcitedState,
    SolvedStates,
    find_states,
    singles_for,
    solved_states,
    state_overlap,
)
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import SpinOrbitals, energy_rise
from cholbasis.estimation.other_set import OtherSet
from cholbasis.estimation.quantities.base import Estimator, margin, rounded_energies
from cholbasis.estimation.quantities.state_losses import (
    LostCorrelation,
    first_order,
    hole_rise,
    induction,
    state_targets,
)
from cholbasis.estimation.relaxation import Relaxation
from cholbasis.estimation.request import Request
from cholbasis.estimation.singles import Singles, coulomb_factor
from cholbasis.linalg.arrays import Floats
from cholbasis.model.accuracy import CORRELATED, KIND_NAMES, Estimate
from cholbasis.model.quantities import EXCITATION, MEV
from cholbasis.model.task import Excitations, StateKind

_LEAST_WEIGHT = 1e-3
"""In another set, a state that resembles none of ours takes the mean of them all."""


class Parts(NamedTuple):
    """The parts of δω in meV, each for some states."""

    particle_rise: Floats
    relaxation: Floats
    hole_rise: Floats
    rise_per_atom: Floats
    hole_correlation: Floats
    particle_correlation: Floats
    induction: Floats


def likeliest_shifts(constants: Constants, parts: Parts) -> Floats:
    """Return δω in meV."""
    shifts = (
        constants["second_order"] * parts.particle_rise
        - parts.hole_rise
        + constants["first_order"] * parts.relaxation
    )
    if "induction" in constants:  # Only the correlated methods have fitted factors for these parts.
        gained = constants["induction"] * parts.induction
        gained = gained + constants["particle"] * parts.particle_correlation
        return np.asarray(shifts + gained - constants["hole"] * parts.hole_correlation)
    shifts = shifts + constants["total"] * parts.rise_per_atom
    # With factors that are not fitted, the lost correlation is not trusted where it cancels.
    lost = parts.hole_correlation - BY_HAND["regained"] * parts.particle_correlation
    correlated = shifts - BY_HAND["all_pairs_if_moved"] * lost
    return np.where(abs(correlated) > abs(shifts), correlated, shifts)


def bound(constants: Constants, parts: Parts, tail_weight: float) -> Floats:
    """Return the bound on each |δω|, in meV. The margin is for the ground state's parts.

    With several diffuse layers, a functional's Rydberg states reach the far tail of the density,
    whose errors the guide cannot foresee. These average out quickly over the atoms, so
    `tail_weight` is 1/n² for such a basis, and else 0.
    """
    widened = constants | {"root": constants["root"] + tail_weight * constants.get("tail", 0.0)}
    sizes = abs(parts.relaxation) + abs(parts.hole_rise)
    lost = constants.get("hole", 0.0) * parts.hole_correlation
    return abs(likeliest_shifts(constants, parts)) + margin(
        widened, sizes + lost, parts.rise_per_atom
    )


@dataclass(frozen=True, slots=True)
class _Series:
    """The states that answer one request in one method."""

    method: SolvedStates
    request: Excitations
    rows: slice
    """Where they stand among the states of all series."""
    asked: list[int]
    """Which of them are asked for. The others lie just above, and may be in another method."""

    @property
    def states(self) -> list[ExcitedState]:
        return self.method.states[self.request]


class ExcitationEnergies(Estimator):
    """Covers the states of each request, as each of the job's SCF methods orders them."""

    quantity = EXCITATION

    def __init__(self, guide: Guide) -> None:
        super().__init__(guide)
        self._loses_valence = guide.request.correlated_without_parent
        """Whether the constants are those for a correlated job that may lose valence shells."""
        self._series: list[_Series] = []
        self.tail_weight = guide.request.several_layers / guide.heavy_atoms**2
        self._is_bound: list[bool] = []
        self._singles: dict[float, Singles | None] = {}
        """The integrals of each method, once another set is judged."""
        for method in solved_states(guide):
            self._add_method(guide, method)
        self.relevances = np.array([s.relevance for own in self._series for s in own.states])
        if any(guide.hybrid(share)[0] != share for share in guide.request.exact_exchange):
            self.doubts.add(Doubt.MORE_EXACT_EXCHANGE)

    @staticmethod
    def is_wanted(request: Request) -> bool:
        return bool(request.excitations)

    def parts(self, losses: Floats) -> Iterator[tuple[str, Parts]]:
        """Yield the family of each series' method, and the parts of its states."""
        table = losses.reshape(-1, len(Parts._fields)) / MEV
        for series in self._series:
            parts = Parts(*table[series.rows].T)
            per_atom = parts.rise_per_atom / self._heavy_atoms
            name = CORRELATED if self._loses_valence else family(series.method.exact_exchange)
            yield name, parts._replace(rise_per_atom=per_atom)

    def likeliest(self, losses: Floats) -> Floats:
        constants = CALIBRATION[EXCITATION.key]
        shifts = [likeliest_shifts(constants[name], parts) for name, parts in self.parts(losses)]
        return np.concatenate(shifts) * MEV

    def bounds(self, losses: Floats) -> Floats:
        constants = CALIBRATION[EXCITATION.key]
        # The constants are fitted to ADC(2). Coupled cluster feels the hole's correlation more.
        beyond = BY_HAND["beyond_second_order"] * self._loses_valence
        found = [
            bound(constants[name], parts, self.tail_weight) + beyond * parts.hole_correlation
            for name, parts in self.parts(losses)
        ]
        return np.asarray(np.concatenate(found) * self.relevances * MEV)

    def has_limit(self, index: int) -> bool:
        return self._is_bound[index] and not self.lacks_a_limit

    def in_other_set(self, other: OtherSet, losses: Floats) -> Floats:
        """Solve the states anew among the set's own virtual orbitals, which gives P to all orders.

        A poor set raises some states far, and changes their order. A new state takes its other
        parts from those of ours that it resembles. P is infinite if the set has too few states.
        """
        guide, table = other.guide, losses.reshape(-1, len(Parts._fields)).copy()
        for method in solved_states(guide):
            share, theirs = method.exact_exchange, other.orbitals(method.orbitals)
            if share not in self._singles:
                self._singles[share] = singles_for(guide, share)
            singles = self._singles[share]
            found = find_states(guide, singles and singles.among(theirs), theirs)
            for series in (own for own in self._series if own.method is method):
                own, old = table[series.rows], table[series.rows].copy()
                new_states = [
                    found[series.request][i] for i in _asked(series.request, found[series.request])
                ]
                if not (new_states and series.request.is_by_irrep):
                    own[series.asked, 0] = np.inf
                for index, new in zip(series.asked, new_states, strict=False):
                    overlaps = np.array(
                        [state_overlap(new, s, guide.overlap) for s in series.states]
                    )
                    own[index] = np.average(old, axis=0, weights=overlaps**2 + _LEAST_WEIGHT)
                    own[index, 0] = new.energy - series.states[index].energy
        return table.ravel()

    def record(self, estimate: Estimate, losses: Floats) -> Estimate:
        """List the states that were asked for. The last stands for those just above it too."""
        bounds, listed, kinds = self.bounds(losses), [], []
        requests = dict.fromkeys(series.request for series in self._series)
        for request in requests:
            methods = [series for series in self._series if series.request == request]
            count = min(len(series.asked) for series in methods)
            if not (request.by_irrep or request.in_each_irrep):
                count = min(count, request.count)
            if count:
                rows = [bounds[series.rows] for series in methods]
                listed += np.max(
                    [[*r[: count - 1], r[count - 1 :].max()] for r in rows], 0
                ).tolist()
                kinds += [KIND_NAMES[request.kind]] * count
        if all(request.kind is StateKind.SAME_SPIN for request in requests):
            kinds = []
        found = rounded_energies(np.array(listed))
        return replace(estimate, excitations=found, excitation_kinds=tuple(kinds))

    def _add_method(self, guide: Guide, method: SolvedStates) -> None:
        share, both = method.exact_exchange, method.orbitals
        everything = [state for states in method.states.values() for state in states]
        relaxation = Relaxation(guide, share, both, everything)
        total, correlation = energy_rise(both), LostCorrelation(guide, both, relaxation)
        for request, states in method.states.items():
            first, asked = len(self.names), _asked(request, states)
            self._series.append(_Series(method, request, slice(first, first + len(states)), asked))
            self.names += [""] * len(states)
            for number, index in enumerate(asked, 1):
                self.names[first + index] = f"{request.kind.value} state {number}"
            factor = coulomb_factor(request.kind, both[0] is both[1], share)
            for state, gradients in zip(states, relaxation.gradients(states, factor), strict=True):
                self._is_bound.append(not _is_unbound(state, request.kind, both))
                self.targets += state_targets(state, both)
                self.losses += [
                    state.particle_rise,
                    first_order(gradients, both),
                    hole_rise(state, both),
                    total,
                    *correlation.losses(state),
                    induction(gradients[0], both[0])[1] if self._loses_valence else [],
                ]
            is_bound = [self._is_bound[first + index] for index in asked]
            if not all(is_bound):
                self.doubts.add(Doubt.ABOVE_THRESHOLD)
                self.doubts |= {Doubt.UNBOUND_IN_HARTREE_FOCK} if share == 1 else set()
                # A dipole binds one attached state or two, and those are what such a job is for.
                self.lacks_a_limit |= request.kind is not StateKind.ATTACHED or not any(is_bound)


def _asked(request: Excitations, states: list[ExcitedState]) -> list[int]:
    """Return the places of the states that a request is sure to hold."""
    places = [index for index, state in enumerate(states) if state.relevance == 1]
    return places if request.is_by_irrep else places[: request.count]


def _is_unbound(state: ExcitedState, kind: StateKind, both: SpinOrbitals) -> bool:
    """Tell whether a state lies above the ionisation threshold, −ε of the highest level."""
    if kind in (StateKind.SAME_SPIN, StateKind.TRIPLET):
        return state.energy > -max(orbitals.highest_level for orbitals in both)
    return state.particle_level > 0
