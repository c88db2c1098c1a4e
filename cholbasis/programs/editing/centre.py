"""Adding a centre without a nucleus to a user's geometry, as its last line."""

from __future__ import annotations

import re

from cholbasis.host.cursor import is_number
from cholbasis.model.lattice import Vector
from cholbasis.programs.reading.inputs import AnyInput
from cholbasis.programs.reading.steps import RowStep

_FOR_EACH_ATOM = r"(?i)\b(connectivity|modredundant|readiso\w*|oniom|nbo\w*)\b"
"""These keywords bring a list with an entry for each atom, which would lack the new centre."""


def centre_line(label: str, position: Vector, bohrs_in_unit: float) -> str:
    return " ".join([label, *(f"{round(x / bohrs_in_unit, 8) + 0.0:.8f}" for x in position)])


def add_row(job: AnyInput, label: str, position: Vector) -> None:
    """Add the centre to every list of Cartesian rows. Any other geometry is left as it is."""
    document = job.document
    lists = {id(step.rows): step.rows for step in job.steps if isinstance(step, RowStep)}.values()
    if re.search(_FOR_EACH_ATOM, document.whole.text):
        return
    for rows in lists:
        fields = [word for row in rows.rows for word in row.fields]
        is_plain = all(len(row.fields) == 3 and row.number is not None for row in rows.rows)
        if rows.document is document and is_plain and all(is_number(f.text) for f in fields):
            line = centre_line(label, position, rows.scale)
            document.insert(fields[-1], [document.indentation(fields[-1]) + line])
