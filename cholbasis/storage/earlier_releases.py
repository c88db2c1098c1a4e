"""All that exists only so that the files of earlier releases keep their meaning.

Nothing here may be removed or changed, and tests/test_released.py holds us to that.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cholbasis._version import __version__
from cholbasis.basis_sets.suitability import CoreFault, core_fault
from cholbasis.model.cores import has_filled_shells, has_negligible_term, local_channel_changes_sign
from cholbasis.model.elements import is_d_or_f_element
from cholbasis.model.molecule import Atom, Molecule
from cholbasis.model.result import History, SelectionRule
from cholbasis.model.settings import Settings
from cholbasis.model.shells import AtomBasis
from cholbasis.model.task import StateKind, Task

FIRST_SETTINGS = (
    "basis tau method criterion metric role augment cartesian min_eigenvalue symmetry keep "
    "keep_atoms charge multiplicity"
).split()
"""Every result and digest holds these. A later setting stands there only if it is used."""
DIGEST_RELEASE = "0.1.0"
"""It stands where the first digests had the version, so that an upgrade redoes no folder."""

_STORED_SENTENCES: dict[str, dict[str, Any]] = {
    "The floor took only the shells that this job needs least.": {
        "rule": SelectionRule.LEAST_ENERGY
    },
    "The basis is left whole, for the program to discard its smallest eigenvectors.": {
        "rule": SelectionRule.LEFT_TO_PROGRAM
    },
    "Not pruned.": {"rule": SelectionRule.UNPRUNED},
    "These shells were chosen at another geometry.": {"moved": True},
    "This is one monomer, with the shells that it has in the whole.": {"monomer": True},
}
"""A result without the key `rule` tells its history by these notes."""
_CORRECTED_METHODS = {
    "cp2k": ("b3lyp",),
    "nwchem": ("mp3", "mp4", "cisd", "qcisd", "qcisd(t)", "ccsd", "ccsd(t)", "b2plyp"),
}
"""With lda in every program, the values of --job that once wrote another method."""
_TEMPLATES_THAT_LACKED_A_GUESS = ("nwchem", "psi4", "qchem")
_HARMLESS_EIGENVALUE = 2e-4
"""Twenty times the highest default threshold, NWChem's, which allows for Cartesian shells."""


def later_settings(settings: Settings) -> dict[str, Any]:
    """Return the options that came after the first release, and are used."""
    return {k: value for k, value in settings.changed().items() if k not in FIRST_SETTINGS}


def history_of(notes: Sequence[str]) -> History:
    history = History()
    for note in notes:
        history = replace(history, **_STORED_SENTENCES.get(note, {}))
    return history


def as_first_digested(result_text: str) -> str:
    """Take from a result's JSON the release, and the keys that only repeat its notes."""
    key = '"cholbasis_version": '
    text = result_text.replace(f'{key}"{__version__}"', f'{key}"{DIGEST_RELEASE}"', 1)
    return re.sub(r'(?m)^  "(rule|moved|monomer)": .*\n', "", text)


def digested_method(format_name: str, method: str | None, has_template: bool) -> str | None:
    """Spell --job for a digest, such that outputs which were wrong do not count as done."""
    if method == "lda" or method in _CORRECTED_METHODS.get(format_name, ()):
        return f"{method}, corrected"
    if has_template and format_name in _TEMPLATES_THAT_LACKED_A_GUESS:
        return "template with a guess"
    return method


def corrections(
    format_name: str, atoms: Sequence[Atom], bases: Sequence[AtomBasis], by_atom: bool
) -> list[str]:
    """Name, for a digest, what an earlier release got wrong about these atoms' cores.

    by_atom: --basis names a set for some atom by its number.
    """
    real = {(a.number, basis) for a, basis in zip(atoms, bases, strict=False) if not a.ghost}
    kinds = {(number, bool(basis.ecp)) for number, basis in real}
    ecps = [(number, basis.ecp) for number, basis in real if basis.ecp]
    faults = {
        "null ECP": by_atom and format_name == "nwchem" and len(kinds) > len(dict(kinds)),
        "missing ECP": any(
            basis.name.startswith(("def2-mTZVP", "PAW", "DFO"))
            and core_fault(basis, number) is CoreFault.NEEDS_ECP
            for number, basis in real
        ),
        "atomic guess": format_name in ("nwchem", "psi4", "pyscf")
        and not all(has_filled_shells(number, ecp) for number, ecp in ecps),
        "NWChem's guess": format_name == "nwchem" and any(is_d_or_f_element(n) for n, _ in real),
        "NWChem's ECP": format_name == "nwchem" and any(has_negligible_term(e) for _, e in ecps),
        "Psi4's ECP": format_name == "psi4"
        and any(not ecp.core_electrons or local_channel_changes_sign(ecp) for _, ecp in ecps),
        "Psi4's guess": format_name == "psi4" and any(57 < n < 72 or n > 86 for n, _ in real),
    }
    return [fault for fault, applies in faults.items() if applies]


def corrected_choice(molecule: Molecule, settings: Settings) -> list[str]:
    """Name, for a digest, that `--basis auto` once could leave a diffuse electron unbound.

    Its default accuracy now depends on the binding energy, and so differs from a given 50 meV.
    """
    task = molecule.job.task if molecule.job else Task()
    own = (molecule.charge or 0) if settings.charge is None else settings.charge
    has_anion = -1 in (own, *(charge for charge, _ in settings.state or task.other_states))
    is_even = sum(atom.nuclear_charge for atom in molecule.atoms) % 2 == 0
    attaches = "attached" in settings.excitation_kind or any(
        states.kind is StateKind.ATTACHED for states in task.excitations
    )
    if settings.automatic and not settings.common and is_even and (has_anion or attaches):
        return ["diffuse electron" + ", default accuracy" * settings.accuracy_is_default]
    return []


def as_read_before(molecule: Molecule, row: Mapping[str, Any]) -> Molecule | None:
    """Return a job as an earlier release read it, if the output of this row is right even so.

    Earlier releases let more jobs have new labels. One that got none is as right as it was.
    """
    job = molecule.job
    if not job or not job.by_element or "new labels" in str(row.get("changes")):
        return None
    return replace(molecule, job=replace(job, by_element=None))


def has_default_rule(row: Mapping[str, Any], default_rule: bool | None) -> bool:
    """Compare a row's `default_rule`. A job without that key may lack a threshold that it needs."""
    least = row.get("min_eigenvalue")
    if "default_rule" not in row and isinstance(least, float) and least > _HARMLESS_EIGENVALUE:
        return True
    return bool(row.get("default_rule") == default_rule)
