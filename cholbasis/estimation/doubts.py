"""Why there is no estimate, and why one may be off. The layers above tell the user what to do."""

from __future__ import annotations

from enum import Enum, auto

from cholbasis.errors import InputError


class NoEstimate(InputError):
    """The guide cannot serve this job. The message states the cause alone."""


class NotConverged(NoEstimate):
    """An iteration of the guide has not converged."""


class AboveFirstExcitation(NoEstimate):
    """A photon's energy lies beyond the first pole of the polarisability."""


class UnboundElectron(NoEstimate):
    """Hartree–Fock does not bind a state's last electron."""

    state = ""
    """Its name."""


class Doubt(Enum):
    ABOVE_THRESHOLD = auto()
    """A covered state lies above its method's ionisation threshold."""
    UNBOUND_IN_HARTREE_FOCK = auto()
    """That method is Hartree–Fock, so the state is truly unbound."""
    FEWER_BOUND_STATES = auto()
    """Some of the attached states that are asked for are not bound, and are not covered."""
    VALENCE_ANION_NEAR = auto()
    """A functional may put the extra electron into a valence orbital that is not covered."""
    MORE_EXACT_EXCHANGE = auto()
    """The guide needed more exact exchange than the job has, to hold on to the electrons."""
