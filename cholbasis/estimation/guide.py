"""The guide: a cheap stand-in for the job's own SCF.

It runs Hartree–Fock in a small part of the basis, builds one Fock matrix in the whole basis from
that density, and takes its eigenvectors for the converged orbitals.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg

from cholbasis.cholesky.pruner import Pruner, atom_ranks
from cholbasis.cholesky.ranking import canonical_ranks
from cholbasis.cholesky.runtime import Runtime
from cholbasis.estimation.doubts import UnboundElectron
from cholbasis.estimation.orbitals import Orbitals, SpinOrbitals
from cholbasis.estimation.request import Request, neutral_electrons
from cholbasis.estimation.small_scf import SmallScf, electron_counts
from cholbasis.estimation.subsets import fitting_shells, small_shell_flags, valence_shell_flags
from cholbasis.estimation.two_electron import TwoElectron, span_limit
from cholbasis.host.limits import reserve
from cholbasis.linalg.arrays import Flags, Floats, Indices
from cholbasis.model.accuracy import MEV, state_name
from cholbasis.model.lattice import Vector
from cholbasis.model.levels import RANGE_SEPARATED
from cholbasis.model.molecule import Molecule
from cholbasis.model.shells import AtomBasis, count_functions
from cholbasis.model.system import System
from cholbasis.scf.engine import BLOCK_BYTES, Engine, Solution
from cholbasis.scf.solvent import Surroundings
from cholbasis.scf.stored import storage_bytes

_REDUNDANT = 1e-9
"""Eigenvalues of the overlap below this magnify rounding errors too much for a Fock matrix."""
_SAME_ORBITAL = 0.7
"""The overlap at which an orbital has half its weight in another method's occupied space."""
_THINNEST_DENSITY = 1e-12
"""In bohr⁻³. Below it the kernel, which grows as ρ^(−2/3), would magnify mere rounding errors."""


