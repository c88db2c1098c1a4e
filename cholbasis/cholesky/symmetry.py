"""Which atoms are equivalent, under a subgroup of D2h or under the whole point group."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from cholbasis.linalg.arrays import Floats, Indices

TOLERANCE = 2e-3
"""How far, in bohr, an operation may put an atom from its partner."""
_PROGRAMS_TOLERANCE = 0.04
"""The same for the loosest program. NWChem moves each atom by up to 0.01 Å to fit."""
_MOST_WITHOUT_TREE = 100
"""Up to so many atoms, comparing all pairs takes less time than importing SciPy's tree."""


@dataclass(frozen=True, slots=True)
class Symmetry:
    name: str
    orbits: tuple[int, ...]
    """For each atom, the first atom that is equivalent to it."""
    positions: Floats
    """Exactly symmetric under the subgroup of D2h, in the frame that they came in."""


def find_symmetry(positions: Floats, kinds: Indices, full: bool) -> Symmetry:
    """Find the symmetry of positions[atom, xyz]. Only atoms of one kind may be exchanged."""
    centre = positions.mean(axis=0)
    points = _Points(positions - centre, kinds)
    operations = list(points.operations())
    subgroups = [points.subgroup(frame) for frame in _frames(points, operations)]
    # Of equally large groups, the one with smaller orbits lets more be dropped.
    best = min(
        (group for group in subgroups if len(group) in (1, 2, 4, 8)),
        key=lambda group: (
            -len(group),
            -len(set(_orbits(group))),
            _name(group),
            round(float(np.abs(points.averaged(group) - points.xyz).max()), 9),
        ),
    )
    symmetric = positions if len(best) == 1 else points.averaged(best) + centre
    if not full:
        return Symmetry(_name(best), _orbits(best), symmetric)
    name = f"{len(operations)} operations" if len(operations) > len(best) else _name(best)
    return Symmetry(name, _orbits(best + operations), symmetric)


def orbits_in_programs(geometries: Sequence[Floats], kinds: Indices) -> tuple[int, ...]:
    """Return, for each atom, the first that a program may take for equivalent in any geometry."""
    group: list[_Operation] = []
    for positions in geometries:
        for tolerance in (TOLERANCE, _PROGRAMS_TOLERANCE):
            points = _Points(positions - positions.mean(axis=0), kinds, tolerance)
            # A linear molecule has no finite list of operations, but it may have an inversion.
            group += [*points.operations(), *points.subgroup(np.eye(3))]
    return _orbits(group)


def most_symmetric_place(positions: Floats, kinds: Indices, place: Floats) -> Floats:
    """Return the point nearest to a place that every operation of the point group leaves alone."""
    centre = positions.mean(axis=0)
    points = _Points(positions - centre, kinds, _PROGRAMS_TOLERANCE)
    group = [matrix for matrix, _ in points.operations()]
    if not group:  # An atom or a linear molecule.
        axis = points.xyz[points.radii.argmax()]
        group = [m for m, _ in points.subgroup(_frame(axis) if axis.any() else np.eye(3))]
    return np.asarray(centre + np.mean(group, axis=0) @ (place - centre))


def abelian_subgroups(positions: Floats, kinds: Indices) -> list[list[Floats]]:
    """Return each of the largest subgroups of D2h, as its 3×3 matrices about the centroid.

    Programs differ in which they take: for methane it may be D2 or C2v.
    """
    points = _Points(positions - positions.mean(axis=0), kinds)
    frames = _frames(points, list(points.operations()))
    groups = [group for group in map(points.subgroup, frames) if len(group) in (1, 2, 4, 8)]
    largest = max(map(len, groups))
    by_name = {_name(group): group for group in groups if len(group) == largest}
    return [[matrix for matrix, _ in group] for group in by_name.values()]


_Operation = tuple[Floats, Indices]
"""A matrix R, and the atom onto which it carries each atom."""


