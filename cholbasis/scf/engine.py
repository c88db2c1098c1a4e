"""What the guide takes from PySCF: its molecules, many-centre integrals, grids and SCF.

Functions μ, ν have PySCF's normalisation. Fitting functions P are *whitened*: they are orthonormal
in the Coulomb metric, so that (μν|λσ) ≈ Σ_P (P|μν)(P|λσ). All is in hartree and bohr.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyscf import df, dft, gto, lib, scf
from scipy.linalg import block_diag
from scipy.linalg.blas import dgemm, dtrmm

from cholbasis.linalg.arrays import Floats, Indices
from cholbasis.model.molecule import Atom
from cholbasis.model.nested import nested_ecp, nested_shell
from cholbasis.model.shells import AtomBasis, Shell
from cholbasis.scf.solvent import Surroundings, continuum
from cholbasis.scf.stored import StoredIntegrals, significant

BLOCK_BYTES = 150_000_000
"""Of three-centre integrals at a time."""
_GRID_ON_HYDROGEN, _GRID_ELSEWHERE = (30, 110), (45, 194)
"""Radial and angular points: PySCF's level 1, with ten radial points or so to spare."""
_VACUUM = Surroundings()
Shells = tuple[int, int]
"""The first of some consecutive shells, and the end."""


@dataclass(frozen=True, slots=True)
class Solution:
    """A Hartree–Fock state in the small basis. Each pair is for α and β."""

    energy: float
    converged: bool
    orbitals: tuple[Floats, Floats]
    """[function, orbital], all of them, the occupied first."""
    levels: tuple[Floats, Floats]
    """The orbital energies."""
    electrons: tuple[int, int]
    nuclei: tuple[int, ...] | None = None
    """For a monomer, its atoms. The others are then ghosts."""

    @property
    def spins(self) -> tuple[int, ...]:
        """The spins whose orbitals differ: only α in a closed shell."""
        return (0,) if self.electrons[0] == self.electrons[1] else (0, 1)

    def occupied(self, spin: int) -> Floats:
        return self.orbitals[spin][:, : self.electrons[spin]]

    def density(self) -> Floats:
        both = np.hstack([self.occupied(0), self.occupied(1)])
        return both @ both.T