class Guide:
    """Orbitals in the whole basis for each state and monomer, with the integrals behind them.

    Functions have PySCF's normalisation, and stand in the order of `shell_of`. An estimator needs
    `states`, `monomers` and `hybrid` for orbitals, and `two_electron` and the methods that follow
    it here for integrals.
    """

    def __init__(self, system: System, request: Request, runtime: Runtime) -> None:
        self._system, self._runtime = system, runtime
        self.request, self.heavy_atoms = request, system.heavy_atoms
        self._frame = _StandardFrame(system.molecule)
        turned = self._frame.inwards
        self.atoms = tuple(replace(a, position=turned(a.position)) for a in system.molecule.atoms)
        charges = [replace(q, position=turned(q.position)) for q in request.point_charges]
        self._surroundings = Surroundings(request.dielectric, charges)
        self._engine, self.shell_of = self._set_up()
        self.overlap = self._engine.overlap()
        self.norms = np.sqrt(self.overlap.diagonal())
        self.size = len(self.overlap)
        solutions, fitted = self._small_scf()
        self.solutions = solutions[: len(request.states)]
        """In the small basis, for each state."""
        self.two_electron = TwoElectron(
            self._engine,
            self.overlap[: self._engine.small],
            solutions,
            fitted,
            lambda done: runtime.progress("Fock matrices", done),
        )
        self.orthonormal, self.redundant = self._split_basis()
        # A solvent's reaction field joins the electrons' Coulomb field, in every Fock matrix.
        for solution, coulomb in zip(solutions, self.two_electron.coulomb, strict=True):
            coulomb += self._engine.reaction_field(solution)
        orbitals = list(map(self._hartree_fock, solutions, self.two_electron.coulomb))
        self.states = orbitals[: len(request.states)]
        """Hartree–Fock orbitals for each state, the job's own first."""
        self.monomers = orbitals[len(request.states) :]
        """The same for each monomer, in the basis of the whole."""
        self._hybrids = {1.0: self.states[0]}
        for state, both in zip(request.states, self.states, strict=True):
            _check_bound(state_name(state), both)
        for number, both in enumerate(self.monomers, 1):
            _check_bound(f"monomer {number}", both)

    def hybrid(self, exact_exchange: float) -> tuple[float, SpinOrbitals]:
        """Return the share a of exact exchange, and the own state's orbitals in such a hybrid.

        F = h + J − a·K + (1 − a)·v[ρ], where v is the potential of the LDA.
        Its orbitals are more diffuse than those of Hartree–Fock, as a real functional's are. An
        anion may lose an electron to the continuum in it, and then gets more exact exchange.
        """
        for share in sorted({exact_exchange, max(exact_exchange, RANGE_SEPARATED)}):
            if share not in self._hybrids:
                self.progress("Kohn-Sham orbitals")
                self._hybrids[share] = self._kohn_sham(share)
            if all(map(self._same_state, self._hybrids[share], self.states[0])):
                return share, self._hybrids[share]
        return 1.0, self.states[0]

    def kinetic(self) -> Floats:
        return self._engine.kinetic()

    def dipoles(self) -> Floats:
        """Return ⟨μ|r|ν⟩ as [xyz, μ, ν]."""
        return self._engine.dipoles()

    def values(self, points: Floats) -> Floats:
        """Return the functions' values as [point, function]."""
        return self._engine.values(points)

    def valence_functions(self) -> Flags:
        """Mark the functions of the unaugmented set."""
        return Pruner.flags(valence_shell_flags(self._system))[self.shell_of]

    def place_of(self, orbital: Floats) -> Vector:
        """Return where an orbital is densest, as ∫ r·φ⁴ / ∫ φ⁴ in the molecule's own frame."""
        parts = [weights * (values @ orbital) ** 4 for values, weights in self._engine.on_grid()]
        weights = np.concatenate(parts)
        return self._frame.outwards(weights @ self._engine.grid_points() / weights.sum())

    def with_other_set(self, bases: Sequence[AtomBasis]) -> tuple[Floats, Floats]:
        """Return S and T as [ours and then the other set's functions, the other set's]."""
        return self._engine.with_other_set(bases)

    def progress(self, stage: str) -> None:
        self._runtime.progress(stage, None)

    def on_grid(
        self, occupied: tuple[Floats, Floats], exact_exchange: float
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield values[point, function], and a hybrid's v[spin, point] and f[spin, spin, point].

        The potential and the kernel belong to the α and β orbitals[function, i].
        They include the grid's weights.
        """
        for values, weights in self._engine.on_grid():
            densities = np.array([((values[:, : len(c)] @ c) ** 2).sum(axis=1) for c in occupied])
            densities = np.maximum(densities, _THINNEST_DENSITY)
            potential, kernel = self._engine.local_functional(densities, exact_exchange)
            yield values, potential * weights, kernel * weights

    def _set_up(self) -> tuple[Engine, Indices]:
        """Set up the integrals with the small basis first. Also return each function's shell."""
        bases = self._system.bases
        sizes = np.array([shell.size for basis in bases for shell in basis.shells])
        is_compact, is_rough = self.request.compact_guide, self.request.rough_fitting
        fitting = [fitting_shells(a, b, is_rough) for a, b in zip(self.atoms, bases, strict=True)]
        in_small = Pruner.flags(small_shell_flags(self._system, is_compact))
        self._reserve_memory(in_small, sizes, sum(map(count_functions, fitting)))
        order = np.argsort(~in_small, kind="stable")
        engine = Engine(self.atoms, bases, fitting, order, int(in_small.sum()), self._surroundings)
        return engine, np.repeat(order, sizes[order])

    def _small_scf(self) -> tuple[list[Solution], Floats]:
        """Solve the states and then the monomers. Also return their fitted densities."""
        system, small = self._system, self._engine.small
        shell_counts = [len(basis.shells) for basis in system.bases]
        atom_of = np.repeat(np.arange(len(self.atoms)), shell_counts)[self.shell_of[:small]]
        ranks = atom_ranks(system)[atom_of]
        scf = SmallScf(self._engine, self.overlap[:small, :small], ranks, self._runtime.progress)
        solutions = scf.states(self.request.states, system.electrons + system.charge)
        for number, monomer in enumerate(self.request.monomers, 1):
            count = neutral_electrons(system, monomer.atoms) - (monomer.charge or 0)
            electrons = electron_counts(count, monomer.multiplicity or 1)
            functions = np.isin(atom_of, monomer.atoms)
            solutions.append(
                scf.monomer(f"monomer {number}", electrons, monomer.atoms, functions, solutions[0])
            )
        return solutions, scf.integrals.fit(
            np.array([solution.density() for solution in solutions])
        )

    def _split_basis(self) -> tuple[Floats, Floats]:
        """Orthonormalise the basis canonically. Also return the combinations that this discards."""
        values, vectors = np.linalg.eigh(self.overlap / np.outer(self.norms, self.norms))
        least = min(_REDUNDANT, 0.1 * (self._system.settings.floor or 1.0))
        vectors = vectors / np.sqrt(np.maximum(values, least)) / self.norms[:, None]
        return vectors[:, values > least], vectors[:, values <= least]

    def _hartree_fock(self, solution: Solution, coulomb: Floats) -> SpinOrbitals:
        self.progress("Orbitals")
        shared = self._engine.core_hamiltonian(solution.nuclei) + coulomb
        found = [
            self._diagonalised(
                shared - self.two_electron.exchange(solution.occupied(spin)),
                solution.electrons[spin],
            )
            for spin in solution.spins
        ]
        return found[0], found[-1]

    def _kohn_sham(self, exact_exchange: float) -> SpinOrbitals:
        solution = self.solutions[0]
        shared = self._engine.core_hamiltonian() + self.two_electron.coulomb[0]
        focks = [
            shared - exact_exchange * self.two_electron.exchange(solution.occupied(spin))
            for spin in solution.spins
        ]
        occupied = solution.occupied(0), solution.occupied(1)
        for values, potentials, _ in self.on_grid(occupied, exact_exchange):
            for fock, potential in zip(focks, potentials, strict=False):
                # The potential is attractive everywhere, and a square takes half the time.
                scaled = values * np.sqrt(np.maximum(-potential, 0.0))[:, None]
                fock -= scaled.T @ scaled
        found = list(map(self._diagonalised, focks, solution.electrons))
        return found[0], found[-1]

    def _same_state(self, first: Orbitals, second: Orbitals) -> bool:
        shared = first.occupied.T @ self.overlap @ second.occupied
        return bool((np.linalg.svd(shared, compute_uv=False) > _SAME_ORBITAL).all())

    def _diagonalised(self, fock: Floats, electrons: int) -> Orbitals:
        fock = self.orthonormal.T @ fock @ self.orthonormal
        # This is the peak of a large guide's memory, and NumPy's eigh would make two more copies.
        levels, mixing = scipy.linalg.eigh(fock.T, overwrite_a=True, driver="evd")
        return Orbitals(levels, self.orthonormal @ mixing, electrons)

    def _reserve_memory(self, in_small: Flags, sizes: Indices, fitting: int) -> None:
        """Refuse a guide that does not fit. The SCF's integrals are freed before B is made."""
        small, size = int(sizes[in_small].sum()), int(sizes.sum())
        count = self._system.electrons + self._system.charge
        occupied = max(electron_counts(count - q, spin)[0] for q, spin in self.request.states)
        solutions = len(self.request.states) + len(self.request.monomers)
        for_scf = storage_bytes(small * (small + 1) // 2 * fitting)
        span = span_limit(occupied, 2 * solutions, size, fitting)
        squares = 10 + 3 * solutions  # Counted: overlap, eigenvectors, J, and LAPACK's workspace.
        later = storage_bytes(span * fitting * size) + 8 * size * (8 * fitting + squares * size)
        work = min(3 * BLOCK_BYTES, 16 * fitting * size**2) + 200_000_000
        self._bytes = later + 24 * fitting**2 + work
        self.reserve(max(0, for_scf - later))

    def reserve(self, more_bytes: int) -> None:
        """Refuse the job unless so many bytes fit beside the guide's own arrays."""
        functions = f"the guide for {self._system.functions:,} functions"
        runtime = self._runtime
        reserve(self._bytes + more_bytes, functions, runtime.max_memory, runtime.processes)


class _StandardFrame:
    """The atoms' own frame, in which a grid lies the same way for any input."""

    def __init__(self, molecule: Molecule) -> None:
        charges = np.array([atom.nuclear_charge + 0.5 for atom in molecule.atoms])
        self._centre = molecule.positions.mean(axis=0)
        positions = molecule.positions - self._centre
        axes: list[Floats] = []
        for direction in [*positions[np.argsort(canonical_ranks(positions, charges))], *np.eye(3)]:
            rest = direction - sum((axis @ direction) * axis for axis in axes)
            if np.linalg.norm(rest) > 0.1:
                axes.append(rest / np.linalg.norm(rest))
        self._axes = np.array(axes)

    def inwards(self, position: Vector) -> Vector:
        x, y, z = (self._axes @ (position - self._centre)).tolist()
        return x, y, z

    def outwards(self, position: Floats) -> Vector:
        x, y, z = (position @ self._axes + self._centre).tolist()
        return x, y, z


def _check_bound(name: str, both: SpinOrbitals) -> None:
    level = max(orbitals.highest_level for orbitals in both)
    if level >= 0:
        error = UnboundElectron(
            f"for {name}, Hartree-Fock does not bind the last electron in this basis (its level is "
            f"at about {level / MEV:+.0f} meV), so no error can be estimated."
        )
        error.state = name
        raise error
