"""The MP2 correlation energy that pairs of electrons lose when shells are removed.

For electrons in orbitals i and j, without exchange,

    t[a, b] = (ia|jb) / (εₐ + ε_b − εᵢ − εⱼ),        E = −Σ t[a, b]·(ia|jb).

The amplitudes minimise Hylleraas's functional, so each column of t is a vector that pruning
deforms, and so is each row. The natural orbitals of Σ t·tᵀ and of Σ tᵀ·t sum them up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cholbasis.estimation.orbitals import DEEPEST_VALENCE, Orbitals
from cholbasis.estimation.two_electron import TwoElectron
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.elimination import Term

FOR_DIFFUSE_SHELLS, FOR_VALENCE_SHELLS = 4.0, 20.0
"""In hartree: the highest virtual level that such shells serve. Those above are left out."""
_LEAST_DENOMINATOR = 1e-2
"""In hartree. Pairs of two barely bound electrons would otherwise outweigh all others."""


@dataclass(frozen=True, slots=True)
class Electrons:
    """Some electrons of one spin, with the orbitals into which they are excited."""

    levels: Floats
    integrals: Callable[[], Iterable[Floats]]
    """Gives (P|ia) as [P, a] for each electron i, over the `low_virtuals`."""
    orbitals: Orbitals
    ceiling: float = FOR_DIFFUSE_SHELLS

    @property
    def virtual_levels(self) -> Floats:
        levels = self.orbitals.levels[self.orbitals.count :]
        return levels[levels < self.ceiling]

    def held(self) -> Electrons:
        """Compute the integrals once, for electrons that are paired many times."""
        integrals = [block.astype(np.float32, copy=False) for block in self.integrals()]
        return replace(self, integrals=lambda: integrals)  # type: ignore[arg-type,return-value]


def low_virtuals(orbitals: Orbitals, ceiling: float = FOR_DIFFUSE_SHELLS) -> Floats:
    return orbitals.virtual[:, orbitals.levels[orbitals.count :] < ceiling]


def occupied_electrons(
    two_electron: TwoElectron,
    vectors: Floats,
    levels: Floats,
    orbitals: Orbitals,
    ceiling: float = FOR_DIFFUSE_SHELLS,
) -> Electrons:
    """Describe the electrons in some occupied vectors[function, i]."""
    integrals = partial(two_electron.transformed, vectors, low_virtuals(orbitals, ceiling))
    return Electrons(levels, integrals, orbitals, ceiling)


def valence_electrons(
    two_electron: TwoElectron, orbitals: Orbitals, ceiling: float = FOR_DIFFUSE_SHELLS
) -> Electrons:
    levels = orbitals.levels[: orbitals.count]
    valence = levels > DEEPEST_VALENCE
    vectors = orbitals.occupied[:, valence]
    return occupied_electrons(two_electron, vectors, levels[valence], orbitals, ceiling)


class Correlation(NamedTuple):
    energy: float
    """−E, which is positive."""
    lost: list[Term]
    """The terms of what it loses, times a weight."""


def correlation(first: Electrons, second: Electrons, weight: float) -> Correlation:
    """Correlate all pairs between two sets of electrons.

    The integrals of `second` are gone through once, and those of `first` are held meanwhile.
    """
    sides = first, second
    densities = [np.zeros((len(side.virtual_levels),) * 2) for side in sides]
    virtual_sums = first.virtual_levels[:, None] + second.virtual_levels
    energy = 0.0
    held = list(zip(first.levels, first.held().integrals(), strict=True))
    for other_level, integrals in zip(second.levels, second.integrals(), strict=True):
        right = integrals.astype(np.float32, copy=False)  # The virtuals are orthonormal.
        for level, left in held:
            gaps = np.maximum(virtual_sums - level - other_level, _LEAST_DENOMINATOR)
            amplitudes = left.T @ right / gaps
            densities[0] += amplitudes @ amplitudes.T
            densities[1] += amplitudes.T @ amplitudes
            energy += float((amplitudes**2 * gaps).sum())
    if not energy:
        return Correlation(0.0, [])
    terms = []
    for side, density in zip(sides, densities, strict=True):
        occupations, mixing = np.linalg.eigh(density)
        used = occupations > 1e-10
        scaled = mixing[:, used] * np.sqrt(weight * occupations[used])
        natural = side.orbitals.virtual[:, : len(density)] @ scaled
        # The mean of what the denominators hold besides this side's own virtual level.
        rest = (energy - side.virtual_levels @ density.diagonal()) / density.trace()
        terms.append(Term(side.orbitals.resolvent_below_zero(float(rest)), natural))
    return Correlation(energy, terms)
