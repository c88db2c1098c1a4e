"""The steps of a job, and how their atoms are matched to those of the main one.

Gaussian parts its steps by `--Link1--`, Q-Chem by `@@@` and ORCA by `$new_job`. In NWChem they are
tasks, in CP2K force evaluations, and in Psi4 and PySCF the molecule as each call finds it.

The main step supplies the molecule that is pruned. Each other step must have the same atoms, at any
geometry and perhaps as ghosts, or only some of them, as the monomers of a counterpoise job do.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cholbasis.geometries.rows import Row, Rows
from cholbasis.host.document import Document, Span
from cholbasis.model.job import Positions
from cholbasis.model.molecule import Atom, Fragment
from cholbasis.model.shells import AtomBasis
from cholbasis.programs.reading.point_charges import Charges

_SAME_PLACE = 1e-3
"""In bohr, for each coordinate. It allows for ångströms that were copied with three decimals."""


class Step(ABC):
    """One step of a job. A program's reader fills in what its text says."""

    def __init__(self, start: Span) -> None:
        self.start = start
        self.charge: int | None = None
        self.multiplicity: int | None = None
        """Unless they are stated, the step is neutral and has its lowest spin."""
        self.state: Span | None = None
        """Where charge and multiplicity stand, if this step has a line for them."""
        self.fragments: list[Fragment] = []
        self.has_threshold = False
        self.ignores_symmetry = False
        self.centres: tuple[Atom, ...] = ()
        """Its atoms. In a job of several steps, `match` fills in this and the next three."""
        self.in_main: Sequence[int] = ()
        """For each of its atoms, the index of the main step's atom whose shells it gets."""
        self.is_whole = True
        """It has all the atoms and ghosts of the main step, in their order."""
        self.stands_elsewhere = False
        """It is a monomer at a geometry of its own, so only elements tell its atoms' shells."""

    @abstractmethod
    def atoms(self) -> tuple[tuple[Atom, ...], list[str]]:
        """Return the atoms, and warnings about their positions."""

    @abstractmethod
    def basis(self, index: int, atom: Atom) -> AtomBasis:
        """Return what the program gives one of its atoms. Raise InputError if we cannot know."""

    def fitting(self, index: int, atom: Atom) -> AtomBasis | None:
        """Return an atom's fitting set, if the input writes one out."""
        return None

    def point_charges(self) -> Charges:
        """Return those around its atoms, or raise `UnknownCharges`."""
        return []

    def more_geometries(self) -> list[Positions]:
        """Return further positions of its atoms: the points of a scan, or the ends of a path."""
        return []


class RowStep(Step):
    """A step whose atoms stand in Cartesian or Z-matrix rows."""

    def __init__(self, start: Span, rows: Rows) -> None:
        super().__init__(start)
        self.rows = rows
        self.more_rows: list[Rows] = []

    def atoms(self) -> tuple[tuple[Atom, ...], list[str]]:
        return self.rows.atoms(self.state or self.start)

    def rows_in_main(self) -> list[tuple[Row, int]]:
        """Pair each row that gives an atom with that atom's index in the main step."""
        return [(row, self.in_main[n] if self.in_main else n) for row, n in self.rows_and_atoms()]

    def rows_and_atoms(self) -> list[tuple[Row, int]]:
        return [(row, index) for index, row in enumerate(self.rows.centres)]

    def more_geometries(self) -> list[Positions]:
        for rows in self.more_rows:
            if [row.number for row in rows.centres] != [row.number for row in self.rows.centres]:
                raise self.rows.document.error(
                    rows.rows[0].label if rows.rows else self.start,
                    "this geometry has other atoms than the first",
                    "List the same atoms in the same order",
                )
        return [positions_of(rows.atoms(self.start)[0]) for rows in self.more_rows]


AnyStep = TypeVar("AnyStep", bound=Step)


def positions_of(atoms: Sequence[Atom]) -> Positions:
    return tuple(atom.position for atom in atoms)


def coincide(first: Positions, second: Positions) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=_SAME_PLACE)


