"""The cases to which the constants are fitted: the parts of an estimate, and the true errors."""

from dataclasses import replace
from itertools import product

import numpy as np

import cholbasis
from benchmarks import truth
from benchmarks.accuracy.systems import AMMONIA, FORMALDEHYDE, MOLECULES, WATER, quest
from benchmarks.choosing import singlets
from benchmarks.choosing.cases import CASES, STANDARD_SETS, STATES
from benchmarks.choosing.errors import reference_for, signed_errors, stored
from benchmarks.scf import records
from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing import assessment
from cholbasis.choosing.automatic import converged_start
from cholbasis.geometries.xyz import from_pairs
from cholbasis.model.accuracy import CORRELATED
from cholbasis.model.quantities import EXCITATION, INTENSITY, MEV, POLARISABILITY
from cholbasis.model.settings import Settings
from cholbasis.selection.by_accuracy import AccuracyRule
from cholbasis.selection.request import limits_of, request_of
from cholbasis.workflow.preparing.recipe import Recipe

from .starts import in_calibration

RECORDS = "calibration-cases"
_MOST_HEAVY_ATOMS = 4
SPECTRA = {
    "water": lambda: WATER,
    "ammonia": lambda: AMMONIA,
    "formaldehyde": lambda: FORMALDEHYDE,
    "formamide": CASES["formamide"].geometry,
} | {name: lambda name=name: quest(name) for name in MOLECULES if name != "formaldehyde"}
"""The ten molecules whose intensities are checked."""


def system_of(atoms, *basis, **options):
    return Recipe(Settings(basis, **options)).system(from_pairs(atoms, None), Runtime())


def _rounded(values):
    return np.vectorize(lambda value: float(f"{value:.4g}"))(values).tolist()


def _save(quantity, name, method, atoms, kind, basis, rule, losses, errors, **more):
    """Record one basis. Its `kind` is `pruned`, or for another set `standard` or `ours`."""
    estimator, own = next(
        pair for pair in rule.estimates.each(losses) if pair[0].quantity is quantity
    )
    if quantity is EXCITATION:
        ((family, parts),) = estimator.parts(own)
        used = parts if family == CORRELATED else parts[:4]
        more |= {"parts": _rounded(used), "relevances": _rounded(estimator.relevances)}
        more |= {"tail_weight": _rounded(estimator.tail_weight)}
    elif quantity is POLARISABILITY:
        family, (tensors, rise) = estimator.family, estimator.parts(own)
        more |= {"parts": _rounded(tensors[0]), "rise_per_atom": _rounded(rise)}
    else:
        family = None
        more |= {
            "likeliest": _rounded(100 * (estimator.relevances * estimator.likeliest(own)).max())
        }
    about = {
        "quantity": quantity.key,
        "system": name,
        "method": method,
        "kind": kind,
        "basis": basis,
    }
    about |= {"molecule": truth.formula(atoms), "family": family, "errors": _rounded(errors)}
    records.append(RECORDS, about | more)
    print(quantity.key, name, method, basis, np.round(errors, 1), flush=True)


def _chosen(atoms, **options):
    """Return what `--basis auto` chooses, with its rule and its losses."""
    guided = converged_start(system_of(atoms, "auto", **options), Runtime())
    settings, subset = guided.smallest()
    return cholbasis.Result(guided.result(settings, subset)), guided, subset.losses


def _small_cases():
    for name, case in CASES.items():
        for method in case.methods if case.heavy_atoms <= _MOST_HEAVY_ATOMS else ():
            yield name, case, method


