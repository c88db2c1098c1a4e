"""Correlated singlets in the part of a triple-zeta set that `--basis auto` keeps."""

from functools import partial

from benchmarks.accuracy.systems import quest

from .cases import CASES, STATES

RECORDS = "choosing-singlets"
OPTIONS = {"level": "correlated", "excitations": STATES}
FITTED = {
    "formaldehyde": partial(quest, "formaldehyde"),
    "formamide": CASES["formamide"].geometry,
    "acetaldehyde": partial(quest, "acetaldehyde"),
    "furan": partial(quest, "furan"),
    "pyridine": partial(quest, "pyridine"),
}
