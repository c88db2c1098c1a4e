"""Which rule chooses a system's shells."""

from __future__ import annotations

import math

from cholbasis.cholesky.rules import by_overlap
from cholbasis.cholesky.runtime import Runtime
from cholbasis.errors import InputError
from cholbasis.model.result import Pruned
from cholbasis.model.system import System
from cholbasis.selection.by_energy import MOST_FUNCTIONS

_SLOW_GUIDE, _SLOW_CURE, _SLOW = 900, 2500, 12_000
"""From about so many functions on, these steps take a minute on two cores."""


def select(system: System, runtime: Runtime, may_add_centre: bool = False) -> Pruned:
    """Prune a system as its settings ask.

    may_add_centre: the output can take a centre off the atoms, should `--basis auto` want one.
    """
    if not system.settings.accuracy:
        return by_overlap(system, runtime)
    if system.molecule.job and system.molecule.job.other_geometries:
        raise InputError(
            f"{system.molecule.origin}: its steps have several geometries, but an estimate of "
            "--accuracy belongs to one. Leave the option out, or give each geometry a file."
        )
    # These need PySCF, which is optional.
    from cholbasis.choosing.automatic import from_the_limit
    from cholbasis.selection.by_accuracy import by_accuracy

    if system.settings.automatic:
        return from_the_limit(system, runtime, may_add_centre)
    return by_accuracy(system, runtime)


def long_run(system: System, is_whole_job: bool) -> list[str]:
    """Say at the start that a choice may take minutes, if its size makes that likely."""
    size, step = system.functions, None
    if system.settings.accuracy:
        step = "Estimating the errors" if size > _SLOW_GUIDE else None
    elif system.mesh:
        step = "Pruning at every k-point" if size**3 * math.prod(system.mesh) > _SLOW**3 else None
    elif is_whole_job and system.plain and _SLOW_CURE < size <= MOST_FUNCTIONS:
        step = "Weighing the shells by their energy"
    elif size > _SLOW:
        step = "The decomposition"
    return [f"{step} may take minutes, for {size:,} functions."] if step else []
