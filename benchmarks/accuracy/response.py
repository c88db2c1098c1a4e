"""Converged excitation energies and polarisabilities of closed shells, in subsets of one basis.

These are PySCF's integrals, functionals and SCF. The response equations are solved here with stored
matrices, which is what fits the benchmark on one core. A test compares them with PySCF's own.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import dft, gto, lib

from benchmarks.scf.potential import Array, FittedIntegrals, StoredPotential, make_grid
from benchmarks.scf.states import solver

from .truth import carried, converge, fitting_basis

CORE_LEVEL = -3.0
"""Orbitals below this energy, in hartree, are frozen in the response."""


class GroundStates:
    """The SCF of one molecule, for any functional and any subset of the whole basis."""

    def __init__(self, whole: gto.Mole, grid: str | None = None) -> None:
        self.whole, self._fitting = whole, fitting_basis(whole)
        self._integrals: dict[float, FittedIntegrals] = {}
        self._solved: dict[str, Any] = {}
        self._grid_name = grid

    @cached_property
    def grid(self) -> dft.Grids:
        if self._grid_name:
            return make_grid(self.whole, self._grid_name)
        grid = dft.Grids(self.whole)
        grid.atom_grid = {
            self.whole.atom_symbol(atom): (35, 110) if symbol == "H" else (50, 194)
            for atom, symbol in enumerate(self.whole.elements)
        }
        return grid.build()

    def fitted(self, mol: gto.Mole, omega: float) -> Array:
        if omega not in self._integrals:
            self._integrals[omega] = FittedIntegrals(self.whole, self._fitting, omega)
        return self._integrals[omega].subset(mol)

    def response(self, mol: gto.Mole, functional: str) -> "Response":
        omega, far, near = dft.numint.NumInt().rsh_and_hybrid_coeff(functional)
        plain = self.fitted(mol, 0.0)
        distant = self.fitted(mol, omega) if omega else None
        potential = StoredPotential(mol, functional, self.grid, plain, distant)
        method = solver(mol, functional, self.grid, potential)
        source = self._solved.get(functional) or next(reversed(self._solved.values()), None)
        if source is None:
            start = method.get_init_guess()
            overlap = method.get_ovlp()
            levels, orbitals = method.eig(-overlap @ start @ overlap, overlap)
            source = solver(mol, functional, self.grid).set(mo_coeff=orbitals[:, levels.argsort()])
        converge(method, carried(method, source))
        del method.get_veff
        self._solved.setdefault(functional, method)
        exchange = [(near, plain)] + ([(far - near, distant)] if omega else [])
        return Response(method, plain, exchange, potential._blocks)


class Response:
    """The singlet matrices A + B and A − B of one SCF solution, over pairs (occupied, virtual)."""

    def __init__(
        self, method: Any, plain: Array, exchange: list[tuple[float, Array]], blocks: list
    ) -> None:
        self.energy, self._mol = float(method.e_tot), method.mol
        filled, levels = method.mo_occ > 0, method.mo_energy
        active = filled & (levels > CORE_LEVEL)
        self._occupied, self._virtual = method.mo_coeff[:, active], method.mo_coeff[:, ~filled]
        self._shape = int(active.sum()), int((~filled).sum())
        self._gaps = (levels[~filled] - levels[active, None]).ravel()
        self._holes = _slices([self._shape[1]] * self._shape[0])
        self._mixed = []
        """Each share of exchange, with its (P|ia)."""
        self._direct: Any = 0.0
        """(ij|ab), scaled."""
        for share, fitted in exchange:
            mixed, direct = self._transformed(fitted)
            direct *= share
            direct += self._direct
            self._direct = direct
            self._mixed.append((share, mixed))
        self._coulomb = self._mixed[0][1]
        self._diagonal = self._gaps - self._direct.diagonal() + 2 * (self._coulomb**2).sum(axis=0)
        self._kernel = [self._on_grid(method, *block) for block in blocks]

    @cached_property
    def _crossed(self) -> Array:
        """(ib|ja), scaled."""
        pairs = sum((share * mixed.T) @ mixed for share, mixed in self._mixed)
        return pairs.reshape(self._shape * 2).transpose(0, 3, 2, 1).reshape(pairs.shape)

    def _transformed(self, fitted: Array) -> tuple[Array, Array]:
        """Return (P|ia) and (ij|ab)."""
        occupied, virtual = self._occupied, self._virtual
        half = np.concatenate([occupied.T @ lib.unpack_tril(b) for b in np.array_split(fitted, 80)])
        half = half.reshape(-1, len(occupied))
        mixed = (half @ virtual).reshape(len(fitted), -1).astype(np.float32)
        rows, columns = np.tril_indices(self._shape[0])
        pairs = (half @ occupied).reshape(len(fitted), self._shape[0], -1)[:, rows, columns]
        direct = np.empty(self._shape * 2, np.float32)
        for i, j, packed in zip(rows, columns, pairs.T @ fitted, strict=True):
            direct[i, :, j] = direct[j, :, i] = virtual.T @ lib.unpack_tril(packed) @ virtual
        return mixed, direct.reshape(len(self._gaps), -1)

    def _on_grid(self, method: Any, values: Array, weights: Array) -> tuple[Array, Array, Array]:
        """Return the orbitals with their gradients, and the weighted kernel, on some points."""
        filled = values @ method.mo_coeff[:, method.mo_occ > 0]
        density = 2 * np.einsum("xgi,gi->xg", filled, filled[0])
        density[1:] *= 2
        kernel = dft.numint.NumInt().eval_xc_eff(method.xc, density, deriv=2)[2] * weights
        orbitals = [values @ own for own in (self._occupied, self._virtual)]
        occupied, virtual = (np.where(abs(o) > 1e-12, o, 0).astype(np.float32) for o in orbitals)
        return occupied, virtual, kernel

    def _semilocal(self, vectors: Array) -> Array:
        """Return Σ (ia|f|jb) X[n, jb]."""
        count, (holes, particles) = len(vectors), self._shape
        amplitudes = vectors.reshape(-1, particles).T
        result = np.zeros((count * holes, particles))
        for occupied, virtual, kernel in self._kernel:
            virtual = virtual.reshape(-1, particles)
            mixed = (virtual @ amplitudes).reshape(4, -1, count, holes)
            density = (mixed @ occupied[0, :, :, None])[..., 0]
            density[1:] += (mixed[0] @ occupied[1:].transpose(1, 2, 0)).transpose(2, 0, 1)
            potential = np.einsum("xyg,ygn->xgn", kernel, density).astype(np.float32)
            mixed[0] = potential.transpose(1, 2, 0) @ occupied.transpose(1, 0, 2)
            mixed[1:] = potential[1:, :, :, None] * occupied[0, :, None]
            result += mixed.reshape(len(virtual), -1).T @ virtual
        return result.reshape(count, -1)

    def _products(self, vectors: Array, tamm_dancoff: bool, kernel: bool) -> tuple[Array, Array]:
        """Return (A + B)X and (A − B)X."""
        single = vectors.astype(np.float32)
        coupling = 2 * (single @ self._coulomb.T) @ self._coulomb
        if kernel and self._kernel:
            coupling = coupling + 2 * self._semilocal(single)
        a = self._gaps * vectors + coupling - single @ self._direct
        b = 0.0 if tamm_dancoff else coupling - single @ self._crossed
        return a + b, a - b

    def excitations(self, count: int, tamm_dancoff: bool) -> list[float]:
        """The lowest singlets. More are solved for, so that none is passed over.

        The kernel lowers valence states far more than Rydberg states. So the first, cheap search
        without it is repeated with half the Coulomb coupling, which lowers them further still.
        """
        roots, coulomb, found = 2 * count + 4, self._coulomb, []
        for share in (0.5, 1.0) if self._kernel else (1.0,):
            self._coulomb = coulomb * share**0.5
            found.append(self._davidson(self._start(6 * count), roots, roots, True, False, 5e-3)[1])
        start = np.vstack(found)
        return self._davidson(start, count + 2, count, tamm_dancoff, True, 6e-4)[0][:count].tolist()

    def _start(self, count: int) -> Array:
        """The lowest eigenvectors of A within each hole's own block.

        In a diffuse basis, no single virtual orbital resembles a valence state. One that mixes
        several holes lies far below each of its parts, so every hole gives at least three.
        """
        candidates = []
        for rows in self._holes:
            coulomb = self._coulomb[:, rows]
            block = np.diag(self._gaps[rows]) + 2 * coulomb.T @ coulomb - self._direct[rows, rows]
            values, vectors = np.linalg.eigh(block)
            candidates += [
                (values[k] if k >= 3 else -np.inf, rows, vectors[:, k])
                for k in range(min(count, len(values)))
            ]
        candidates.sort(key=lambda candidate: candidate[0])
        lowest = candidates[: count + 3 * len(self._holes)]
        start = np.zeros((len(lowest), len(self._gaps)))
        for vector, (_, rows, part) in zip(start, lowest, strict=True):
            vector[rows] = part
        return start

    def _davidson(
        self, new: Array, roots: int, tight: int, tamm_dancoff: bool, kernel: bool, tolerance: float
    ) -> tuple[Array, Array]:
        basis = plus = minus = np.empty((0, len(self._gaps)))
        limits = np.where(np.arange(roots) < tight, tolerance, 8 * tolerance)
        for _ in range(60):
            new = _orthonormal(new, basis)
            more = self._products(new, tamm_dancoff, kernel)
            basis, plus, minus = (
                np.vstack(pair) for pair in zip((basis, plus, minus), (new, *more), strict=True)
            )
            lower = np.linalg.cholesky(basis @ minus.T)
            squares, mixing = np.linalg.eigh(lower.T @ (basis @ plus.T) @ lower)
            energies = np.sqrt(squares[:roots])
            sums = (lower @ mixing[:, :roots] / np.sqrt(energies)).T  # X + Y
            differences = sums @ (basis @ plus.T) / energies[:, None]
            first = sums @ plus - energies[:, None] * (differences @ basis)
            second = differences @ minus - energies[:, None] * (sums @ basis)
            residuals = np.array([first + second, first - second]) / 2
            open_ = np.linalg.norm(residuals, axis=2) > limits
            if not open_.any():
                return energies, sums @ basis
            shifted = self._diagonal - np.array([energies, -energies])[:, :, None]
            new = (residuals / np.where(abs(shifted) < 0.01, 0.01, shifted))[open_]
        raise SystemExit("The excited states did not converge.")

    def polarisability(self, frequency: float = 0.0) -> list[float]:
        """The principal values, from [A + B − ω²(A − B)⁻¹] U = r and α = 4 r·U."""
        dipoles = (self._occupied.T @ self._mol.intor("int1e_r") @ self._virtual).reshape(3, -1)
        basis = plus = minus = np.empty((0, len(self._gaps)))
        new = dipoles / self._diagonal
        for _ in range(60):
            new = _orthonormal(new, basis)
            more = self._products(new, False, True)
            basis, plus, minus = (
                np.vstack(pair) for pair in zip((basis, plus, minus), (new, *more), strict=True)
            )
            inverse = frequency * np.linalg.inv(basis @ minus.T)
            sums = np.linalg.solve(basis @ plus.T - frequency * inverse, basis @ dipoles.T).T
            differences = sums @ inverse
            residuals = np.vstack(
                [
                    sums @ plus - frequency * differences @ basis - dipoles,
                    differences @ minus - frequency * sums @ basis,
                ]
            )
            open_ = np.linalg.norm(residuals, axis=1) > 5e-3
            if not open_.any():
                return np.linalg.eigvalsh(4 * sums @ basis @ dipoles.T).tolist()
            new = residuals[open_] / self._diagonal
        raise SystemExit("The polarisability did not converge.")


class OpenShellSingles(Response):
    """CIS from an unrestricted determinant, in which only (ia|jb) couples the two spins."""

    def __init__(self, method: Any, plain: Array) -> None:
        spins = []
        for c, e, n in zip(method.mo_coeff, method.mo_energy, method.mo_occ, strict=True):
            one = method.copy().set(mo_coeff=c, mo_energy=e, mo_occ=n)
            spins.append(Response(one, plain, [(1.0, plain)], []))
        self._gaps = np.concatenate([spin._gaps for spin in spins])
        self._coulomb = np.hstack([spin._coulomb for spin in spins]) * 0.5**0.5
        self._direct = scipy.linalg.block_diag(*(spin._direct for spin in spins))
        self._diagonal = self._gaps - self._direct.diagonal() + 2 * (self._coulomb**2).sum(axis=0)
        self._holes = _slices([spin._shape[1] for spin in spins for _ in range(spin._shape[0])])
        self._kernel = []


def _slices(sizes: list[int]) -> list[slice]:
    ends = np.cumsum([0, *sizes]).tolist()
    return list(map(slice, ends[:-1], ends[1:]))


def _orthonormal(new: Array, basis: Array) -> Array:
    new = new / np.linalg.norm(new, axis=1)[:, None]
    for _ in range(2):
        new = new - (new @ basis.T) @ basis
        values, vectors = np.linalg.eigh(new @ new.T)
        new = (vectors[:, values > 1e-8] / np.sqrt(values[values > 1e-8])).T @ new
    return new
