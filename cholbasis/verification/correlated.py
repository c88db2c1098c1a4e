"""MP2 and ADC(2), which stand in for any correlated method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf import adc, df, lib, scf

from cholbasis.errors import InputError
from cholbasis.linalg.arrays import Floats
from cholbasis.model.task import StateKind
from cholbasis.verification.adc import NOT_CONVERGED
from cholbasis.verification.potential import FittingSets

ADC_TYPES = {StateKind.SAME_SPIN: "ee", StateKind.IONISED: "ip", StateKind.ATTACHED: "ea"}
"""The kinds of state that ADC(2) has for a closed shell, with PySCF's names."""
_FIELD = 1e-3
"""In atomic units, for finite differences."""


def second_order(method: Any, fitted: Floats) -> float:
    """Return the MP2 correlation energy of all electrons, from the integrals B[P, pair]."""
    spins = 1 + bool(method.mol.spin)
    orbitals = np.reshape(method.mo_coeff, (spins, method.mol.nao, -1))
    levels, parts = np.reshape(method.mo_energy, (spins, -1)), []
    for c, e, n in zip(orbitals, levels, method.mol.nelec, strict=False):
        pieces = np.array_split(fitted, 1 + len(fitted) // 16)
        blocks = [c[:, :n].T @ lib.unpack_tril(piece) @ c[:, n:] for piece in pieces]
        parts.append((np.concatenate(blocks).transpose(1, 0, 2).copy(), e[:n, None] - e[n:]))
    energy = 0.0
    for first, (left, left_gaps) in enumerate(parts):
        for second, (right, right_gaps) in enumerate(parts[: first + 1]):
            for i in range(len(left)):
                for j in range(i + 1 if first == second else len(right)):
                    pair = left[i].T @ right[j]
                    amplitudes = pair / (left_gaps[i][:, None] + right_gaps[j])
                    if first == second:
                        pair = ((3 - spins) * pair - pair.T) * (2 - (i == j)) / spins
                    energy += np.vdot(amplitudes, pair)
    return float(energy)


def finite_field(energy_in: Callable[[Floats], float]) -> Floats:
    """Return the principal values of α, from E(F) + E(−F) − 2·E(0) = −F·α·F."""
    unperturbed, axes = energy_in(np.zeros(3)), np.eye(3)

    def along(direction: Floats) -> float:
        both = energy_in(_FIELD * direction) + energy_in(-_FIELD * direction)
        return (2 * unperturbed - both) / _FIELD**2

    tensor = np.diag([along(axis) for axis in axes])
    for x, y in ((1, 0), (2, 0), (2, 1)):
        tensor[x, y] = (along(axes[x] + axes[y]) - tensor[x, x] - tensor[y, y]) / 2
    return np.linalg.eigvalsh(tensor, "L")


def adc_energies(
    method: Any, fitting: FittingSets, kind: StateKind, count: int, frozen: int
) -> Floats:
    """Return a closed shell's lowest ionised or attached states in PySCF's ADC(2)."""
    reference = scf.RHF(method.mol).density_fit(with_df=df.DF(method.mol, fitting))
    for name in ("mo_coeff", "mo_energy", "mo_occ", "e_tot", "converged"):
        setattr(reference, name, getattr(method, name))
    solver = adc.ADC(reference, frozen=frozen or None)
    solver.set(method_type=ADC_TYPES[kind], compute_properties=False, conv_tol=1e-7, max_cycle=200)
    solver.set(tol_residual=1e-3, max_space=20)
    energies, vectors, _, _ = solver.kernel(nroots=count)
    product = solver._adc_es.gen_matvec(eris=solver.transform_integrals())[0]
    for energy, vector in zip(energies, vectors.T, strict=False):
        # PySCF only prints whether its roots have converged.
        if np.linalg.norm(product(vector) - energy * vector) > 1e-2 * np.linalg.norm(vector):
            raise InputError(NOT_CONVERGED)
    return np.sort(energies)
