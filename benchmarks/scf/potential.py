"""The Kohn–Sham potential from stored integrals: PySCF's numbers, contracted by NumPy's BLAS.

PySCF evaluates the basis on the grid anew in every iteration and multiplies with an old BLAS.
Keeping the values, and sharing the fitted integrals between the subsets of one basis set, is
what fits the study on two cores. The `controls` study compares this with unmodified PySCF.
"""

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from pyscf import df, dft, gto, lib

Array = NDArray[np.float64]

FUNCTIONALS = {"BHLYP": "0.5*HF + 0.5*LDA_X, LYP", "HF": "HF"}
"""The paper's BHLYP has LDA exchange where PySCF's functional of that name has Becke's."""

GRIDS = {
    "modest": ((30, 110), (45, 194)),
    "far": ((75, 110), (100, 194)),
    "fine": ((75, 302), (99, 590)),
    "dense": ((300, 974), (300, 974)),
}
"""Radial and angular points on hydrogen, then on other atoms."""


def make_grid(mol: gto.Mole, name: str) -> dft.Grids:
    """A grid on Becke's radial map, which unlike PySCF's default reaches a diffuse electron."""
    hydrogen, other = GRIDS[name]
    grid = dft.Grids(mol)
    grid.radi_method = dft.radi.becke
    # PySCF looks a grid up by the atom's label, such as H2, and silently ignores a bare H.
    grid.atom_grid = {
        mol.atom_symbol(atom): hydrogen if symbol == "H" else other
        for atom, symbol in enumerate(mol.elements)
    }
    return grid.build()


def fitting_basis(mol: gto.Mole) -> dict[str, list[Any]]:
    """def2-universal-JKFIT up to one angular momentum above the orbitals', made more diffuse."""
    basis = {}
    for atom, symbol in enumerate(mol.elements):
        highest = 1 + max(mol.bas_angular(shell) for shell in mol.atom_shell_ids(atom))
        shells = [s for s in gto.load("def2-universal-jkfit", symbol) if s[0] <= highest]
        if symbol != "H":
            shells += [[0, [exponent, 1.0]] for exponent in (0.06, 0.02, 0.006, 0.002)]
            shells += [[1, [0.05, 1.0]]]
        basis[symbol] = shells
    return basis


def function_labels(mol: gto.Mole) -> list[tuple[int, int, bytes, int]]:
    """What identifies each function, whichever other shells are present."""
    return [
        (mol.bas_atom(shell), mol.bas_angular(shell), primitives, component)
        for shell, size in enumerate(np.diff(mol.ao_loc))
        for primitives in [mol.bas_exp(shell).tobytes() + mol.bas_ctr_coeff(shell).tobytes()]
        for component in range(size)
    ]


