"""Which of the guide's states answer a request, each as its natural transition orbitals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from cholbasis.estimation.calibration import BY_HAND
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.irreps import PointGroup, point_groups
from cholbasis.estimation.orbitals import Orbitals, SpinOrbitals, distinct
from cholbasis.estimation.singles import Roots, Singles
from cholbasis.linalg.arrays import Floats, Indices
from cholbasis.linalg.elimination import Resolvent, Term
from cholbasis.model.levels import RANGE_SEPARATED
from cholbasis.model.task import Excitations, Level, StateKind

_MARGIN = BY_HAND["order_margin"]
"""In hartree. Methods order close states differently, so those up to this much higher count too."""
_SAME_ENERGY = 1e-3
"""In hartree. The guide splits degenerate states by less."""
_LEAST_RELEVANCE = BY_HAND["least_relevance"]
"""That of a state at the far end of the margin."""
_MOST_EXTRA = 4
"""Of such states for each request or irrep. A cluster has them by the dozen."""
_SLIGHT_PAIR = 2e-3
"""A pair of natural transition orbitals with less weight has no field worth computing."""
_MAIN_HOLE = 0.1
"""A hole with this weight in a state gets a resolvent of its own."""
_NEAR = 0.01
"""In hartree. Orbitals closer than this above a state's own cannot make up for lost functions."""


@dataclass(frozen=True, slots=True)
class Transition:
    """Σₖ holeₖ(r)·particleₖ(r′), within one pair of spins.

    An ionised state has a hole alone, and an attached one a particle alone.
    """

    hole_spin: int
    particle_spin: int
    holes: Floats | None
    """[occupied orbital, k], orthonormal columns."""
    particles: Floats | None
    """[function, k], orthonormal orbitals."""
    weights: Floats
    """[k]. Those of a state sum to one."""


@dataclass(frozen=True, slots=True)
class ExcitedState:
    energy: float
    """Above the job's own state."""
    transitions: list[Transition]
    particle_rise: list[Term] = field(default_factory=list)
    """The terms by which pruning raises the energy of the excited electron."""
    particle_level: float = -np.inf
    """Its orbital energy, which is positive if it is not bound."""
    relevance: float = 1.0
    """The share of its error that counts. It is less for a state just above those asked for."""


@dataclass(frozen=True, slots=True)
class SolvedStates:
    """The states of one SCF method."""

    exact_exchange: float
    orbitals: SpinOrbitals
    states: dict[Excitations, list[ExcitedState]]


_SOLVED: WeakKeyDictionary[Guide, list[SolvedStates]] = WeakKeyDictionary()


def solved_states(guide: Guide) -> list[SolvedStates]:
    """Return the states of each method that is covered. Each guide solves for them only once.

    Correlated methods order valence and Rydberg states about as a range-separated hybrid does.
    The same hybrid stands in for TDDFT where nothing tells the method.
    """
    if guide not in _SOLVED:
        shares = guide.request.exact_exchange
        if guide.request.level is not Level.MEAN_FIELD:
            shares = *shares, RANGE_SEPARATED
        _SOLVED[guide] = [
            SolvedStates(share, both, find_states(guide, singles_for(guide, share), both))
            for share, both in dict(map(guide.hybrid, shares)).items()
        ]
    return _SOLVED[guide]


def singles_for(guide: Guide, exact_exchange: float) -> Singles | None:
    """Compute the integrals for the requests, unless all are for ionised or attached states."""
    requests = guide.request.excitations
    if all(request.kind in (StateKind.IONISED, StateKind.ATTACHED) for request in requests):
        return None
    return Singles(guide, exact_exchange, max(request.count for request in requests))


def find_states(
    guide: Guide, singles: Singles | None, both: SpinOrbitals
) -> dict[Excitations, list[ExcitedState]]:
    """Return the states that may be among those of each request, from the lowest."""
    found = {}
    for request in guide.request.excitations:
        quotas = _Quotas(guide, request, both)
        if request.kind is StateKind.IONISED:
            states = _ionised(both)
        elif request.kind is StateKind.ATTACHED:
            states = _attached(both, 10 * quotas.total)
        else:
            assert singles
            roots = singles.solve(request.kind, 20 + 6 * quotas.total, quotas.choose_roots)
            states = _excited(roots, both, with_terms=True)
        relevances = quotas.relevances(states, _MARGIN).tolist()
        pairs = zip(states, relevances, strict=True)
        found[request] = [
            replace(state, relevance=relevance) for state, relevance in pairs if relevance
        ]
    return found


