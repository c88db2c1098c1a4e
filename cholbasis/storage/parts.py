"""An estimate and an atom's basis as JSON, and back. A result and a study both have them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from cholbasis.basis_sets.exchange import check_shell
from cholbasis.model.accuracy import (
    EXCITATION_KINDS,
    MEV,
    BindingKind,
    ElectronBinding,
    Estimate,
    PropertyError,
    Reference,
    in_mev,
)
from cholbasis.model.quantities import QUANTITIES
from cholbasis.model.shells import AtomBasis, Ecp, EcpTerm, Shell
from cholbasis.storage import computation


def estimate_keys(found: Estimate) -> dict[str, Any]:
    rows = zip(found.states, found.totals, found.allowances, strict=True)
    stated: dict[str, Any] = {
        "level": "SCF",
        "not_covered": found.not_covered(),
        "states": [
            {
                "charge": charge,
                "multiplicity": multiplicity,
                "total_mev": in_mev(total),
                "correlation_mev": in_mev(allowance),
            }
            for (charge, multiplicity), total, allowance in rows
        ],
        "differences": [
            {"from": list(a), "to": list(b), "error_mev": in_mev(e), "correlation_mev": in_mev(c)}
            for a, b, e, c in found.differences()
        ],
        "excitations_mev": [in_mev(error) for error in found.excitations],
    }
    if found.excitation_kinds:
        stated["excitation_kinds"] = list(found.excitation_kinds)
    if found.properties:
        stated["properties"] = [asdict(estimate) for estimate in found.properties]
    if found.mean_field_only:
        stated["mean_field_only"] = True
    if reference := found.reference:
        worst = found.from_reference()
        stated["reference"] = {
            "name": reference.name,
            "start_error_mev": in_mev(reference.energy_error),
            "start_error_percent": reference.polarisability_error,
            "worst_error_mev": worst.get("meV"),
            "worst_error_percent": worst.get("%"),
        }
    if found.binding:
        stated["binding"] = binding_keys(found.binding)
    if found.computation:
        stated["computation"] = computation.stored(found.computation)
    return stated


def binding_keys(binding: ElectronBinding) -> dict[str, Any]:
    return {
        "kind": binding.kind.value,
        "energy_mev": in_mev(binding.energy),
        "hartree_fock_mev": in_mev(binding.in_hartree_fock),
    }


def basis_keys(
    basis: AtomBasis, kept: Sequence[bool], protected: Sequence[bool] | None = None
) -> dict[str, Any]:
    return {
        "basis": basis.name,
        "ecp": basis.ecp and asdict(basis.ecp),
        **({} if basis.gth_core is None else {"gth_core_electrons": basis.gth_core}),
        "shells": [
            {
                "kept": kept[index],
                **({} if protected is None else {"protected": protected[index]}),
                "angular_momentum": shell.angular_momentum,
                "cartesian": shell.cartesian,
                "exponents": shell.exponents,
                "coefficients": shell.coefficients,
            }
            for index, shell in enumerate(basis.shells)
        ],
    }


def estimate_of(stored: dict[str, Any]) -> Estimate:
    states = stored["states"]
    kinds = tuple(map(str, stored.get("excitation_kinds", ())))
    excitations = tuple(float(error) * MEV for error in stored["excitations_mev"])
    if kinds and (len(kinds) != len(excitations) or not set(kinds) <= set(EXCITATION_KINDS)):
        raise ValueError("excitation_kinds")
    return Estimate(
        states=tuple((int(state["charge"]), int(state["multiplicity"])) for state in states),
        totals=tuple(float(state["total_mev"]) * MEV for state in states),
        allowances=tuple(float(state["correlation_mev"]) * MEV for state in states),
        excitations=excitations,
        excitation_kinds=kinds,
        properties=tuple(map(_property, stored.get("properties", ()))),
        mean_field_only=bool(stored.get("mean_field_only")),
        reference=_reference(stored["reference"]) if "reference" in stored else None,
        computation=computation.restored(stored) if "computation" in stored else None,
        binding=_binding(stored["binding"]) if "binding" in stored else None,
    )


def _binding(stored: dict[str, Any]) -> ElectronBinding:
    energies = (float(stored[key]) * MEV for key in ("energy_mev", "hartree_fock_mev"))
    return ElectronBinding(BindingKind(stored["kind"]), *energies)


def _reference(stored: dict[str, Any]) -> Reference:
    errors = float(stored["start_error_mev"]) * MEV, float(stored["start_error_percent"])
    return Reference(str(stored["name"]), *errors)


def _property(stored: dict[str, Any]) -> PropertyError:
    name, unit, detail = (str(stored[key]) for key in ("name", "unit", "detail"))
    if name not in QUANTITIES:
        raise ValueError("a property of the estimate")
    return PropertyError(name, float(stored["error"]), unit, detail)


def basis_of(entry: dict[str, Any], role: str) -> AtomBasis:
    shells = tuple(
        check_shell(
            Shell(
                int(shell["angular_momentum"]),
                tuple(map(float, shell["exponents"])),
                tuple(map(float, shell["coefficients"])),
                bool(shell["cartesian"]),
            )
        )
        for shell in entry["shells"]
    )
    ecp = entry["ecp"] and Ecp(
        int(entry["ecp"]["core_electrons"]),
        _terms(entry["ecp"]["local"]),
        tuple(map(_terms, entry["ecp"]["semilocal"])),
    )
    core = entry.get("gth_core_electrons")
    return AtomBasis(str(entry["basis"]), shells, ecp, role, None if core is None else int(core))


def _terms(terms: list[list[float]]) -> tuple[EcpTerm, ...]:
    return tuple((int(n), float(a), float(c)) for n, a, c in terms)
