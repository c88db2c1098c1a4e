"""A user's own input, given back with the pruned basis."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cholbasis.basis_sets.parents import diffuse_flags
from cholbasis.errors import FormatError, InputError
from cholbasis.host.document import WAY_OUT, Document
from cholbasis.model.job import Job
from cholbasis.model.molecule import Molecule
from cholbasis.model.result import Pruned
from cholbasis.model.shells import AtomBasis, Shell, occupied_momentum
from cholbasis.model.task import Level
from cholbasis.programs import FORMATS
from cholbasis.programs.editing.decontracted import DerivedFault
from cholbasis.programs.editing.editor import NewBasis, check_old_settings, check_screening
from cholbasis.programs.editing.fitting import LAST_ELEMENT, FittingSets, fitting_sets
from cholbasis.programs.reading.inputs import AnyInput
from cholbasis.programs.writing.specification import Specification
from cholbasis.workflow.preparing.equivalence import equivalent_atoms, kinds_of
from cholbasis.workflow.preparing.stored_sets import as_stored


@dataclass(frozen=True, slots=True)
class Output:
    text: str
    remarks: list[str] = field(default_factory=list)
    """On the result in this program."""
    changes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Both for a user's input."""
    outcome: str = ""
    """What was wrong, and what was done."""
    derived_fault: DerivedFault | None = None


def rewritten(
    pruned: Pruned, job: Job, spec: Specification, header: list[str], remarks: list[str]
) -> Output:
    """Write the basis and the threshold into a user's input, and check that it reads back."""
    system, row = pruned.system, FORMATS[job.format]
    document = Document(job.path, job.lines)
    parsed = row.reader()(document)
    stated = parsed.molecule(())
    if not np.allclose(stated.positions, system.molecule.positions, rtol=0, atol=1e-2):
        raise InputError(
            f"{document.name}: it states its own unit. Leave out --unit, or give --format."
        )
    pairs = zip(job.bases, system.bases, strict=True)
    own_basis = all(isinstance(old, AtomBasis) and extends(new, old) for old, new in pairs)
    own_basis = own_basis and not system.settings.automatic
    if not _keeps_its_basis(pruned, stated):
        request = NewBasis(
            spec,
            header,
            [basis.name for basis in system.bases],
            own_basis,
            pruned.functions_kept < system.functions,
            _loses_symmetry(pruned, job, parsed.edit_warnings),
            _unbalanced(pruned),
            _fitting(parsed, spec) if system.settings.automatic else None,
            _least_exponent(pruned.kept_shells()) < _least_exponent(_own_shells(job)),
        )
        row.editor().edit(parsed, request)
        check_old_settings(parsed, request)
    threshold = job.task.threshold
    least = max(spec.min_eigenvalue or 0.0, threshold.value if threshold else 0.0)
    needs_settings = least < parsed.screening_fails_below or (
        not threshold and row.writer(spec).needs_lower_threshold()
    )
    if needs_settings:
        row.editor().lower_threshold(parsed, spec)
    if needs_settings or not own_basis:
        check_screening(parsed, spec)
    if system.settings.automatic and job.task.level is Level.MEAN_FIELD:
        warn_if_relativistic(parsed)
    derived = None
    if parsed.decontracted_by and pruned.conditioning:
        is_within_own = own_basis and not system.settings.augment
        derived = row.program.treat_decontracted(parsed, spec, is_within_own)
    lines = document.edited_lines()
    try:
        found = row.reader()(Document(job.path, lines)).molecule(())
        fault = _difference(pruned, found) and _difference(pruned, as_stored(found))
    except InputError as error:
        fault = str(error).partition(": ")[2].partition(". ")[0]
    if fault:
        raise FormatError(
            f"{document.name}: with the pruned basis it would not read back ({fault}). {WAY_OUT}."
        )
    text = "".join(lines)
    return Output(text, remarks, document.changes, parsed.edit_warnings, derived_fault=derived)


def _own_shells(job: Job) -> list[tuple[Shell, ...]]:
    return [basis.shells for basis in job.bases if isinstance(basis, AtomBasis)]


def _least_exponent(atoms: Iterable[Sequence[Shell]]) -> float:
    return min((min(shell.exponents) for shells in atoms for shell in shells), default=math.inf)