def state_overlap(first: ExcitedState, second: ExcitedState, overlap: Floats) -> float:
    """Return ⟨first|second⟩, for states of one kind from the same occupied orbitals."""
    total = 0.0
    for a, b in product(first.transitions, second.transitions):
        if (a.hole_spin, a.particle_spin) == (b.hole_spin, b.particle_spin):
            shared = np.sqrt(np.outer(a.weights, b.weights))
            if a.holes is not None and b.holes is not None:
                shared *= a.holes.T @ b.holes
            if a.particles is not None and b.particles is not None:
                shared *= a.particles.T @ overlap @ b.particles
            total += float(shared.sum())
    return total


class _Quotas:
    """How many states a request wants in each irrep of a group, or over all irreps."""

    def __init__(self, guide: Guide, request: Excitations, both: SpinOrbitals) -> None:
        self._both = both
        self._spare = 1 if guide.request.correlated else 0
        """States that count however far above they lie. EOM solvers often pass over a valence
        root, as Psi4's does over the lowest A1 of carbon monoxide."""
        self._quotas: list[tuple[PointGroup | None, int]] = []
        if request.by_irrep or request.in_each_irrep:
            # Programs number the irreps differently, so each gets the most that is asked for any.
            count = max(request.by_irrep or [request.count])
            self._quotas += [(group, count) for group in point_groups(guide)]
        else:
            self._quotas.append((None, request.count))
        if request.spread_over_irreps:
            self._quotas += [(g, math.ceil(request.count / g.order)) for g in point_groups(guide)]
        self.total = max((count + self._spare) * (g.order if g else 1) for g, count in self._quotas)

    def choose_roots(self, roots: Roots) -> Indices:
        """Unconverged roots may still change places, so the margin is wider for them."""
        states = _excited(roots, self._both, with_terms=False)
        return np.flatnonzero(self.relevances(states, 2 * _MARGIN))

    def relevances(self, states: Sequence[ExcitedState], margin: float) -> Floats:
        """Return 1 for each wanted state, less for those within the margin above, and else 0."""
        each = [self._within(states, *quota, margin) for quota in self._quotas]
        return np.asarray(np.max(each, axis=0))

    def _within(
        self, states: Sequence[ExcitedState], group: PointGroup | None, count: int, margin: float
    ) -> Floats:
        """Degenerate states come as mixtures of irreps, so it is their shares that are counted."""
        filled = np.zeros(group.order if group else 1)
        last_energy = np.full(len(filled), -np.inf)
        relevances = np.zeros(len(states))
        for index, state in enumerate(states):
            needed = filled < count - 0.3
            beyond = np.where(needed, 0.0, state.energy - last_energy - _SAME_ENERGY).clip(0.0)
            spare = filled < count + self._spare - 0.3
            beyond[spare] = np.minimum(beyond[spare], margin)
            open_ = (beyond <= margin) & (filled < count + _MOST_EXTRA - 0.3)
            if not open_.any():
                break
            shares = _shares(state, self._both, group) if group else np.ones(1)
            present = shares > 0.15
            if (present & open_).any():
                distance = beyond[present & open_].min() / margin
                relevances[index] = 1 - (1 - _LEAST_RELEVANCE) * distance
            last_energy[present & needed] = state.energy
            filled += shares
        return relevances


def _shares(state: ExcitedState, both: SpinOrbitals, group: PointGroup) -> Floats:
    leading = max(state.transitions, key=lambda transition: transition.weights.sum())
    holes = None if leading.holes is None else both[leading.hole_spin].occupied @ leading.holes
    particles = None if leading.particles is None else leading.particles * np.sqrt(leading.weights)
    return group.shares(holes, particles)


