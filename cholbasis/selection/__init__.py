"""Which shells stay. A new rule is one module, and one row here."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cholbasis.model.result import Pruned
    from cholbasis.model.system import ShellFlags, System
    from cholbasis.selection.runtime import Runtime

RULES: dict[str, Callable[[System], object]] = {
    "crystal.by_floor": lambda system: system.mesh,
    "geometries.for_all_geometries": lambda s: s.molecule.job and s.molecule.job.other_geometries,
    "accuracy.automatic.from_the_limit": lambda system: system.start,
    "accuracy.rule.by_accuracy": lambda system: system.settings.accuracy,
    "pruner.by_overlap": lambda _: True,
}
"""Each rule's `module.function`, and when it applies. The first that does is taken."""


def select(system: System, runtime: Runtime) -> Pruned:
    module, name = next(k for k, applies in RULES.items() if applies(system)).rsplit(".", 1)
    pruned: Pruned = getattr(import_module(f"{__name__}.{module}"), name)(system, runtime)
    return pruned


def evaluate(system: System, kept: ShellFlags, notes: tuple[str, ...], runtime: Runtime) -> Pruned:
    """Compute the diagnostics of a given choice of shells."""
    if system.mesh:
        from cholbasis.selection.crystal import Crystal

        return Crystal(system, runtime).evaluate(kept, notes)
    from cholbasis.selection.geometries import evaluate_everywhere

    runtime.admit(system.functions, False)
    return evaluate_everywhere(system, kept, notes, runtime)
