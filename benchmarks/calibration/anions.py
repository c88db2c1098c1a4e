"""The cases to which the constants for a diffuse electron are fitted."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

import cholbasis
from benchmarks.anions.cases import ANIONS, EOM
from benchmarks.anions.chosen import options
from benchmarks.anions.truth import binding
from benchmarks.scf import records
from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing.automatic import guided_start
from cholbasis.choosing.start import STARTS
from cholbasis.estimation.calibration import CALIBRATION
from cholbasis.estimation.extra_electron import ExtraElectron
from cholbasis.model.quantities import MEV

from .cases import system_of

RECORDS = "calibration-anions"
SCALES = (1.0, 1.1, 1.2, 1.3, 1.4)
_MULTIPLES = {EOM: (1.0, 2.5), "HF": (0.1, 0.25, 0.5, 1.0), "BHLYP": (0.1, 0.25, 0.5, 1.0)}
"""Of the default accuracy."""


def _save(name, method, basis, **found):
    row = {"system": name, "method": method, "basis": basis} | found
    records.append(RECORDS, row)
    print(row, flush=True)


def _scaled_bindings(guide):
    found = []
    for scale in SCALES:
        with patch.dict(CALIBRATION["binding"], scale=scale):
            found.append(round(ExtraElectron(guide, 1).binding_energy / MEV, 2))
    return found


def _measure(name, method):
    anion, given = ANIONS[name], options(ANIONS[name], method)
    system = system_of(anion.atoms, *given.pop("basis"), **given)
    guided = guided_start(system, Runtime(), may_add_centre=True, keeps_guide=True)
    rule, whole = guided.rule, guided.rule.system
    if method == EOM:
        _save(name, method, "guide", bindings_mev=_scaled_bindings(rule.guide))
    elif guided.start is STARTS[0]:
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
        (_, totals), (estimator, own) = rule.estimates.each(subset.losses)
        _save(
            name,
            method,
            f"{multiple:g} times the default",
            family=estimator.family,
            functions=result.functions_kept,
            parts=np.round(estimator.parts(own) / MEV, 3).tolist(),
            rise_per_atom=round(totals[0] / MEV / whole.heavy_atoms, 1),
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
