"""What it costs to remove functions from a basis, to second order.

A vector c minimises an energy, and mixing another vector vₐ into it costs gapₐ times the square of
the amplitude. Removing the functions R forces their coefficients c_R to zero. The cheapest change
that does so, and the rise of the energy, are

    δc = −G[:, R] (G_RR)⁻¹ c_R,        ΔE = c_Rᵀ (G_RR)⁻¹ c_R,        G = Σₐ vₐ vₐᵀ / gapₐ.

G is the resolvent. Another quantity, whose gradient by c is g, changes by −z_Rᵀ (G_RR)⁻¹ c_R with
z = G·g. So every estimate is a sum of terms of one form, left_Rᵀ (G_RR)⁻¹ right_R. We call such a
sum a *loss*. One Cholesky decomposition of G, in the order of removal, gives it after every step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from cholbasis.linalg.arrays import Floats, Indices

_REGULARISER = 1e-12
"""A function that nothing can replace then costs a great deal, not infinity. Relative to the
diagonal of G, this is the rounding error of a decomposition of a few thousand rows, at worst."""


@dataclass(frozen=True, eq=False, slots=True)
class Resolvent:
    """G = Σₐ vₐ vₐᵀ / gapₐ."""

    vectors: Floats
    """[function, a]."""
    gaps: Floats
    """[a], all positive."""

    def apply(self, gradients: Floats) -> Floats:
        """Return G·gradients[function, k]."""
        return self.vectors @ (self.vectors.T @ gradients / self.gaps[:, None])

    def block(self, rows: Indices, redundant: Floats) -> Floats:
        """Return G[rows, rows], with the columns of `redundant` as further vₐ of unit gap."""
        scaled = np.hstack([self.vectors[rows] / np.sqrt(self.gaps), redundant[rows]])
        block = scaled @ scaled.T
        block[np.diag_indices_from(block)] += _REGULARISER * (1 + block.diagonal())
        return block


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """Σₖ left[R, k]ᵀ (G_RR)⁻¹ right[R, k]."""

    resolvent: Resolvent
    left: Floats
    """[function, k]."""
    right: Floats | None = None
    """None if it equals `left`."""


Loss = Sequence[Term]


class _Columns:
    """The vectors of all terms that share one resolvent, side by side."""

    def __init__(self, terms: list[tuple[int, Term]], rows: Indices, losses: int) -> None:
        arrays: dict[int, Floats] = {}
        for _, term in terms:
            for array in (term.left, _right(term)):
                arrays[id(array)] = array
        ends = np.cumsum([array.shape[1] for array in arrays.values()])
        places = dict(zip(arrays, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        self.values = np.hstack([array[rows] for array in arrays.values()])
        """[row, column]."""
        self._left = np.concatenate([places[id(term.left)] for _, term in terms])
        self._right = np.concatenate([places[id(_right(term))] for _, term in terms])
        self._loss = np.repeat([loss for loss, _ in terms], [t.left.shape[1] for _, t in terms])
        self._losses = losses

    def sums(self, whitened: Floats) -> Floats:
        """Return each loss's share in whitened[row, column] = L⁻¹·values, where G_RR = LLᵀ."""
        products = np.einsum("rk,rk->k", whitened[:, self._left], whitened[:, self._right])
        return np.bincount(self._loss, products, self._losses).astype(np.float64, copy=False)


def _right(term: Term) -> Floats:
    return term.left if term.right is None else term.right


def _by_resolvent(losses: Sequence[Loss]) -> dict[Resolvent, list[tuple[int, Term]]]:
    found: dict[Resolvent, list[tuple[int, Term]]] = {}
    for index, loss in enumerate(losses):
        for term in loss:
            found.setdefault(term.resolvent, []).append((index, term))
    return found


