"""From a result to the specification that a program's writer takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cholbasis.basis_sets.assignment import Assignment
from cholbasis.basis_sets.guess import guess_shells
from cholbasis.errors import FormatError, InputError
from cholbasis.model.fragments import with_states
from cholbasis.model.molecule import Fragment
from cholbasis.model.result import Pruned, SelectionRule
from cholbasis.model.shells import AtomBasis
from cholbasis.model.system import System
from cholbasis.model.task import Effect
from cholbasis.programs.writing.specification import Content, Specification
from cholbasis.programs.writing.writer import Writer
from cholbasis.workflow.writing.target import OutputKind, Target


def checked_writer(pruned: Pruned, target: Target) -> Writer:
    """Return the program's writer for a result, or refuse what the program cannot be told."""
    role = pruned.system.role
    if role != "orbital" and target.job:
        raise FormatError(
            "an input takes back only its orbital basis. For a fitting set, give --format."
        )
    if target.method and role != "orbital" and not target.orbital:
        raise FormatError(
            "--job needs an orbital basis beside the fitting basis. Give --orbital-basis "
            "NAME, or the JSON file of a pruned one."
        )
    writer = target.format.writer(spec := specification(pruned, target))
    writes_atoms = not target.job and (target.method or "geometry" in writer.placeholders)
    if writer.closest >= 0 and writes_atoms:
        writer = target.format.writer(spec.folded())
    writer.check()
    if not target.job:
        writer.check_new_job()
        if faults := writer.miscomputed():
            raise FormatError(f"{faults[0]} Give --format nwchem or pyscf, or use another set.")
    if target.template:
        target.template.check(writer)
    return writer


def specification(pruned: Pruned, target: Target) -> Specification:
    system = pruned.system
    molecule, companions = system.molecule, orbital_bases(system, target)
    contents, diffuse = [], system.charge < 0 or system.multiplicity > 1
    is_psi4_basis = target.kind is OutputKind.BASIS and target.format_name == "psi4"
    projects = target.kind is OutputKind.NEW_JOB or is_psi4_basis
    for index, (atom, shells) in enumerate(zip(molecule.atoms, pruned.kept_shells(), strict=True)):
        basis = companions[index] if companions else system.bases[index]
        fitting = () if system.role == "orbital" else shells
        orbital = basis.shells if companions else shells if system.role == "orbital" else ()
        # The guess must fit into the kept shells, and those of our choice may be few.
        room = replace(basis, shells=orbital) if pruned.history.diffuse_electron else basis
        guess = guess_shells(atom, room, orbital, diffuse) if orbital and projects else ()
        contents.append(
            Content(atom.number, atom.ghost, orbital, fitting, basis.ecp, guess, basis.gth_core)
        )
    return Specification(
        molecule.atoms,
        contents,
        charge=system.charge,
        multiplicity=system.multiplicity,
        role=system.role,
        symmetric=system.point_group is not None,
        method=target.method,
        min_eigenvalue=discards_below(pruned, target) or _min_eigenvalue(pruned, target),
        discards=bool(discards_below(pruned, target)),
        fragments=_fragments(system, target),
        eigenvalue_as_seen=pruned.conditioning is not None,
        per_element=system.settings.per_element and not target.job,
        diffuse_electron=pruned.history.diffuse_electron,
        moves_atoms=_moves_atoms(system, target),
        crystal=(molecule.lattice, system.mesh) if molecule.lattice and system.mesh else None,
    )


def discards_below(pruned: Pruned, target: Target) -> float | None:
    """Return the program's threshold, if its own discarding of eigenvectors is the cure."""
    is_left = pruned.rule is SelectionRule.LEFT_TO_PROGRAM
    return target.job.task.may_discard_below if target.job and is_left else None


def _moves_atoms(system: System, target: Target) -> bool:
    if target.template and target.template.may_move_atoms:
        return True
    return bool(system.task and system.task.asks_for(Effect.MOVES_ATOMS))


def _min_eigenvalue(pruned: Pruned, target: Target) -> float | None:
    """Return that of the orbital basis, as the program will see it if that is known."""
    if pruned.conditioning:
        return pruned.conditioning.after
    orbital = pruned if pruned.system.role == "orbital" else target.orbital
    return orbital.diagnostics.min_eigenvalue if isinstance(orbital, Pruned) else None


def _fragments(system: System, target: Target) -> tuple[Fragment, ...]:
    """Return the fragments that are to be written, each with its charge and multiplicity."""
    fragments = system.molecule.fragments
    if not fragments or target.job:
        return ()
    try:
        return with_states(fragments, system)
    except InputError:
        if target.template:
            raise
        return ()  # No job of ours computes a fragment.


def orbital_bases(system: System, target: Target) -> list[AtomBasis] | None:
    """Return the orbital basis that goes with a fitting basis, if one was given."""
    orbital = target.orbital
    if orbital is None:
        return None
    if system.role == "orbital":
        raise InputError(
            "--orbital-basis goes with a fitting basis, but --basis is an orbital basis. "
            "Leave it out, or give --metric coulomb or --role."
        )
    if isinstance(orbital, Assignment):
        return orbital.assign(system.molecule.atoms)
    stored, molecule = orbital.system, system.molecule
    same = [(a.number, a.ghost) for a in stored.molecule.atoms] == [
        (a.number, a.ghost) for a in molecule.atoms
    ] and np.allclose(stored.molecule.positions, molecule.positions, rtol=0, atol=5e-3)
    if not same or stored.role != "orbital":
        raise InputError(
            f"{stored.molecule.origin}: it is not an orbital basis pruned at this geometry. "
            "Prune the orbital basis anew, with --report."
        )
    pairs = zip(stored.bases, orbital.kept_shells(), strict=True)
    return [replace(basis, name=f"pruned {basis.name}", shells=kept) for basis, kept in pairs]
