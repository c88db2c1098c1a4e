"""Psi4's point charges: the argument `external_potentials`, and the older option EXTERN."""

from __future__ import annotations

from cholbasis.geometries.rows import Rows
from cholbasis.programs.psi4.calls import as_text
from cholbasis.programs.psi4.session import Computation, ExternalField
from cholbasis.programs.reading.point_charges import (
    Charges,
    UnknownCharges,
    point_charge,
    require,
    require_cartesian,
)


def charges_of(computation: Computation, rows: Rows, is_fixed: bool) -> Charges:
    """Return those of one computation. `is_fixed`: Psi4 neither shifts nor turns the atoms."""
    require(computation.arguments.get("embedding_charges") is None)
    require("pe" not in computation.options or not computation.options["pe"].is_on)
    require_cartesian(rows)
    given = computation.arguments.get("external_potentials")
    if "extern" not in computation.options:
        # Beside this argument, Psi4 puts the atoms back where the input has them.
        return [] if given is None else _listed(given)
    require(is_fixed and given is None)
    return _of_field(computation.extern, rows.scale)


def _listed(given: object) -> Charges:
    """Read `[[q, x, y, z], ...]` or `[[q, [x, y, z]], ...]` in bohr, or one for each fragment."""
    if isinstance(given, dict):
        require("matrix" not in map(as_text, given))
        return [charge for part in given.values() for charge in _listed(part)]
    if not isinstance(given, list):
        raise UnknownCharges
    found = []
    for row in given:
        require(isinstance(row, list))
        values = [row[0], *row[1]] if len(row) == 2 and isinstance(row[1], list) else row
        found.append(point_charge(values, "qxyz", 1.0))
    return found


def _of_field(field: ExternalField | None, molecule_to_bohr: float) -> Charges:
    """Up to Psi4 1.5, `addCharge` takes the molecule's unit, and since then bohr.

    The class QMMM went with that change, and QMMMbohr came with it.
    """
    if field is None or not field.is_known:
        raise UnknownCharges
    require(field.made_by != "ExternalPotential" or molecule_to_bohr == 1.0)
    to_bohr = molecule_to_bohr if field.made_by == "QMMM" else 1.0
    return [point_charge(values, "qxyz", to_bohr) for values in field.charges]
