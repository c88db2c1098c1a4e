"""Psi4's and NWChem's own test inputs: which we read, and whether the programs agree.

FOLDER is searched for `input.dat` or `*.nw`, one in each folder. For every file that we read and
give back, the program says what it makes of the original's first computation: the number of
functions, the nuclear repulsion, the electrons and the multiplicity.
"""

import json
import os
import re
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import cholbasis
from cholbasis.host.document import Document
from cholbasis.model.task import Effect
from cholbasis.programs import READERS

from . import programs

_MOST_FUNCTIONS = 2000
_FILE_NAMES = {"psi4": "input.dat", "nwchem": "*.nw", "cp2k": "*.inp", "pyscf": "*.py"}
# This input runs each file of a list in a fork, so that Psi4 is loaded only once.
_PSI4_PROBES = """
import json, os, signal
from psi4.driver import inputparser

def probe(name, molecule=None, **_):
    mol = molecule or core.get_active_molecule()
    mol.update_geometry()
    basis = core.BasisSet.build(mol, "BASIS", name.partition("/")[2] or None, quiet=True)
    mol = basis.molecule()
    nuclei = sum(mol.Z(i) for i in range(mol.natom()))
    found = basis.nbf(), mol.nuclear_repulsion_energy(), nuclei - mol.molecular_charge()
    print("\\nPROBE", json.dumps([path, *found, mol.multiplicity()]), flush=True)
    os._exit(0)

names = "energy gradient hessian optimize opt frequency frequencies freq properties prop"
for name in names.split():
    setattr(psi4, name, probe)
for path in json.load(open("paths.json")):
    if os.fork():
        os.wait()
        continue
    signal.alarm(20)
    try:
        os.environ["PSIPATH"] = os.path.dirname(path)
        exec(inputparser.process_input(open(path, errors="replace").read()), dict())
    finally:
        os._exit(1)
"""


def files_in(folder, program):
    """Return a program's inputs, but for NWChem only one of each folder.

    Some of its folders hold hundreds of copies that differ in one distance.
    """
    found = sorted(filter(Path.exists, Path(folder).resolve().rglob(_FILE_NAMES[program])))
    if program != "nwchem":
        return found
    return sorted({path.parent: path for path in reversed(found)}.values())


def text_of(path):
    return path.read_bytes().decode("utf-8", "surrogateescape")


def beside(path):
    """Return the small files that an input may need."""
    return [own for own in path.parent.iterdir() if own.is_file() and own.stat().st_size < 100_000]


def psi4_probes(command, paths):
    with tempfile.TemporaryDirectory() as folder:
        listed = Path(folder, "paths.json")
        listed.write_text(json.dumps(list(map(str, paths))))
        printed = programs.run(command, _PSI4_PROBES, 3600, beside=[listed]).text
    rows = map(json.loads, re.findall(r"(?m)^PROBE (.*)", printed))
    return {Path(path): figures for path, *figures in rows}


def nwchem_probe(command, path):
    until = r"Convergence threshold|Convergence on energy"
    printed = programs.run(command, text_of(path), 30, until, beside(path)).text
    functions = re.search(r"(?m)(?:^  functions +=|number of functions:) +(\d+)", printed)
    repulsions = re.findall(r"Effective nuclear repulsion energy \(a.u.\) +(\S+)", printed)
    spins = re.search(r"(?i)alpha electrons *[=:] +(\d+)\s+beta +electrons *[=:] +(\d+)", printed)
    shells = re.search(r"closed shells += +(\d+)\s+open shells += +(\d+)", printed)
    if not (functions and repulsions and (spins or shells)):
        return None
    alpha, beta = map(int, (spins or shells).groups())
    if not spins:
        alpha, beta = alpha + beta, alpha
    return int(functions[1]), list(map(float, repulsions)), alpha + beta, abs(alpha - beta) + 1


def _repulsion(atoms, charges):
    positions = np.array([atom.position for atom in atoms])
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    inverse = np.divide(1, distances, where=distances > 0, out=0 * distances)
    return charges @ inverse @ charges / 2


def verdict(program, path, result, theirs):
    """Compare the program's figures with those of the molecule that we prune."""
    system, text = result._pruned.system, text_of(path)
    functions, repulsions, electrons, multiplicity = theirs
    atoms = system.molecule.atoms
    # NWChem prints the repulsion before it has read the ECP.
    cores = [basis.core_electrons * (program == "psi4") for basis in system.bases]
    ours = _repulsion(atoms, np.array([atom.nuclear_charge for atom in atoms]) - cores)
    # NWChem moves nearly symmetric atoms by up to 0.01 Å, and counts point charges.
    near = 1e-6 if program == "psi4" or "noautosym" in text.lower() else 3e-3
    has_charges = program == "nwchem" and system.task.asks_for(Effect.POINT_CHARGES)
    same_places = has_charges or np.isclose(repulsions, ours, rtol=near, atol=1e-9).any()
    mine = result.functions_full, system.electrons, system.multiplicity
    if same_places and mine == (functions, electrons, multiplicity):
        return "read, and the program agrees"
    job = READERS[program].reader()(Document(str(path), text.splitlines(keepends=True)))
    starts_elsewhere = job.steps[0] is not job.main
    if program == "psi4":
        starts_elsewhere |= job.session.computations[0].molecules[0].is_subset
    if starts_elsewhere:
        return "read, but its first computation is a monomer"
    print(f"misread: {path}: {mine}, {ours} against {theirs}", flush=True)
    return "misread"


def cause(error):
    """Return an error without its place, its quotations and its way out."""
    text = re.sub(r"'[^']*'|\"[^\"]*\"|\b[0-9,]+\b", "…", str(error).split(": ", 1)[-1])
    return text.split(". ")[0]


def main(command, folder):
    program = programs.kind(command)
    os.environ.update(programs.environment(command))
    warnings.simplefilter("ignore")
    tally, causes, read = Counter(), Counter(), {}
    for path in files_in(folder, program):
        try:
            whole = cholbasis.unpruned(path)
            if whole.functions_full > _MOST_FUNCTIONS:
                tally["read, too large to check"] += 1
                continue
            cholbasis.prune(path, tau=1e-12).to_text()
            read[path] = whole
        except cholbasis.CholbasisError as error:
            tally["refused"] += 1
            causes[cause(error)] += 1
    probes = psi4_probes(command, read) if program == "psi4" else {}
    for path, whole in read.items():
        theirs = probes.get(path) if program == "psi4" else nwchem_probe(command, path)
        unchecked = "read, but the program does not get so far"
        tally[verdict(program, path, whole, theirs) if theirs else unchecked] += 1
    print(f"{programs.version(command)}, {tally.total()} files: {dict(tally)}")
    print(*(f"{count:5} {text}" for text, count in causes.most_common()), sep="\n")
