"""Our readers on CP2K's tests and PySCF's examples, judged by the programs themselves.

Each checked input is also pruned so hard that it loses a shell, and given to the program again.
"""

import contextlib
import multiprocessing
import os
import random
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import cholbasis
from benchmarks.libraries import MPI_AS_ROOT
from cholbasis.model.molecule import BOHR
from cholbasis.model.shells import count_functions
from cholbasis.workflow.reading.files import Reading

LARGEST_PRUNED = 400
"""Functions. Larger inputs are only read."""


def read(path, kind):
    """Return what we take an input for, or the cause of its refusal."""
    try:
        molecule = Reading(kind=kind).molecule(str(path))
    except cholbasis.CholbasisError as error:
        return str(error)
    bases = molecule.job.bases
    if fault := next((basis for basis in bases if isinstance(basis, str)), None):
        return fault
    nuclei = sum(atom.nuclear_charge for atom in molecule.atoms)
    lattice = molecule.lattice
    return {
        "functions": sum(count_functions(basis.shells) for basis in bases),
        "electrons": nuclei - sum(b.core_electrons for b in bases) - (molecule.charge or 0),
        "positions": molecule.positions - molecule.positions[0],
        "cell": np.array(lattice.vectors) if lattice else None,
        "exponents": sorted({a for b in bases for shell in b.shells for a in shell.exponents}),
    }


def survey(paths, kind):
    """Print the causes of refusal, and return the inputs that were read."""
    readings = {path: read(path, kind) for path in paths}
    causes = Counter(
        re.sub(r"'[^']*'|\"[^\"]*\"", "…", found.split(": ", 1)[-1]).partition(". ")[0][:90]
        for found in readings.values()
        if isinstance(found, str)
    )
    print(f"{len(paths) - causes.total()} of {len(paths)} read")
    for cause, count in causes.most_common():
        print(f"{count:5} {cause}")
    return {path: found for path, found in readings.items() if not isinstance(found, str)}


def differences(ours, theirs):
    """Name the quantities that differ. Lengths are in bohr."""
    return [
        key
        for key, value in theirs.items()
        if ours[key] is not None
        and not (
            np.shape(ours[key]) == np.shape(value)
            and np.allclose(ours[key], value, rtol=1e-6, atol=2e-3 if key == "cell" else 1e-5)
        )
    ]


def pruned_hard(path):
    """Write an input back with a floor above its λmin. Returns it, and its count of functions."""
    with warnings.catch_warnings(action="ignore"):
        least = cholbasis.unpruned(path).min_eigenvalue
        result = cholbasis.prune(path, min_eigenvalue=min(max(1.5 * least, 1e-6), 0.05))
        if result.functions_kept == result.functions_full:
            return None, 0
        edited = path.with_name(f"pruned-{path.name}")
        edited.write_text(result.to_text())
    # A job whose atoms cannot be given new labels loses more than the result has lost.
    return edited, int(re.search(r"Kept: (\d+) of", edited.read_text())[1])


def check(readings, observe, share_pruned=1):
    """Compare each reading with what `observe` gets from the program."""
    tally = Counter()
    for index, (original, ours) in enumerate(readings.items()):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(shutil.copytree(original.parent, Path(scratch, "job")), original.name)
            for sibling in original.parent.parent.iterdir():
                if not Path(scratch, sibling.name).exists():
                    Path(scratch, sibling.name).symlink_to(sibling)
            outcomes = [compared("read", ours, observe(path))]
            small = ours["functions"] <= LARGEST_PRUNED and index % share_pruned == 0
            if outcomes == ["read alike"] and small:
                try:
                    edited, kept = pruned_hard(path)
                except cholbasis.CholbasisError as error:
                    edited = None
                    outcomes.append("pruned: refused")
                    print(error)
                if edited:
                    expected = ours | {"functions": kept, "exponents": None}
                    outcomes.append(compared("pruned", expected, observe(edited)))
        tally.update(outcome.partition(" in ")[0] for outcome in outcomes)
        if not all(outcome.endswith("alike") for outcome in outcomes):
            print(original, outcomes, flush=True)
    print(dict(tally))


