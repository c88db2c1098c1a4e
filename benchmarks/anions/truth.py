"""Converged binding energies, in any basis that PySCF holds."""

import hashlib
import json

import numpy as np
from pyscf import cc, gto, scf

from benchmarks.truth import CACHE
from cholbasis.model.quantities import MEV
from cholbasis.scf.solvent import Surroundings
from cholbasis.verification.ground_states import DISCARDED, GroundStates
from cholbasis.verification.methods import pyscf_name
from cholbasis.verification.potential import fitting_basis

from .cases import EOM


def by_attachment(mol: gto.Mole) -> float:
    """Run EOM-EA-CCSD on the neutral, with a frozen core and exact integrals."""
    scf.hf.overlap_zero_eigenvalue_threshold = 10 * DISCARDED
    method = scf.RHF(mol.copy().set(charge=0, spin=0, max_memory=9000)).run(conv_tol=1e-9)
    cluster = cc.CCSD(method).set_frozen().run(conv_tol=1e-5, conv_tol_normt=3e-4)
    solver = cluster.EOMEA().set(conv_tol=1e-8, max_cycle=150, max_space=40)
    energy = solver.kernel(nroots=1)[0]
    assert cluster.converged and solver.converged
    return -float(energy)


def by_difference(mol: gto.Mole, method: str) -> float:
    """Converge the closed shell, and the open shell from its orbitals, with density fitting."""
    fitting = fitting_basis(mol)
    states = GroundStates(mol, pyscf_name(method), fitting, "modest", Surroundings())
    anion, neutral = ((-1, 1), (0, 2)) if mol.atom_charges().sum() % 2 else ((-1, 2), (0, 1))
    closed, opened = sorted([anion, neutral], key=lambda state: state[1])
    solved = {closed: states.solve(closed)}
    solved[opened] = states.solve(opened, solved[closed])
    return float(solved[neutral].e_tot - solved[anion].e_tot)


def binding(mol: gto.Mole, method: str) -> float:
    """Return the vertical detachment energy in meV. Each calculation is run only once."""
    key = repr((mol._bas.tolist(), np.round(mol._env, 7).tolist(), method))
    path = CACHE / f"anion-{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        energy = by_attachment(mol) if method == EOM else by_difference(mol, method)
        path.write_text(json.dumps(round(energy / MEV, 2)))
    return json.loads(path.read_text())
