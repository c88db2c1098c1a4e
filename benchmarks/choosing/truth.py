"""Converged results in any basis set. All sets share one fitting set.

A solvent is C-PCM. Its reaction field is that of the ground state, and stays so in the response.
"""

from typing import Any

import numpy as np
import scipy.linalg
from pyscf import df, dft, gto, lib, scf
from pyscf.solvent import pcm

from benchmarks.accuracy.response import OpenShellSingles, Response
from benchmarks.accuracy.truth import carried, converge, fitting_basis
from benchmarks.scf.potential import FittedIntegrals, StoredPotential, make_grid
from benchmarks.scf.states import solver

from .cases import STATES, Case

_DIELECTRIC_CONSTANT = 78.36
_SMALL = 4
"""Up to so many heavy atoms the states reach far out, and 45 radial points move them by 40 meV."""
_DISCARDED = 1e-8
"""Eigenvectors of the overlap below this. PySCF's own 1e-6 would cost the reference some meV."""


class InWater:
    """A potential with PySCF's C-PCM added, from integrals that are computed only once."""

    def __init__(self, mol: gto.Mole, potential: StoredPotential) -> None:
        model = pcm.PCM(mol).set(method="C-PCM", eps=_DIELECTRIC_CONSTANT, lebedev_order=17)
        model.build()
        surface = model.surface
        charges = gto.fakemol_for_charges(surface["grid_coords"], surface["charge_exp"] ** 2)
        self._integrals = df.incore.aux_e2(mol, charges, aosym="s2ij")
        self._response = scipy.linalg.solve(model._intermediates["K"], model._intermediates["R"])
        self._of_nuclei, self.potential = model.v_grids_n, potential

    def __call__(self, mol: gto.Mole, density: Any, *_previous: Any) -> Any:
        """The surface takes the charges q = K⁻¹R·v, whose energy is q·v/2."""
        bare = self.potential(mol, density)
        total = np.reshape(np.asarray(density), (-1, mol.nao, mol.nao)).sum(axis=0)
        packed = lib.pack_tril(2 * total - np.diag(total.diagonal()))
        on_surface = self._of_nuclei - packed @ self._integrals
        charges = self._response @ on_surface
        field = lib.unpack_tril(self._integrals @ charges)
        return lib.tag_array(
            bare - field, ecoul=bare.ecoul, exc=bare.exc + charges @ on_surface / 2
        )


class Truth:
    """One case. Each SCF starts from the last of its kind, so that all reach the same state."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._solved: dict[tuple[str, int], Any] = {}

    def results(self, mol: gto.Mole, methods: list[str]) -> dict[str, dict[str, Any]]:
        """Return each method's total energy, excitation energies and so on, in hartree."""
        scf.hf.overlap_zero_eigenvalue_threshold = _DISCARDED
        mol.verbose = 0
        fitted = FittedIntegrals(mol, fitting_basis(mol)).subset(mol)
        return {method: self._one_method(mol, method, fitted) for method in methods}

    def _one_method(self, mol: gto.Mole, functional: str, plain: Any) -> dict[str, Any]:
        omega, far, near = dft.numint.NumInt().rsh_and_hybrid_coeff(functional)
        distant = FittedIntegrals(mol, fitting_basis(mol), omega).subset(mol) if omega else None
        grid = make_grid(mol, "far" if self._case.heavy_atoms <= _SMALL else "modest")
        bare = StoredPotential(mol, functional, grid, plain, distant)
        potential = InWater(mol, bare) if self._case.in_water else bare
        method = self._ground_state(solver(mol, functional, grid, potential))
        found: dict[str, Any] = {"total": float(method.e_tot)}
        if mol.charge < 0:
            neutral = solver(mol.copy().set(charge=0, spin=1), functional, grid, potential)
            found["detachment"] = [float(self._ground_state(neutral).e_tot - method.e_tot)]
        del potential
        if mol.spin:
            response = OpenShellSingles(method, plain)
        else:
            exchange = [(near, plain)] + ([(far - near, distant)] if omega else [])
            response = Response(method, plain, exchange, bare._blocks)
        found["excitations"] = response.excitations(STATES, tamm_dancoff=functional == "HF")
        if self._case.polarisability:
            found["polarisability"] = response.polarisability()
        return found

    def _ground_state(self, method: Any) -> Any:
        key = method.xc, method.mol.charge
        source = self._solved.get(key) or next(reversed(self._solved.values()), None)
        if source is None:
            small = method.mol.copy().set(basis="6-31g").build()
            source = scf.HF(small).density_fit("def2-universal-jkfit").run(conv_tol=1e-5)
            source.with_df = None
        converge(method, carried(method, source))
        del method.get_veff
        self._solved[key] = method
        return method
