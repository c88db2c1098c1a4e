"""Coulomb and exchange matrices in the whole basis, from orbitals in the small one.

The three-centre integrals are computed once, and never stored. What is kept of them is
B[u, P, μ] = (P|uμ), for orthonormal orbitals u that span every state's occupied ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.orthonormal import canonical
from cholbasis.scf.engine import Engine, Solution
from cholbasis.scf.stored import storage_type

_MOST_NUMBERS = 375_000_000
"""B grows beyond this many numbers (1.5 GB) only as far as the occupied orbitals demand."""
_FEWEST_EXTRA = 12
"""Room for the orbitals in which eight states differ, and for their largest relaxations."""
_BATCH = 4
"""Orbitals that are made from B at a time. Each time reads all of B."""


def span_limit(occupied: int, sets: int, functions: int, fitting: int) -> int:
    """Say how many orbitals u there may be. It depends on the job alone, not on the machine.

    States differ in a few orbitals, and relax a little in all. In a large job the exchange matrix
    ignores the least of that relaxation; the Coulomb matrix never does.
    """
    affordable = _MOST_NUMBERS // (functions * fitting)
    return min(sets * occupied, max(occupied + _FEWEST_EXTRA, affordable))


class TwoElectron:
    """The two-electron matrices of some SCF solutions.

    overlap: [small function, function]. fitted: γ[solution, P], their fitted densities.
    """

    def __init__(
        self,
        engine: Engine,
        overlap: Floats,
        solutions: Sequence[Solution],
        fitted: Floats,
        progress: Callable[[float], None],
    ) -> None:
        small, size = engine.small, engine.size
        self._engine, self.fitting = engine, engine.fitting
        span = _span(solutions, overlap[:, :small], size, engine.fitting)
        self._projector = span.T @ overlap
        self.coulomb = np.empty((len(solutions), size, size))
        """J[solution, μ, ν]."""
        self.coulomb[:, small:, small:] = engine.coulomb(fitted, beyond_small=True)
        shape = span.shape[1], engine.fitting, size
        self._half: NDArray[Any] = np.empty(shape, storage_type(int(np.prod(shape))))
        for functions, half, coulomb in engine.small_half_transformed(span, fitted):
            self._half[:, :, functions] = half
            self.coulomb[:, :small, functions] = coulomb
            progress(0.7 * functions.stop / size)
        self.coulomb[:, small:, :small] = self.coulomb[:, :small, small:].transpose(0, 2, 1)
        self._exchange_of_span = np.zeros((size, size))
        for index, half in enumerate(self._half, 1):
            self._exchange_of_span += _square(half)
            progress(0.7 + 0.3 * index / len(self._half))

    def products(self, orbitals: Floats) -> Floats:
        """Return (P|iμ) as [i, P, μ], for occupied orbitals[function, i] of either basis."""
        return self._combined(self._in_span(orbitals)).astype(np.float64, copy=False)

    def new_products(self, orbitals: Floats) -> Floats:
        """Return (P|pμ) as [p, P, μ] for any orbitals. This computes all integrals anew."""
        return self._engine.half_transformed(orbitals)

    def new_contraction(self, half: Floats) -> Floats:
        """Return Σ (P|μν)·half[k, P, ν] as [k, μ]. This computes all integrals anew."""
        return self._engine.contracted(half)

    def new_coulomb(self, fitted: Floats) -> Floats:
        """Return J[density, μ, ν] for any γ[density, P]. This computes all integrals anew."""
        return self._engine.coulomb(fitted)

    def new_fit(self, densities: Floats) -> Floats:
        """Return γ[density, P] for any symmetric densities. This computes all integrals anew."""
        return self._engine.fit(densities)

    def fields_on(self, fitted: Floats, orbitals: Floats) -> Floats:
        """Return J·φᵢ as [density, function, i], for γ[density, P] and occupied orbitals."""
        fields = np.empty((len(fitted), self._half.shape[2], orbitals.shape[1]))
        for i in range(orbitals.shape[1]):
            fields[:, :, i] = fitted @ self.products(orbitals[:, [i]])[0]
        return fields

    def transformed(self, occupied: Floats, virtual: Floats) -> Iterator[Floats]:
        """Yield (P|ia) as [P, a] for each of occupied[function, i], in the precision of B."""
        mixing, virtual = self._in_span(occupied), virtual.astype(self._half.dtype)
        for first in range(0, mixing.shape[1], _BATCH):
            for half in self._combined(mixing[:, first : first + _BATCH]):
                yield half @ virtual

    def exchange(self, orbitals: Floats) -> Floats:
        """Return K[μ, ν] = Σᵢ (μi|νi) for some orthonormal occupied orbitals[function, i].

        If they fill most of the span, it is quicker to subtract the rest from the span's K.
        """
        count = orbitals.shape[1]
        axes = np.linalg.qr(self._in_span(orbitals), mode="complete")[0]
        direct = 2 * count <= len(axes)
        chosen = axes[:, :count] if direct else axes[:, count:]
        matrix = np.zeros_like(self._exchange_of_span)
        for first in range(0, chosen.shape[1], _BATCH):
            for half in self._combined(chosen[:, first : first + _BATCH]):
                matrix += _square(half)
        return matrix if direct else self._exchange_of_span - matrix

    def _in_span(self, orbitals: Floats) -> Floats:
        return self._projector[:, : len(orbitals)] @ orbitals

    def _combined(self, mixing: Floats) -> Floats:
        return np.tensordot(mixing.T.astype(self._half.dtype), self._half, 1)


def _square(half: Floats) -> Floats:
    """Return halfᵀ·half. Near linear dependence magnifies its errors, so it takes 64 bits."""
    half = half.astype(np.float64, copy=False)
    return half.T @ half


def _span(solutions: Sequence[Solution], overlap: Floats, functions: int, fitting: int) -> Floats:
    """Return orthonormal orbitals[small function, u] that hold most of all occupied ones."""
    occupied = [solution.occupied(spin) for solution in solutions for spin in solution.spins]
    together = np.hstack(occupied)
    most = span_limit(
        max(orbitals.shape[1] for orbitals in occupied), len(occupied), functions, fitting
    )
    return np.asarray(together @ canonical(together.T @ overlap @ together, 1e-7)[:, -most:])
