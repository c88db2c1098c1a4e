"""Two cures for a crystal in CP2K: dropping shells, and CP2K's own discarding of eigenvectors.

The reference discards only below 1e-8, with tight screening; quartz failed so, and has 1e-6. At Γ
it goes through &KPOINTS, whose solver keeps the discarded vectors out of the occupied levels.
"""

import functools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from ..libraries import MPI_AS_ROOT
from ..periodic_jobs import CP2K, face_centred, kinds, kpoints, two_sites
from ..scf import records

RECORDS = "cures-crystals"
_MESH = kpoints("MACDONALD 2 2 2 0.25 0.25 0.25")
_LEVELS = "&PRINT\n&MO\nEIGENVALUES\nOCCUPATION_NUMBERS\n&EACH\nQS_SCF 0\n&END\n&END\n&END\n"
_QUARTZ = """SCALED
Si 0.4697 0 0.666667
Si 0 0.4697 0.333333
Si 0.5303 0.5303 0
O 0.4135 0.2669 0.785767
O 0.7331 0.1466 0.452433
O 0.8534 0.5865 0.119100
O 0.2669 0.4135 0.214233
O 0.1466 0.7331 0.547567
O 0.5865 0.8534 0.880900"""


def _two_atoms(constant, basis, first, second):
    atoms = two_sites(first, second)
    return _MESH, face_centred(constant), atoms, kinds(basis, *dict.fromkeys([first, second]))


CRYSTALS = {
    "diamond, TZV2P-GTH": _two_atoms(3.567, "TZV2P-GTH", "C", "C"),
    "quartz, aug-DZVP-GTH": (
        "",
        "ABC 4.916 4.916 5.405\nALPHA_BETA_GAMMA 90 90 120",
        _QUARTZ,
        kinds("aug-DZVP-GTH", "Si", "O"),
    ),
    "silicon, TZVP-GTH": _two_atoms(5.431, "TZVP-GTH", "Si", "Si"),
    "BN, TZV2P-GTH": _two_atoms(3.615, "TZV2P-GTH", "B", "N"),
    "SiC, TZV2P-GTH": _two_atoms(4.358, "TZV2P-GTH", "Si", "C"),
    "diamond at Γ, TZVP-GTH": (
        "",
        face_centred(3.567) + "\nMULTIPLE_UNIT_CELL 2 1 1",
        two_sites("C", "C"),
        kinds("TZVP-GTH", "C") + "\n&TOPOLOGY\nMULTIPLE_UNIT_CELL 2 1 1\n&END",
    ),
}


def job(name, scf="", dft=None):
    mesh, cell, atoms, sets = CRYSTALS[name]
    sections = f"{mesh if dft is None else dft}\n{_LEVELS}"
    text = CP2K.format(cutoff=280, relative=40, dft=sections, cell=cell, atoms=atoms, kinds=sets)
    return text.replace("EPS_SCF 1.0E-4", f"EPS_SCF 1.0E-5\nADDED_MOS 4\n{scf}")


def discarding(name, threshold, mesh, screening):
    """Write CP2K's remedy with tight screening. Each number n stands for 10⁻ⁿ."""
    cutoffs = f"&QS\nEPS_PGF_ORB 1.0E-{screening}\nEPS_PPNL 1.0E-{screening + 2}\n&END QS"
    return job(name, f"CHOLESKY OFF\nEPS_EIGVAL 1.0E-{threshold}", f"{mesh}\n{cutoffs}")


def pruned(text, *options):
    """Return the job after `cholbasis prune`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(text)
        command = [sys.executable, "-m", "cholbasis", "prune", f"{folder}/job.inp", *options]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@functools.cache
def result(text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(text)
        options = {"env": os.environ | MPI_AS_ROOT, "capture_output": True, "text": True}
        output = subprocess.run(["cp2k.psmp", "job.inp"], cwd=folder, **options).stdout
    return figures(output)


def figures(output):
    """Return the energy per atom and the gap in hartree, or None if the job has failed."""
    if "SCF run converged" not in output:
        return None
    levels = re.findall(r"(?m)^ MO\| +\d+ +(\S+) +\S+ +([02])\.0+$", output)
    filled, empty = ([float(e) for e, n in levels if n == electrons] for electrons in "20")
    atoms = int(re.search(r"- Atoms: +(\d+)", output)[1])
    return {
        "functions": int(re.search(r"Spherical basis functions: +(\d+)", output)[1]),
        "energy": float(re.search(r"ENERGY\| Total.*: +(\S+)", output)[1]) / atoms,
        "gap": min(empty) - max(filled),
    }


def main(part="", *cures):
    """Run each failing job in CP2K with shells dropped, and with CP2K's own remedy.

    The reference is that remedy at 1e-8, through &KPOINTS and with tighter screening still. Quartz
    does not converge so, and its reference is at 1e-6.
    """
    for name in (name for name in CRYSTALS if part in name):
        mesh = CRYSTALS[name][0] or kpoints("GAMMA")
        jobs = {
            "as it is": job(name),
            "shells": pruned(job(name), "--min-eigenvalue", "1e-7"),
            "discarding": job(name, "CHOLESKY OFF\nEPS_EIGVAL 1.0E-6"),
            "plain command": pruned(job(name)),
            "reference": discarding(name, 8, mesh, 8),
        }
        if name.startswith("quartz"):
            jobs["reference"] = discarding(name, 6, mesh, 6)
        elif CRYSTALS[name][0] and "CHOLESKY" not in jobs["plain command"]:
            jobs["with our screening"] = discarding(name, 6, mesh, 7)
        for cure in cures or jobs:
            # Where the plain command drops the same shells, only its comments differ.
            found = result(re.sub(r"(?m)^ *!.*\n", "", jobs[cure]))
            records.append(RECORDS, {"crystal": name, "cure": cure, "result": found})
