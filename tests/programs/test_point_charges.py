"""Point charges, in each program's words and units."""

import re
from pathlib import Path

import numpy as np
import pytest
from running import execute
from support import task_of, write

from cholbasis.model.molecule import BOHR
from cholbasis.model.task import Effect
from cholbasis.workflow.reading.files import Reading

ATOMS = "Li 0.3 0.1 0.2\nH 0.5 0.4 1.8\n"
EXPECTED = np.array([[-0.5, 1, 2, 3], [0.25, -2, 0, 1]]) / [1, BOHR, BOHR, BOHR]
XYZQ = "1.0 2.0 3.0 -0.5\n-2.0 0.0 1.0 0.25\n"
QXYZ = "-0.5 1.0 2.0 3.0\n0.25 -2.0 0.0 1.0\n"
XYZQ_IN_BOHR = "".join(f"{x!r} {y!r} {z!r} {q}\n" for q, x, y, z in EXPECTED.tolist())


def gaussian(words, charges=XYZQ):
    return f"#P HF/STO-3G {words}\n\nt\n\n0 1\n{ATOMS}\n{charges}\n"


def orca(block="", rows=""):
    return f"! HF STO-3G\n{block}\n* xyz 0 1\n{ATOMS}{rows}*\n"


def qchem(charges=XYZQ, atoms=ATOMS):
    rem = "$rem\nMETHOD hf\nBASIS sto-3g\n$end\n"
    return f"$molecule\n0 1\n{atoms}$end\n{rem}$external_charges\n{charges}$end\n"


def nwchem(words, blocks="", rows=""):
    basis = "basis\nLi library sto-3g\nH library sto-3g\nend\n"
    return f"geometry {words}\n{ATOMS}{rows}end\n{basis}{blocks}\ntask scf\n"


def psi4(code, frame="no_com\nno_reorient\n"):
    settings = "set basis sto-3g\nset scf_type pk\n"
    return f"molecule m {{\n{ATOMS}symmetry c1\n{frame}}}\n{settings}{code}\n"


def pyscf(arguments):
    return (
        f"import numpy as np\nfrom pyscf import gto, qmmm\nmol = gto.M(atom='''{ATOMS}''')\n"
        f"places = np.array([(1, 2, 3), (-2, 0, 1)])\nqmmm.mm_charge(mol.HF(), {arguments}).run()\n"
    )


