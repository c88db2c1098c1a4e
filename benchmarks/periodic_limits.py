"""The experiments behind the settings that we write for CP2K and PySCF."""

import contextlib
import io
import os
import re
import subprocess
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np

import cholbasis
from benchmarks import crystals
from benchmarks.libraries import MPI_AS_ROOT
from cholbasis.programs.cp2k.writer import CP2K
from cholbasis.programs.writing import periodic

AMMONIA = [
    ("N", (0, 0, 0.116)),
    ("H", (0, 0.939, -0.271)),
    ("H", (0.813, -0.469, -0.271)),
    ("H", (-0.813, -0.469, -0.271)),
]
SILICON = [
    (5.1, "gth-dzvp", ""),
    (4.9, "gth-dzvp", ""),
    (4.9, "gth-dzvp", "EPS_PGF_ORB 1e-7"),
    (4.9, "gth-dzvp", "EPS_DEFAULT 1e-14"),
    (5.431, "gth-tzvp", ""),
    (5.431, "gth-tzvp", "EPS_PGF_ORB 1e-8\nEPS_PPNL 1e-10"),
    (5.431, "gth-tzv2p", "EPS_PGF_ORB 1e-9\nEPS_PPNL 1e-11"),
]
"""The lattice constant, which tunes λmin, the set, and the screening."""


def cp2k_lines(job, pattern, most):
    """Run CP2K until it has printed so many matching lines."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(job)
        environment = os.environ | MPI_AS_ROOT | {"GFORTRAN_UNBUFFERED_ALL": "1"}
        with subprocess.Popen(
            ["cp2k.psmp", "job.inp"], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
        ) as process:
            found = list(islice((x for x in process.stdout if re.search(pattern, x)), most))
            process.kill()
    return found


def cp2k_energy(job):
    return float(cp2k_lines(job, r"ENERGY\| Total", 1)[0].split()[-1])


def screening():
    """Print the first energies of silicon's SCF. They collapse by the second step, if at all."""
    for constant, basis, settings in SILICON:
        crystals.CRYSTALS["squeezed"] = ("Si", "Si", constant, 0.25)
        with tempfile.NamedTemporaryFile("w", suffix=".xyz") as file:
            print(crystals.extended_xyz("squeezed"), file=file, flush=True)
            result = cholbasis.unpruned(file.name, basis, kmesh="2x2x2")
        job = re.sub(
            r"(?s)(METHOD GPW).*(&END QS)",
            rf"\1\n{settings}\n\2",
            result.to_text("cp2k", job="pade"),
        )
        job = job.replace("CUTOFF 400", "CUTOFF 60").replace("REL_CUTOFF 60", "REL_CUTOFF 30")
        steps = cp2k_lines(job, "/Diag|Cholesky decompos", 3)
        print(
            f"{result.min_eigenvalue:.0e}",
            repr(settings),
            [x.split()[-2] for x in steps],
            flush=True,
        )


def convergence():
    """Print the cycles that PySCF needs as λmin falls, with every orbital kept."""
    from pyscf import gto, scf

    scf.hf.overlap_zero_eigenvalue_threshold = 1e-14
    water = "O 0 0 .117; H 0 .757 -.469; H 0 -.757 -.469"
    molecules = [
        *(([("H", (0, 0, i * d)) for i in range(4)], "aug-cc-pvdz") for d in (0.3, 0.22, 0.16)),
        *((f"{water}; ghost-H {d} .757 -.469", "6-31++g") for d in (3e-3, 1e-3, 3e-4)),
    ]
    for atoms, basis in molecules:
        mol = gto.M(atom=atoms, basis=basis, verbose=0)
        solvers = [mol.RHF(), mol.RHF().density_fit(), mol.RKS(xc="pbe")]
        solvers[-1].grids.level = 1
        cycles = [own.cycles if own.run().converged else "fails" for own in solvers]
        print(f"{np.linalg.eigvalsh(mol.intor('int1e_ovlp'))[0]:.0e}", cycles, flush=True)


def methods():
    """Print CP2K's energy less PySCF's for H₂ in mEh, in a small box, for each name of --job."""
    periodic._VACUUM = 4.2
    result = cholbasis.prune([("H", (0, 0, 0)), ("H", (0, 0, 0.74))], "6-31g")
    for method in CP2K.method_names:
        with contextlib.redirect_stdout(io.StringIO()):
            script = result.to_text("pyscf", job=method).replace("gto.M(", "gto.M(verbose=0, ")
            exec(script, variables := {})
        job = result.to_text("cp2k", job=method).replace("CUTOFF 300", "CUTOFF 180")
        print(method, f"{1e3 * (cp2k_energy(job) - variables['mf'].e_tot):.2f}", flush=True)


def ammonia():
    """Print the energy of our unedited CP2K job less PySCF's, in mEh."""
    result = cholbasis.prune(AMMONIA, "daug-pc-0", tau=3e-2)
    expected = result.to_pyscf(verbose=0).RKS(xc="pbe").run().e_tot
    print(f"{1e3 * (cp2k_energy(result.to_text('cp2k', job='pbe')) - expected):.3f}")


def main(part):
    {own.__name__: own for own in (screening, convergence, methods, ammonia)}[part]()
