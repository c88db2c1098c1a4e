"""A molecule with its basis, ready to be pruned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from cholbasis.model.mesh import KGrid, Mesh
from cholbasis.model.molecule import Molecule
from cholbasis.model.settings import Settings
from cholbasis.model.shells import AtomBasis, count_functions
from cholbasis.model.task import Task

ShellFlags = tuple[tuple[bool, ...], ...]
"""One flag for each shell of each atom."""


@dataclass(frozen=True, slots=True)
class System:
    molecule: Molecule
    bases: tuple[AtomBasis, ...]
    """The unpruned basis of each atom."""
    protected: ShellFlags
    """The shells that must be kept."""
    orbits: tuple[int, ...]
    """For each atom, the first atom that must keep the same shells."""
    point_group: str | None
    """None unless symmetry was asked for."""
    charge: int
    multiplicity: int
    role: str
    """What the basis is for: `orbital`, or a kind of density fitting."""
    settings: Settings
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """About the basis and the request. The molecule has its own."""
    mesh: Mesh | None = None
    """Only a crystal has one. A molecule's lattice is ignored."""
    plain: bool = field(default=False, compare=False)
    """Neither a τ nor an accuracy was asked for, so a job may get the floor that it needs."""

    @property
    def task(self) -> Task | None:
        """What the job computes, if the molecule came from a program's input."""
        job = self.molecule.job
        return job.task if job and job.format else None

    @property
    def cartesian(self) -> bool | tuple[int, ...] | None:
        """Which shells of any set are Cartesian: as the option says, else as the job does."""
        job, given = self.molecule.job, self.settings.cartesian
        return job.cartesian if job and given is None else given

    @property
    def kgrids(self) -> tuple[KGrid, ...]:
        """A crystal's k-points: those of its job, or else the mesh, centred on Γ."""
        lattice = self.molecule.lattice
        if not (self.mesh and lattice):
            return ()
        return lattice.kgrids or (KGrid(self.mesh),)

    @property
    def functions(self) -> int:
        return sum(count_functions(basis.shells) for basis in self.bases)

    @property
    def electrons(self) -> int:
        """Without those that a potential stands for."""
        nuclei = sum(atom.nuclear_charge for atom in self.molecule.atoms)
        return nuclei - sum(basis.core_electrons for basis in self.bases) - self.charge

    @property
    def heavy_atoms(self) -> int:
        """The real atoms beyond hydrogen; at least one, as errors are divided by it."""
        return max(1, sum(atom.nuclear_charge > 1 for atom in self.molecule.atoms))

    @property
    def by_tau(self) -> bool:
        """Whether τ is what was promised."""
        return not self.settings.accuracy and not self.mesh

    def with_kinds_alike(self) -> System:
        """Make all atoms and ghosts of one element and one basis keep the same shells."""
        first: dict[object, int] = {}
        rows = enumerate(zip(self.molecule.atoms, self.bases, strict=True))
        orbits = (first.setdefault((a.number, b.shells), i) for i, (a, b) in rows)
        return replace(self, orbits=tuple(orbits))

    def with_bases(self, bases: Sequence[AtomBasis]) -> System:
        """Give the atoms other sets. Protected shells stay so, and so do whole atoms."""
        protected = []
        for old, flags, new in zip(self.bases, self.protected, bases, strict=True):
            kept = set(compress(old.shells, flags))
            protected.append(tuple(all(flags) or shell in kept for shell in new.shells))
        return replace(self, bases=tuple(bases), protected=tuple(protected))

    def shell_flags(self, value: bool) -> ShellFlags:
        """Give every shell of every atom the same flag."""
        return tuple((value,) * len(basis.shells) for basis in self.bases)
