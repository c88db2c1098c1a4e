"""The outcome of pruning."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from itertools import compress

from cholbasis.model.accuracy import Estimate
from cholbasis.model.lattice import Vector
from cholbasis.model.shells import Shell, count_functions
from cholbasis.model.study import Study
from cholbasis.model.system import ShellFlags, System


class SelectionRule(Enum):
    """What chose the shells. Each value is that of the key `rule` in a stored result."""

    TAU = "tau"
    """The paper's pivoted decomposition, perhaps with a floor."""
    LEAST_ENERGY = "least-energy"
    """The cure of a whole job: a floor, reached by dropping the cheapest shells."""
    ACCURACY = "accuracy"
    CRYSTAL_FLOOR = "crystal-floor"
    LEFT_TO_PROGRAM = "left-to-program"
    """A crystal keeps every shell, and its program discards eigenvectors."""
    UNPRUNED = "unpruned"


@dataclass(frozen=True, slots=True)
class History:
    """How a result came by its shells, beyond what its settings say."""

    rule: SelectionRule | None = None
    """None for the rule that the settings ask for."""
    moved: bool = False
    """They were chosen at another geometry."""
    monomer: bool = False
    """They were chosen for a complex, of which this is a part."""
    diffuse_electron: bool = False
    """They were chosen for a diffuse electron, which an SCF finds best from the neutral."""
    added_centre: bool = False
    """The last centre is no part of the user's geometry. We added it, for that electron."""


@dataclass(frozen=True, slots=True)
class Diagnostics:
    """To four digits, since the last ones depend on the BLAS."""

    min_eigenvalue: float
    """Of the kept functions' matrix; 0 if it is singular to working precision."""
    max_residual: float
    """The largest squared distance of a dropped function from the kept span."""
    max_shell_residual: float
    """The same for the worst orientation of any dropped shell."""
    residual_trace: float
    """The sum over all dropped functions."""


@dataclass(frozen=True, slots=True)
class Worst:
    """Where a crystal's overlap is closest to singular, in units of the reciprocal vectors."""

    k: Vector
    k_unpruned: Vector
    min_eigenvalue_unpruned: float


@dataclass(frozen=True, slots=True)
class Conditioning:
    """The smallest eigenvalue of the overlap, with functions normalised as the program does."""

    before: float
    """Of the unpruned basis."""
    after: float


@dataclass(frozen=True, slots=True)
class Pruned:
    system: System
    kept: ShellFlags
    diagnostics: Diagnostics
    notes: tuple[str, ...] = ()
    """Where the kept shells are not simply those that the rule chose, and why."""
    estimate: Estimate | None = None
    """Of the errors, if an accuracy chose the shells at this very geometry."""
    worst: Worst | None = None
    conditioning: Conditioning | None = None
    """Known once the result has been fitted to the program of a whole job."""
    warnings: tuple[str, ...] = ()
    """About the choice of shells. Unlike the notes, they are shown even with --quiet."""
    energy_rise: float | None = None
    """What a cure's dropped shells cost the total energy, in hartree. It is an estimate."""
    loses_valence: bool = False
    """A crystal's default floor has taken valence or polarisation shells."""
    history: History = field(default_factory=History)
    study: Study | None = None
    """The common basis of all the members, where this result stands for a whole study."""

    @property
    def rule(self) -> SelectionRule:
        if self.history.rule:
            return self.history.rule
        if self.system.mesh:
            return SelectionRule.CRYSTAL_FLOOR
        return SelectionRule.ACCURACY if self.system.settings.accuracy else SelectionRule.TAU

    def kept_shells(self) -> list[tuple[Shell, ...]]:
        pairs = zip(self.system.bases, self.kept, strict=True)
        return [tuple(compress(basis.shells, kept)) for basis, kept in pairs]

    @property
    def functions_kept(self) -> int:
        return sum(map(count_functions, self.kept_shells()))

    @property
    def shells_kept(self) -> int:
        return sum(map(sum, self.kept))

    @property
    def shells_full(self) -> int:
        return sum(map(len, self.kept))

    @property
    def saving(self) -> float:
        return 1 - self.functions_kept / self.system.functions

    @property
    def promised(self) -> float:
        """The quantity that the rule holds to τ."""
        settings, found = self.system.settings, self.diagnostics
        if settings.criterion == "trace":
            return found.residual_trace
        return found.max_shell_residual if settings.method == "invariant" else found.max_residual

    @property
    def within_tau(self) -> bool | None:
        """None where another rule than τ chose the shells."""
        if not self.system.by_tau or self.rule is SelectionRule.LEAST_ENERGY:
            return None
        # The diagnostics are rounded, and τ need not be.
        return self.promised <= self.system.settings.tau * 1.0005

    @property
    def above_floor(self) -> bool | None:
        floor = self.system.settings.floor
        return None if floor is None else self.diagnostics.min_eigenvalue >= floor * 0.9995

    def remarks(self) -> list[str]:
        """Return the notes, and the remarks that the diagnostics call for."""
        settings, remarks = self.system.settings, list(self.notes)
        if self.within_tau is False and not self.history.monomer:
            quantity = "residual trace" if settings.criterion == "trace" else "worst residual"
            cause = "Rounding error"
            if self.history.moved:
                cause = "The change of geometry"
            elif settings.min_eigenvalue:
                cause = f"Keeping every eigenvalue above {settings.min_eigenvalue:g}"
            remarks.append(
                f"{cause} cost the tau promise, as shells are missing that tau alone would keep: "
                f"the {quantity} is {self.promised:.1e}, "
                f"{self.promised / settings.tau:,.1f} times tau."
            )
        if self.above_floor is False and self.history.moved:
            remarks.append(
                f"The change of geometry cost the floor of {settings.floor:g}: the smallest "
                f"eigenvalue is {self.diagnostics.min_eigenvalue:.1e}."
            )
        return remarks


def eigenvalue_text(value: float) -> str:
    return f"{value:.1e}" if value else "0 (singular)"


def rise_text(energy: float) -> str:
    """Give an energy in mEh, to the two digits that an estimate deserves."""
    return f"{float(f'{1e3 * energy:.2g}'):g} mEh" if energy >= 1e-6 else "less than 0.001 mEh"
