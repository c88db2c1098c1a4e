"""The search for the fewest shells whose estimated errors stay within their limits.

There are two stages. A pivoted Cholesky decomposition puts the shells in order of need, and passes
over those that would break the floor on the overlap's eigenvalues. From all that it admits, shells
are then removed one group at a time. A *group* holds the shells that symmetry makes equal.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from cholbasis.cholesky.pruner import Pruner
from cholbasis.cholesky.runtime import Runtime
from cholbasis.estimation.estimates import Estimates
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.subsets import tightest_shell_flags, valence_shell_flags
from cholbasis.host.limits import reserve
from cholbasis.linalg.arrays import Flags, Floats
from cholbasis.linalg.elimination import Elimination, losses_in_order
from cholbasis.linalg.factor import NOISE
from cholbasis.linalg.guided import guided_order
from cholbasis.model.quantities import Limits
from cholbasis.model.system import ShellFlags, System
from cholbasis.selection.greedy import RANKINGS, cheapest_first

_SHIFT = 0.1
"""In hartree. An orbital's error in the norm of T + 0.1·S is close to its error in energy."""
_RIDGES = (0.0, 1.0, 10.0, 3.0, 30.0, 100.0)
"""In floors. Once an early shell has brought λmin down to the floor, few others fit. A ridge puts
off such nearly dependent shells, for a few more functions, so it is tried only when needed."""
_MOST_FUNCTIONS_TO_RETRY = 600
"""A larger basis has so many groups that one search is as good as another."""


@dataclass(frozen=True, slots=True)
class Subset:
    """One of the bases on the way from the whole set to the pruned one."""

    kept: Flags
    """For each group."""
    losses: Floats
    """The value of every loss of every quantity."""


def order_matrices(guide: Guide, estimates: Estimates) -> tuple[Floats, Floats, Floats]:
    """Return the overlap, the norm and the targets that order the shells, all normalised."""
    scales = np.outer(guide.norms, guide.norms)
    overlap = guide.overlap / scales
    norm = guide.kinetic() / scales + _SHIFT * overlap
    return overlap, norm, guide.norms[:, None] * estimates.targets


