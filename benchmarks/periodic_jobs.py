"""CP2K and PySCF jobs that fail on linear dependence, before and after the plain command.

Most grids are far too coarse for production, so that all jobs take a few minutes together.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.libraries import MPI_AS_ROOT
from benchmarks.scf import records
from benchmarks.tables import table

CP2K = """&GLOBAL
  PROJECT job
  PRINT_LEVEL LOW
&END GLOBAL
&FORCE_EVAL
  &DFT
    BASIS_SET_FILE_NAME GTH_BASIS_SETS
    POTENTIAL_FILE_NAME GTH_POTENTIALS
    &MGRID
      CUTOFF {cutoff}
      REL_CUTOFF {relative}
    &END MGRID
    &SCF
      EPS_SCF 1.0E-4
      MAX_SCF 20
      &MIXING
        METHOD BROYDEN_MIXING
        ALPHA 0.6
      &END MIXING
    &END SCF
    &XC
      &XC_FUNCTIONAL PADE
      &END XC_FUNCTIONAL
    &END XC
    {dft}
  &END DFT
  &SUBSYS
    &CELL
      {cell}
    &END CELL
    &COORD
      {atoms}
    &END COORD
    {kinds}
  &END SUBSYS
&END FORCE_EVAL
"""
PYSCF_CELL = """import numpy as np
from pyscf.pbc import dft, gto, mp, scf

cell = gto.M(a={a}, atom="{atoms}", basis="{basis}", {settings}, verbose=4)
{job}
print("RESULT", mf.converged, energy)
"""
PYSCF_MOLECULE = """from pyscf import gto