def match(document: Document, steps: Sequence[AnyStep]) -> AnyStep:
    """Match each step's atoms to those of the main step, which is the first of the largest."""
    if len(steps) == 1:
        return steps[0]
    for step in steps:
        step.centres = step.atoms()[0]
    main = max(steps, key=lambda step: (len(step.centres), len(_nuclei(step.centres))))
    whole, in_order = main.centres, list(range(len(main.centres)))
    for step in steps:
        atoms = step.centres
        has_same_order = len(atoms) == len(whole) and all(map(_may_be, atoms, whole))
        step.is_whole = has_same_order and _nuclei(atoms) == _nuclei(whole)
        # The monomer of a homodimer may list its own atoms first, so places count before order.
        indices = None if step.is_whole else at_same_places(atoms, whole)
        if indices is None and not has_same_order:
            indices, step.stands_elsewhere = _of_same_elements(document, step, whole), True
        step.in_main = indices or in_order
    return main


def _may_be(atom: Atom, in_main: Atom) -> bool:
    """Compare the elements of two atoms. A ghost of no element may stand for any."""
    return atom.number in (0, in_main.number)


def _nuclei(atoms: Sequence[Atom]) -> list[int]:
    return [index for index, atom in enumerate(atoms) if not atom.ghost]


def at_same_places(atoms: Sequence[Atom], whole: Sequence[Atom]) -> list[int] | None:
    """Return for each atom the one of the whole at its place, or None if some has none."""
    from scipy.spatial import KDTree

    tree, indices = KDTree(positions_of(whole)), []
    for atom in atoms:
        candidates = np.ravel(tree.query_ball_point(atom.position, _SAME_PLACE, p=np.inf)).tolist()
        fitting = [index for index in candidates if _may_be(atom, whole[index])]
        if not fitting:
            return None
        # A ghost may sit on an atom.
        indices.append(next((i for i in fitting if whole[i].ghost == atom.ghost), fitting[0]))
    return indices


def _of_same_elements(document: Document, step: Step, whole: Sequence[Atom]) -> list[int]:
    """Return for each atom the first of its element in the whole, with its label if possible."""
    if not Counter(atom.number for atom in step.centres) <= Counter(atom.number for atom in whole):
        cause = "this is another molecule, with other atoms"
        raise document.error(step.start, cause, "Give each one a file")
    backwards = list(enumerate(whole))[::-1]
    by_element = {atom.number: index for index, atom in backwards}
    by_label = {(atom.number, atom.label): index for index, atom in backwards}
    return [
        by_label.get((atom.number, atom.label), by_element[atom.number]) for atom in step.centres
    ]


def other_geometries(steps: Sequence[Step], main: Step) -> list[Positions]:
    """Return the other positions at which all the atoms of the main step stand."""
    found = [positions for step in steps if step.is_whole for positions in step.more_geometries()]
    in_order = (step for step in steps if step is not main and step.in_main == main.in_main)
    found = [*(positions_of(step.centres) for step in in_order), *found]
    first = positions_of(main.atoms()[0]) if found else ()
    return [positions for positions in dict.fromkeys(found) if not coincide(positions, first)]


def monomers(steps: Sequence[Step], main: Step) -> list[Fragment]:
    """Return the fragments of a counterpoise job that is spelt out, with a step for each monomer.

    Atoms that no such step has form one more, as in a homodimer of which one half is computed.
    """
    whole = main.centres
    found: dict[tuple[int, ...], Fragment] = {}
    for step in steps:
        nuclei = tuple(sorted(step.in_main[index] for index in _nuclei(step.centres)))
        places = tuple(whole[index].position for index in step.in_main)
        if len(nuclei) < len(whole) and coincide(positions_of(step.centres), places):
            found.setdefault(nuclei, Fragment(nuclei, step.charge or 0, step.multiplicity))
    listed = [index for nuclei in found for index in nuclei]
    if not listed or len(set(listed)) < len(listed):
        return []
    if rest := tuple(sorted(set(range(len(whole))) - set(listed))):
        if any(atom.ghost for atom in whole):
            return []
        found[rest] = Fragment(rest)
    return [found[nuclei] for nuclei in sorted(found)]