def losses_in_order(losses: Sequence[Loss], groups: Sequence[Indices], redundant: Floats) -> Floats:
    """Return an array whose row k holds each loss after the first k groups are removed.

    redundant: [function, n], combinations so close to zero that mixing them in costs nothing.
    """
    from scipy.linalg import solve_triangular

    steps = np.zeros((len(groups) + 1, len(losses)))
    if not groups:
        return steps
    rows, ends = np.concatenate(groups), np.cumsum([len(group) for group in groups])
    for resolvent, terms in _by_resolvent(losses).items():
        columns = _Columns(terms, rows, len(losses))
        lower = np.linalg.cholesky(resolvent.block(rows, redundant))
        whitened = solve_triangular(lower, columns.values, lower=True)
        steps[1:] += [columns.sums(part) for part in np.split(whitened, ends[:-1])]
    return np.cumsum(steps, axis=0)


def losses_under(losses: Sequence[Loss], constraints: Floats) -> Floats:
    """Return each loss when every vector c must obey Qᵀc = 0, for constraints Q[function, k].

    Removing functions is the case in which the columns of Q are unit vectors. So the terms are
    written in the columns of Q as their functions, and all of those are removed.
    """

    @cache
    def turned(resolvent: Resolvent) -> Resolvent:
        return Resolvent(constraints.T @ resolvent.vectors, resolvent.gaps)

    def in_columns(term: Term) -> Term:
        left, right = constraints.T @ term.left, constraints.T @ _right(term)
        return Term(turned(term.resolvent), left, right)

    count = constraints.shape[1]
    groups = [np.arange(count)] if count else []
    written = [list(map(in_columns, loss)) for loss in losses]
    return np.asarray(losses_in_order(written, groups, np.empty((count, 0)))[-1])


class Elimination:
    """This evaluates the losses while groups are removed one at a time, in any order.

    `groups` are all the functions that may go.
    """

    def __init__(
        self, losses: Sequence[Loss], groups: Sequence[Indices], redundant: Floats
    ) -> None:
        rows, terms = np.concatenate(groups), _by_resolvent(losses)
        ends = np.cumsum([0] + [len(group) for group in groups]).tolist()
        self._slices = list(map(slice, ends[:-1], ends[1:]))
        self._columns = [_Columns(term, rows, len(losses)) for term in terms.values()]
        self._resolvents = np.empty((len(terms), len(rows), len(rows)))
        for matrix, resolvent in zip(self._resolvents, terms, strict=True):
            matrix[:] = resolvent.block(rows, redundant)
        self._factors = np.empty_like(self._resolvents)
        """[resolvent, removed function, row]: Lᵀ."""
        self._removed = 0
        self.losses = np.zeros(len(losses))
        """Of all that has been removed so far."""

    @staticmethod
    def bytes_for(losses: Sequence[Loss], rows: int) -> int:
        """Return the memory for each resolvent's block and its factor."""
        return 16 * len(_by_resolvent(losses)) * rows**2

    def increase(self, group: int) -> Floats:
        """Return what the removal of a group would add to each loss."""
        return self._sums(self._whitened(group)[1])

    def remove(self, group: int) -> None:
        """Remove a group: add its rows to each resolvent's factor, and update the losses."""
        functions, done = self._slices[group], self._factors[:, : self._removed]
        inverses, whitened = self._whitened(group)
        new = inverses @ (
            self._resolvents[:, functions] - done[:, :, functions].transpose(0, 2, 1) @ done
        )
        self._factors[:, self._removed : self._removed + new.shape[1]] = new
        self._removed += new.shape[1]
        for columns, factor, part in zip(self._columns, new, whitened, strict=True):
            columns.values -= factor.T @ part
        self.losses = self.losses + self._sums(whitened)

    def _whitened(self, group: int) -> tuple[Floats, list[Floats]]:
        """Return L⁻¹ of the group's block in each resolvent, and L⁻¹ times its rows of vectors."""
        functions = self._slices[group]
        done = self._factors[:, : self._removed, functions]
        blocks = self._resolvents[:, functions, functions] - done.transpose(0, 2, 1) @ done
        inverses = np.linalg.inv(np.linalg.cholesky(blocks)).astype(np.float64, copy=False)
        pairs = zip(inverses, self._columns, strict=True)
        return inverses, [inverse @ columns.values[functions] for inverse, columns in pairs]

    def _sums(self, whitened: list[Floats]) -> Floats:
        pairs = zip(self._columns, whitened, strict=True)
        return np.asarray(sum(columns.sums(part) for columns, part in pairs))
