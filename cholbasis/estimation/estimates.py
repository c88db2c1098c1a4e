"""The estimates of all the quantities that a job computes, for any part of its basis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cholbasis.estimation.guide import Guide
from cholbasis.estimation.other_set import OtherSet
from cholbasis.estimation.quantities import ESTIMATORS
from cholbasis.estimation.quantities.base import Estimator, rounded_energies
from cholbasis.linalg.arrays import Flags, Floats
from cholbasis.linalg.elimination import losses_in_order
from cholbasis.model.accuracy import ElectronBinding, Estimate
from cholbasis.model.quantities import Limits, Quantity


@dataclass(frozen=True, slots=True)
class LikelyError:
    """How far one computed number probably lies above its value in the guide's basis."""

    quantity: Quantity
    name: str
    """Such as `excited state 3`."""
    error: float
    """In the quantity's unit."""


class Estimates:
    """A basis is known to it by the value of each of `losses`.

    It does not hold on to the guide, whose integrals can then be freed.
    """

    def __init__(self, guide: Guide) -> None:
        self._request, self._shell_of = guide.request, guide.shell_of
        self.estimators = [kind(guide) for kind in ESTIMATORS if kind.is_wanted(guide.request)]
        self.doubts = {doubt for estimator in self.estimators for doubt in estimator.doubts}
        self.lacks_a_limit = any(estimator.lacks_a_limit for estimator in self.estimators)
        self.binding = next((e.binding for e in self.estimators if e.binding), None)
        self.losses = [loss for estimator in self.estimators for loss in estimator.losses]
        self.targets = np.hstack([v for estimator in self.estimators for v in estimator.targets])
        self.redundant = guide.redundant
        self._ends = np.cumsum([len(estimator.losses) for estimator in self.estimators])[:-1]

    def each(self, losses: Floats) -> Iterator[tuple[Estimator, Floats]]:
        """Pair each estimator with the values of its own losses."""
        return zip(self.estimators, np.split(losses, self._ends), strict=True)

    def without(self, shells: Flags) -> Floats:
        """Return the losses when some shells are removed."""
        removed = np.flatnonzero(shells[self._shell_of])
        groups = [removed] if len(removed) else []
        return np.asarray(losses_in_order(self.losses, groups, self.redundant)[-1])

    def in_other_set(self, other: OtherSet) -> Floats:
        """Return the losses of a set that is no part of the guide's."""
        parts = self.each(other.losses(self.losses))
        return np.concatenate([estimator.in_other_set(other, own) for estimator, own in parts])

    def shares(self, losses: Floats, limits: Limits) -> Floats:
        """Return each bound as a share of its limit."""
        return np.concatenate([e.bounds(own) / limits[e.quantity] for e, own in self.each(losses)])

    def is_bound(self, losses: Floats) -> bool:
        """Tell whether a basis probably still binds an anion's extra electron."""
        return all(estimator.is_bound(own) for estimator, own in self.each(losses))

    def likeliest(self, losses: Floats, with_limit_only: bool = False) -> list[LikelyError]:
        """List the likeliest error of each named number. Of several methods, the worst counts.

        with_limit_only: leave out the numbers that more diffuse shells would change without end.
        """
        worst: dict[tuple[Quantity, str], float] = {}
        for estimator, own in self.each(losses):
            errors = (estimator.likeliest(own) / estimator.quantity.size).tolist()
            for index, (name, error) in enumerate(zip(estimator.names, errors, strict=True)):
                if name and (not with_limit_only or estimator.has_limit(index)):
                    key = estimator.quantity, name
                    worst[key] = max(worst.get(key, 0.0), error, key=abs)
        return [LikelyError(*key, error) for key, error in worst.items()]

    def record(self, losses: Floats) -> Estimate:
        """Return the bounds as the user is to see them."""
        request = self._request
        estimate = Estimate(
            mean_field_only=not (request.keeps_parent or request.correlated),
            computation=request.computation,
            binding=self.binding and _rounded(self.binding),
        )
        for estimator, own in self.each(losses):
            estimate = estimator.record(estimate, own)
        return estimate


def _rounded(binding: ElectronBinding) -> ElectronBinding:
    energies = rounded_energies(np.array([binding.energy, binding.in_hartree_fock]))
    return ElectronBinding(binding.kind, *energies)
