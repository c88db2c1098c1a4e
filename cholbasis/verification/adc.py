"""The singlets of a closed shell in ADC(2), with density fitting.

The doubles are folded into the singles X[i, a], so that none is stored:

    ω·X = M·X + D(ω)·X.

M is the matrix of CIS with its terms of second order. With (ia|jb) = Σ B[i, a, P]·B[j, b, P], and
B̄[i, a] = Σ X[i, c]·B[a, c] − Σ X[k, a]·B[i, k], the doubles are

    R[ia, jb] = (B̄[i, a]·B[j, b] + B[i, a]·B̄[j, b]) / (ω + εᵢ + εⱼ − εₐ − ε_b).

PySCF's own solver stores the doubles of every trial vector, and is too slow for a triple-zeta set.
The tests compare the two.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from pyscf import lib
from scipy.linalg import block_diag

from cholbasis.errors import InputError
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.orthonormal import orthonormal_to

NOT_CONVERGED = (
    "ADC(2) did not converge, so there is no true error to show. Compare CIS energies with "
    "--level hf."
)
_CONVERGED = 2e-3
"""The norm of a residual, in hartree. Energies are then good to half a meV."""
_MOST_ITERATIONS = 30
_SPARE = 2
"""States beyond those asked for, since the order changes as they converge."""
_STARTS_PER_HOLE = 60


class _Matrices:
    """M and D(ω). The large arrays have 32 bits, whose error is below 0.1 meV."""

    def __init__(self, method: Any, fitted: Floats, frozen: int) -> None:
        vectors, levels = method.mo_coeff[:, frozen:], method.mo_energy[frozen:]
        o = method.mol.nelectron // 2 - frozen
        whole = np.empty((len(levels), len(levels), len(fitted)), np.float32)
        for start, stop in lib.prange(0, len(fitted), 32):
            block = vectors.T @ lib.unpack_tril(fitted[start:stop]) @ vectors
            whole[:, :, start:stop] = block.transpose(1, 2, 0)
        self._holes, self._mixed = whole[:o, :o].copy(), whole[:o, o:].reshape(-1, len(fitted))
        self._particles = whole[o:, o:].reshape(len(levels) - o, -1)
        del whole
        self.shape = o, len(levels) - o
        self._gaps = (levels[o:] - levels[:o, None]).ravel().astype(np.float32)
        coulomb = self._mixed @ self._mixed.T
        direct = self._holes @ self._particles.reshape(-1, len(fitted)).T
        direct = direct.reshape(o, o, self.shape[1], -1).transpose(0, 2, 1, 3)
        self.first_order = 2 * coulomb - direct.reshape(coulomb.shape) + np.diag(self._gaps)
        """The matrix of CIS."""
        self._static = self.first_order + self._second_order(coulomb)

    def _antisymmetrised(self, pairs: Any) -> Any:
        """Return 2·pairs[ia, jb] − pairs[ib, ja]."""
        swapped = pairs.reshape(self.shape * 2).transpose(0, 3, 2, 1)
        return 2 * pairs - swapped.reshape(pairs.shape)

    def _second_order(self, coulomb: Any) -> Floats:
        """Return what the excitation takes from the ground state's correlation, given (ia|jb)."""
        (o, v), gaps = self.shape, self._gaps
        amplitudes = self._antisymmetrised(-coulomb / (gaps[:, None] + gaps))
        left, right = amplitudes.reshape(o, v, -1), coulomb.reshape(o, v, -1)
        of_holes = left.reshape(o, -1) @ right.reshape(o, -1).T
        of_particles = (left @ right.transpose(0, 2, 1)).sum(axis=0)
        half = amplitudes @ self._antisymmetrised(coulomb)
        half -= np.kron(of_holes, np.eye(v, dtype=np.float32))
        half -= np.kron(np.eye(o, dtype=np.float32), of_particles)
        return np.asarray((half + half.T) / 2)

    def apply(self, singles: Floats, energy: float) -> Floats:
        """Return (M + D(ω))·X for singles[pair, vector]."""
        o, v = self.shape
        narrow = singles.astype(np.float32)
        images = self._static @ narrow
        denominators = 1 / (np.float32(energy) - self._gaps[:, None] - self._gaps)
        for image, vector in zip(images.T, narrow.T.reshape(-1, o, v), strict=True):
            dressed = (vector @ self._particles).reshape(o, v, -1) - vector.T @ self._holes
            doubles = dressed.reshape(o * v, -1) @ self._mixed.T
            doubles = self._antisymmetrised((doubles + doubles.T) * denominators)
            folded = (doubles @ self._mixed).reshape(o, v, -1)
            image += (folded.reshape(o, -1) @ self._particles.T).ravel()
            image -= (self._holes @ folded.transpose(0, 2, 1)).sum(axis=0).ravel()
        return np.asarray(images, dtype=np.float64)


