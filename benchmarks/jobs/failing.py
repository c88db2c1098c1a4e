"""Each failing job as it stands, after the plain command, and with no orbital discarded.

The third run is the reference for the cost of each cure. It keeps the whole basis, and is made only
if shells were dropped. It may not converge, and then there is nothing to compare with.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from .. import programs
from .cases import CASES

RECORDS = Path(__file__).parents[2] / "data/results/failing.jsonl"
_KEEP_ALL = {
    "psi4": "set s_tolerance 1e-14\nset ints_tolerance 1e-16\n",
    "nwchem": "set lindep:tol 1d-14\nset tolguess 1d-16\nset scf:tol2e 1d-16\nset dft:itol2e 16\n"
    "set dft:ltight true\n",
}
_ENERGY = {
    "psi4": r"RESULT (\S+)",
    "nwchem": r"(?:Total (?:SCF|DFT|MP2|MCSCF|CCSD|CCSD\(T\)) energy|CCSD total energy / hartree"
    r"|Excited state energy|Corrected energy) *[=:]? +(-\d+\.\d+)",
}
_SECONDS = 400


def outcome(command, text):
    """Run a job, and return how many orbitals it discards and its energy, if it ends well."""
    program = programs.kind(command)
    if program == "psi4":
        text += 'print("RESULT", variable("CURRENT ENERGY"))\n'
    run = programs.run(command, text, _SECONDS)
    energy = None if run.failed else float(re.findall(_ENERGY[program], run.text)[-1])
    return {"discarded": programs.discarded(run.text), "energy": energy}


def cured(command, text):
    """Return what the plain command writes, and its report."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_text(text)
        subprocess.run(
            [
                sys.executable,
                "-m",
                "cholbasis",
                "prune",
                "job",
                "-o",
                "fixed",
                "--report",
                "report",
            ],
            cwd=folder,
            env=os.environ | programs.environment(command),
            check=True,
            capture_output=True,
        )
        return Path(folder, "fixed").read_text(), json.loads(Path(folder, "report").read_text())


def main(command, part=""):
    program = programs.kind(command)
    for case in (case for case in CASES if case.program == program and part in case.name):
        text, report = cured(command, case.text)
        figures = report["diagnostics"]
        row = {
            "program": programs.version(command),
            "job": case.name,
            "held_out": case.held_out,
            "functions": [figures["functions_full"], figures["functions_kept"]],
            "before": outcome(command, case.text),
            "after": outcome(command, text),
        }
        row["whole"] = row["after"]
        if figures["functions_kept"] < figures["functions_full"]:
            row["whole"] = outcome(command, _KEEP_ALL[program] + case.text)
        with RECORDS.open("a") as file:
            print(json.dumps(row, ensure_ascii=False), file=file)