def compared(stage, ours, theirs):
    if theirs is None:
        return f"{stage}: the program did not get so far"
    wrong = differences(ours, theirs)
    return f"{stage} DIFFERENTLY in {', '.join(wrong)}" if wrong else f"{stage} alike"


def observe_cp2k(path):
    """Start CP2K, and stop it once it has printed its atoms and functions."""
    text = re.sub(r"(?im)^\s*(PRINT_LEVEL|IOLEVEL)\b.*", "", path.read_text(errors="replace"))
    path.with_name("job.inp").write_text(
        re.sub(r"(?i)(&GLOBAL.*)", r"\1\nPRINT_LEVEL MEDIUM", text)
    )
    lines = []
    with subprocess.Popen(
        ["timeout", "20", "cp2k.psmp", "job.inp"],
        cwd=path.parent,
        env=os.environ | MPI_AS_ROOT | {"GFORTRAN_UNBUFFERED_ALL": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        errors="replace",
    ) as process:
        for line in process.stdout:
            lines.append(line)
            if "SCF PARAMETERS" in line or "PW_GRID|" in line:
                process.terminate()
                break
    text = "".join(lines)
    functions = re.search(r"Spherical basis functions: +(\d+)", text)
    table = text.partition("ATOMIC COORDINATES IN")[2]
    rows = re.findall(r"(?m)^ +\d+ +\d+ +\S+ +\d+" + r" +(-?\d+\.\d+)" * 5, table)
    if not functions or not rows:
        return None
    atoms = np.array(rows, dtype=float)
    cell = re.findall(r"CELL\| Vector [abc] \[angstrom\]:" + r" *(-?\d+\.\d{3})" * 3, text)[:3]
    charge = re.search(r"DFT\| Charge +(-?\d+)", text)
    return {
        "functions": int(functions[1]),
        "electrons": atoms[:, 3].sum() - (int(charge[1]) if charge else 0),
        "positions": (atoms[:, :3] - atoms[0, :3]) / BOHR,
        "cell": np.array(cell, dtype=float) / BOHR,
    }


def _run_until_first_use(path, pipe):
    from pyscf import gto, scf

    def report(mol):
        if not mol._built:
            mol.build(False, False)
        coordinates = mol.atom_coords()
        periodic = getattr(mol, "dimension", 0)
        pipe.send(
            {
                "functions": mol.nao,
                "electrons": mol.atom_charges().sum() - mol.charge,
                "positions": coordinates - coordinates[0],
                "exponents": sorted({a for i in range(mol.nbas) for a in mol.bas_exp(i)}),
                **({"cell": mol.lattice_vectors()} if periodic else {}),
            }
        )
        os._exit(0)

    made, create = [], gto.MoleBase.__init__

    def remember(mol):
        made.append(mol)
        create(mol)

    gto.MoleBase.__init__ = remember
    gto.MoleBase.intor = scf.hf.SCF.__init__ = lambda *_, **__: report(made[0])
    os.chdir(path.parent)
    sys.argv = [path.name]
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
        with contextlib.suppress(BaseException):
            runpy.run_path(path.name, run_name="__main__")
        if made and made[0]._built:
            report(made[0])


def observe_pyscf(path):
    """Run the script in a child process, as far as its first integral or solver."""
    import pyscf.__all__  # noqa: F401  (once, for all children)

    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(
        target=_run_until_first_use, args=(path, theirs)
    )
    child.start()
    child.join(10)
    child.kill()
    return ours.recv() if ours.poll() else None


def main(kind, folder, sample=None):
    paths = sorted(Path(folder).resolve().rglob("*.inp" if kind == "cp2k" else "*.py"))
    readings = survey([path for path in paths if not path.is_symlink()], kind)
    if sample:
        chosen = random.Random(0).sample(sorted(readings), int(sample))
        readings = {path: readings[path] for path in chosen}
    if kind == "cp2k":
        check(readings, observe_cp2k, share_pruned=2)
    else:
        check(readings, observe_pyscf)
