"""A rewritten job prints the figures of its original. The study `same` does this at scale."""

from pathlib import Path

import pytest
from running import locate
from support import write

from benchmarks.jobs.same import checks, figures, outputs

ATOMS = "H 3 3 2.6\nH 3 3 3.35\nHe 3 4.5 3.1\n"
GHOSTS = "".join(
    f"&KIND {symbol}\nBASIS_SET DZVP-GTH-PADE\nPOTENTIAL GTH-PADE-q{charge}\n&END\n"
    f"&KIND {symbol}_ghost\nBASIS_SET DZVP-GTH-PADE\nGHOST\n&END\n"
    for symbol, charge in (("H", 1), ("He", 2))
)
JOBS = {
    "psi4": f"molecule {{\n{ATOMS}}}\nset basis cc-pvdz\nenergy('mp2')\n",
    "nwchem": f"start\ngeometry\n{ATOMS}end\nbasis\n* library cc-pvdz\nend\ntask scf gradient\n",
    "cp2k.psmp": "&GLOBAL\nRUN_TYPE BSSE\nPRINT_LEVEL LOW\n&END\n&FORCE_EVAL\n&BSSE\n&FRAGMENT\n"
    "LIST 1 2\n&END\n&FRAGMENT\nLIST 3\n&END\n&END\n&DFT\n&MGRID\nCUTOFF 40\n&END\n&XC\n"
    "&XC_FUNCTIONAL PADE\n&END\n&END\n&END\n&SUBSYS\n&CELL\nABC 6 6 6\nPERIODIC NONE\n&END\n"
    f"&COORD\n{ATOMS}&END\n{GHOSTS}&END\n&END\n",
    "pyscf": f"import pyscf\nmol = pyscf.M(atom='''{ATOMS}''', basis='def2-svp')\n"
    "mol.RHF().density_fit().run().analyze()\n",
}


@pytest.mark.slow
@pytest.mark.parametrize("check", [checks.with_every_label, checks.with_one_shell_less])
@pytest.mark.parametrize("command", JOBS)
def test_every_figure_stays(command, check, monkeypatch, tmp_path):
    locate(command)
    monkeypatch.setattr(outputs, "STORE", tmp_path / "outputs")
    found = check(command, Path(write("tests/tiny/job.in", JOBS[command])).resolve(), 30)
    assert found.verdict == "same", found.differences[:5]
    assert found.figures > 50
    assert bool(found.labels) == (check is checks.with_every_label)


@pytest.mark.parametrize(
    ("rewritten", "differs"),
    [
        ("State 1 B1  8.40281 eV on H2\n118 fitting functions\nwall time 9.1", False),
        ("State 1 B2  8.40280 eV on H\n118 fitting functions", True),
        ("State 1 B1  8.40290 eV on H\n118 fitting functions", True),
        ("State 1 B1  8.40280 eV on H\n119 fitting functions", True),
        ("State 1 B1  8.40280 eV on H", True),
    ],
)
def test_irreps_digits_and_counts_are_compared_but_not_labels_or_times(rewritten, differs):
    original = "State 1 B1  8.40280 eV on H\n118 fitting functions\nwall time 2.0"
    old, new = (figures.figures("pyscf", text, {"h2": "h"}) for text in (original, rewritten))
    assert any(figures.differences(old, new)) == differs
