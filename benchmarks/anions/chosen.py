"""Each anion in the basis that `--basis auto` chooses."""

import time

import cholbasis
from benchmarks import truth
from benchmarks.scf import records

from .cases import ANIONS, EOM, Anion
from .truth import binding

RECORDS = "anions"
_ACCURACY = {"cluster": "10meV", "valence": "50meV"}
"""The others get the default."""


def options(anion: Anion, method: str) -> dict[str, object]:
    """Return the keywords of `prune`, with the basis."""
    if method != EOM:
        return {"basis": ("auto",), "charge": -1, "level": method.lower()}
    attached = {"excitations": 1, "excitation_kind": ("attached",), "symmetry": "full"}
    return {"basis": ("auto", "cc-pVDZ"), "level": "correlated", **attached}


def judged_methods(anion: Anion) -> tuple[str, ...]:
    return anion.methods[:1] if EOM in anion.methods else anion.methods


def main(*names: str) -> None:
    """Choose a basis for each anion as a user would, and converge its binding energy in it.

    Weakly bound anions get the default accuracy, clusters 10 meV and valence anions 50 meV.
    """
    for name in names or ANIONS:
        anion = ANIONS[name]
        for method in judged_methods(anion):
            start = time.process_time()
            accuracy = _ACCURACY.get(anion.kind)
            result = truth.prune(anion.atoms, accuracy=accuracy, **options(anion, method))
            row = {
                "system": name,
                "method": method,
                "seconds": round(time.process_time() - start, 1),
                "functions": result.functions_kept,
                "yardstick": cholbasis.unpruned(
                    anion.atoms, "d-aug-cc-pVTZ", charge=-1
                ).functions_kept,
                "accuracy_mev": float(result._pruned.system.settings.accuracy.removesuffix("meV")),
                "has_centre": result._pruned.history.added_centre,
                "estimate": result.estimate["binding"],
                "binding_mev": binding(result.to_pyscf(verbose=0), method),
            }
            records.append(RECORDS, row)
            print(row, flush=True)
