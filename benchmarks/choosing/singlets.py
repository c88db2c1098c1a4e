"""Correlated singlets in the part of a triple-zeta set that `--basis auto` keeps."""

import re
import subprocess
import sys
from functools import partial

import numpy as np

import cholbasis
from benchmarks import truth
from benchmarks.accuracy import programs
from benchmarks.accuracy.systems import AMMONIA, WATER, quest
from benchmarks.scf import records
from benchmarks.tables import records as last_records
from benchmarks.tables import table

from .cases import CASES, STATES, YARDSTICK

RECORDS, EOM_RECORDS = "choosing-singlets", "choosing-eom"
OPTIONS = {"level": "correlated", "excitations": STATES}
FITTED = {
    "formaldehyde": partial(quest, "formaldehyde"),
    "formamide": CASES["formamide"].geometry,
    "acetaldehyde": partial(quest, "acetaldehyde"),
    "furan": partial(quest, "furan"),
    "pyridine": partial(quest, "pyridine"),
}
HELD_OUT = {name: partial(quest, name) for name in ("methanimine", "pyrrole", "thiophene")}
"""Chosen after the constants were fitted."""
_SATURATED = "t-aug-cc-pVTZ"
_IN_PSI4 = {
    "water": (lambda: WATER, [1, 1, 1, 1], _SATURATED),
    "ammonia": (lambda: AMMONIA, [2, 1], _SATURATED),
    "formaldehyde": (FITTED["formaldehyde"], [1, 1, 1, 1], _SATURATED),
    "formamide": (FITTED["formamide"], [2, 2], YARDSTICK),
}
"""Each geometry, the states in each irrep, and the set in which the job is run too."""


def main(*names: str) -> None:
    """Choose a basis for six singlets at 50 meV, and run ADC(2) in it and in its whole start."""
    for name in names or FITTED | HELD_OUT:
        atoms = (FITTED | HELD_OUT)[name]()
        result = truth.prune(atoms, ["auto", "cc-pVTZ"], **OPTIONS)
        row = {
            "system": name,
            "heavy_atoms": sum(symbol != "H" for symbol, _ in atoms),
            "functions": result.functions_kept,
            "yardstick": cholbasis.unpruned(atoms, YARDSTICK).functions_kept,
            "estimate": result.estimate["reference"]["worst_error_mev"],
            "errors": truth.errors_of(result)["excitation"],
        }
        records.append(RECORDS, row)
        print(row, flush=True)


def _in_basis(job: str, basis: str) -> str:
    command = [sys.executable, "-m", "cholbasis", "prune", "-", "--basis", basis]
    return subprocess.run(command, input=job, capture_output=True, text=True, check=True).stdout


def _run_eom(text: str) -> dict[str, object]:
    output, seconds = programs.run("psi4", text)
    energies = sorted(1000 * energy for energy in programs.numbers(r"EOM State \d+ ", output))
    functions = int(re.findall(r"Number of basis functions?:\s+(\d+)", output)[-1])
    return {"functions": functions, "seconds": round(seconds, 1), "energies_mev": energies}


def in_psi4(*names: str) -> None:
    """Give a whole EOM-CCSD job of Psi4 to `cholbasis prune --basis auto`, and run both.

    Three small molecules are compared with t-aug-cc-pVTZ, which is cured if need be. Formamide is
    timed beside aug-cc-pVTZ. Run it with OMP_NUM_THREADS=1.
    """
    for name in names or _IN_PSI4:
        geometry, roots, other = _IN_PSI4[name]
        options = f"freeze_core true; roots_per_irrep {roots}"
        job = programs.psi4_input([geometry()], options, "energy('eom-ccsd')", YARDSTICK)
        before = programs.children_seconds()
        chosen = _in_basis(job, "auto")
        row = {
            "system": name,
            "other_set": other,
            "choosing_seconds": round(programs.children_seconds() - before, 1),
            "yardstick": cholbasis.unpruned(geometry(), YARDSTICK).functions_kept,
            "chosen": _run_eom(chosen),
            "other": _run_eom(job if other == YARDSTICK else _in_basis(job, other)),
        }
        records.append(EOM_RECORDS, row)
        print(row, flush=True)


def summary() -> str:
    rows = []
    for row in last_records(RECORDS, "system"):
        name = row["system"] + " (held out)" * (row["system"] in HELD_OUT)
        size = f"{row['functions']} ({100 * row['functions'] / row['yardstick']:.0f} %)"
        errors = np.abs(row["errors"])
        within = f"{(errors <= 50).sum()} of {len(errors)}"
        rows.append([name, row["heavy_atoms"], size, within, f"{errors.max():.0f}"])
    return table(["Molecule", "Heavy atoms", "Functions", "States within", "Worst, meV"], rows)


def eom_summary() -> str:
    rows = []
    for row in last_records(EOM_RECORDS, "system"):
        ours, other = row["chosen"], row["other"]
        size = f"{ours['functions']} ({100 * ours['functions'] / row['yardstick']:.0f} %)"
        worst = abs(np.subtract(ours["energies_mev"], other["energies_mev"])).max()
        times = f"{row['choosing_seconds']:.0f} + {ours['seconds']:.0f}", f"{other['seconds']:.0f}"
        rows.append([row["system"], size, row["other_set"], f"{worst:.0f}", *times])
    heading = [
        "Molecule",
        "Functions",
        "Beside",
        "Largest difference, meV",
        "Ours, s",
        "Its time, s",
    ]
    return table(heading, rows)