class ShellSearch:
    """One set and its estimates, from which any number of limits can be met."""

    def __init__(
        self, system: System, guide: Guide, estimates: Estimates, runtime: Runtime
    ) -> None:
        self._system, self._runtime, self._request = system, runtime, guide.request
        self.pruner = Pruner(system, runtime)
        self._losses, self._redundant = estimates.losses, estimates.redundant
        self._shares = estimates.shares

        self._overlap, self._norm, self._targets = order_matrices(guide, estimates)

        self._group_of = np.unique(self.pruner.ranks, return_inverse=True)[1]
        """For each shell. Groups are numbered from the most compact to the most diffuse."""
        function_group = self._group_of[guide.shell_of]
        self._functions = [np.flatnonzero(function_group == g) for g in np.unique(function_group)]
        self._protected = self._groups(self.pruner.flags(system.protected))
        self._parent = self._protected | self._groups(
            self.pruner.flags(valence_shell_flags(system))
        )
        # Under a loose limit, a hydrogen atom could otherwise lose every shell.
        least = self._protected | self._groups(self.pruner.flags(tightest_shell_flags(system)))
        self._fixed = self._parent if self._request.keeps_parent else least
        """The groups that are never removed."""
        self._orders: dict[object, tuple[list[int], Floats]] = {}

    def subsets(
        self, limits: Limits, floor: float, barred: ShellFlags | None = None
    ) -> tuple[list[Subset], float]:
        """Return ever smaller bases within the limits, from the largest above the floor.

        Also return that one's worst share of a limit. If it exceeds one, there are no bases.
        None of them has a shell that is `barred`.
        """
        least = np.inf
        for ridge in _RIDGES:
            order, losses = self._order(floor, ridge, barred)
            least = min(least, self._shares(losses[0], limits).max())
            if least <= 1:
                break
        else:
            return [], least
        if self._request.in_fixed_order:
            return self._from_the_end(order, losses, limits), least
        rankings = RANKINGS if len(self._overlap) <= _MOST_FUNCTIONS_TO_RETRY else RANKINGS[:1]
        searches = (self._cheapest_first(order, limits, ranking) for ranking in rankings)
        return min(searches, key=lambda subsets: self.size(subsets[-1])), least

    def whole(self) -> Subset:
        return Subset(np.ones(len(self._functions), dtype=bool), np.zeros(len(self._losses)))

    def shell_flags(self, subset: Subset) -> ShellFlags:
        return self.pruner.shell_flags(subset.kept[self._group_of])

    def is_parent(self, subset: Subset) -> bool:
        """Tell whether nothing is left beyond the unaugmented set."""
        return not (subset.kept & ~self._parent).any()

    def size(self, subset: Subset) -> int:
        return sum(len(self._functions[group]) for group in np.flatnonzero(subset.kept))

    def _groups(self, shells: Flags) -> Flags:
        return np.bincount(self._group_of, shells) > 0

    def _flags(self, groups: list[int]) -> Flags:
        return np.isin(np.arange(len(self._functions)), groups)

    def _order(
        self, floor: float, ridge: float, barred: ShellFlags | None
    ) -> tuple[list[int], Floats]:
        """Return the groups that the floor admits, the most needed first.

        Also return [k, loss] without the last k of them, as far as `_from_the_end` may go.
        """
        if (floor, ridge, barred) not in self._orders:
            groups = np.lexsort((~self._parent, ~self._protected))
            if barred:
                groups = groups[~self._groups(self.pruner.flags(barred))[groups]]
            least = floor * (1 + 1e-3) + NOISE
            chosen = guided_order(
                self._norm,
                self._overlap - least * np.eye(len(self._overlap)),
                self._targets,
                [self._functions[group] for group in groups],
                int(self._parent.sum()),
                lambda done: self._runtime.progress("Order of the shells", done),
                ridge * least,
            )
            order = groups[chosen].tolist()
            refused = np.flatnonzero(~self._flags(order)).tolist()
            for group in refused:
                if self._protected[group]:
                    raise self.pruner.floor_conflict(int(np.argmax(self._group_of == group)))
            self._runtime.progress("Estimates", None)
            spare = [group for group in reversed(order) if not self._parent[group]]
            removed = [self._functions[group] for group in refused + spare]
            losses = losses_in_order(self._losses, removed, self._redundant)
            self._orders[floor, ridge, barred] = order, losses[len(refused) :]
        return self._orders[floor, ridge, barred]

    def _from_the_end(self, order: list[int], losses: Floats, limits: Limits) -> list[Subset]:
        """Remove groups from the end of the order, until one would break a limit."""
        subsets = []
        for removed, step_losses in enumerate(losses):
            if self._shares(step_losses, limits).max() > 1:
                break
            subsets.append(Subset(self._flags(order[: len(order) - removed]), step_losses))
        return subsets

    def _cheapest_first(
        self, order: list[int], limits: Limits, ranking: tuple[int, float]
    ) -> list[Subset]:
        """Remove always that group which costs least for each function, until none fits."""
        kept = self._flags(order)
        groups = np.flatnonzero(~kept | ~self._fixed)
        if not len(groups):
            return [Subset(kept, np.zeros(len(self._losses)))]
        functions = [self._functions[group] for group in groups]
        reserve(
            Elimination.bytes_for(self._losses, sum(map(len, functions))),
            f"the search among {self._system.functions:,} functions",
            self._runtime.max_memory,
            self._runtime.processes,
        )
        elimination = Elimination(self._losses, functions, self._redundant)
        for index in np.flatnonzero(~kept[groups]).tolist():
            elimination.remove(index)
        subsets = [Subset(kept.copy(), elimination.losses)]
        shares, sizes = partial(self._shares, limits=limits), list(map(len, functions))
        for index in cheapest_first(elimination, shares, sizes, kept[groups], ranking):
            self._runtime.progress("Removing shells", None)
            kept[groups[index]] = False
            subsets.append(Subset(kept.copy(), elimination.losses))
        return subsets
