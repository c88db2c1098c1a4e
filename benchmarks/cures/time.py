"""The whole plain command, beside the density-fitted Hartree–Fock of the job that it writes.

Both run on one thread. Psi4 is stopped at a multiple of our time, which then bounds the ratio.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cholbasis

from .. import programs
from ..scf import records
from .cases import Case

RECORDS = "cures-time"
CASES = [
    (Case("benzene", "d-aug-cc-pVTZ", 1e-6), 100),
    (Case("water10", "d-aug-cc-pVDZ", 1e-4), 100),
    (Case("caffeine", "d-aug-cc-pVTZ", 1e-6), 20),
    (Case("caffeine", "d-aug-cc-pVQZ", 1e-6), 15),
]
"""Each with the multiple of our time at which Psi4 is stopped."""


def ours(text):
    """Return the cured job, its functions before pruning, and the median seconds of three runs."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.in").write_text(text)
        command = [sys.executable, "-m", "cholbasis", "prune", f"{folder}/job.in"]
        environment, seconds = os.environ | {"OMP_NUM_THREADS": "1"}, []
        for _ in range(3):
            start = time.perf_counter()
            done = subprocess.run(
                command, env=environment, check=True, capture_output=True, text=True
            )
            seconds.append(time.perf_counter() - start)
        functions = cholbasis.unpruned(f"{folder}/job.in").functions_full
    return done.stdout, functions, statistics.median(seconds)


def main(command, part=""):
    for case, multiple in (row for row in CASES if part in row[0].name):
        text = "memory 10 GB\n" + case.job("energy").replace("cc-pvdz", case.basis)
        fixed, functions, seconds = ours(text)
        start = time.perf_counter()
        run = programs.run(command, fixed, multiple * seconds)
        scf_seconds = min(time.perf_counter() - start, multiple * seconds)
        assert run.late or not run.failed, run.text[-2000:]
        record = {"case": case.name, "floor": case.floor, "program": programs.version(command)}
        record["functions"] = functions
        records.append(RECORDS, record | {"ours": seconds, "scf": scf_seconds, "stopped": run.late})
