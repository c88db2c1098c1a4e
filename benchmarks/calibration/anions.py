"""The cases to which the constants for a diffuse electron are fitted."""

from dataclasses import replace

import numpy as np

import cholbasis
from benchmarks.anions.cases import ANIONS, EOM
from benchmarks.anions.chosen import options
from benchmarks.anions.truth import binding
from benchmarks.scf import records
from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing.automatic import guided_start
from cholbasis.model.quantities import MEV

from .cases import system_of

RECORDS = "calibration-anions"
_MULTIPLES = {EOM: (1.0, 2.5), "HF": (0.25, 0.5, 1.0, 2.0), "BHLYP": (0.25, 0.5, 1.0)}
"""Of the default accuracy."""


def _save(name, method, basis, **found):
    row = {"system": name, "method": method, "basis": basis} | found
    records.append(RECORDS, row)
    print(row, flush=True)


def _measure(name, method):
    anion, given = ANIONS[name], options(ANIONS[name], method)
    system = system_of(anion.atoms, *given.pop("basis"), **given)
    guided = guided_start(system, Runtime(), may_add_centre=True)
    rule, whole = guided.rule, guided.rule.system
    if guided.start.trimmed and method == "HF":
        result = cholbasis.Result(guided.result(whole.settings, rule.search.whole()))
        _save(name, method, "trimmed", binding_mev=binding(result.to_pyscf(verbose=0), method))
    for multiple in _MULTIPLES[method]:
        accuracy = max(1.0, multiple * float(whole.settings.accuracy.removesuffix("meV")))
        rule.system = replace(
            whole, settings=replace(whole.settings, accuracy=f"{accuracy:.2g}meV")
        )
        try:
            settings, subset = guided.smallest()
        except (cholbasis.CholbasisError, ValueError):  # The start itself is too far off.
            continue
        result = cholbasis.Result(guided.result(settings, subset))
        _, (estimator, own) = rule.estimates.each(subset.losses)
        _save(
            name,
            method,
            f"{multiple:g} times the default",
            family=estimator.family,
            functions=result.functions_kept,
            parts=np.round(np.array(estimator.parts(own)) / MEV, 4).tolist(),
            estimate_mev=round(rule.binding_energy() / MEV, 1),
            binding_mev=binding(result.to_pyscf(verbose=0), method),
        )


def main(*names: str) -> None:
    """Converge each anion that is not held out in several bases, and record the estimate's parts.

    The bases are chosen with today's constants. The study `anion-references` has their limits.
    """
    for name in names or ANIONS:
        anion = ANIONS[name]
        for method in anion.methods if anion.kind != "valence" and not anion.held_out else ():
            _measure(name, method)
