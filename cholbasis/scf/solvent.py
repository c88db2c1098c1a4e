"""What surrounds a molecule: a conductor-like continuum (C-PCM) from PySCF, and point charges."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cholbasis.linalg.arrays import Floats
from cholbasis.model.task import PointCharge

WATER = 78.36
"""Its dielectric constant."""
_LEBEDEV_ORDER = 11
"""50 points on each atom's sphere. The guide needs the field only roughly."""
_CHARGE_BYTES = 150_000_000
"""Of the point charges' integrals at a time."""
_DIELECTRIC_CONSTANT = 5
"""Its place in a row of the Minnesota solvent database."""
_OTHER_NAMES = {
    "water": "h2o",
    "acetonitrile": "mecn ch3cn acetntrl",
    "methanol": "meoh ch3oh",
    "ethanol": "etoh",
    "dimethylsulfoxide": "dmso",
    "N,N-dimethylformamide": "dmf",
    "tetrahydrofuran": "thf",
    "dichloromethane": "dcm ch2cl2 methylenechloride",
    "chloroform": "chcl3",
    "carbon tetrachloride": "ccl4 carbntet",
    "diethylether": "ether et2o",
    "ethylethanoate": "ethylacetate etoac",
    "1,4-dioxane": "dioxane",
    "1-octanol": "octanol n-octanol",
    "n-hexane": "hexane",
    "n-heptane": "heptane",
    "cyclohexane": "cychexan",
}


@dataclass(frozen=True, slots=True)
class Surroundings:
    dielectric: float = 1.0
    charges: Sequence[PointCharge] = ()
    """They do not polarise the continuum."""

    def potential_of_charges(self, mol: Any) -> Floats:
        """Return −Σₖ qₖ ⟨μ| 1/|r − Rₖ| |ν⟩."""
        potential = np.zeros((mol.nao_nr(),) * 2)
        step = max(1, _CHARGE_BYTES // potential.nbytes)
        for first in range(0, len(self.charges), step):
            some = self.charges[first : first + step]
            integrals = mol.intor(
                "int1e_grids", hermi=1, grids=np.array([q.position for q in some])
            )
            potential -= np.einsum("k,kmn->mn", [q.charge for q in some], integrals)
        return potential


def dielectric_constant(solvent: str) -> float | None:
    """Read a dielectric constant, or look up a solvent's name. Return None if it is neither."""
    from pyscf.solvent import smd

    if re.fullmatch(r"(?i)[0-9]+\.?[0-9]*([ed][-+]?[0-9]{1,2})?", solvent):
        value = float(solvent.lower().replace("d", "e"))
        return value if value >= 1 else None
    for name, row in smd.solvent_db.items():
        if name and _plain(solvent) in map(_plain, [name, *_OTHER_NAMES.get(name, "").split()]):
            return float(row[_DIELECTRIC_CONSTANT])
    return None


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def continuum(mol: Any, dielectric: float) -> Any:
    from pyscf.solvent import pcm

    return pcm.PCM(mol).set(method="C-PCM", eps=dielectric, lebedev_order=_LEBEDEV_ORDER)
