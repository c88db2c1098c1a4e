"""What is to be estimated, and for which methods."""

from __future__ import annotations

from dataclasses import dataclass, fields

from cholbasis.model.accuracy import CoveredJob
from cholbasis.model.quantities import DIFFERENCE, EXCITATION, Quantity
from cholbasis.model.system import System
from cholbasis.model.task import Level

_FOR_ANY_IRREP = 8
"""A job that counts by irrep may mean any bound state, and a neutral hardly has more than these."""


@dataclass(frozen=True, slots=True)
class Attachment:
    """A job about one more electron on a closed-shell neutral, whose guide is the neutral alone."""

    job: CoveredJob
    """Either its states are the anion and the neutral, or it asks for attached states."""
    binding_energy: float = 0.0
    """In the job's method, as a first and smaller guide has found it."""

    @property
    def count(self) -> int:
        """How many attached states to cover, from the lowest, so that the job's are among them."""
        counts = (
            max(own.count, _FOR_ANY_IRREP) if own.is_by_irrep else own.count
            for own in self.job.excitations
        )
        return max(counts, default=1)

    @property
    def quantity(self) -> Quantity:
        return EXCITATION if self.job.excitations else DIFFERENCE


@dataclass(frozen=True, slots=True, kw_only=True)
class Request(CoveredJob):
    """A job's computation, with all that the guide must know of its methods."""

    level: Level | None
    """None for a geometry that comes with no word on the method."""
    may_be_correlated: bool
    """The method is correlated, or nothing says that it is not."""
    exact_exchange: tuple[float, ...]
    """The shares of it in the job's SCF methods; 1 for Hartree–Fock."""
    keeps_parent: bool
    """The unaugmented set is kept whole."""
    several_layers: bool
    """Some atom has more than one diffuse s shell."""
    compact_guide: bool = False
    """The guide's SCF may do without all diffuse shells but the first of each angular momentum."""
    rough_fitting: bool = False
    """The guide may use a smaller fitting set, which halves its time."""
    attachment: Attachment | None = None
    """The real job, where the guide is only its neutral and the other fields describe that."""

    @property
    def computation(self) -> CoveredJob:
        if self.attachment:
            return self.attachment.job
        return CoveredJob(*(getattr(self, field.name) for field in fields(CoveredJob)))

    @property
    def correlated(self) -> bool:
        """Whether the job names a method beyond Hartree–Fock and DFT, or one that is unknown."""
        return self.level not in (None, Level.MEAN_FIELD)

    @property
    def is_hartree_fock(self) -> bool:
        return not self.may_be_correlated and self.exact_exchange == (1.0,)

    @property
    def correlated_without_parent(self) -> bool:
        """Whether a correlated job may lose valence shells."""
        return self.correlated and not self.keeps_parent

    @property
    def is_dft(self) -> bool:
        """Whether all its methods are functionals."""
        return not self.may_be_correlated and max(self.exact_exchange) < 1

    @property
    def has_energies(self) -> bool:
        """Whether any difference of energies is covered."""
        return bool(len(self.states) > 1 or self.excitations or self.monomers or self.attachment)

    @property
    def states_only(self) -> bool:
        return not (self.excitations or self.photon_energies or self.monomers or self.attachment)

    @property
    def in_fixed_order(self) -> bool:
        """Whether shells go in their order of need, with no search for cheaper ones.

        This serves ground states that may be correlated. It leaves room for the correlation that
        the estimates miss, which a closer search would use up.
        """
        return self.keeps_parent and self.states_only


def neutral_electrons(system: System, atoms: tuple[int, ...]) -> int:
    """Count the electrons of some neutral atoms, without those that a potential stands for."""
    return sum(
        system.molecule.atoms[atom].nuclear_charge - system.bases[atom].core_electrons
        for atom in atoms
    )