class Engine:
    """A molecule with its shells in a chosen order, of which the first few form a small basis."""

    def __init__(
        self,
        atoms: Sequence[Atom],
        bases: Sequence[AtomBasis],
        fitting: Sequence[Sequence[Shell]],
        order: Indices,
        small_shells: int,
        surroundings: Surroundings = _VACUUM,
    ) -> None:
        labels = [_label(atom, index) for index, atom in enumerate(atoms)]
        rows = list(zip(labels, atoms, bases, strict=True))
        self._whole = gto.M(
            atom=[(label, atom.position) for label, atom, _ in rows],
            unit="bohr",
            basis={k: list(map(nested_shell, b.shells)) for k, _, b in rows if b.shells},
            ecp={label: nested_ecp(basis.ecp) for label, _, basis in rows if basis.ecp},
            cart=any(shell.cartesian for basis in bases for shell in basis.shells),
            spin=None,
            verbose=0,
        )
        pairs = zip(labels, fitting, strict=True)
        sets = {label: list(map(nested_shell, shells)) for label, shells in pairs if shells}
        self._fitting = df.make_auxmol(self._whole, sets)
        parts = [_joined(self._whole, shells) for shells in np.split(order, [small_shells])]
        self._whole._bas = np.vstack(parts)
        self._small = self._whole.copy()
        self._small._bas = parts[0]
        self._surroundings, self._dielectric = surroundings, surroundings.dielectric
        self.size: int = self._whole.nao_nr()
        """The number of functions of the whole basis."""
        self.small: int = self._small.nao_nr()
        """The number of functions of the small basis."""
        self.fitting: int = self._fitting.nao_nr()
        """The number of fitting functions."""

    # One-electron integrals and grids, in the whole basis.

    def overlap(self) -> Floats:
        return np.asarray(self._whole.intor_symmetric("int1e_ovlp"))

    def kinetic(self) -> Floats:
        return np.asarray(self._whole.intor_symmetric("int1e_kin"))

    def dipoles(self) -> Floats:
        """Return ⟨μ|r|ν⟩ as [xyz, μ, ν]."""
        return np.asarray(self._whole.intor_symmetric("int1e_r"))

    def with_other_set(self, bases: Sequence[AtomBasis]) -> tuple[Floats, Floats]:
        """Return S and T as [ours and then the other set's functions, the other set's].

        The other set may mix pure and Cartesian shells, so both are made from Cartesian ones.
        """
        mol = self._whole
        sets = {mol.atom_symbol(i): list(map(nested_shell, b.shells)) for i, b in enumerate(bases)}
        atoms = [(label, position) for label, position in mol._atom if sets[label]]
        sets = {label: sets[label] for label, _ in atoms}
        other = gto.M(atom=atoms, unit="bohr", basis=sets, cart=True, spin=None, verbose=0)
        momenta = np.repeat(mol._bas[:, gto.ANG_OF], mol._bas[:, gto.NCTR_OF]).tolist()
        ours = [_from_cartesian(momentum, mol.cart) for momentum in momenta]
        theirs = [_from_cartesian(s.angular_momentum, s.cartesian) for b in bases for s in b.shells]
        rows, columns = block_diag(*ours, *theirs), block_diag(*theirs)
        overlap, kinetic = (
            rows.T @ np.vstack([gto.intor_cross(name, m, other) for m in (mol, other)]) @ columns
            for name in ("int1e_ovlp_cart", "int1e_kin_cart")
        )
        return overlap, kinetic

    def core_hamiltonian(self, nuclei: Sequence[int] | None = None) -> Floats:
        return np.asarray(scf.hf.get_hcore(with_nuclei(self._whole, nuclei)) + self._of_charges)

    @cached_property
    def _of_charges(self) -> Floats:
        return self._surroundings.potential_of_charges(self._whole)

    def reaction_field(self, solution: Solution) -> Floats | float:
        """Return the potential[μ, ν] of the solvent that a state has polarised; 0 in vacuum."""
        if self._dielectric == 1:
            return 0.0
        solvent = continuum(with_nuclei(self._whole, solution.nuclei), self._dielectric)
        return np.asarray(
            solvent.kernel(np.pad(solution.density(), (0, self.size - self.small)))[1]
        )

    def values(self, points: Floats) -> Floats:
        """Return the functions' values as [point, function]."""
        values = dft.numint.eval_ao(self._whole, points)
        values[np.abs(values) < 1e-30] = 0.0  # Their products would be slow denormal numbers.
        return np.asarray(values)

    def on_grid(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield values[point, function] and the weights, for part of a Becke grid at a time."""
        for start, stop in lib.prange(0, len(self._grid.weights), 2048):
            yield self.values(self._grid.coords[start:stop]), self._grid.weights[start:stop]

    def grid_points(self) -> Floats:
        """Return the positions[point, xyz] of that grid, in its order."""
        return np.asarray(self._grid.coords)

    @cached_property
    def _grid(self) -> Any:
        grid = dft.Grids(self._whole)
        grid.radi_method = dft.radi.becke  # Unlike the default, it reaches a Rydberg electron.
        grid.atom_grid = {
            self._whole.atom_symbol(atom): _GRID_ELSEWHERE if charge > 1 else _GRID_ON_HYDROGEN
            for atom, charge in enumerate(self._whole.atom_charges())
        }
        return grid.build(sort_grids=False)

    @staticmethod
    def local_functional(densities: Floats, exact_exchange: float) -> tuple[Floats, Floats]:
        """Differentiate a hybrid's LDA part, (1 − a)·(Slater + VWN), at densities[spin, point].

        Returns the potential v[spin, point] and the kernel f[spin, spin, point].
        """
        name = f"{1 - exact_exchange:.6f}*LDA_X, {1 - exact_exchange:.6f}*LDA_C_VWN"
        found = dft.numint.NumInt().eval_xc_eff(name, densities[:, None], deriv=2, xctype="LDA")
        return found[1].reshape(2, -1), found[2].reshape(2, 2, -1)

    # The SCF in the small basis.

    def small_integrals(self) -> StoredIntegrals:
        stored = StoredIntegrals(self.small, self.fitting)
        integrals = _ThreeCentre(self._small, self._fitting)
        # Each strip's square on the diagonal is computed whole, so there are at least eight.
        width = max(self.fitting * self.small, BLOCK_BYTES // self.small)
        for shells, functions in _runs(self._small, width):
            block = integrals.block(shells, (0, shells[1]))
            columns, rows = np.indices(block.shape[1:]).reshape(2, -1)
            rows += functions.start
            block = block.reshape(self.fitting, -1)
            pairs = significant(block)
            pairs = pairs[columns[pairs] <= rows[pairs]]
            stored.add(rows[pairs], columns[pairs], self._whitened(block.take(pairs, axis=1)).T)
        return stored

    def solve(
        self,
        stored: StoredIntegrals,
        electrons: tuple[int, int],
        start: Solution | None,
        bias: Floats,
        step: Callable[[], None],
        nuclei: tuple[int, ...] | None = None,
    ) -> Solution:
        """Run density-fitted Hartree–Fock, with `bias` added to the Hamiltonian.

        `step` is called after each iteration.
        """

        def coulomb_and_exchange(_: Any, density: Any, *__: Any, **___: Any) -> tuple[Any, Any]:
            densities = np.reshape(density, (-1, self.small, self.small))
            exchange = np.array([stored.exchange(density) for density in densities])
            return stored.coulomb(densities).reshape(density.shape), exchange.reshape(density.shape)

        mol = with_nuclei(self._small, nuclei)
        mol.charge, mol.spin = int(mol.atom_charges().sum()) - sum(electrons), 0
        mol.nelec = electrons
        closed = electrons[0] == electrons[1]
        method = scf.hf.RHF(mol) if closed else scf.uhf.UHF(mol)
        if self._dielectric != 1:
            method = method.PCM(continuum(mol, self._dielectric))
        core = scf.hf.get_hcore(mol) + bias
        if self._surroundings.charges:
            core += self._of_charges[: self.small, : self.small]
        method.set(direct_scf=False, conv_check=False, max_cycle=50, chkfile=None)
        method.get_hcore = lambda *_: core
        method.get_jk = coulomb_and_exchange
        method.callback = lambda _: step()
        # With rounded integrals the energy is noisy in the fifth place.
        method.set(conv_tol=3e-5 if stored.rounded else 1e-5, conv_tol_grad=1e-3)
        method.kernel(_starting_density(method, electrons, start) if start else None)
        if not method.converged:
            method.set(level_shift=0.2, max_cycle=100).kernel(method.make_rdm1())
            method.set(level_shift=0.0, max_cycle=20).kernel(method.make_rdm1())
        orbitals, levels = method.mo_coeff, method.mo_energy
        if closed:
            orbitals, levels = (orbitals, orbitals), (levels, levels)
        return Solution(
            method.e_tot, method.converged, tuple(orbitals), tuple(levels), electrons, nuclei
        )

    # Three-centre integrals in the whole basis. They are computed anew for each use.

    def small_half_transformed(
        self, orbitals: Floats, fitted: Floats
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield all that needs (P|νμ) with ν in the small basis, for a few functions μ at a time.

        orbitals: [ν, i]. fitted: γ[density, P].
        Yields the range of μ, (P|iμ) as [i, P, μ], and the Coulomb matrices J[density, ν, μ].
        """
        coefficients = fitted @ self._whitener
        integrals = _ThreeCentre(self._whole, self._fitting)
        for shells, functions in _runs(self._whole, self.fitting * self.small):
            block = integrals.block((0, self._small.nbas), shells)  # [P, μ, ν]
            raw = (block.reshape(-1, self.small) @ orbitals).reshape(self.fitting, -1)
            half = self._whitened(raw).reshape(self.fitting, block.shape[1], -1)
            coulomb = np.tensordot(coefficients, block, 1)
            yield functions, half.transpose(2, 0, 1), coulomb.transpose(0, 2, 1)

    def half_transformed(self, orbitals: Floats) -> Floats:
        """Return (P|iμ) as [i, P, μ], for orbitals[function, i] in the whole basis."""
        half = np.empty((orbitals.shape[1], self.fitting, self.size))
        for rows, block in self._triangles(0):
            for row, packed in enumerate(block, rows.start):
                half[:, row] = orbitals.T @ lib.unpack_tril(packed)
        for row_block in half:
            row_block[:] = self._whitened(row_block)
        return half

    def contracted(self, half: Floats) -> Floats:
        """Return Σ (P|μν)·half[k, P, ν] as [k, μ], summed over P and ν."""
        unwhitened, sums = self._whitener.T @ half, np.zeros((len(half), self.size))
        for rows, block in self._triangles(0):
            for row, packed in enumerate(block, rows.start):
                sums += unwhitened[:, row] @ lib.unpack_tril(packed)
        return sums

    def coulomb(self, fitted: Floats, beyond_small: bool = False) -> Floats:
        """Return J[density, μ, ν] for γ[density, P]; if asked, only outside the small basis."""
        size = self.size - self.small if beyond_small else self.size
        if not size:
            return np.empty((len(fitted), 0, 0))
        coefficients = fitted @ self._whitener
        packed = np.zeros((len(fitted), size * (size + 1) // 2))
        for rows, block in self._triangles(self._small.nbas if beyond_small else 0):
            # packed += coefficients·block, without a temporary array of that size.
            dgemm(1.0, block.T, coefficients[:, rows].T, 1.0, packed.T, overwrite_c=True)
        return np.asarray(lib.unpack_tril(packed))

    def fit(self, densities: Floats) -> Floats:
        """Return γ[density, P] for symmetric densities[density, μ, ν] in the whole basis."""
        packed = lib.pack_tril(densities * (2 - np.eye(self.size)))
        return self._whitened(np.vstack([block @ packed.T for _, block in self._triangles(0)])).T

    @cached_property
    def _whitener(self) -> Floats:
        """The upper triangular W for which WᵀW is the inverse of the fitting metric."""
        values, vectors = np.linalg.eigh(self._fitting.intor_symmetric("int2c2e"))
        roots = np.where(values > 1e-9, np.abs(values) ** -0.5, 0.0)
        return np.asfortranarray(np.linalg.qr((vectors * roots).T, mode="r"))

    def _whitened(self, raw: Floats) -> Floats:
        """Return W·raw[P, anything]. A triangular product takes half the time of a full one."""
        return np.asarray(dtrmm(1.0, self._whitener, raw.T, side=1, trans_a=1, overwrite_b=1).T)

    def _triangles(self, first_shell: int) -> Iterator[tuple[slice, Floats]]:
        """Yield unwhitened integrals as [P, μ ≥ ν] from a shell on, for a few P at a time."""
        mol = self._whole.copy()  # PySCF packs a triangle only from the first shell on.
        mol._bas = mol._bas[first_shell:].copy()
        integrals = _ThreeCentre(mol, self._fitting)
        for shells, rows in _runs(self._fitting, mol.nao_nr() ** 2 // 2 + 1):
            yield rows, integrals.triangle(shells)


class _ThreeCentre:
    """Unwhitened integrals (P|μν). All calls share libcint's table of primitive pairs."""

    def __init__(self, mol: Any, fitting: Any) -> None:
        self._mol, self._fitting = mol, fitting
        name = mol._add_suffix("int3c2e")
        self._pairs = gto.moleintor.make_cintopt(mol._atm, mol._bas, mol._env, name)

    def block(self, first: Shells, second: Shells) -> Floats:
        """Return [P, function of the second shells, function of the first]."""
        return self._computed((*first, *second, 0, self._fitting.nbas), "s1")

    def triangle(self, fitting: Shells) -> Floats:
        """Return [P, μ ≥ ν] for some fitting shells."""
        return self._computed((0, self._mol.nbas, 0, self._mol.nbas, *fitting), "s2ij")

    def _computed(self, ranges: tuple[int, ...], symmetry: str) -> Floats:
        options = {"aosym": symmetry, "shls_slice": ranges, "cintopt": self._pairs}
        return np.asarray(df.incore.aux_e2(self._mol, self._fitting, **options).T)


def _runs(mol: Any, numbers_per_function: int) -> Iterator[tuple[Shells, slice]]:
    """Cut a basis into runs of shells that fit one block. Yield their shells and functions."""
    starts, first = mol.ao_loc_nr(), 0
    while first < mol.nbas:
        most = starts[first] + BLOCK_BYTES // (8 * numbers_per_function)
        stop = max(first + 1, int(np.searchsorted(starts, most, "right")) - 1)
        yield (first, stop), slice(int(starts[first]), int(starts[stop]))
        first = stop


def _joined(mol: Any, shells: Indices) -> Any:
    """Return the rows of libcint's table for some shells, with general contractions joined.

    Neighbours with the same exponents then share their primitive integrals. The functions stay in
    their order.
    """
    rows: list[Any] = []
    for before, shell in zip([None, *shells], shells, strict=False):
        is_next = before == shell - 1 and (mol._bas[before, :3] == mol._bas[shell, :3]).all()
        if is_next and np.array_equal(mol.bas_exp(before), mol.bas_exp(shell)):
            last = rows[-1]
            first = last[gto.PTR_COEFF]
            known = mol._env[first : first + last[gto.NPRIM_OF] * last[gto.NCTR_OF]]
            last[gto.PTR_COEFF], last[gto.NCTR_OF] = len(mol._env), last[gto.NCTR_OF] + 1
            mol._env = np.concatenate([mol._env, known, mol._libcint_ctr_coeff(shell).ravel()])
        else:
            rows.append(mol._bas[shell].copy())
    return np.array(rows, np.int32).reshape(-1, gto.BAS_SLOTS)


def _from_cartesian(momentum: int, cartesian: bool) -> Floats:
    """Return a shell's functions as [PySCF's Cartesian function, function]."""
    pure = np.asarray(gto.cart2sph(momentum, normalized="sp"))
    return np.eye(len(pure)) if cartesian else pure


def _label(atom: Atom, index: int) -> str:
    symbol = atom.symbol if atom.number else "H"
    return f"X-{symbol}{index}" if atom.ghost else f"{symbol}{index}"


def with_nuclei(mol: Any, nuclei: Sequence[int] | None) -> Any:
    """Copy a molecule, and turn all atoms but `nuclei` into ghosts."""
    mol = mol.copy()
    if nuclei is not None:
        mol._atm[np.setdiff1d(np.arange(mol.natm), nuclei), gto.CHARGE_OF] = 0
        mol._ecpbas = mol._ecpbas[np.isin(mol._ecpbas[:, gto.ATOM_OF], nuclei)]
        mol._ecp = mol._ecp if len(mol._ecpbas) else {}
    return mol


def _starting_density(method: Any, electrons: tuple[int, int], start: Solution) -> Any:
    """Fill the orbitals of `start`. New electrons go into the field of those that stay."""

    def filled(counts: Sequence[int]) -> Floats:
        return np.array([np.arange(orbitals.shape[2]) < count for count in counts], dtype=float)

    orbitals = np.array(start.orbitals)
    if electrons[0] == electrons[1]:
        return method.make_rdm1(orbitals[0], 2 * filled(electrons)[0])
    staying = tuple(map(min, electrons, start.electrons))
    if staying not in (electrons, start.electrons):
        density = method.make_rdm1(orbitals, filled(staying))
        focks = method.get_fock(dm=density)
        for coefficients, fock, count in zip(orbitals, focks, staying, strict=True):
            empty = coefficients[:, count:]
            coefficients[:, count:] = empty @ np.linalg.eigh(empty.T @ fock @ empty)[1]
    return method.make_rdm1(orbitals, filled(electrons))
