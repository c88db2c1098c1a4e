"""Let `--basis auto` choose for each case, and converge the case in what it chose."""

import numpy as np

import cholbasis
from benchmarks.accuracy.properties import cached
from benchmarks.scf import records
from cholbasis.geometries.xyz import from_pairs
from cholbasis.model.settings import Settings
from cholbasis.model.system import System
from cholbasis.selection import evaluate
from cholbasis.selection.accuracy.automatic import converged_rule
from cholbasis.selection.accuracy.rule import AccuracyRule
from cholbasis.selection.accuracy.start import with_layers
from cholbasis.selection.runtime import Runtime
from cholbasis.workflow.preparing.recipe import Recipe

from . import references
from .cases import CASES, STATES, TRIMMED, Case
from .truth import Truth

RECORDS, ON_THE_WAY = "choosing", "choosing-margins"
ACCURACIES = {
    "excitations": ("50meV", "25meV"),
    "detachment": ("50meV", "25meV"),
    "polarisability": ("1%",),
}
_FOR_MARGINS = {
    "excitations": ("30meV", "55meV", "90meV"),
    "detachment": ("30meV", "55meV", "90meV"),
    "polarisability": ("2%",),
}


def jobs(case: Case) -> list[str]:
    """List what is computed for a case. Each job gets a basis of its own."""
    return [
        "excitations",
        *["detachment"] * (case.charge < 0),
        *["polarisability"] * case.polarisability,
    ]


def settings_of(
    case: Case, method: str, job: str, *basis: str, accuracy: str | None = None
) -> Settings:
    return Settings(
        basis,
        **case.options(),
        accuracy=accuracy,
        level=method,
        excitations=STATES * ("excitations" in job),
        polarisability="polarisability" in job,
        solvent="water" if case.in_water else None,
    )


def system_of(case: Case, settings: Settings) -> System:
    return Recipe(settings).system(from_pairs(case.geometry(), None), Runtime())


def _parts(rule: AccuracyRule, accuracy: str) -> dict[str, object]:
    """Return what the margins act on, so that they can be fitted and tested without a guide."""
    losses = np.split(rule.subsets(accuracy)[-1].losses, rule._ends)[-1]
    quantity = rule.properties[-1]
    return {
        "losses": [float(f"{loss:.3e}") for loss in losses],
        "relevances": np.round(getattr(quantity, "_relevances", []), 3).tolist(),
    }


def _run(name: str, accuracies: dict[str, tuple[str, ...]], file: str) -> None:
    case = CASES[name]
    truth = Truth(case)

    def converged(mol: object, method: str, _name: str) -> dict[str, object]:
        return truth.results(mol, [method])[method]

    done = {(r["system"], r["method"], r["job"], r["accuracy"]) for r in records.read(file)}
    for method in case.methods:
        for job in jobs(case):
            rules: dict[object, AccuracyRule] = {}
            for accuracy in accuracies[job]:
                if (name, method, job, accuracy) in done:
                    continue
                system = system_of(case, settings_of(case, method, job, "auto", accuracy=accuracy))
                key = system.start, file == RECORDS and accuracy
                rule = rules[key] = rules.get(key) or converged_rule(system, Runtime())
                try:
                    pruned = rule.within(accuracy)
                except cholbasis.CholbasisError as error:
                    print(name, method, job, accuracy, error, flush=True)
                    continue
                record = {
                    "system": name,
                    "method": method,
                    "job": job,
                    "accuracy": accuracy,
                    "heavy_atoms": case.heavy_atoms,
                    "start": [
                        system.start.cardinal_number,
                        system.start.trimmed,
                        rule.system.layers,
                    ],
                    "functions": pruned.functions_kept,
                    "estimate": max(pruned.estimate.from_reference().values()),
                    **(_parts(rule, accuracy) if file == ON_THE_WAY else {}),
                }
                mol = cholbasis.Result(pruned).to_pyscf(verbose=0)
                records.append(file, record | cached(converged, mol, method, name))
                print(name, method, job, accuracy, pruned.functions_kept, flush=True)


def main(*names: str) -> None:
    for name in names or CASES:
        _run(name, ACCURACIES, RECORDS)


def for_margins(*names: str) -> None:
    """Record true errors over a range of accuracies, for the cases that were not held out."""
    for name in names or [name for name, case in CASES.items() if not case.held_out]:
        _run(name, _FOR_MARGINS, ON_THE_WAY)


def trimmed_starts(*names: str) -> None:
    """Converge Hartree–Fock in a whole trimmed start, with the two layers of the reference."""
    for name in names or ("thiophene", "pyridine", "phenolate"):
        case = CASES[name]
        start = with_layers(system_of(case, settings_of(case, "HF", "excitations", "auto")), 2)
        mol = cholbasis.Result(evaluate(start, start.shell_flags(True), (), Runtime())).to_pyscf()
        about = {"system": name, "method": "HF", "basis": TRIMMED, "functions": mol.nao}
        records.append(references.RECORDS, about | Truth(case).results(mol, ["HF"])["HF"])
