"""The point charges around a molecule. A job is never refused for them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cholbasis.errors import InputError
from cholbasis.geometries.plausibility import MAX_COORDINATE
from cholbasis.geometries.rows import Rows
from cholbasis.host.cursor import is_number
from cholbasis.host.document import Document, Span
from cholbasis.host.reading import read_text, to_float
from cholbasis.model.task import PointCharge

Charges = list[PointCharge]


class UnknownCharges(Exception):
    """We cannot tell the values of some charges, or where they stand beside the atoms."""


def common_charges(of_each_step: Iterable[Charges]) -> tuple[PointCharge, ...]:
    """Return the charges that all steps have. There are none if steps differ, or if in doubt."""
    try:
        found = set(map(tuple, of_each_step))
    except (UnknownCharges, InputError):
        return ()
    return found.pop() if len(found) == 1 else ()


def require(is_certain: object) -> None:
    if not is_certain:
        raise UnknownCharges


def require_cartesian(rows: Rows) -> None:
    """Each program puts a Z-matrix into a frame of its own."""
    require(all(len(row.fields) == 3 for row in rows.rows))


def point_charge(values: Sequence[object], order: str, to_bohr: float) -> PointCharge:
    """Make a charge of four numbers or their texts, in an order such as `xyzq`."""
    require(len(values) == len(order))
    q, x, y, z = (_number(values[order.index(letter)]) for letter in "qxyz")
    return PointCharge(q, (x * to_bohr, y * to_bohr, z * to_bohr))


def _number(value: object) -> float:
    if isinstance(value, str) and is_number(value):
        value = to_float(value)
    if not isinstance(value, int | float) or not abs(value) <= MAX_COORDINATE:
        raise UnknownCharges
    return float(value)


def charges_in_lines(lines: Iterable[str], order: str, to_bohr: float) -> Charges:
    return [point_charge(line.replace(",", " ").split(), order, to_bohr) for line in lines]


def lines_of_file(document: Document, where: Span, name: str) -> list[str]:
    """Return the lines of a file that an input names, without blank ones and comments."""
    lines = (line.partition("#")[0].strip() for line in read_text(document.included(where, name)))
    return list(filter(None, lines))
