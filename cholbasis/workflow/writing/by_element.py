"""A result as a basis set file by element, in a format of the Basis Set Exchange."""

from __future__ import annotations

from dataclasses import replace

from cholbasis.basis_sets import exchange_formats
from cholbasis.errors import FormatError
from cholbasis.model.result import Pruned
from cholbasis.model.shells import AtomBasis
from cholbasis.model.system import System
from cholbasis.programs.writing.header import describe, describe_study
from cholbasis.programs.writing.writer import comment_lines

_WAY_OUT = "Prune with --per-element, and give each element one set."


def check_by_element(system: System, format_name: str) -> None:
    """Refuse at once a rule that may give the atoms of an element different shells."""
    pairs = zip(system.molecule.atoms, system.orbits, strict=True)
    orbits = {(atom.number, orbit) for atom, orbit in pairs}
    if len(orbits) > len(dict(orbits)):
        raise FormatError(
            f"the {format_name} format has one basis for each element, but each atom may keep "
            f"shells of its own. {_WAY_OUT}"
        )


def library_file(pruned: Pruned, format_name: str) -> str:
    """Write the kept shells of each element: for a study, those of all its members."""
    if pruned.study:
        bases = {number: basis for number, basis in pruned.study.bases().items() if number}
        header = describe_study(pruned)
    else:
        bases, header = _by_element(pruned, format_name), describe(pruned)
    lines = [line for paragraph in header for line in comment_lines(paragraph)]
    return exchange_formats.formatted(bases, format_name, lines)


def _by_element(pruned: Pruned, format_name: str) -> dict[int, AtomBasis]:
    if pruned.history.added_centre:
        raise FormatError(f"the {format_name} format has no centre off the atoms. {_WAY_OUT}")
    bases: dict[int, AtomBasis] = {}
    rows = zip(pruned.system.molecule.atoms, pruned.system.bases, pruned.kept_shells(), strict=True)
    for atom, basis, shells in sorted(rows, key=lambda row: row[0].ghost):
        known = bases.setdefault(atom.number, replace(basis, shells=shells))
        if known.shells != shells or (known.ecp != basis.ecp and not atom.ghost):
            raise FormatError(
                f"the {format_name} format has one basis for each element, but the {atom.symbol} "
                f"atoms keep different shells. {_WAY_OUT}"
            )
    return {number: basis for number, basis in bases.items() if basis.shells}
