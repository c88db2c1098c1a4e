"""The paper's own job: the detachment energy of 24 water molecules in BHLYP."""

import resource
import time

import numpy as np
from pyscf import dft, scf

import cholbasis
from benchmarks import truth
from benchmarks.molecules import ROOT
from benchmarks.scf import records
from cholbasis.choosing.assessment import kept_bases
from cholbasis.estimation.subsets import fitting_shells
from cholbasis.model.quantities import MEV
from cholbasis.scf.engine import Engine
from cholbasis.verification.potential import make_grid

RECORDS = "anions-water24"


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


def converge(accuracy: str) -> None:
    """Run PySCF's SCF on integrals of 32 bits, as only those fit into 24 GB."""
    pruned = cholbasis.load(_result_path(accuracy))._pruned
    atoms, whole = pruned.system.molecule.atoms, pruned.system.bases
    bases = kept_bases(pruned)
    fitting = list(map(fitting_shells, atoms, whole))
    engine = Engine(atoms, bases, fitting, np.arange(pruned.shells_kept), pruned.shells_kept)
    stored, mol, start = engine.small_integrals(), engine._small, time.process_time()
    grid = make_grid(mol, "modest")

    def coulomb_and_exchange(_, density, *__, **___):
        densities = np.reshape(density, (-1, mol.nao, mol.nao))
        exchange = np.array([stored.exchange(own) for own in densities])
        return stored.coulomb(densities).reshape(density.shape), exchange.reshape(density.shape)

    def solved(charge, guess):
        method = dft.KS(mol.copy().set(charge=charge, spin=-charge), xc="BHANDHLYP")
        method.set(grids=grid, direct_scf=False, chkfile=None, conv_check=False, max_memory=22000)
        method.set(conv_tol=2e-5, conv_tol_grad=2e-3, small_rho_cutoff=0.0)
        method.get_jk = coulomb_and_exchange
        method.callback = lambda known: print(known["e_tot"], known["norm_gorb"], flush=True)
        method.kernel(guess)
        assert method.converged
        return method

    scf.hf.overlap_zero_eigenvalue_threshold = 1e-8
    neutral = solved(0, None)
    filled = np.arange(len(neutral.mo_occ)) < np.array([[mol.nelec[0] + 1], [mol.nelec[0]]])
    anion = solved(-1, scf.uhf.make_rdm1([neutral.mo_coeff] * 2, filled.astype(float)))
    row = {
        "step": "converge",
        "accuracy": accuracy,
        "functions": mol.nao,
        "binding_mev": round((neutral.e_tot - anion.e_tot) / MEV, 1),
        "seconds": round(time.process_time() - start),
    }
    records.append(RECORDS, row)
    print(row, flush=True)


def main(step: str, accuracy: str = "10meV") -> None:
    """Choose the basis for an accuracy (`choose`), and then run both states in it (`converge`).

    The choice at a finer accuracy serves as the reference. Each step takes up to an hour.
    """
    {"choose": choose, "converge": converge}[step](accuracy)