OLD_PSI4 = (
    "field = QMMM()\nfield.extern.addCharge(-0.5, 1, 2, 3)\n"
    "field.extern.addCharge(0.25, -2, 0, 1)\n"
    "psi4.set_global_option_python('EXTERN', field.extern)\nenergy('scf')"
)
PSI4_MANUAL = (
    "q = np.array([-0.5, 1, 2, 3, 0.25, -2, 0, 1]).reshape((-1, 4))\n"
    "q[:, [1, 2, 3]] /= psi_bohr2angstroms\nenergy('scf', external_potentials=q)"
)
PSI4_PAIRS = (
    "q = [[-0.5, np.array([1, 2, 3]) / psi4.constants.bohr2angstroms],\n"
    "     [0.25, np.array([-2, 0, 1]) / psi_bohr2angstroms]]\n"
    "energy('scf', external_potentials=q)"
)
BQ_ROWS = "bq 1 2 3 charge -0.5\nbq -2 0 1 charge 0.25\n"
FIXED = "nocenter noautosym"
READ = {
    "gaussian": gaussian("Charge NoSymm"),
    "gaussian in bohr": gaussian("Charge=Bohrs NoSymm", XYZQ_IN_BOHR),
    "gaussian with a file": gaussian("Charge NoSymm", "@xyzq.txt\n"),
    "orca": orca(rows="".join(f"Q {line}\n" for line in QXYZ.splitlines())),
    "orca with a file": orca('% pointcharges "qxyz.pc"'),
    "qchem": qchem(),
    "nwchem": nwchem(FIXED, f"bq\n{XYZQ}end"),
    "nwchem by name": nwchem(FIXED, f"bq mine units au\n{XYZQ_IN_BOHR}end\nset bq mine"),
    "nwchem with a file": nwchem(FIXED, "bq\nload qxyz.pc format 2 3 4 1\nend"),
    "nwchem in the geometry": nwchem("", "charge -0.25", BQ_ROWS),
    "psi4 before 1.6": psi4(OLD_PSI4),
    "psi4 with an array": psi4(PSI4_MANUAL),
    "psi4 with pairs": psi4(PSI4_PAIRS, frame=""),
    "pyscf": pyscf("places, [-0.5, 0.25]"),
    "pyscf in bohr": pyscf(f"places / {BOHR}, charges=[-0.5, 0.25], unit='Bohr'"),
}
IN_DOUBT = {
    "in the standard orientation": gaussian("Charge"),
    "with a repulsive term": gaussian("Charge NoSymm", "1.0 2.0 3.0 -0.5 0.0 1.0 2.0\n"),
    "in a missing file": orca('%pointcharges "missing.pc"'),
    "in a file of another form": orca('%pointcharges "xyzq.txt"'),
    "beside a Z-matrix": qchem(atoms="Li\nH 1 1.6\n"),
    "not numbers": qchem("1.0 2.0 nan 1.0\n"),
    "different in each step": qchem() + "@@@\n" + qchem("1.0 2.0 3.0 1.0\n"),
    "beside atoms that NWChem turns": nwchem("", f"bq\n{XYZQ}end"),
    "never put in force": nwchem(FIXED, f"bq mine\n{XYZQ}end"),
    "only in a later task": nwchem(FIXED, f"task scf\nbq\n{XYZQ}end"),
    "beside atoms that Psi4 shifts": psi4(OLD_PSI4, "no_reorient\n"),
    "changed by code": psi4(PSI4_MANUAL.replace("energy", "q[0, 0] = 1\nenergy")),
    "added in a branch": psi4(OLD_PSI4.replace("\nfield.", "\nif os.sep: field.")),
    "in a unit that depends on the version": psi4(
        OLD_PSI4.replace(".extern", "").replace("QMMM", "psi4.core.ExternalPotential")
    ),
    "from a file that code reads": pyscf("places, np.loadtxt('charges')"),
    "smeared": pyscf("places, [-0.5, 0.25], radii=[1, 1]"),
}


@pytest.fixture(autouse=True)
def files(tmp_path):
    write("xyzq.txt", XYZQ)
    write("qxyz.pc", f"2\n{QXYZ}")


@pytest.mark.parametrize("case", READ)
def test_charges_are_read_in_bohr(case):
    found = [[each.charge, *each.position] for each in task_of(READ[case]).point_charges]
    assert np.array(found) == pytest.approx(EXPECTED)


@pytest.mark.parametrize("case", IN_DOUBT)
def test_charges_in_doubt_are_noted_but_not_read(case):
    task = task_of(IN_DOUBT[case])
    assert task.asks_for(Effect.POINT_CHARGES) and not task.point_charges


RUN = {
    "psi4": READ["psi4 before 1.6"],
    "pyscf": READ["pyscf"],
    "nwchem": READ["nwchem with a file"],
    "nwchem, which shifts the atoms": nwchem("noautosym", f"bq\n{XYZQ}end"),
    "nwchem, in the geometry": READ["nwchem in the geometry"],
}


@pytest.mark.slow
@pytest.mark.parametrize("case", RUN)
def test_the_program_finds_the_energy_that_these_charges_give(case):
    gto, qmmm = (pytest.importorskip(f"pyscf.{module}") for module in ("gto", "qmmm"))
    text = RUN[case].replace("qxyz.pc", str(Path("..", "qxyz.pc")))
    molecule = Reading().molecule(write("job", RUN[case]))
    charges = molecule.job.task.point_charges
    mol = gto.M(atom=[(a.symbol, a.position) for a in molecule.atoms], unit="bohr", verbose=0)
    embedded = qmmm.mm_charge(mol.HF(), [c.position for c in charges], [c.charge for c in charges])
    program = re.match(r"\w+", case)[0]
    assert execute(program, text).energy == pytest.approx(embedded.kernel(), abs=2e-6)
