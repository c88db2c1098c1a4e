"""The paper's own job: the detachment energy of 24 water molecules in BHLYP."""

import gc
import resource
import time
from dataclasses import replace
from itertools import repeat

import numpy as np
from pyscf import dft, lib, scf

import cholbasis
from benchmarks import truth
from benchmarks.molecules import ROOT
from benchmarks.scf import records
from cholbasis.cholesky.pruner import Pruner
from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing.assessment import kept_bases
from cholbasis.estimation.subsets import fitting_shells, valence_shell_flags
from cholbasis.model.quantities import MEV
from cholbasis.model.result import Pruned
from cholbasis.scf.engine import Engine
from cholbasis.verification.ground_states import carried
from cholbasis.verification.potential import StoredPotential, make_grid

RECORDS = "anions-water24"
_BHLYP = "BHANDHLYP"


def _result_path(accuracy: str):
    return truth.CACHE / f"water24-{accuracy}.json"


def choose(accuracy: str) -> None:
    start = time.process_time()
    options = {"charge": -1, "level": "bhlyp", "accuracy": accuracy}
    result = truth.prune(ROOT / "data/water24.xyz", "auto", **options)
    _result_path(accuracy).write_text(result.to_text("json"))
    row = {
        "step": "choose",
        "accuracy": accuracy,
        "functions": result.functions_kept,
        "start": result.functions_full,
        "min_eigenvalue": result.min_eigenvalue,
        "estimate": result.estimate["binding"],
        "seconds": round(time.process_time() - start),
        "peak_gb": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, 1),
    }
    records.append(RECORDS, row)
    print(row, flush=True)


def _richer(pruned: Pruned) -> Pruned:
    """Add all of cc-pVTZ, the first diffuse layer of oxygen, and the centre's whole series.

    What would take an eigenvalue below 1e-5 stays out, as the integrals have only 32 bits.
    """
    system, wanted = pruned.system, []
    rows = zip(system.molecule.atoms, system.bases, valence_shell_flags(system), strict=True)
    for (atom, basis, valence), kept in zip(rows, pruned.kept, strict=True):
        # The shells of each angular momentum stand in order, from the valence ones outwards.
        is_next = (False, *valence[:-1]) if atom.number > 1 else (False,) * len(basis.shells)
        wanted.append(
            tuple(map(any, zip(valence, is_next, kept, repeat(atom.ghost), strict=False)))
        )
    floor = min(1e-5, pruned.diagnostics.min_eigenvalue / 2)
    settings = replace(system.settings, min_eigenvalue=floor)
    pruner = Pruner(replace(system, protected=pruned.kept, settings=settings), Runtime())
    return replace(pruned, kept=pruner.thinned_to_floor(tuple(wanted)))


class _Potential(StoredPotential):
    """Only integrals of 32 bits fit into 24 GB, and the values on the grid must be made anew."""

    def __init__(self, mol, stored):
        super().__init__(mol, "HF", None, None)
        self.functional, self._stored, self._grid = _BHLYP, stored, make_grid(mol, "modest")

    def _on_grid(self, mol):
        for start, stop in lib.prange(0, len(self._grid.weights), 1024):
            values = dft.numint.eval_ao(mol, self._grid.coords[start:stop], deriv=1)
            values[abs(values) < 1e-30] = 0.0
            yield values, self._grid.weights[start:stop]

    def __call__(self, mol, density, *_previous):
        densities = np.reshape(np.asarray(density), (-1, mol.nao, mol.nao))
        total, orbitals = densities.sum(axis=0), []
        for fillings, vectors in map(np.linalg.eigh, densities):
            orbitals.append(vectors[:, fillings > 1e-10] * np.sqrt(fillings[fillings > 1e-10]))
        coulomb = self._stored.coulomb(total[None])[0]
        exchange = -len(densities) / 4 * np.array(list(map(self._stored.exchange, densities)))
        self.blocks = self._on_grid(mol)
        energy, semilocal = self._semilocal(orbitals)
        return lib.tag_array(
            (coulomb + exchange + semilocal).reshape(density.shape),
            ecoul=np.vdot(total, coulomb) / 2,
            exc=energy + np.vdot(densities, exchange) / 2,
        )


def _both_states(pruned: Pruned, before: list | None) -> list:
    """Converge the neutral and the anion, from the solutions in another basis if there are any."""
    atoms, count = pruned.system.molecule.atoms, pruned.shells_kept
    fitting = list(map(fitting_shells, atoms, pruned.system.bases))
    engine = Engine(atoms, kept_bases(pruned), fitting, np.arange(count), count)
    mol, solved = engine._small, []
    potential = _Potential(mol, engine.small_integrals())
    for charge in (0, -1):
        method = dft.KS(mol.copy().set(charge=charge, spin=-charge), xc=_BHLYP)
        method.set(chkfile=None, conv_check=False, conv_tol=5e-5, conv_tol_grad=3e-3)
        method.get_veff = potential
        method.callback = lambda known: print(known["e_tot"], known["norm_gorb"], flush=True)
        start = before[-charge] if before else next(iter(solved), None)
        method.kernel(carried(method, start) if start else None)
        assert method.converged
        del method.get_veff  # It holds the integrals.
        solved.append(method)
    return solved


def converge(accuracy: str) -> None:
    pruned, solved = cholbasis.load(_result_path(accuracy))._pruned, None
    scf.hf.overlap_zero_eigenvalue_threshold = 1e-8
    for step, basis in (("chosen", pruned), ("richer", _richer(pruned))):
        print(step, basis.functions_kept, flush=True)
        gc.collect()
        solved = _both_states(basis, solved)
        energy = round((solved[0].e_tot - solved[1].e_tot) / MEV, 1)
        row = {"step": step, "accuracy": accuracy, "functions": basis.functions_kept}
        records.append(RECORDS, row := row | {"binding_mev": energy})
        print(row, flush=True)


def main(step: str, accuracy: str = "10meV") -> None:
    """Choose the basis (`choose`), and run both states in it and in a richer one (`converge`).

    Each step takes up to an hour.
    """
    {"choose": choose, "converge": converge}[step](accuracy)