class FittedIntegrals:
    """B with (ij|kl) ≈ Σₚ Bₚᵢⱼ Bₚₖₗ for an unpruned basis set, as (fit, pairs i ≥ j)."""

    def __init__(
        self, mol: gto.Mole, auxiliary: dict[str, list[Any]] | None = None, omega: float = 0.0
    ) -> None:
        """With `omega`, for the long-range part erf(ωr)/r."""
        fit = df.make_auxmol(mol, auxiliary or fitting_basis(mol))
        with mol.with_range_coulomb(omega), fit.with_range_coulomb(omega):
            metric, raw = fit.intor("int2c2e"), df.incore.aux_e2(mol, fit, aosym="s2ij")
        if omega:  # That metric is singular.
            values, vectors = np.linalg.eigh(metric)
            self._packed: Array = (vectors / np.sqrt(abs(values)))[:, values > 1e-9].T @ raw.T
        else:
            factor = scipy.linalg.cholesky(metric, lower=True)
            self._packed = scipy.linalg.blas.dtrsm(
                1.0, factor, raw, side=1, lower=1, trans_a=1, overwrite_b=1
            ).T
        self._index = {label: index for index, label in enumerate(function_labels(mol))}

    def subset(self, mol: gto.Mole) -> Array:
        """B for a pruned basis set."""
        kept = np.array([self._index[label] for label in function_labels(mol)])
        if np.array_equal(kept, np.arange(len(self._index))):
            return self._packed
        pairs = kept[np.array(np.tril_indices(len(kept)))]
        row, column = pairs.max(axis=0), pairs.min(axis=0)
        return np.asarray(self._packed.take(row * (row + 1) // 2 + column, axis=1))


class StoredPotential:
    """A stand-in for `get_veff` of PySCF's RKS and UKS, for densities tagged with orbitals."""

    def __init__(
        self,
        mol: gto.Mole,
        functional: str,
        grid: dft.Grids,
        fitted: Array,
        distant: Array | None = None,
    ) -> None:
        self._functional = functional
        self._fitted, self._distant = fitted, distant
        self._size: int = mol.nao
        self._blocks = []
        points = 0 if functional == "HF" else len(grid.weights)
        for start, stop in lib.prange(0, points, 1024):
            values = dft.numint.eval_ao(mol, grid.coords[start:stop], deriv=1)
            values[abs(values) < 1e-30] = 0.0  # their products would be slow denormal numbers
            self._blocks.append((values, grid.weights[start:stop]))

    def __call__(self, _mol: gto.Mole, density: Any, *_previous: Any) -> Any:
        restricted = density.ndim == 2
        coefficients = np.reshape(density.mo_coeff, (1 if restricted else 2, self._size, -1))
        occupations = np.reshape(density.mo_occ, (len(coefficients), -1))
        orbitals = [
            (c[:, n > 0] * np.sqrt(n[n > 0])).T
            for c, n in zip(coefficients, occupations, strict=True)
        ]
        densities = np.reshape(np.asarray(density), (-1, self._size, self._size))
        coulomb, exchange = self._coulomb_and_exchange(orbitals, self._fitted)
        _, far, near = dft.numint.NumInt().rsh_and_hybrid_coeff(self._functional)
        exchange *= near
        if self._distant is not None:
            exchange += (far - near) * self._coulomb_and_exchange(orbitals, self._distant)[1]
        exchange /= -2 if restricted else -1
        energy, semilocal = self._semilocal(orbitals)
        return lib.tag_array(
            (coulomb + exchange + semilocal).reshape(density.shape),
            ecoul=np.vdot(densities.sum(axis=0), coulomb) / 2,
            exc=energy + np.vdot(densities, exchange) / 2,
        )

    def _coulomb_and_exchange(self, orbitals: list[Array], fitted: Array) -> tuple[Array, Array]:
        """J as (n, n) and K as (spins, n, n), from each spin's (occupied, n) orbitals."""
        size = self._size
        coulomb = np.zeros(fitted.shape[1])
        exchange = np.zeros((len(orbitals), size, size))
        buffer = np.empty((8, size, size))
        for start in range(0, len(fitted), len(buffer)):
            packed = fitted[start : start + len(buffer)]
            square = lib.unpack_tril(packed, lib.SYMMETRIC, out=buffer)
            charges = np.zeros(len(packed))
            for spin, occupied in enumerate(orbitals):
                half = occupied @ square
                charges += np.tensordot(half, occupied)
                rows = half.reshape(-1, size)
                exchange[spin] += rows.T @ rows
            coulomb += charges @ packed
        return lib.unpack_tril(coulomb), exchange

    def _semilocal(self, orbitals: list[Array]) -> tuple[float, Array]:
        """The energy and the (spins, n, n) potential of the functional's semilocal part."""
        spins = len(orbitals)
        evaluate = dft.numint.NumInt().eval_xc_eff
        energy = 0.0
        half = np.zeros((spins, self._size, self._size))
        for values, weights in self._blocks:
            rho = np.empty((spins, 4, len(weights)))  # the density and its gradient
            for spin, occupied in enumerate(orbitals):
                amplitudes = occupied @ values.transpose(0, 2, 1)
                rho[spin] = np.einsum("xig,ig->xg", amplitudes, amplitudes[0])
            rho[:, 1:] *= 2
            per_electron, derivative = evaluate(self._functional, rho.squeeze(), spin=spins - 1)[:2]
            energy += (rho[:, 0].sum(axis=0) * weights) @ per_electron
            weighted = derivative.reshape(rho.shape) * weights
            weighted[:, 0] /= 2
            for spin in range(spins):
                half[spin] += values[0].T @ np.einsum("xgi,xg->gi", values, weighted[spin])
        return energy, half + half.transpose(0, 2, 1)
