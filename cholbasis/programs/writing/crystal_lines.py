"""What headers and summaries say of a crystal."""

from __future__ import annotations

from collections.abc import Sequence

from cholbasis.model.mesh import KGrid, mesh_name
from cholbasis.model.result import Pruned, eigenvalue_text
from cholbasis.model.shell_names import lost_shells
from cholbasis.model.system import System


def _grid_text(grid: KGrid) -> str:
    if grid.holds_gamma:
        return f"a {mesh_name(grid.mesh)} mesh that holds Gamma"
    return f"a {mesh_name(grid.mesh)} mesh shifted by ({_point_text(grid.shift)})"


def _point_text(point: Sequence[float]) -> str:
    return ", ".join(f"{k:.4g}" for k in point)


def kpoints_text(system: System) -> str:
    """Name the k-points on which a crystal's floor holds."""
    parts = [_grid_text(grid) for grid in system.kgrids if not grid.listed]
    if listed := sum(grid.listed for grid in system.kgrids):
        parts.append("1 listed k-point" if listed == 1 else f"{listed} listed k-points")
    return " and ".join(parts)


def mesh_text(system: System) -> str:
    return f"crystal on {kpoints_text(system)}"


def dropped_shells(pruned: Pruned) -> list[str]:
    """Name the shells that each element of a crystal has lost."""
    return lost_shells(pruned.system, pruned.system.shell_flags(True), pruned.kept)


def crystal_lines(pruned: Pruned) -> list[tuple[str, str]]:
    """Return the labelled lines that only a crystal's header has."""
    return dropped_line(pruned) + kpoint_lines(pruned)


def dropped_line(pruned: Pruned) -> list[tuple[str, str]]:
    return [("Dropped", "; ".join(dropped_shells(pruned)) or "none")] if pruned.worst else []


def kpoint_lines(pruned: Pruned) -> list[tuple[str, str]]:
    if (worst := pruned.worst) is None:
        return []
    after, before = _point_text(worst.k), _point_text(worst.k_unpruned)
    return [
        ("Worst k-point", f"({after}), with {pruned.diagnostics.min_eigenvalue:.1e}"),
        ("Before pruning", f"({before}), with {eigenvalue_text(worst.min_eigenvalue_unpruned)}"),
    ]
