"""An estimator for each row of model/quantities.py."""

from __future__ import annotations

from cholbasis.estimation.quantities.attachment import AttachmentEnergies
from cholbasis.estimation.quantities.base import Estimator
from cholbasis.estimation.quantities.difference import StateDifferences
from cholbasis.estimation.quantities.excitation import ExcitationEnergies
from cholbasis.estimation.quantities.intensity import Intensities
from cholbasis.estimation.quantities.interaction import InteractionEnergy
from cholbasis.estimation.quantities.polarisability import Polarisability
from cholbasis.estimation.quantities.total_per_atom import TotalEnergies

ESTIMATORS: tuple[type[Estimator], ...] = (
    TotalEnergies,
    StateDifferences,
    AttachmentEnergies,
    ExcitationEnergies,
    Intensities,
    Polarisability,
    InteractionEnergy,
)