def _ionised(both: SpinOrbitals) -> list[ExcitedState]:
    """List the states of Koopmans's theorem."""
    states = []
    for spin, orbitals, _ in distinct(both):
        for level, hole in zip(orbitals.levels, np.eye(orbitals.count), strict=False):
            transition = Transition(spin, spin, hole[:, None], None, np.ones(1))
            states.append(ExcitedState(-float(level), [transition]))
    return sorted(states, key=lambda state: state.energy)


def _attached(both: SpinOrbitals, most: int) -> list[ExcitedState]:
    """List the states with one more electron, in each of the lowest virtual orbitals."""
    states = [
        attached_state(orbitals, index, spin, _NEAR)
        for spin, orbitals, _ in distinct(both)
        for index in range(orbitals.count, min(orbitals.count + most, len(orbitals.levels)))
    ]
    return sorted(states, key=lambda state: state.energy)


def attached_state(orbitals: Orbitals, index: int, spin: int, near: float) -> ExcitedState:
    """Fill one more orbital. Only those at least `near` above it make up for lost functions."""
    level, particle = float(orbitals.levels[index]), orbitals.vectors[:, [index]]
    first = int(np.searchsorted(orbitals.levels, level + near))
    resolvent = Resolvent(orbitals.vectors[:, first:], orbitals.levels[first:] - level)
    transition = Transition(spin, spin, None, particle, np.ones(1))
    return ExcitedState(level, [transition], [Term(resolvent, particle)], level)


def _excited(roots: Roots, both: SpinOrbitals, with_terms: bool) -> list[ExcitedState]:
    """Turn eigenvectors of A into natural transition orbitals."""
    vectors = roots.particles()
    metric = roots.overlap @ vectors if roots.holes else vectors
    weights = np.array([(amplitudes**2).sum(axis=0) for amplitudes in roots.amplitudes])
    channels: dict[tuple[int, int], list[int]] = {}
    for number, hole in enumerate(roots.holes):
        channels.setdefault((hole.spin, hole.particle_spin), []).append(number)
    states = []
    for root, energy in enumerate(roots.energies.tolist()):
        transitions, terms = [], []
        for (spin, particle_spin), numbers in channels.items():
            particles = vectors[numbers, :, root].T
            indices = [roots.holes[number].index for number in numbers]
            holes = np.eye(both[spin].count)[:, indices]
            natural = _natural(holes, particles, metric[numbers, :, root].T)
            if len(natural[2]):
                transitions.append(Transition(spin, particle_spin, *natural))
            if with_terms:
                root_weights = weights[numbers, root]
                terms += _particle_rise(
                    roots, numbers, particles, root_weights, energy, both[particle_spin]
                )
        main = roots.holes[int(weights[:, root].argmax())]
        level = energy + float(both[main.spin].levels[main.index])
        states.append(ExcitedState(energy, transitions, terms, level))
    return states


def _natural(holes: Floats, particles: Floats, metric: Floats) -> tuple[Floats, Floats, Floats]:
    """Decompose Σᵢ holeᵢ·particleᵢ by its singular values. Return holes, particles and weights.

    `metric` is the overlap matrix times `particles`.
    """
    weights, mixing = np.linalg.eigh(particles.T @ metric)
    weights, mixing = weights[weights > _SLIGHT_PAIR], mixing[:, weights > _SLIGHT_PAIR]
    return holes @ mixing, particles @ mixing / np.sqrt(weights), weights


def _particle_rise(
    roots: Roots,
    numbers: list[int],
    particles: Floats,
    weights: Floats,
    energy: float,
    orbitals: Orbitals,
) -> list[Term]:
    """Return the terms for particles[function, hole], each relaxing in the field of its own hole.

    The minor holes hold a state's polarisation. It lies so high that any resolvent will do.
    """
    terms = []
    for column in np.flatnonzero(weights > _MAIN_HOLE):
        resolvent = roots.holes[numbers[column]].resolvent(energy + _NEAR, energy)
        terms.append(Term(resolvent, particles[:, [column]]))
    bands = orbitals.static_bands
    resolvent = bands[0].resolvent if bands else orbitals.resolvent(orbitals.levels[0] - 0.5)
    return [*terms, Term(resolvent, particles[:, weights <= _MAIN_HOLE])]
