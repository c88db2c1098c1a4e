"""Each anion in a saturated set, and in the sets that people use."""

from pyscf import gto

import cholbasis
from benchmarks.choosing.cases import STANDARD_SETS
from benchmarks.scf import records

from .cases import ANIONS, EOM, Anion, centre_of
from .truth import binding

RECORDS = "anions-references"
SATURATED, BY_HAND, QUADRUPLE = "saturated", "aug-cc-pVDZ with 5s5p", "quadruple zeta"
_RATIO = 3.2
_MOST_ATOMS_IN_EOM = 6
"""With more, EOM-EA-CCSD fits into 24 GB only without the second layer on hydrogen."""
_FIVE_AND_FIVE = 0.0147, (5, 5)
_SHORT = 0.1, (4, 4, 3)
_LONG = 0.1, (9, 8, 4)
"""The first exponent on the centre, and its numbers of s, p and d shells."""


def molecule(anion: Anion, basis: str, ladder: tuple | None = None) -> gto.Mole:
    """Return a named set, with a tight d shell on S and Cl unless it is a standard one."""
    sets = [basis]
    if basis not in STANDARD_SETS:
        second_row = sorted({symbol for symbol, _ in anion.atoms} & {"P", "S", "Cl"})
        sets += [f"{symbol}={basis[:-2]}({basis[-2]}+d)Z" for symbol in second_row]
    if basis == "d-aug-cc-pVDZ" and ladder and len(anion.atoms) > _MOST_ATOMS_IN_EOM:
        sets.append("H=aug-cc-pVDZ")
    mol = cholbasis.unpruned(anion.atoms, sets, charge=-1).to_pyscf(verbose=0)
    if not ladder:
        return mol
    first, counts = ladder
    shells = [[m, [first / _RATIO**i, 1.0]] for m, count in enumerate(counts) for i in range(count)]
    atoms = [(mol.atom_symbol(i), place) for i, place in enumerate(mol.atom_coords("angstrom"))]
    atoms.append(("X", centre_of(anion)))
    return gto.M(atom=atoms, basis=mol._basis | {"X": shells}, charge=-1, spin=1, verbose=0)


def sets_for(anion: Anion, method: str) -> dict[str, tuple]:
    if anion.kind == "valence":
        return {SATURATED: ("d-aug-cc-pVQZ",)} | {name: (name,) for name in STANDARD_SETS}
    if method == EOM:
        return {SATURATED: ("d-aug-cc-pVDZ", _LONG), BY_HAND: ("aug-cc-pVDZ", _FIVE_AND_FIVE)}
    is_small = anion.kind == "cluster" and len(anion.atoms) < 10 and not anion.held_out
    if method == "BHLYP":
        return {SATURATED: ("d-aug-cc-pVTZ", _SHORT)}
    return {SATURATED: ("d-aug-cc-pVTZ", _LONG)} | (
        {QUADRUPLE: ("aug-cc-pVQZ", _LONG)} if is_small else {}
    )


def stored() -> dict[tuple[str, str, str], dict]:
    return {(row["system"], row["method"], row["basis"]): row for row in records.read(RECORDS)}


def main(*names: str) -> None:
    """Converge each anion in its references. What is on record is not rerun.

    The saturated set of a weakly bound anion is d-aug-cc-pVDZ in EOM-EA-CCSD, and d-aug-cc-pVTZ in
    Hartree–Fock and BHLYP. Both have 9s8p4d on a centre 2 Å beyond the dipole's positive end, from
    an exponent of 0.1 down in steps of 3.2. That of a valence anion is d-aug-cc-pVQZ.

    BHLYP gets only 4s4p3d there, which reach about as far as t-aug-cc-pVTZ. Its highest level is
    positive in these anions, so that part of the electron leaves in shells that reach further.
    """
    for name in names or ANIONS:
        anion = ANIONS[name]
        for method in anion.methods:
            for basis, recipe in sets_for(anion, method).items():
                if (name, method, basis) not in stored():
                    mol = molecule(anion, *recipe)
                    row = {"system": name, "method": method, "basis": basis, "functions": mol.nao}
                    records.append(RECORDS, row := row | {"binding_mev": binding(mol, method)})
                    print(row, flush=True)
