"""Psi4's `basis_relativistic`, the decontracted set in which it solves Dirac's equation.

The metric of that equation has two blocks: the overlap S, and T/2c² with the kinetic energy T.
Psi4 takes its inverse square root, and drops each eigenvalue below 1e-12 of the largest in its
irrep. The energy is then off by thousands of Eh, without a warning.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from cholbasis.errors import InputError
from cholbasis.linalg.arrays import Floats
from cholbasis.model.shells import count_functions
from cholbasis.programs.editing import decontracted
from cholbasis.programs.editing.decontracted import DerivedFault, Shells, matrix, primitives
from cholbasis.programs.psi4.reader import Psi4Input
from cholbasis.programs.psi4.statements import setting
from cholbasis.programs.writing.specification import Specification
from cholbasis.programs.writing.writer import gaussian_shells

_LIGHT = 137.036
_LEAST_RATIO = 2e-12
"""Of the metric's eigenvalues. The factor of two allows for digits, and for atoms that move."""
_LEAST_WEIGHT = 0.02
"""A primitive with less weight in a lost direction is not its cause, and would be missed."""
_OPTION = "basis_relativistic"


def cure(job: Psi4Input, spec: Specification, own_basis: bool) -> DerivedFault | None:
    """Leave the set as it is if Psi4 can use it. Otherwise write one with fewer primitives."""
    stated = _stated_sets(job) if own_basis else None
    if own_basis and stated is None:
        decontracted.warn(job, "is one that we cannot check", "Name one set that we know")
        return None
    sets = stated or [primitives(content.orbital) for content in spec.contents]
    if not decontracted.can_be_checked(job, sets):
        return None
    overlap, kinetic = (matrix(spec, sets, metric)[0] for metric in ("overlap", "kinetic"))
    if not _lost_directions(overlap, kinetic).size:
        if not own_basis:
            _write(job, spec, sets)
        return None
    cause, size = decontracted.cause(job, overlap), len(overlap)
    thinned = _thinned(job, spec, _without_pruned(job, spec, sets) if own_basis else sets)
    if thinned and _write(job, spec, thinned):
        left = sum(map(count_functions, thinned))
        return DerivedFault(cause, f"that set was cut from {size} to {left} functions")
    fault = "is too nearly dependent for Psi4, whose energy may be off by thousands of Eh"
    way_out = "Give --min-eigenvalue 1e-5, or else 1e-4"
    decontracted.warn(job, fault, "Set basis_relativistic once, at the top" if thinned else way_out)
    return DerivedFault(cause)


def _lost_directions(overlap: Floats, kinetic: Floats) -> Floats:
    """Return [function, vector], the eigenvectors of the metric that Psi4 would drop."""
    blocks = np.linalg.eigh(overlap), np.linalg.eigh(kinetic / (2 * _LIGHT**2))
    least = _LEAST_RATIO * max(values[-1] for values, _ in blocks)
    return max((vectors[:, values < least] for values, vectors in blocks), key=np.size)


def _stated_sets(job: Psi4Input) -> list[Shells] | None:
    """Return what the input as it stands gives each atom, if we can tell."""
    choices = [choice for choice in job.session.choices if choice.option == _OPTION]
    atoms = job.main.atoms()[0]
    if not choices:
        return [primitives(job.main.basis(i, atom).shells) for i, atom in enumerate(atoms)]
    if any(choice.content() != choices[0].content() for choice in choices):
        return None
    try:
        found = [job.chosen(choices[0], atom) for atom in atoms]
    except InputError:
        return None
    return [pair[0].shells for pair in found if pair] if all(found) else None


def _without_pruned(job: Psi4Input, spec: Specification, sets: Sequence[Shells]) -> list[Shells]:
    """Leave out the primitives that only dropped shells of the orbital basis had."""
    left = []
    for index, (atom, shells) in enumerate(zip(job.main.atoms()[0], sets, strict=True)):
        before = primitives(job.main.basis(index, atom).shells)
        gone = set(before) - set(primitives(spec.contents[index].orbital))
        left.append(tuple(shell for shell in shells if shell not in gone))
    return left


def _thinned(job: Psi4Input, spec: Specification, sets: Sequence[Shells]) -> list[Shells] | None:
    """Drop the primitives that weigh most in the lost directions, until there are none.

    Atoms of one label lose the same. A primitive that is itself a shell of the orbital basis
    stays, since Psi4 projects that basis on this one.
    """
    labels = _labels(job)
    overlap, shell_of = matrix(spec, sets, "overlap")
    kinetic, _ = matrix(spec, sets, "kinetic")
    members: dict[Hashable, list[int]] = {}
    shells = ((atom, shell) for atom, atom_shells in enumerate(sets) for shell in atom_shells)
    for number, (atom, shell) in enumerate(shells):
        if not any(
            (own.angular_momentum, own.exponents) == (shell.angular_momentum, shell.exponents)
            for own in spec.contents[atom].orbital
        ):
            members.setdefault((labels[atom], shell), []).append(number)
    free = {key: np.flatnonzero(np.isin(shell_of, numbers)) for key, numbers in members.items()}
    kept, gone = np.ones(len(overlap), dtype=bool), set()
    while (lost := _lost_directions(overlap[kept][:, kept], kinetic[kept][:, kept])).size:
        weights = np.zeros(len(overlap))
        weights[kept] = (lost**2).sum(axis=1)
        key = max(free, key=lambda key: weights[free[key]].mean(), default=None)
        if key is None or weights[free[key]].sum() < _LEAST_WEIGHT:
            return None
        kept[free.pop(key)] = False
        gone.add(key)
    pairs = zip(labels, sets, strict=True)
    return [tuple(s for s in shells if (label, s) not in gone) for label, shells in pairs]


def _labels(job: Psi4Input) -> list[str]:
    """Return the label of each atom in the text that is written."""
    rows = job.main.rows.centres
    return [job.labels.get(row.label, row.label.text).upper() for row in rows]


def _write(job: Psi4Input, spec: Specification, sets: Sequence[Shells]) -> bool:
    """Define the set, and choose it for every computation. Return False if we cannot."""
    session, by_label = job.session, {}
    statements = list(dict.fromkeys(call.outer for call in session.computations))
    resets = [*session.resets, *(c.statement for c in session.choices if c.option == _OPTION)]
    if not statements or any(s.start <= r.start < s.end for r in resets for s in statements):
        return False
    for step in job.steps:
        for row, index in step.rows_in_main():
            by_label[job.labels.get(row.label, row.label.text).upper()] = sets[index]
    name = "decontracted"
    while any(choice.name == name for choice in session.choices):
        name += "_again"
    is_cartesian = any(shell.cartesian for shells in sets for shell in shells)
    body = [f"assign {name}", f"[{name}]", "cartesian" if is_cartesian else "spherical", "****"]
    for label, shells in by_label.items():
        body += [f"{label} 0", *gaussian_shells(shells)]
    # Psi4 1.3 has no block for this option.
    lines = ['psi4.basis_helper("""', *body, f'""", name="{name}", key="{_OPTION}")']
    job.document.insert(statements[0], lines, before=True)
    if any(reset.start > statements[0].start for reset in resets):
        for statement in statements[1:]:
            job.document.insert(statement, [setting(job, _OPTION, name)], before=True)
    job.record(f"{_OPTION} written out as '{name}'")
    return True
