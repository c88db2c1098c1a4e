"""All that a job computes, converged in one basis after another."""

from __future__ import annotations

import gc
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cholbasis.errors import InputError
from cholbasis.model.accuracy import CORRELATED, CoveredJob, State
from cholbasis.model.task import Excitations, StateKind
from cholbasis.scf.solvent import Surroundings
from cholbasis.verification import correlated
from cholbasis.verification.adc import singlet_energies
from cholbasis.verification.ground_states import GroundStates
from cholbasis.verification.methods import pyscf_name
from cholbasis.verification.potential import FittingSets
from cholbasis.verification.response import Response

FROZEN_DEPTH = 2.7
"""In hartree below the highest occupied orbital. Deeper ones are frozen in excited states."""
SPARE_STATES = 4
"""Beyond those asked for. The last one may share its intensity with them."""
_FEW_ATOMS = 4
"""Up to so many heavy atoms states reach far out, and 45 radial points move them by 40 meV."""


@dataclass(slots=True)
class Values:
    """The converged results in one basis, in atomic units."""

    totals: list[float] = field(default_factory=list)
    """For each state."""
    excitations: list[list[float]] = field(default_factory=list)
    """For each request. With intensities, the spare states follow those that were asked for."""
    strengths: list[list[float]] = field(default_factory=list)
    """The oscillator strengths of the same states; empty for kinds that have none."""
    polarisabilities: list[list[float]] = field(default_factory=list)
    """The principal values at each photon energy."""
    interaction: float | None = None


def grid_for(job: CoveredJob, mol: Any) -> str:
    reaches_far = job.excitations and (mol.atom_charges() > 1).sum() <= _FEW_ATOMS
    return "far" if reaches_far else "modest"


class ConvergedJob:
    """One job. Each SCF starts from the last of its kind, so that all reach the same state."""

    def __init__(
        self,
        job: CoveredJob,
        progress: Callable[[str], None] = lambda stage: None,
        grid: str | None = None,
    ) -> None:
        self._job, self._progress, self._grid = job, progress, grid
        self._is_correlated = job.method == CORRELATED
        self._solved: dict[object, Any] = {}

    def values(self, mol: Any, fitting: FittingSets) -> Values:
        """Run the job in the basis of a PySCF `Mole`."""
        gc.collect()  # PySCF's solvers sit in reference cycles, with their integrals.
        job, found = self._job, Values()
        self._progress("Integrals")
        surroundings = Surroundings(job.dielectric, job.point_charges)
        grid = self._grid or grid_for(job, mol)
        scf = GroundStates(mol, pyscf_name(job.method), fitting, grid, surroundings)
        self._progress("SCF")
        energies = {state: self._state(scf, state) for state in sorted(job.states, key=_ease)}
        found.totals = [energies[state] for state in job.states]
        for request in job.excitations:
            self._progress("Excited states")
            excitations, strengths = self._excitations(scf, request)
            found.excitations.append(excitations)
            found.strengths.append(strengths)
        if job.photon_energies:
            self._progress("Polarisability")
            found.polarisabilities = self._polarisabilities(scf)
        if job.monomers:
            self._progress("Monomers")
            found.interaction = found.totals[0]
        for monomer in job.monomers:
            state = monomer.charge or 0, monomer.multiplicity or 1
            self._solved[monomer] = scf.solve(state, self._solved.get(monomer), monomer.atoms)
            found.interaction = (found.interaction or 0.0) - self._energy(
                scf, self._solved[monomer]
            )
        return found

    def _energy(self, scf: GroundStates, method: Any) -> float:
        if not self._is_correlated:
            return float(method.e_tot)
        return float(method.e_tot) + correlated.second_order(method, scf.potential.fitted)

    def _state(self, scf: GroundStates, state: State) -> float:
        """Solve a state, and return its energy.

        An added electron may be bound in a diffuse or in a valence orbital. So the first time,
        both another state's orbitals and those of the free atoms are tried, and the lower counts.
        """
        if scf.mol.atom_charges().sum() == state[0]:
            return float(scf.mol.energy_nuc())
        if state in self._solved:
            starts = [self._solved[state]]
        else:
            starts = [*list(self._solved.values())[:1], None]
        found, failure = [], None
        for start in starts:
            try:
                found.append(scf.solve(state, start))
            except InputError as error:
                failure = error
        if failure and not found:
            raise failure
        self._solved[state] = min(found, key=lambda method: method.e_tot)
        return self._energy(scf, self._solved[state])

    def _excitations(
        self, scf: GroundStates, request: Excitations
    ) -> tuple[list[float], list[float]]:
        """Return the energies of some states, and their oscillator strengths if those are asked."""
        method, kind = self._solved[self._job.states[0]], request.kind
        levels, filled = np.ravel(method.mo_energy), np.ravel(method.mo_occ) > 0
        with_strengths = self._job.intensities and kind is StateKind.SAME_SPIN
        count = request.count + SPARE_STATES * with_strengths
        in_adc = uses_adc(self._job, kind)
        frozen = int((levels < levels[filled].max() - FROZEN_DEPTH).sum())
        strengths = list[float]()
        if kind is StateKind.IONISED:  # Koopmans's theorem.
            energies = np.sort(-levels[filled])[:count]
        elif kind is StateKind.ATTACHED:
            energies = np.sort(levels[~filled])[:count]
        elif in_adc:
            return singlet_energies(method, scf.potential.fitted, count, frozen).tolist(), []
        else:
            response = Response(method, scf.potential, kind, FROZEN_DEPTH)
            spectrum = response.spectrum(count, not uses_full_response(self._job, kind))
            energies = spectrum.energies
            strengths = spectrum.strengths.tolist() if with_strengths else []
        if in_adc:
            energies = correlated.adc_energies(method, scf.fitting, kind, len(energies), frozen)
        return energies.tolist(), strengths

    def _polarisabilities(self, scf: GroundStates) -> list[list[float]]:
        state, photons = self._job.states[0], self._job.photon_energies
        method = self._solved[state]
        response = Response(method, scf.potential)
        found = [response.polarisability(energy).tolist() for energy in photons]
        if self._is_correlated:  # The first photon energy is zero.
            found[0] = correlated.finite_field(
                lambda field: self._energy(scf, scf.solve(state, method, field=field))
            ).tolist()
        return found


def uses_adc(job: CoveredJob, kind: StateKind) -> bool:
    """Tell whether a kind of state is solved in ADC(2). That has no intensities here."""
    is_closed = job.states[0][1] == 1
    has_strengths = job.intensities and kind is StateKind.SAME_SPIN
    return (
        job.method == CORRELATED
        and is_closed
        and kind in correlated.ADC_TYPES
        and not has_strengths
    )


def uses_full_response(job: CoveredJob, kind: StateKind) -> bool:
    """Only a closed shell's singlets in DFT do. Elsewhere the full equations are often unstable."""
    return pyscf_name(job.method) != "HF" and job.states[0][1] == 1 and kind is StateKind.SAME_SPIN


def _ease(state: State) -> tuple[int, int]:
    """The state of lowest spin and charge converges most easily, and starts the others."""
    return state[1], abs(state[0])
