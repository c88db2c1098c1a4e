"""NWChem's point charges: charged bq centres of the geometry, and the block `bq`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cholbasis.host.cursor import is_count, is_number
from cholbasis.host.document import Document, Span
from cholbasis.host.reading import to_float
from cholbasis.linalg.arrays import Floats
from cholbasis.model.task import PointCharge
from cholbasis.programs.nwchem.directives import Calculation
from cholbasis.programs.nwchem.geometry import WORDS, GeometryBlock, bohrs_in
from cholbasis.programs.reading.point_charges import (
    Charges,
    UnknownCharges,
    charges_in_lines,
    lines_of_file,
    point_charge,
    require,
    require_cartesian,
)


def charges_of(document: Document, calculation: Calculation) -> Charges:
    geometry = calculation.geometry
    require_cartesian(geometry.rows)
    found = geometry.placed_charges()
    if calculation.embedding:
        # The block's charges stay where they are while NWChem turns and shifts the geometry.
        require(not geometry.autosym)
        origin = _centre_of_charge(geometry) if geometry.centres else np.zeros(3)
        for each in _block(document, calculation.embedding):
            x, y, z = (each.position + origin).tolist()
            found.append(replace(each, position=(x, y, z)))
    return found


def _centre_of_charge(geometry: GeometryBlock) -> Floats:
    require(not geometry.point_charges)
    atoms = geometry.atoms(geometry.rows)[0]
    weights = [atom.nuclear_charge for atom in atoms]
    require(any(weights))
    return np.asarray(np.average([atom.position for atom in atoms], axis=0, weights=weights))


def _block(document: Document, lines: list[Span]) -> Charges:
    """Read from a line such as `bq "name" units au` to its `end`."""
    words = [word.lower for word in lines[0].words(WORDS)]
    to_bohr = _bohrs_in(words[-1] if "unit" in "".join(words[-2:-1]) else "an")
    require(len(words) <= 2 or "unit" in words[-2])
    found: Charges = []
    for line in lines[1:-1]:
        keyword, *words = [word.text.strip('"') for word in line.words(WORDS)] or [""]
        if keyword.lower() == "load":
            # A unit on this line would hold for later files too.
            require(sum(other.lower.startswith("load") for other in lines) == 1)
            found += _loaded(document, line, words, to_bohr)
        elif keyword.lower() not in ("force", "noforce"):
            found += charges_in_lines([line.text], "xyzq", to_bohr)
    return found


def _loaded(document: Document, line: Span, words: list[str], to_bohr: float) -> Charges:
    """Read the file of a line such as `load charges.xyz format 1 2 3 4 units au scale 0.5`."""
    name, columns, factor = "", [2, 3, 4, 5], 1.0
    while words:
        word, *words = words
        if word.lower() == "format" and words[3:] and all(map(is_count, words[:4])):
            columns, words = list(map(int, words[:4])), words[4:]
        elif word.lower() in ("unit", "units") and words:
            to_bohr = _bohrs_in(words.pop(0).lower())
        elif word.lower() == "scale" and words and is_number(words[0]):
            factor = to_float(words.pop(0))
        else:
            require(not name)
            name = word
    rows = (text.split() for text in lines_of_file(document, line, name))
    # NWChem passes over each line that lacks a number in one of these columns.
    chosen = ([row[n - 1] for n in columns] for row in rows if len(row) >= max(columns))
    found = (point_charge(row, "xyzq", to_bohr) for row in chosen if all(map(is_number, row)))
    return [PointCharge(factor * each.charge, each.position) for each in found]


def _bohrs_in(unit: str) -> float:
    if (found := bohrs_in(unit)) is None:
        raise UnknownCharges
    return found
