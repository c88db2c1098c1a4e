"""The binding energy of one more electron on a closed-shell neutral, usually a diffuse one.

When shells are removed, the electron's level moves by about

    δε = p·P + s·R + c·C.

P is its rise to second order. R is the first-order effect of deforming the neutral's orbitals,
which changes the dipole. C is the polarisation energy that is lost: all of it in a correlated
method, and only that of the electron's mean field in Hartree–Fock and DFT. The neutral's own
energy is the same in both states, so no part of its rise ΔE enters.

R is the least sure, as it is a sum of large terms of either sign. By Cauchy's inequality it cannot
exceed 2·√(I·ΔE), where I is the lost polarisation in the mean field. The margin has this form too.

The orbital of a wave-function method lies between that of Koopmans's theorem and the polarised one,
which may be far more compact. So both are covered. That of a functional is more compact still.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cholbasis.estimation.calibration import CALIBRATION, Constants, family
from cholbasis.estimation.doubts import Doubt, UnboundElectron
from cholbasis.estimation.excited_states import attached_state
from cholbasis.estimation.extra_electron import ExtraElectron
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import energy_rise
from cholbasis.estimation.other_set import OtherSet
from cholbasis.estimation.quantities.base import Estimator, margin, rounded_energies
from cholbasis.estimation.quantities.state_losses import (
    LostCorrelation,
    first_order,
    induction,
    state_targets,
)
from cholbasis.estimation.relaxation import Relaxation
from cholbasis.estimation.request import Request
from cholbasis.linalg.arrays import Floats
from cholbasis.model.accuracy import (
    CORRELATED,
    KIND_NAMES,
    BindingKind,
    ElectronBinding,
    Estimate,
    state_name,
)
from cholbasis.model.quantities import MEV
from cholbasis.model.task import Excitations, StateKind

FACTORS = ("second_order", "first_order", "polarisation")
"""The names of p, s and c in the calibration."""
_LARGEST_SHARE = 0.7
"""Of its binding energy, that a state may lose. Under no accuracy is the electron then unbound."""
_DEGENERATE = 0.1 * MEV


class AttachmentParts(NamedTuple):
    """Each is for all the covered states."""

    particle_rise: Floats
    relaxation: Floats
    polarisation: Floats
    induction: Floats
    """I."""
    rise_per_atom: Floats


def likeliest_rises(constants: Constants, parts: AttachmentParts) -> Floats:
    """Return δε."""
    return np.asarray(sum(constants[n] * part for n, part in zip(FACTORS, parts, strict=False)))


def bound(constants: Constants, parts: AttachmentParts) -> Floats:
    """Return the bound on each |δε|. The errors of different atoms add in quadrature."""
    sizes = likeliest_rises(constants, parts._replace(relaxation=abs(parts.relaxation)))
    doubt = margin(constants, sizes, parts.induction * parts.rise_per_atom)
    return np.asarray(abs(likeliest_rises(constants, parts)) + doubt)


class AttachmentEnergies(Estimator):
    """Its quantity is the job's: the difference of two states, or attachment energies."""

    def __init__(self, guide: Guide) -> None:
        super().__init__(guide)
        request, both = guide.request, guide.states[0]
        assert request.attachment
        self.quantity, self._job = request.attachment.quantity, request.attachment.job
        self.family = CORRELATED if request.correlated else family(min(request.exact_exchange))
        electron, first = ExtraElectron(guide, request.attachment.count), both[0].count
        if not electron.kinds:
            raise UnboundElectron("the neutral binds no electron in this basis.")
        self._filled = [(electron.polarised, index) for index in electron.kinds]
        """For each state, its set of orbitals and its place there. The job's own come first."""
        self._asked = min(len(self._filled), request.attachment.count)
        if electron.static_binding_energy and not request.is_dft:
            is_own = request.is_hartree_fock and self._asked == 1
            self._filled.insert(0 if is_own else len(self._filled), (electron.static, first))
        if self._asked < request.attachment.count:
            self.doubts.add(Doubt.FEWER_BOUND_STATES)
        if (
            request.is_dft
            and BindingKind.VALENCE not in electron.kinds.values()
            and electron.has_valence_state_near()
        ):
            self.doubts.add(Doubt.VALENCE_ANION_NEAR)
        states = [attached_state(*filled, 0, _DEGENERATE) for filled in self._filled]
        self._depths = -np.array([state.energy for state in states])
        relaxation = Relaxation(guide, 1.0, both, states)
        correlation, total = LostCorrelation(guide, both, relaxation), energy_rise(both)
        gains = []
        rows = zip(self._filled, states, relaxation.gradients(states, 0.0), strict=True)
        for (orbitals, _), state, gradients in rows:
            gain, static = induction(gradients[0], both[0])
            gains.append(gain)
            is_correlated = request.correlated and orbitals is electron.polarised
            lost = correlation.losses(state)[1] if is_correlated else static
            self.losses += [
                state.particle_rise,
                first_order(gradients, both),
                lost,
                static,
                total,
            ]
            self.targets += state_targets(state, both)
        # The neutral relaxes least for the most diffuse of the orbitals.
        koopmans = electron.static_binding_energy
        in_hartree_fock = koopmans and koopmans + min(gains)
        self.binding = ElectronBinding(
            electron.kinds[first], electron.binding_energy, in_hartree_fock
        )
        self.names = self._names() + [""] * (len(states) - self._asked)

    @staticmethod
    def is_wanted(request: Request) -> bool:
        return request.attachment is not None

    def parts(self, losses: Floats) -> AttachmentParts:
        parts = AttachmentParts(*losses.reshape(-1, len(AttachmentParts._fields)).T)
        return parts._replace(rise_per_atom=parts.rise_per_atom / self._heavy_atoms)

    def likeliest(self, losses: Floats) -> Floats:
        """The energy up from an anion to its neutral falls when the electron's level rises."""
        return self._rises(losses) * (-1 if self._job.states[0][0] < 0 else 1)

    def bounds(self, losses: Floats) -> Floats:
        found = bound(CALIBRATION["attachment"][self.family], self.parts(losses))
        return np.where(self._rises(losses) > _LARGEST_SHARE * self._depths, np.inf, found)

    def is_bound(self, losses: Floats) -> bool:
        return bool(self._rises(losses)[0] < self._depths[0])

    def in_other_set(self, other: OtherSet, losses: Floats) -> Floats:
        """Solve the states anew among the set's own virtual orbitals, for P to all orders."""
        parts = losses.reshape(-1, len(AttachmentParts._fields)).copy()
        factor = CALIBRATION["attachment"][self.family]
        for own, (orbitals, index) in zip(parts, self._filled, strict=True):
            levels = np.append(other.orbitals((orbitals, orbitals))[0].levels, [np.inf] * index)
            own[0] = (levels[index] - orbitals.levels[index]) / factor["second_order"]
        return parts.ravel()

    def record(self, estimate: Estimate, losses: Floats) -> Estimate:
        """The last state that is asked for stands for the others that are covered too."""
        bounds, asked = self.bounds(losses), self._asked
        listed = np.append(bounds[: asked - 1], bounds[asked - 1 :].max())
        if self._job.excitations:
            return replace(
                estimate,
                excitations=rounded_energies(listed),
                excitation_kinds=(KIND_NAMES[StateKind.ATTACHED],) * asked,
                computation=replace(
                    self._job, excitations=(Excitations(StateKind.ATTACHED, asked),)
                ),
            )
        rise, is_anion = self._rises(losses)[0], np.array(self._job.states)[:, 0] < 0
        return replace(
            estimate,
            states=self._job.states,
            totals=rounded_energies(estimate.totals[0] + rise * is_anion),
            allowances=rounded_energies((listed[0] - abs(rise)) * is_anion),
        )

    def _rises(self, losses: Floats) -> Floats:
        return likeliest_rises(CALIBRATION["attachment"][self.family], self.parts(losses))

    def _names(self) -> list[str]:
        if self._job.excitations:
            return [f"{StateKind.ATTACHED.value} state {n + 1}" for n in range(self._asked)]
        return [f"energy up to {state_name(self._job.states[1])}"]
