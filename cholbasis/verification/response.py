"""Excited states and polarisabilities of a converged SCF, by linear response.

Over the pairs of an occupied orbital i and a virtual one a, with a share s of exact exchange,

    A[ia, jb] = δ(εₐ − εᵢ) + c·(ia|jb) + (ia|f|jb) − s·(ij|ab),
    B[ia, jb] =              c·(ia|jb) + (ia|f|jb) − s·(ib|ja).

The integrals and the kernel f are PySCF's. The equations are solved here, because in a very diffuse
basis PySCF's first guess passes over valence states. The tests compare the two where it does not.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import lib

from cholbasis.errors import InputError
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.orthonormal import orthonormal_to
from cholbasis.model.task import StateKind
from cholbasis.verification.potential import StoredPotential, density_on_grid, derivatives

_MOST_ITERATIONS = 80


@dataclass(frozen=True, slots=True)
class _Block:
    """The pairs of one spin."""

    occupied: Floats
    """[function, i]."""
    virtual: Floats
    """[function, a]."""
    gaps: Floats
    """[i, a]."""


@dataclass(frozen=True, slots=True)
class Spectrum:
    energies: Floats
    """[state], rising."""
    strengths: Floats
    """[state], the oscillator strengths in the length gauge."""


class Response:
    """The matrices A + B and A − B of one SCF solution, for one kind of state.

    Orbitals that lie more than `depth` hartree below the highest occupied one are frozen.
    """

    def __init__(
        self,
        method: Any,
        potential: StoredPotential,
        kind: StateKind = StateKind.SAME_SPIN,
        depth: float = np.inf,
    ) -> None:
        self._mol, self._potential, self._is_closed = method.mol, potential, not method.mol.spin
        self._keeps_spin = kind is StateKind.SAME_SPIN
        self._flips = kind is StateKind.SPIN_FLIP and not self._is_closed
        self._blocks = _blocks(method, depth, self._flips)
        self._gaps = np.concatenate([block.gaps.ravel() for block in self._blocks])
        self._ends = np.cumsum([block.gaps.size for block in self._blocks])[:-1]
        self._mixed: list[list[tuple[float, Floats]]] = [[] for _ in self._blocks]
        """For each block, each share of exchange with its (P|ia)."""
        self._direct = [
            self._transform(*pair) for pair in zip(self._blocks, self._mixed, strict=True)
        ]
        """For each block, s·(ij|ab)."""
        self._factor = 2.0 * self._keeps_spin if self._is_closed else 1.0 - self._flips
        """c."""
        self._coulomb = np.hstack([mixed[0][1] for mixed in self._mixed])
        self._diagonal = self._gaps + self._factor * (self._coulomb**2).sum(axis=0)
        self._diagonal -= np.concatenate([direct.diagonal() for direct in self._direct])
        on_grid = [] if self._flips else potential.blocks  # A collinear kernel flips no spin.
        self._kernel = [self._on_grid(method, *block) for block in on_grid]

    def spectrum(self, count: int, tamm_dancoff: bool) -> Spectrum:
        """Return the lowest states. More are solved for, so that none is passed over.

        The kernel lowers valence states far more than Rydberg states. So the first, cheap search
        without it is repeated with half the Coulomb coupling, which lowers them further still.
        """
        if not len(self._gaps):
            return Spectrum(np.empty(0), np.empty(0))
        roots, found = 2 * count + 4, []
        for share in (0.5, 1.0) if self._kernel else (1.0,):
            start = self._start(6 * count, share)
            found.append(self._davidson(start, roots, roots, True, share, 5e-3)[1])
        energies, sums = self._davidson(
            np.vstack(found), count + 2, count, tamm_dancoff, None, 6e-4
        )
        # f = ⅔·ω·|μ|², where μ = Σ r[ia]·(X + Y)[ia] over both spins.
        squares = ((sums @ self._dipoles.T) ** 2).sum(axis=1) * (1 + self._is_closed)
        strengths = 2 / 3 * energies * squares * (self._factor > 0)
        return Spectrum(energies[:count], strengths[:count])

    def polarisability(self, photon_energy: float = 0.0) -> Floats:
        """Return the principal values, from [A + B − ω²(A − B)⁻¹] U = r and α = 2 Σ r·U."""
        dipoles, omega = self._dipoles, photon_energy
        basis = plus = minus = np.empty((0, len(self._gaps)))
        scales = np.maximum(self._diagonal, 0.02)
        new = dipoles / scales
        for _ in range(_MOST_ITERATIONS):
            basis, plus, minus = self._extended((basis, plus, minus), new, False, None)
            inverse = omega * np.linalg.inv(basis @ minus.T)
            sums = np.linalg.solve(basis @ plus.T - omega * inverse, basis @ dipoles.T).T
            differences = sums @ inverse
            first = sums @ plus - omega * differences @ basis - dipoles
            residuals = np.vstack([first, differences @ minus - omega * sums @ basis])
            is_open = np.linalg.norm(residuals, axis=1) > 2e-3
            if not is_open.any():
                tensor = 2 * (1 + self._is_closed) * sums @ basis @ dipoles.T
                return np.linalg.eigvalsh(tensor).astype(np.float64)
            new = residuals[is_open] / scales
        raise _not_converged("the polarisability")

    @cached_property
    def _dipoles(self) -> Floats:
        """r[xyz, pair]."""
        matrices = self._mol.intor("int1e_r")
        return np.hstack(
            [(b.occupied.T @ matrices @ b.virtual).reshape(3, -1) for b in self._blocks]
        )

    def _transform(self, block: _Block, mixed: list[tuple[float, Floats]]) -> Floats:
        """Return s·(ij|ab), and add each share's (P|ia) to `mixed`."""
        occupied, virtual = block.occupied, block.virtual
        direct = np.zeros(block.gaps.shape * 2, np.float32)
        rows, columns = np.tril_indices(len(block.gaps))
        for share, fitted in self._potential.exchange:
            parts = np.array_split(fitted, 1 + len(fitted) // 16)
            half = np.concatenate([occupied.T @ lib.unpack_tril(part) for part in parts])
            mixed.append((share, (half @ virtual).reshape(len(fitted), -1).astype(np.float32)))
            if share:
                pairs = share * (half @ occupied)[:, rows, columns]
                for i, j, packed in zip(rows, columns, pairs.T @ fitted, strict=True):
                    direct[i, :, j] += virtual.T @ lib.unpack_tril(packed) @ virtual
                    direct[j, :, i] = direct[i, :, j]
        return direct.reshape(block.gaps.size, block.gaps.size)  # type: ignore[return-value]

    @cached_property
    def _crossed(self) -> list[Any]:
        """For each block, s·(ib|ja)."""
        found = []
        for block, mixed in zip(self._blocks, self._mixed, strict=True):
            pairs: Any = sum((share * own.T) @ own for share, own in mixed)
            found.append(
                pairs.reshape(block.gaps.shape * 2).transpose(0, 3, 2, 1).reshape(pairs.shape)
            )
        return found

    def _on_grid(self, method: Any, values: Floats, weights: Floats) -> tuple[list[Any], Floats]:
        """Return each block's orbitals on some points, and f[block, 5, block, 5, point]."""
        densities = [density_on_grid(values @ c[:, n > 0]) for _, c, n in _spins(method)]
        kernel = derivatives(self._potential.functional, np.array(densities), 2)[1] * weights
        if self._is_closed:
            kernel = kernel[:1, :, :1] + (1 if self._keeps_spin else -1) * kernel[:1, :, 1:]

        def single(orbitals: Floats) -> Any:
            found = values @ orbitals
            return np.where(abs(found) > 1e-12, found, 0).astype(np.float32)

        return [(single(block.occupied), single(block.virtual)) for block in self._blocks], kernel

    def _semilocal(self, vectors: Floats) -> Floats:
        """Return Σ (ia|f|jb)·X[n, jb]."""
        count, parts = len(vectors), np.split(vectors, self._ends, axis=1)
        amplitudes = [
            part.reshape(count * len(block.gaps), block.gaps.shape[1]).T
            for part, block in zip(parts, self._blocks, strict=True)
        ]
        results = [np.zeros(own.T.shape) for own in amplitudes]
        for orbitals, kernel in self._kernel:
            points, has_tau = kernel.shape[-1], kernel[:, 4].any()
            densities = np.zeros((len(orbitals), 5, points, count))
            for density, own, (occupied, virtual) in zip(
                densities, amplitudes, orbitals, strict=True
            ):
                mixed = (np.vstack(virtual) @ own).reshape(4, points, count, occupied.shape[2])
                density[:4] = (mixed @ occupied[0, :, :, None])[..., 0]
                density[1:4] += (mixed[0] @ occupied[1:].transpose(1, 2, 0)).transpose(2, 0, 1)
                if has_tau:
                    density[4] = np.einsum("xgni,xgi->gn", mixed[1:], occupied[1:]) / 2
            fields = np.einsum("sxtyg,tygn->sxgn", kernel, densities).astype(np.float32)
            for result, field, (occupied, virtual) in zip(results, fields, orbitals, strict=True):
                mixed = field[:4, :, :, None] * occupied[0, :, None]
                mixed[0] = field[:4].transpose(1, 2, 0) @ occupied.transpose(1, 0, 2)
                if has_tau:
                    mixed[1:] += field[4, :, :, None] * occupied[1:, :, None] / 2
                result += mixed.reshape(4 * points, len(result)).T @ np.vstack(virtual)
        return np.hstack([result.reshape(count, -1) for result in results])

    def _extended(
        self,
        known: tuple[Floats, Floats, Floats],
        new: Floats,
        tamm_dancoff: bool,
        share: float | None,
    ) -> tuple[Floats, Floats, Floats]:
        """Add vectors X[n, pair] to a subspace, and to its images (A + B)X and (A − B)X.

        With a `share`, the Coulomb coupling is scaled by it, and the kernel is left out.
        """
        new = orthonormal_to(known[0].T, new.T).T
        if not len(new):
            return known
        single: Any = new.astype(np.float32)

        def times(matrices: list[Any]) -> Floats:
            return np.hstack(list(map(np.matmul, np.split(single, self._ends, axis=1), matrices)))

        coupling: Any = (share or 1.0) * self._factor * (single @ self._coulomb.T) @ self._coulomb
        if share is None and self._kernel:
            coupling = coupling + self._semilocal(single)
        a = self._gaps * new + coupling - times(self._direct)
        b = 0.0 if tamm_dancoff else coupling - times(self._crossed)
        return (
            np.vstack([known[0], new]),
            np.vstack([known[1], a + b]),
            np.vstack([known[2], a - b]),
        )

    def _start(self, count: int, share: float) -> Floats:
        """Return the lowest eigenvectors of A within each hole's own block.

        In a diffuse basis, no single virtual orbital resembles a valence state. One that mixes
        several holes lies far below each of its parts, so every hole gives at least three.
        """
        candidates, first = [], 0
        for block, direct in zip(self._blocks, self._direct, strict=True):
            for hole, gaps in enumerate(block.gaps):
                own = slice(hole * len(gaps), (hole + 1) * len(gaps))
                coulomb = self._coulomb[:, first : first + len(gaps)]
                matrix = np.diag(gaps) + share * self._factor * coulomb.T @ coulomb
                values, vectors = np.linalg.eigh(matrix - direct[own, own])
                values[:3] = -np.inf
                candidates += [
                    (v, first, x) for v, x in zip(values[:count], vectors.T, strict=False)
                ]
                first += len(gaps)
        candidates.sort(key=lambda candidate: candidate[0])
        lowest = candidates[: count + 3 * sum(len(block.gaps) for block in self._blocks)]
        start = np.zeros((len(lowest), len(self._gaps)))
        for vector, (_, first, part) in zip(start, lowest, strict=True):
            vector[first : first + len(part)] = part
        return start

    def _davidson(
        self,
        new: Floats,
        roots: int,
        tight: int,
        tamm_dancoff: bool,
        share: float | None,
        tolerance: float,
    ) -> tuple[Floats, Floats]:
        """Return energies and X + Y. Only the `tight` lowest roots are fully converged."""
        basis = plus = minus = np.empty((0, len(self._gaps)))
        for _ in range(_MOST_ITERATIONS):
            basis, plus, minus = self._extended((basis, plus, minus), new, tamm_dancoff, share)
            energies, sums, differences = _roots(
                basis @ plus.T, basis @ minus.T, roots, tamm_dancoff
            )
            first = sums @ plus - energies[:, None] * (differences @ basis)
            second = differences @ minus - energies[:, None] * (sums @ basis)
            residuals = np.array([first + second, first - second]) / 2
            limits = np.where(np.arange(len(energies)) < tight, tolerance, 8 * tolerance)
            is_open = np.linalg.norm(residuals, axis=2) > limits
            if not is_open.any():
                return energies, sums @ basis
            shifted = self._diagonal - np.array([energies, -energies])[:, :, None]
            new = (residuals / np.where(abs(shifted) < 0.01, 0.01, shifted))[is_open]
        raise _not_converged("the excited states")


def _roots(
    plus: Floats, minus: Floats, count: int, tamm_dancoff: bool
) -> tuple[Floats, Floats, Floats]:
    """Solve (A − B)(A + B)(X + Y) = ω²(X + Y) in a subspace. Return ω, X + Y and X − Y."""
    if tamm_dancoff:
        energies, mixing = np.linalg.eigh(plus)
        return energies[:count], mixing.T[:count], mixing.T[:count]
    if min(np.linalg.eigvalsh(plus)[0], np.linalg.eigvalsh(minus)[0]) <= 0:
        raise InputError(
            "the SCF solution is unstable, so TDDFT has an imaginary excitation energy. Check the "
            "state, or compare CIS energies with --level hf."
        )
    lower = scipy.linalg.cholesky(minus, lower=True)
    squares, mixing = np.linalg.eigh(lower.T @ plus @ lower)
    energies = np.sqrt(squares[:count])
    sums = (lower @ mixing[:, :count] / np.sqrt(energies)).T
    return energies, sums, sums @ plus / energies[:, None]


def _spins(method: Any) -> list[tuple[Floats, Floats, Floats]]:
    """Return the levels, orbitals and occupations of α and of β."""
    own = method.mo_energy, method.mo_coeff, method.mo_occ
    return list(zip(*own, strict=True)) if method.mol.spin else [own, own]


def _blocks(method: Any, depth: float, flips: bool) -> list[_Block]:
    spins = _spins(method)
    deepest = max(levels[filling > 0].max(initial=-np.inf) for levels, _, filling in spins) - depth
    blocks = []
    for hole, particle in [(0, 1)] if flips else [(0, 0), (1, 1)][: 1 + bool(method.mol.spin)]:
        (levels, orbitals, filling), (others, virtual, taken) = spins[hole], spins[particle]
        active = (filling > 0) & (levels > deepest)
        gaps = others[taken == 0] - levels[active, None]
        blocks.append(_Block(orbitals[:, active], virtual[:, taken == 0], gaps))
    return blocks


def _not_converged(what: str) -> InputError:
    return InputError(
        f"{what} did not converge in {_MOST_ITERATIONS} iterations, so there is no true error to "
        "show. Try another method with --level."
    )
