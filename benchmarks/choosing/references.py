"""Converge each case in the reference and in the standard sets. What is on record is not rerun."""

import time

import cholbasis
from benchmarks.scf import records

from .cases import CASES, CHECK, MORE_LAYERS, REFERENCE, STANDARD_SETS
from .truth import Truth

RECORDS = "choosing-references"


def stored() -> dict[tuple[str, str, str], records.Record]:
    """Return the records by system, method and basis."""
    return {(r["system"], r["method"], r["basis"]): r for r in records.read(RECORDS)}


def main(*names: str) -> None:
    for name in names or CASES:
        case = CASES[name]
        truth = Truth(case)
        for basis in (*STANDARD_SETS, REFERENCE, *[CHECK, MORE_LAYERS] * case.checked):
            methods = [method for method in case.methods if (name, method, basis) not in stored()]
            sets = basis if basis in STANDARD_SETS else case.with_tight_d(basis)
            try:
                mol = cholbasis.unpruned(case.geometry(), sets, **case.options()).to_pyscf()
            except cholbasis.CholbasisError:  # The set lacks one of the elements.
                continue
            start = time.process_time()
            for method, found in (truth.results(mol, methods) if methods else {}).items():
                about = {"system": name, "method": method, "basis": basis, "functions": mol.nao}
                records.append(RECORDS, about | found)
            print(f"{name}, {basis}: {time.process_time() - start:.0f} s", flush=True)
