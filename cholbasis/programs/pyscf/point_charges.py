"""The point charges of `pyscf.qmmm`, where the script writes their numbers out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cholbasis.programs.pyscf.geometry import bohrs_in
from cholbasis.programs.pyscf.literals import Literals
from cholbasis.programs.reading.point_charges import Charges, UnknownCharges, point_charge, require
from cholbasis.programs.reading.script import Script, argument


def charges_of_calls(script: Script, literals: Literals, unit_of_mole: object) -> Iterator[Charges]:
    """Read `mm_charge(mf, coords, charges, radii, unit)`, and `create_mm_mol` without the `mf`."""
    for call in script.calls("mm_charge", "add_mm_charges", "create_mm_mol"):
        path = script.full_name(call.func)
        require(path.startswith("pyscf.qmmm.") and ".pbc." not in path)
        require(all(keyword.arg for keyword in call.keywords))
        first = 0 if path.endswith("create_mm_mol") else 1
        names = enumerate(("atoms_or_coords", "charges", "radii", "unit"), first)
        places, values, radii, unit = (argument(call, name, index) for index, name in names)
        require(radii is None)
        try:
            by_default = unit_of_mole if first else "angstrom"
            to_bohr = bohrs_in(literals.known(unit) if unit else by_default)
            rows = np.column_stack([literals.known(values), literals.known(places)]).tolist()
        except (TypeError, ValueError, ArithmeticError):
            raise UnknownCharges from None
        yield [point_charge(row, "qxyz", to_bohr) for row in rows]