def excitations():
    for name, case, method in _small_cases():
        for accuracy in ("50meV", "25meV"):
            options = case.options() | {"level": method, "excitations": STATES}
            result, guided, losses = _chosen(case.geometry(), accuracy=accuracy, **options)
            found = {"excitations": truth.converged(result).excitations[0]}
            errors = signed_errors(
                found, reference_for(stored(), name, method, guided.layers), "excitations"
            )
            about = name, method, case.geometry(), "pruned", f"auto, {accuracy}"
            _save(EXCITATION, *about, guided.rule, losses, errors, against="limit")
    for name in MOLECULES:
        for method in ("HF", "B3LYP", "CAM-B3LYP"):
            options = {
                "accuracy": "10meV",
                "excitations": STATES,
                "level": method,
                "symmetry": "full",
            }
            system = system_of(quest(name), "aug-cc-pVTZ", **options)
            rule = AccuracyRule(system, request_of(system), Runtime())
            for accuracy, total in (("10meV", None), ("25meV", None), ("25meV", "100meV")):
                pruned = rule.within(accuracy, total)
                settings = pruned.system.settings
                losses = rule.subsets(settings, limits_of(settings))[-1].losses
                errors = truth.errors_of(cholbasis.Result(pruned), grid="modest")
                about = (
                    name,
                    method,
                    quest(name),
                    "pruned",
                    f"{accuracy}, totals {total or accuracy}",
                )
                more = {"total_per_atom": errors["total_per_atom"][0]}
                _save(EXCITATION, *about, rule, losses, errors["excitation"], **more)


def correlated(*names):
    """ADC(2) in bases that have lost valence shells, against their start."""
    for name in names or singlets.FITTED:
        atoms = singlets.FITTED[name]()
        guided = converged_start(system_of(atoms, "auto", "cc-pVTZ", **singlets.OPTIONS), Runtime())
        rule, whole = guided.rule, guided.rule.system
        for accuracy in ("45meV", "70meV", "100meV"):
            rule.system = replace(whole, settings=replace(whole.settings, accuracy=accuracy))
            settings, subset = guided.smallest()
            result = cholbasis.Result(guided.result(settings, subset))
            about = name, "ADC(2)", atoms, "pruned", f"auto, {accuracy}"
            errors = truth.errors_of(result)["excitation"]
            _save(EXCITATION, *about, rule, subset.losses, errors, functions=result.functions_kept)


def polarisabilities():
    for limit in in_calibration():
        result, guided, losses = _chosen(limit.atoms, accuracy="1%", **limit.options())
        about = limit.name, limit.method, limit.atoms, "pruned", "auto, 1%"
        _save(
            POLARISABILITY, *about, guided.rule, losses, truth.errors_of(result)["polarisability"]
        )


def spectra():
    for name, geometry in SPECTRA.items():
        is_small = sum(symbol != "H" for symbol, _ in geometry()) <= 2
        for method in ("HF", "CAM-B3LYP")[: 1 + is_small]:
            yield name, geometry(), {"level": method, "excitations": STATES, "intensities": True}


def intensities():
    for name, atoms, options in spectra():
        result, guided, losses = _chosen(atoms, **options)
        errors = truth.errors_of(result, 50 * MEV)["intensity"]
        _save(
            INTENSITY,
            name,
            options["level"],
            atoms,
            "pruned",
            "auto, 50meV",
            guided.rule,
            losses,
            errors,
        )


def other_sets(jobs=("excitations", "polarisability")):
    """Judge the standard sets and our own choice as `assess` does."""
    known = stored()
    for job, (name, case, method) in product(jobs, _small_cases()):
        quantity = EXCITATION if job == "excitations" else POLARISABILITY
        if quantity is POLARISABILITY and not case.polarisability:
            continue
        options = {"level": method, job: STATES if quantity is EXCITATION else True}
        system = system_of(case.geometry(), "auto", **case.options(), **options)
        pruned, judge = assessment.choice_and_judge(system, Runtime())
        reference = reference_for(known, name, method, judge.layers)
        names = {own: own for own in STANDARD_SETS if (name, method, own) in known}
        sets = [
            ("standard", own, bases, known[name, method, own])
            for own, bases in assessment.standard_sets(system, names)
        ]
        values = truth.converged(cholbasis.Result(pruned))
        ours = {job: (values.excitations or values.polarisabilities)[0]}
        for kind, basis, bases, found in [
            *sets,
            ("ours", "auto", assessment.kept_bases(pruned), ours),
        ]:
            about = name, method, case.geometry(), kind, basis
            losses, errors = (
                assessment.losses_in(judge, bases),
                signed_errors(found, reference, job),
            )
            _save(quantity, *about, judge.rule, losses, errors, against="limit")


def main(*studies: str) -> None:
    """Measure excitations, correlated, polarisabilities, intensities and other_sets, or some.

    Each basis is chosen with today's constants, and converged as `cholbasis verify` does.
    """
    for study in (excitations, correlated, polarisabilities, intensities, other_sets):
        if not studies or study.__name__ in studies:
            study()
