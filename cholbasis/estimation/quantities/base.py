"""What the estimator of a quantity must supply."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from cholbasis.estimation.calibration import BY_HAND, Constants
from cholbasis.estimation.doubts import Doubt
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.other_set import OtherSet
from cholbasis.estimation.request import Request
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.elimination import Loss
from cholbasis.model.accuracy import (
    MEV,
    ElectronBinding,
    Estimate,
    PropertyError,
    four_digits,
    in_mev,
)
from cholbasis.model.quantities import Quantity

TARGET_SCALE = BY_HAND["target_weight"] ** 0.5
"""That of a target in which two states differ, against the orbitals that both share."""


class Estimator(ABC):
    """The errors of one quantity's numbers, such as six excitation energies, in a smaller basis.

    The constructor fills `losses`, `names` and `targets` from the guide. linalg/elimination.py then
    gives each loss a value for a basis, from which `likeliest` and `bounds` make the errors. Those
    are in hartree, or fractions.
    """

    quantity: Quantity

    def __init__(self, guide: Guide) -> None:
        self.losses: list[Loss] = []
        self.names: list[str] = []
        """For each error. One that is bounded but not shown to the user has an empty name."""
        self.targets: list[Floats] = []
        """Vectors[function, k] that the basis must describe, scaled by the roots of their weights.

        They decide the first order of the shells, and so which of them the floor admits.
        """
        self.doubts: set[Doubt] = set()
        self.lacks_a_limit = False
        """More diffuse shells would lower these numbers without end."""
        self.binding: ElectronBinding | None = None
        """That of an anion's extra electron, if this estimator has found it."""
        self._heavy_atoms = guide.heavy_atoms

    @staticmethod
    @abstractmethod
    def is_wanted(request: Request) -> bool: ...

    @abstractmethod
    def likeliest(self, losses: Floats) -> Floats:
        """Return the likeliest error of each number, with its sign."""

    @abstractmethod
    def bounds(self, losses: Floats) -> Floats:
        """Return for each number a size that its error seldom exceeds."""

    def has_limit(self, index: int) -> bool:
        """Tell whether one of the numbers has a basis-set limit."""
        return not self.lacks_a_limit

    def is_bound(self, losses: Floats) -> bool:
        """Tell whether a basis probably still binds an anion's extra electron."""
        return True

    def in_other_set(self, other: OtherSet, losses: Floats) -> Floats:
        """Amend the losses of another set, where second order does not do for so large a change."""
        return losses

    def record(self, estimate: Estimate, losses: Floats) -> Estimate:
        """Add the bounds to an estimate, as the user is to see them."""
        key, unit, size = self.quantity.key, self.quantity.unit, self.quantity.size
        pairs = self.described(self.bounds(losses))
        found = (PropertyError(key, four_digits(error / size), unit, text) for error, text in pairs)
        return replace(estimate, properties=(*estimate.properties, *found))

    def described(self, bounds: Floats) -> list[tuple[float, str]]:
        """Pair the bounds that a summary shows with the words that follow each."""
        return [
            (bound, f"in {name}") for bound, name in zip(bounds, self.names, strict=True) if name
        ]


def margin(constants: Constants, parts: Floats, rise_per_atom: Floats | float) -> Floats:
    """Return what a bound adds to the likeliest error: m·Σ|parts| + √(w·ΔE/n), in meV or per cent.

    No part of an estimate is exact, so a share m of each may fail to cancel. What the parts miss
    altogether is of first order in the orbitals' deformation. That goes as the root of the total
    energy's rise ΔE, in meV, on each of the n heavy atoms.
    """
    return np.asarray(
        constants["share"] * parts + np.sqrt(constants["root"] * np.abs(rise_per_atom))
    )


def rounded_energies(energies: Floats) -> tuple[float, ...]:
    """Round to the digits that JSON holds, so that a stored result equals a fresh one."""
    return tuple(in_mev(energy) * MEV for energy in np.asarray(energies).tolist())