class _Points:
    """Points about their centroid, which every operation leaves in place."""

    def __init__(self, xyz: Floats, kinds: Indices, tolerance: float = TOLERANCE) -> None:
        self.xyz, self._kinds, self.tolerance = xyz, kinds, tolerance
        self._nearest = _nearest_finder(np.column_stack([xyz, kinds]))
        self.radii = np.linalg.norm(xyz, axis=1)

    def match(self, matrix: Floats, tolerance: float) -> Indices | None:
        """Return the atom onto which a matrix carries each atom, or None if it is no symmetry."""
        distances, partners = self._nearest(np.column_stack([self.xyz @ matrix.T, self._kinds]))
        images = np.asarray(partners, dtype=np.intp)
        return (
            images if np.max(distances) <= tolerance and len(set(images)) == len(images) else None
        )

    def operations(self) -> Iterator[_Operation]:
        """Yield the operations of a finite point group.

        Each is fixed by the images of two atoms, and by whether it is a rotation.
        """
        a = int(self.radii.argmax())
        off_axis = np.linalg.norm(np.cross(self.xyz, self.xyz[a]), axis=1)
        b = int(off_axis.argmax())
        if off_axis[b] <= self.tolerance * self.radii[a]:
            return
        gap = np.linalg.norm(self.xyz[a] - self.xyz[b])
        for a2, b2 in product(self._alike(a), self._alike(b)):
            if (
                a2 == b2
                or abs(np.linalg.norm(self.xyz[a2] - self.xyz[b2]) - gap) > 2 * self.tolerance
            ):
                continue
            for sign in (1, -1):
                rough = _frame(self.xyz[a2], self.xyz[b2]).T * (1, 1, sign)
                images = self.match(rough @ _frame(self.xyz[a], self.xyz[b]), 10 * self.tolerance)
                if images is not None:
                    # The best fit to all atoms; the rough matrix settles a planar molecule's sign.
                    guide = 1e-6 * rough @ _frame(self.xyz[a], self.xyz[b])
                    u, _, vt = np.linalg.svd(self.xyz[images].T @ self.xyz + guide)
                    if self.match(u @ vt, self.tolerance) is not None:
                        yield u @ vt, images

    def _alike(self, atom: int) -> Indices:
        near = np.abs(self.radii - self.radii[atom]) <= self.tolerance
        return np.flatnonzero(near & (self._kinds == self._kinds[atom]))

    def subgroup(self, frame: Floats) -> list[_Operation]:
        """Return those of the eight operations of D2h about these axes that hold."""
        matrices = [(frame.T * signs) @ frame for signs in product((1, -1), repeat=3)]
        found = [(matrix, self.match(matrix, self.tolerance)) for matrix in matrices[1:]]
        identity = np.eye(3), np.arange(len(self.xyz))
        return [identity] + [(matrix, images) for matrix, images in found if images is not None]

    def averaged(self, group: list[_Operation]) -> Floats:
        mean: Floats = np.mean([self.xyz[images] @ matrix for matrix, images in group], axis=0)
        return mean


def _nearest_finder(points: Floats) -> Callable[[Floats], tuple[Any, Any]]:
    """Return a function that gives, for some places, the nearest point's distance and index."""
    if len(points) > _MOST_WITHOUT_TREE:
        from scipy.spatial import KDTree

        return KDTree(points).query

    def nearest(places: Floats) -> tuple[Floats, Indices]:
        distances = np.linalg.norm(places[:, None] - points, axis=2)
        return distances.min(axis=1), distances.argmin(axis=1)

    return nearest


def _frame(first: Floats, second: Floats | None = None) -> Floats:
    """Return three orthonormal rows: along `first`, then towards `second`."""
    u = first / np.linalg.norm(first)
    if second is None or np.linalg.norm(np.cross(u, second)) < 1e-9:
        second = np.eye(3)[np.abs(u).argmin()]
    w = np.cross(u, second)
    w /= np.linalg.norm(w)
    return np.array([u, np.cross(w, u), w])


def _frames(points: _Points, operations: list[_Operation]) -> Iterator[Floats]:
    """Yield frames along the twofold axes and the normals of the mirror planes."""
    yield np.eye(3)
    if points.radii.max() > points.tolerance:
        yield _frame(points.xyz[points.radii.argmax()])  # for a linear molecule
    rotations = [matrix * np.linalg.det(matrix) for matrix, _ in operations]
    axes = [np.linalg.eigh(r + r.T)[1][:, -1] for r in rotations if np.trace(r) < -0.999]
    for index, axis in enumerate(axes):
        yield _frame(axis)
        yield from (_frame(axis, other) for other in axes[:index] if abs(axis @ other) < 0.01)
    yield _frame(np.array([1.0, 2.3, 4.1]))  # a frame in which at most the inversion holds


def _orbits(group: list[_Operation]) -> tuple[int, ...]:
    first = np.arange(len(group[0][1]))
    while ((lower := np.min([first[images] for _, images in group], axis=0)) < first).any():
        first = lower
    return tuple(first.tolist())


def _name(group: list[_Operation]) -> str:
    traces = {round(float(np.trace(matrix))) for matrix, _ in group}
    inversion, mirror = -3 in traces, 1 in traces
    if len(group) == 4:
        return "C2h" if inversion else "C2v" if mirror else "D2"
    if len(group) == 2:
        return "Ci" if inversion else "Cs" if mirror else "C2"
    return "D2h" if len(group) == 8 else "C1"
