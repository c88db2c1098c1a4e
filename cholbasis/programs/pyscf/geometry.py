"""The value of `Mole.atom`, read as PySCF's `format_atom` and `from_zmatrix` read it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cholbasis.errors import excerpt
from cholbasis.geometries.plausibility import MAX_ATOMS
from cholbasis.linalg.arrays import Floats
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.molecule import BOHR
from cholbasis.programs.reading.arithmetic import work_out
from cholbasis.programs.reading.values import Text

_NUMBERS = {symbol.upper(): number for number, symbol in enumerate(SYMBOLS)} | {"X": 0, "GHOST": 0}


@dataclass(frozen=True, slots=True)
class Label:
    """An atom's name, such as `H`, `H1`, `O@2` or `ghost-O`."""

    text: str
    """As PySCF spells it in `mol._atom`."""
    number: int
    ghost: bool

    def keys(self) -> list[str]:
        """List the keys of a basis dict that serve this atom, the closest first."""
        bare = re.sub(r"^(X|GHOST)-", "", self.text)
        return [self.text, _letters(self.text), bare, _letters(bare)]


@dataclass(frozen=True, slots=True)
class ScriptAtom:
    label: Label
    position: Floats
    """In the script's own unit."""
    place: tuple[int, int] | None
    """Where its label starts and ends in the script, if it can be edited there."""


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text))


def read_label(given: object) -> Label:
    """Read a symbol or a nuclear charge. Raises ValueError."""
    text = str(given).strip().upper()
    if text.isdigit() and int(text) < len(SYMBOLS):
        return Label(SYMBOLS[int(text)], int(text), not int(text))
    letters = _letters(text)
    if letters in _NUMBERS:
        number = _NUMBERS[letters]
        return Label(text.replace(letters, SYMBOLS[number]) if number else text, number, not number)
    ghost = re.fullmatch(r"(GHOST|X)[^A-Z]?([A-Z]{1,2})([^A-Z]*)", text)
    if not ghost or not _NUMBERS.get(ghost[2]):
        raise ValueError(f"{excerpt(str(given))} is not an element")
    number = _NUMBERS[ghost[2]]
    return Label(f"{ghost[1]}-{SYMBOLS[number]}{ghost[3]}", number, True)


def read_sites(atom: Any) -> list[ScriptAtom]:
    """Read a string or a list of atoms. Raises ValueError, with the cause."""
    if isinstance(atom, str):
        rows = _rows(atom)
        _check_count(len(rows))
        # O
        # H 1 0.96
        if len(rows[0][0]) < 4:
            positions = _z_matrix([[_number(w) for w in words[1:]] for words, _ in rows])
            pairs = zip(rows, positions, strict=True)
            return [ScriptAtom(read_label(words[0]), xyz, place) for (words, place), xyz in pairs]
        return [_cartesian(words, place) for words, place in rows]
    if not isinstance(atom, list | tuple):
        raise ValueError("atom is neither a string nor a list")
    _check_count(len(atom))
    sites = []
    for item in atom:
        # "O 0 0 0.1"
        if isinstance(item, str):
            sites += [_cartesian(words, place) for words, place in _rows(item)[:1]]
        # ["O", (0, 0, 0.1)]    or    ["O", 0, 0, 0.1]
        else:
            label, *rest = item
            xyz = np.array(rest[:3] if isinstance(rest[0], int | float) else rest[0], dtype=float)
            place = (label.offset, label.offset + len(label)) if isinstance(label, Text) else None
            sites.append(ScriptAtom(read_label(label), xyz.reshape(3), place))
    return sites


def bohrs_in(unit: Any) -> float:
    """Return the length of a value of `unit`: a name, or the number of such units in a bohr."""
    if isinstance(unit, str):
        return 1.0 if unit.upper().startswith(("B", "AU")) else 1 / BOHR
    return 1 / float(unit)


def _check_count(count: int) -> None:
    if not 0 < count <= MAX_ATOMS:
        raise ValueError(f"there must be 1 to {MAX_ATOMS:,} atoms")


def _rows(text: str) -> list[tuple[list[str], tuple[int, int] | None]]:
    """Split a string into the words of each atom, with the place of its label."""
    rows = []
    for found in re.finditer(r"(?P<label>[^\s,;]+)[^;\n]*", text):
        if not found[0].startswith("#"):
            start, end = found.span("label")
            place = (text.offset + start, text.offset + end) if isinstance(text, Text) else None
            rows.append((found[0].replace(",", " ").split(), place))
        if len(rows) > MAX_ATOMS:
            break
    return rows


def _number(word: str) -> float:
    """Read a coordinate. PySCF takes arithmetic there too, such as `1.2*2`."""
    try:
        return float(word)
    except ValueError:
        if (value := work_out(word)) is None:
            raise ValueError(f"{excerpt(word)} is not a number") from None
        return value


def _cartesian(words: list[str], place: tuple[int, int] | None) -> ScriptAtom:
    if len(words) < 4:
        raise ValueError(f"{excerpt(' '.join(words))} is not an atom with x, y and z")
    return ScriptAtom(read_label(words[0]), np.array([_number(w) for w in words[1:4]]), place)


def _turned(vector: Floats, axis: Floats, angle: float) -> Floats:
    """Rotate a vector about an axis, by Rodrigues' formula."""
    axis = axis / np.linalg.norm(axis)
    along = axis * (axis @ vector)
    turned = along + math.cos(angle) * (vector - along) + math.sin(angle) * np.cross(axis, vector)
    return np.asarray(turned)


def _z_matrix(rows: Sequence[list[float]]) -> list[Floats]:
    """Place the atoms in PySCF's frame: the second on the x axis, the third in the xz plane."""
    positions: list[Floats] = []
    for index, row in enumerate(rows):
        if len(row) < 2 and not index:
            positions.append(np.zeros(3))
            continue
        others = [int(number) - 1 for number in row[:6:2]]
        if min(len(row), 6) != 2 * min(index, 3) or not all(0 <= other < index for other in others):
            raise ValueError(
                f"row {index + 1} of its Z-matrix is incomplete, or names a later atom"
            )
        if index == 1:
            positions.append(np.array([row[1], 0.0, 0.0]))
            continue
        bonded, second = positions[others[0]], positions[others[1]]
        if np.linalg.norm(second - bonded) < 1e-8:
            raise ValueError(f"row {index + 1} of its Z-matrix refers to atoms that coincide")
        bond = np.asarray((second - bonded) / np.linalg.norm(second - bonded))
        z = np.array([0.0, 0.0, 1.0])
        normal = z if np.allclose(bond[:2], 0) else np.cross(bond, z)
        if index > 2:
            plane = np.cross(positions[others[2]] - second, -bond)
            if np.linalg.norm(plane) >= 1e-7:
                normal = _turned(plane, bond, -math.radians(row[5]))
        positions.append(bonded + row[1] * _turned(bond, normal, math.radians(row[3])))
    return positions
