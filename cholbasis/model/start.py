"""How `--basis auto` begins, and how far such a start lies from the basis-set limit."""

from __future__ import annotations

from dataclasses import dataclass

from cholbasis.model.accuracy import MEV, PERCENT


@dataclass(frozen=True, slots=True)
class Start:
    cardinal_number: int | None
    """3 for a triple-zeta valence set. None for the one that a correlated job names."""
    trimmed: bool
    """The layers lack their highest angular momenta, which a large molecule hardly uses."""
    energy_error: float
    """Its own error in a difference of energies, in hartree."""
    polarisability_error: float
    """Its own error in a principal value, as a fraction."""


STARTS = (
    Start(3, True, 11 * MEV, 0.3 * PERCENT),
    Start(3, False, 10 * MEV, 0.2 * PERCENT),
    Start(4, False, 4 * MEV, 0.1 * PERCENT),
)
"""For Hartree–Fock and DFT, from the cheapest. docs/measurements/choosing.md has their errors."""
OWN_VALENCE = Start(None, False, 0.0, 0.0)
"""A correlated job is measured against its own valence set, and not against the limit."""