def singlet_energies(method: Any, fitted: Floats, count: int, frozen: int) -> Floats:
    """Return the lowest singlets of a converged Hartree–Fock state, from B[P, pair μ ≥ ν].

    Davidson's method finds the states at one ω among them. Each then gets its own ω, with D(ω)
    interpolated between three values within the space of these states.
    """
    matrices = _Matrices(method, fitted, frozen)
    axes, diagonal, new, middle = _start(matrices, count + _SPARE)
    basis = images = np.empty((len(diagonal), 0))
    for _ in range(_MOST_ITERATIONS):
        basis, images = np.hstack([basis, new]), np.hstack([images, matrices.apply(new, middle)])
        energies, mixing = np.linalg.eigh(basis.T @ images)
        energies, mixing = energies[: count + _SPARE], mixing[:, : count + _SPARE]
        residuals = images @ mixing - basis @ mixing * energies
        norms = np.linalg.norm(residuals, axis=0)
        norms[count:] /= 4
        if norms.max() < _CONVERGED:
            return _self_consistent(matrices, basis @ mixing, energies, middle)[:count]
        steps = axes.T @ residuals / np.maximum(diagonal[:, None] - energies, 0.03)
        new = orthonormal_to(basis, axes @ steps[:, norms >= _CONVERGED])
    raise InputError(NOT_CONVERGED)


def _start(matrices: _Matrices, count: int) -> tuple[Floats, Floats, Floats, float]:
    """Return the improved virtual orbitals of each hole, their energies, first vectors, and an ω.

    Correlation lowers the Rydberg states of a lone pair by up to 3 eV, and others hardly. So we
    start from the lowest states of CIS, and from those of CIS with each hole's shift.
    """
    o, v = matrices.shape
    blocks = matrices.first_order.reshape(o, v, o, v)
    levels, vectors = np.linalg.eigh(np.array([blocks[i, :, i] for i in range(o)], np.float64))
    axes, is_low = block_diag(*vectors), np.tile(np.arange(v) < _STARTS_PER_HOLE, o)
    low = axes[:, is_low]
    cis = low.T @ (matrices.first_order @ low.astype(np.float32))
    lowest = float(np.linalg.eigvalsh(cis)[0])
    rydberg = min(3, v - 1)
    probes = axes[:, rydberg::v]
    shifts = (probes * matrices.apply(probes, lowest)).sum(axis=0) - levels[:, rydberg]
    shifts = np.repeat(shifts, v)
    energies, shifted = np.linalg.eigh(cis + np.diag(shifts[is_low]))
    starts = low @ np.hstack([shifted[:, :count], np.linalg.eigh(cis)[1][:, :count]])
    new = orthonormal_to(starts[:, :count], starts[:, count:])
    middle = float(energies[:count].mean())
    return axes, levels.ravel() + shifts, np.hstack([starts[:, :count], new]), middle


def _self_consistent(matrices: _Matrices, states: Floats, found: Floats, middle: float) -> Floats:
    """Solve ω = λ(ω) for each eigenvalue λ within some states, which are eigenvectors at one ω."""
    step = max(0.02, float(abs(found - middle).max()))
    below, above = (states.T @ matrices.apply(states, middle + d) for d in (-step, step))
    slope, curvature = (above - below) / 2, (above + below) / 2 - np.diag(found)
    energies = found.copy()
    for _ in range(12):
        x = ((energies - middle) / step)[:, None, None]
        matrices_at = np.diag(found) + x * slope + x**2 * curvature
        energies = np.asarray(np.linalg.eigvalsh(matrices_at), np.float64).diagonal()
    return np.sort(energies)