def _fitting(parsed: AnyInput, spec: Specification) -> FittingSets | None:
    if all(kind.content.number <= LAST_ELEMENT for kind in spec.kinds):
        return fitting_sets(spec)
    parsed.edit_warnings.append(
        f"{parsed.document.name}: we have no fitting set beyond radon. If the job fits densities, "
        "give it one with diffuse functions."
    )
    return None


def warn_if_relativistic(parsed: AnyInput) -> None:
    """Say that the valence set of --basis auto was not contracted for this Hamiltonian."""
    if word := parsed.relativistic_by:
        parsed.edit_warnings.append(
            f"{parsed.document.where(word)}: --basis auto takes a non-relativistic set, and its "
            f"estimate is without {word.text}. Beyond argon, name a set that was made for this "
            "Hamiltonian, and prune that with --accuracy."
        )


def _keeps_its_basis(pruned: Pruned, stated: Molecule) -> bool:
    """Tell whether the input's own basis and state remain. With --tau they are written out."""
    system = pruned.system
    return bool(system.plain or system.settings.accuracy) and not (
        _difference(pruned, stated) and _difference(pruned, as_stored(stated))
    )


def extends(basis: AtomBasis, stated: AtomBasis) -> bool:
    """Tell whether a basis is the input's own, perhaps with more diffuse shells."""
    return {s.exponents for s in stated.shells} <= {s.exponents for s in basis.shells} and (
        basis.name.startswith(stated.name) or len(stated.shells) == len(basis.shells)
    )


def _loses_symmetry(pruned: Pruned, job: Job, edit_warnings: list[str]) -> bool:
    """Tell whether the program's symmetry must be turned off, and refuse if the job needs it."""
    molecule, kept = pruned.system.molecule, pruned.kept_shells()
    kinds = kinds_of(molecule, job.bases)
    if len(set(zip(kinds.tolist(), kept, strict=True))) == len(set(kinds.tolist())):
        return False
    if not job.symmetry and pruned.system.settings.symmetry != "full":
        return True
    orbits = equivalent_atoms(molecule, kinds)
    if all(kept[atom] == kept[first] for atom, first in enumerate(orbits)):
        return False
    fault = f"{job.path}: {job.symmetry}, but equivalent atoms have different shells"
    if job.symmetry and job.task.changes_without_symmetry():
        raise FormatError(
            f"{fault}. Give them one basis and prune with --full-symmetry, or give --format."
        )
    if job.symmetry:
        edit_warnings.append(f"{fault}. The program may turn the molecule to other axes.")
    return True


def _unbalanced(pruned: Pruned) -> bool:
    """Tell whether some atom, solved alone in its kept shells, would make a poor guess.

    That is so if it has lost a contraction for an occupied shell, or every valence shell of an
    occupied angular momentum. One lost primitive does no harm, and another guess might: it can
    take an anion to another state.
    """
    system = pruned.system
    for atom, basis, kept in zip(system.molecule.atoms, system.bases, pruned.kept, strict=True):
        if atom.ghost or all(kept):
            continue
        rows = zip(basis.shells, kept, diffuse_flags(basis, atom.number), strict=True)
        valence = [
            (shell, is_kept)
            for shell, is_kept, is_diffuse in rows
            if not is_diffuse and shell.angular_momentum <= occupied_momentum(atom.number)
        ]
        left = {shell.angular_momentum for shell, is_kept in valence if is_kept}
        lost = [shell for shell, is_kept in valence if not is_kept]
        if any(len(shell.exponents) > 1 or shell.angular_momentum not in left for shell in lost):
            return True
    return False


def _difference(pruned: Pruned, found: Molecule) -> str | None:
    """Say how a molecule that was read from an input differs from a result, if it does."""
    system = pruned.system
    assert found.job
    if len(found.atoms) != len(system.bases) or not np.allclose(
        found.positions, system.molecule.positions, rtol=0, atol=1e-2
    ):
        return "the atoms differ"
    if (found.charge or 0) != system.charge or found.multiplicity not in (
        None,
        system.multiplicity,
    ):
        return "the state differs"
    rows = zip(found.job.bases, system.bases, pruned.kept_shells(), strict=True)
    for index, (stated, basis, kept) in enumerate(rows, 1):
        if isinstance(stated, str) or (stated.shells, stated.ecp) != (kept, basis.ecp):
            return f"the basis of atom {index} differs"
    return None
