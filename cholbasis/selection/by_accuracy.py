"""`--accuracy`: prune a set for as long as every estimated error stays within its limit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from cholbasis.cholesky.runtime import Runtime
from cholbasis.errors import InputError
from cholbasis.estimation.doubts import (
    AboveFirstExcitation,
    Doubt,
    NoEstimate,
    NotConverged,
    UnboundElectron,
)
from cholbasis.estimation.estimates import Estimates
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.request import Request
from cholbasis.model.accuracy import DEFAULT_FLOOR, MEV, BindingKind, amount
from cholbasis.model.quantities import DIFFERENCE, TOTAL, Limits
from cholbasis.model.result import Pruned
from cholbasis.model.settings import Settings
from cholbasis.model.system import ShellFlags, System
from cholbasis.selection.request import WITHOUT_GUIDE, limits_of, request_of
from cholbasis.selection.search import ShellSearch, Subset

_WAYS_OUT: dict[type[NoEstimate], str] = {
    NoEstimate: "Use a larger one.",
    NotConverged: f"Check the geometry and the state, or {WITHOUT_GUIDE}.",
    AboveFirstExcitation: f"Cover lower ones only, with --photon-energy, or {WITHOUT_GUIDE}.",
    UnboundElectron: "If a dipole should bind it, add diffuse shells with --augment; otherwise "
    f"{WITHOUT_GUIDE}.",
}
WARNINGS = {
    Doubt.UNBOUND_IN_HARTREE_FOCK: "some of the covered states leave an electron unbound in "
    "Hartree-Fock. Such a state changes with any basis set; the estimate compares it with the "
    "unpruned one.",
    Doubt.MORE_EXACT_EXCHANGE: "in the guide, a functional like this one does not hold the "
    "electrons where Hartree-Fock does. The excitations' errors are estimated with more exact "
    "exchange, and may be too low.",
}
_PARENT = "The unaugmented set is accurate enough. It is kept whole, since correlation needs it."
_NO_LEVEL = (
    "The excitations are covered for CIS and TDDFT. For EOM or ADC give --level correlated; "
    "--level hf or a functional's name saves more."
)
_TOTALS_BIND = (
    "The bound on total energies stopped the pruning. If you need only differences, "
    "--total-accuracy 100meV keeps {} functions."
)
_IN_SOLVENT = "The errors are estimated in a solvent of dielectric constant {:.3g}."
_SUGGESTED_TOTAL = "100meV"


@contextmanager
def with_way_out(option: str = "--accuracy") -> Iterator[None]:
    """Tell the user what to do if the guide finds no estimate."""
    try:
        yield
    except NoEstimate as error:
        error.args = (f"{option}: {error} {_WAYS_OUT[type(error)]}",)
        raise


class TooDependent(InputError):
    """The shells that the floor admits cannot meet the accuracy."""


class AccuracyRule:
    """One guide, from which any number of accuracies can be met."""

    def __init__(
        self, system: System, request: Request, runtime: Runtime, keeps_guide: bool = False
    ) -> None:
        self.system, self.request = system, request
        with with_way_out():
            guide = Guide(system, request, runtime)
            self.estimates = Estimates(guide)
        self.search = ShellSearch(system, guide, self.estimates, runtime)
        self.guide = guide if keeps_guide else None
        """Otherwise its integrals are freed, for the search to have their memory."""

    def subsets(
        self, settings: Settings, limits: Limits, barred: ShellFlags | None = None
    ) -> list[Subset]:
        """Return ever smaller bases within the limits, from the largest above the floor."""
        floor = settings.floor or DEFAULT_FLOOR
        subsets, share = self.search.subsets(limits, floor, barred)
        if not subsets:
            raise TooDependent(
                f"--accuracy {settings.accuracy} cannot be met above the floor of {floor:g} on the "
                f"eigenvalues, where an estimate is {share:.3g} times its limit. Ask for less, or "
                "lower the floor with --min-eigenvalue."
            )
        return subsets

    def result(self, settings: Settings, subset: Subset, notes: list[str]) -> Pruned:
        """Return one of the subsets with its estimate."""
        if self.request.dielectric != 1:
            notes = [*notes, _IN_SOLVENT.format(self.request.dielectric)]
        pruned = self.search.pruner.evaluate(self.search.shell_flags(subset), tuple(notes))
        return replace(
            pruned,
            system=replace(self.system, settings=settings),
            estimate=self.estimates.record(subset.losses),
            warnings=(
                *(text for doubt, text in WARNINGS.items() if doubt in self.estimates.doubts),
                *self.coarse_accuracy(settings),
            ),
        )

    def binding_energy(self) -> float:
        """Return the one that the job will find for an anion, roughly; 0 for any other job."""
        binding = self.estimates.binding
        if not binding:
            return 0.0
        is_diffuse = binding.kind is not BindingKind.VALENCE
        return (
            binding.in_hartree_fock
            if is_diffuse and self.request.is_hartree_fock
            else binding.energy
        )

    def coarse_accuracy(self, settings: Settings) -> list[str]:
        """Warn if the user's accuracy exceeds half of the binding energy."""
        energy, limit = self.binding_energy(), limits_of(settings)[DIFFERENCE]
        if settings.accuracy_is_default or not 0 < energy < 2 * limit:
            return []
        return [
            f"an accuracy of {amount(limit / MEV, 'meV')} is more than half of the electron's "
            f"binding energy, an estimated {amount(energy / MEV, 'meV')}. Ask for about a tenth of "
            "that."
        ]

    def within(self, accuracy: str, total_accuracy: str | None = None) -> Pruned:
        """Return the smallest basis found that lies within an accuracy of the whole set."""
        total_accuracy = total_accuracy or self.system.settings.total_accuracy
        settings = replace(self.system.settings, accuracy=accuracy, total_accuracy=total_accuracy)
        subset, notes = self.subsets(settings, limits_of(settings))[-1], []
        if self.request.keeps_parent and self.search.is_parent(subset):
            notes.append(_PARENT)
        elif saving := self._with_loose_totals(settings, subset):
            notes.append(_TOTALS_BIND.format(saving))
        if self.request.level is None and self.request.excitations:
            notes.append(_NO_LEVEL)
        return self.result(settings, subset, notes)

    def _with_loose_totals(self, settings: Settings, subset: Subset) -> int | None:
        """Return the size under a loose bound on total energies, if that is worth suggesting."""
        limits = limits_of(settings)
        loose = limits_of(replace(settings, total_accuracy=_SUGGESTED_TOTAL))
        has_only_totals = len(self.estimates.estimators) == 1
        if settings.total_accuracy or limits[TOTAL] >= loose[TOTAL] or has_only_totals:
            return None
        if self.estimates.shares(subset.losses, limits)[0] < 0.5:
            return None
        size = self.search.size(self.subsets(settings, loose)[-1])
        return size if size <= 0.97 * self.search.size(subset) else None


def by_accuracy(system: System, runtime: Runtime) -> Pruned:
    return AccuracyRule(system, request_of(system), runtime).within(str(system.settings.accuracy))