mol = gto.M(atom="H 0 0 0; H 0 0 0.3; H 0 0 0.6; H 0 0 0.9", basis="d-aug-cc-pvdz", verbose=4)
mf = mol.RHF().density_fit().run()
print("RESULT", mf.converged, mf.MP2().run().e_tot)
"""


def kpoints(scheme):
    return f"&KPOINTS\n      SCHEME {scheme}\n    &END KPOINTS"


def kinds(basis, *symbols):
    section = "&KIND {}\n      BASIS_SET {}\n      POTENTIAL GTH-PADE\n    &END KIND"
    return "\n    ".join(section.format(symbol, basis) for symbol in symbols)


def face_centred(constant):
    return f"ABC {f'{constant / 2**0.5:.5f} ' * 3}\n      ALPHA_BETA_GAMMA 60 60 60"


def two_sites(first, second):
    return f"SCALED\n      {first} 0 0 0\n      {second} 1/4 1/4 1/4"


JOBS = {
    "silicon.inp": CP2K.format(
        cutoff=40,
        relative=20,
        dft=kpoints("MACDONALD 2 2 2 0.25 0.25 0.25"),
        cell=face_centred(5.431),
        atoms=two_sites("Si", "Si"),
        kinds=kinds("TZVP-GTH", "Si"),
    ),
    "carborundum-shifted.inp": CP2K.format(
        cutoff=280,
        relative=40,
        dft=kpoints("MONKHORST-PACK 2 2 2"),
        cell=face_centred(4.358),
        atoms=two_sites("Si", "C"),
        kinds=kinds("TZVP-GTH", "Si", "C"),
    ),
    "hydrogen-chain.inp": CP2K.format(
        cutoff=60,
        relative=20,
        dft=kpoints("MONKHORST-PACK 4 1 1"),
        cell="ABC 1.8 9 9",
        atoms="H 0 0 0\n      H 0.74 0 0",
        kinds=kinds("aug-TZV2P-GTH", "H"),
    ),
    "graphene-gamma.inp": CP2K.format(
        cutoff=80,
        relative=20,
        dft="",
        cell="ABC 2.46 2.46 8\n      ALPHA_BETA_GAMMA 90 90 60",
        atoms="SCALED\n      C 0 0 0\n      C 1/3 1/3 0",
        kinds=kinds("aug-DZVP-GTH", "C"),
    ),
    "diamond.py": PYSCF_CELL.format(
        a="3.567 / 2 * (1 - np.eye(3))",
        atoms="C 0 0 0; C 0.89175 0.89175 0.89175",
        basis="gth-dzvp",
        settings='pseudo="gth-pade", ke_cutoff=40',
        job="mf = dft.KRKS(cell, cell.make_kpts([2, 2, 1]))\nenergy = mf.kernel()",
    ),
    "silicon-shifted.py": PYSCF_CELL.format(
        a="5.431 / 2 * (1 - np.eye(3))",
        atoms="Si 0 0 0; Si 1.35775 1.35775 1.35775",
        basis="gth-tzvp",
        settings='pseudo="gth-pade", ke_cutoff=20',
        job="mf = dft.KRKS(cell, cell.make_kpts([2, 1, 1], with_gamma_point=False))\n"
        "energy = mf.kernel()",
    ),
    "hydrogen-mp2.py": PYSCF_CELL.format(
        a="2.4 * np.eye(3)",
        atoms="H 0 0 0; H 0.74 0 0",
        basis="gth-aug-dzvp",
        settings='pseudo="gth-pade", ke_cutoff=25',
        job="mf = scf.KRHF(cell, cell.make_kpts([2, 1, 1])).run()\n"
        "energy = mp.KMP2(mf).run().e_tot",
    ),
    "hydrogen-fitted.py": PYSCF_CELL.format(
        a="3.4 * np.eye(3)",
        atoms="H 0 0 0; H 0.74 0 0",
        basis="aug-cc-pvdz",
        settings="spin=0",
        job="mf = scf.KRHF(cell, cell.make_kpts([2, 1, 1])).density_fit()\nenergy = mf.kernel()",
    ),
    "h4-mp2.py": PYSCF_MOLECULE,
}
FAILURES = {
    "Cholesky decomposition fails": r"Cholesky decompos\w+ failed",
    "the energy collapses": r"/Diag\..* -\d{2}\d*\.\d+ +-\d\.\d+E\+0[1-9]$",
    "the SCF does not converge": r"SCF run NOT converged|RESULT False",
    "orbitals are discarded": r"small eigenvectors of overlap matrix removed",
}


def outcome(path):
    """Run a job until it fails or ends. Returns how it failed, or its energy."""
    command = ["cp2k.psmp"] if path.suffix == ".inp" else [sys.executable, "-u"]
    found = "it stops"
    with subprocess.Popen(
        [*command, path.name],
        cwd=path.parent,
        env=os.environ | MPI_AS_ROOT | {"GFORTRAN_UNBUFFERED_ALL": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        for line in process.stdout:
            first_step = re.match(r" +1 \w+/Diag", line)
            for failure, pattern in FAILURES.items():
                if re.search(pattern, line) and not first_step:
                    process.kill()
                    return failure
            if line.startswith(("RESULT True", " ENERGY| Total")):
                found = float(line.split()[-1])
    return found


def run(name, folder):
    path, fixed = folder / name, folder / f"fixed-{name}"
    path.write_text(JOBS[name])
    report = folder / "report.json"
    command = [sys.executable, "-m", "cholbasis", "prune", path, "-o", fixed, "--report", report]
    summary = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    figures = json.loads(report.read_text())["diagnostics"]
    record = {
        "job": name,
        "functions": [figures["functions_full"], figures["functions_kept"]],
        "min_eigenvalue": figures["min_eigenvalue"],
        "changes": re.findall(r"Changed +(.*)", summary),
        "before": outcome(path),
    }
    record["after"] = outcome(fixed) if isinstance(record["before"], str) else None
    print(record, flush=True)
    records.append("crystals-jobs", record)


def each_job():
    lines = []
    for name, record in {own["job"]: own for own in records.read("crystals-jobs")}.items():
        after = record["after"]
        cells = [f"`{name}`", record["before"], " → ".join(map(str, record["functions"]))]
        cells += [
            f"{record['min_eigenvalue']:.0e}",
            f"{after:.5f}" if isinstance(after, float) else after,
        ]
        lines.append(cells)
    return table(["Job", "Before", "Functions", "λmin after", "Energy after, Eh"], lines)


def main(*names):
    for name in names or JOBS:
        with tempfile.TemporaryDirectory() as scratch:
            run(name, Path(scratch))
