"""NWChem's geometry block."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np
from basis_set_exchange import lut

from cholbasis.geometries.plausibility import MAX_ATOMS
from cholbasis.geometries.rows import Row, Rows
from cholbasis.host.cursor import is_count, is_number
from cholbasis.host.document import Document, Span
from cholbasis.host.reading import limited, raw_lines, to_float
from cholbasis.linalg.arrays import Floats
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.molecule import BOHR, Atom
from cholbasis.model.task import PointCharge
from cholbasis.programs.nwchem.keywords import INNER_BLOCKS
from cholbasis.programs.nwchem.point_groups import operations

WORDS = r'"[^"]*"|[^\s"\\]+'
_FLAGS = ("bqbq", "autoz", "noautoz", "print", "noprint", "xyz")
_ANGSTROMS = {"an": 1.0, "nm": 10.0, "na": 10.0, "pm": 0.01, "pi": 0.01}
"""In each unit, which NWChem knows by its first two letters."""
_ATOMIC_UNITS = ("au", "bo", "at")
_ATTRIBUTES = ("mass", "charge", "nuc", "nucl", "nucleus")
_LAST_ELEMENT = 112
_NAMES = {lut.element_name_from_Z(n)[:4]: n for n in range(_LAST_ELEMENT, 0, -1)}
_NAMES |= {"sulp": 16, "caes": 55}
_NUMBERS = {symbol.lower(): n for n, symbol in enumerate(SYMBOLS[: _LAST_ELEMENT + 1]) if n}
_SAME_ATOM, _CLEARLY_APART = 1e-4, 0.1
"""In bohr. Between these two, we cannot tell whether NWChem takes an image for a new atom."""


def element_of(tag: str) -> int | None:
    """Find a tag's element by four letters of a name, else two of a symbol, else one.

    A tag that starts with bq or X has the number 0.
    """
    tag = tag.lower()
    if re.match(r"bq|x(?!e)", tag):
        return 0
    return _NAMES.get(tag[:4]) or _NUMBERS.get(tag[:2]) or _NUMBERS.get(tag[:1])


def bohrs_in(unit: str, bohrs_per_angstrom: float = 1 / BOHR) -> float | None:
    """Return the length of a unit, or None if NWChem has none of that name."""
    if unit[:2] in _ANGSTROMS:
        return _ANGSTROMS[unit[:2]] * bohrs_per_angstrom
    return 1.0 if unit[:2] in _ATOMIC_UNITS else None


@dataclass(slots=True, eq=False)
class GeometryBlock:
    rows: Rows
    lines: list[Span]
    name: str = "geometry"
    group: Span | None = None
    """The point group that completes the atoms, unless that is C1."""
    autosym: bool = True
    """NWChem finds the point group itself, and turns the molecule into its frame."""
    centres: bool = True
    """NWChem shifts the centre of nuclear charge to the origin."""
    adjusts: bool = False
    """It changes the coordinates of an earlier geometry, and has no atoms of its own."""
    is_loaded: bool = False
    """Its atoms stand in another file, where we cannot give them new tags."""
    point_charges: list[tuple[Row, float]] = field(default_factory=list)

    def atoms(self, rows: Rows) -> tuple[tuple[Atom, ...], list[tuple[Row, int]], list[str]]:
        """Return the atoms that the group makes of these rows, each row's atoms, and warnings."""
        given, warnings = rows.atoms(self.lines[0])
        if not self.group:
            return given, [(row, index) for index, row in enumerate(rows.centres)], warnings
        atoms: list[Atom] = []
        indices: dict[tuple[float, ...], int] = {}
        sources = []
        for row, atom in zip(rows.centres, given, strict=True):
            for x, y, z in self._images(row, np.array(atom.position)).tolist():
                # An input may list the images too.
                place = round(x, 3) + 0.0, round(y, 3) + 0.0, round(z, 3) + 0.0
                if indices.setdefault(place, len(atoms)) == len(atoms):
                    atoms.append(replace(atom, position=(x + 0.0, y + 0.0, z + 0.0)))
                sources.append((row, indices[place]))
            if len(atoms) > MAX_ATOMS:
                cause = f"its group makes more than {MAX_ATOMS:,} atoms"
                raise rows.document.error(row.label, cause, "Give a smaller molecule")
        self._check_apart(atoms, {index: row for row, index in sources})
        return tuple(atoms), sources, warnings

    def _images(self, row: Row, position: Floats) -> Floats:
        """Return [image, xyz], the distinct places to which the group carries a centre."""
        group = operations(self.group.lower if self.group else "c1")
        assert group is not None
        images = group @ position
        distances = np.abs(images[:, None] - images).max(axis=2)
        if ((distances > _SAME_ATOM) & (distances < _CLEARLY_APART)).any():
            raise self._misfit(row)
        return np.asarray(images[~np.tril(distances <= _SAME_ATOM, -1).any(axis=1)])

    def _check_apart(self, atoms: list[Atom], sources: dict[int, Row]) -> None:
        from scipy.spatial import KDTree

        for _, second in KDTree([atom.position for atom in atoms]).query_pairs(_CLEARLY_APART):
            raise self._misfit(sources[second])

    def _misfit(self, row: Row) -> Exception:
        cause = "this atom does not quite fit the group that is named"
        return self.rows.document.error(row.label, cause, "Give its coordinates more digits")

    def charge_of_points(self) -> float:
        """Return the sum of the point charges, which NWChem counts among the nuclei's."""
        if not self.group:
            return sum(charge for _, charge in self.point_charges)
        return sum(each.charge for each in self.placed_charges())

    def placed_charges(self) -> list[PointCharge]:
        """Return the point charges of a Cartesian geometry, with their images."""
        found = []
        for row, charge in self.point_charges:
            place = np.array([to_float(word.text) for word in row.fields]) * self.rows.scale
            images = self._images(row, place).tolist()
            found += [PointCharge(charge, (x, y, z)) for x, y, z in images]
        return found


def parse(document: Document, lines: list[Span]) -> GeometryBlock:
    """Read a block, from the line `geometry` to its `end`."""
    found = GeometryBlock(Rows(document), lines)
    _heading(document, found, lines[0].words(WORDS)[1:])
    part = "cartesian"
    for line in lines[1:-1]:
        head, *words = line.words(WORDS if part == "cartesian" else r"[^\s,\\]+") or [line]
        if head.lower == "end":
            part = "cartesian"
        elif head.lower in ("variables", "constants"):
            part = "values"
        elif part == "values":
            # r 0.96
            if not found.rows.define(line):
                raise document.unknown(line, "the geometry")
        elif part == "zcoord":
            # bond 1 2 0.96 r constant
            if re.search(r"[0-9]\.", line.text) and not found.adjusts:
                raise document.error(line, "this value changes the geometry")
        elif head.lower == "zcoord":
            part = "zcoord"
        elif head.lower.startswith("zm") and head.lower in INNER_BLOCKS["geometry"]:
            part = "zmatrix"
        elif head.lower == "symmetry":
            _symmetry(document, found, line, words)
        elif head.lower == "load":
            _load(document, found, line, words)
        elif found.is_loaded:
            raise document.unknown(line, "the geometry")
        else:
            found.rows.append(_row(document, found, line, [head, *words], part == "zmatrix"))
    if found.group and any(len(row.fields) != 3 for row in found.rows.rows):
        raise document.error(
            found.group, "a group beside a Z-matrix depends on NWChem's frame", "Leave it out"
        )
    if found.adjusts and found.rows.rows:
        raise document.unknown(lines[0], "the geometry")
    return found


def _heading(document: Document, found: GeometryBlock, words: list[Span]) -> None:
    """Read a line such as `geometry "name" units au noautosym`."""
    unit, bohrs_per_angstrom = "an", 1 / BOHR
    while words:
        word = words.pop(0)
        following = words[0].lower if words else ""
        if word.lower == "units" and bohrs_in(following):
            unit = words.pop(0).lower
        elif word.lower in ("angstrom_to_au", "ang2au") and is_number(following):
            bohrs_per_angstrom = to_float(words.pop(0).text)
        elif word.lower == "autosym":
            words = words[1:] if is_number(following) else words
        elif word.lower.startswith("nuc") and following:
            words.pop(0)
        elif word.lower == "noautosym":
            found.autosym = False
        elif word.lower == "adjust":
            found.adjusts = True
        elif word.lower in ("center", "nocenter"):
            found.centres = word.lower == "center"
        elif word.lower in _FLAGS:
            continue
        elif found.name == "geometry" and not re.match(r"units|au_to|au2|ang2", word.lower):
            found.name = word.text.strip('"')
        else:
            raise document.unknown(word, "the geometry")
    found.rows.scale = bohrs_in(unit, bohrs_per_angstrom) or 0.0


def _load(document: Document, found: GeometryBlock, line: Span, words: list[Span]) -> None:
    """Read the XYZ file of a line such as `load format xyz water.xyz`."""
    *kind, name = [word.text.strip('"') for word in words] or [""]
    is_xyz = [word.lower() for word in kind] == ["format", "xyz"] if kind else name.endswith(".xyz")
    if not is_xyz or found.rows.rows:
        raise document.error(line, "we follow load only to one whole XYZ file", "List the atoms")
    path = document.included(line, name)
    other = Document(path, limited(raw_lines(path), path))
    count, _, *lines = [*other.whole.words(r"(?m)^.*$"), other.whole.part(0, 0)]
    if not is_count(count.text.strip()):
        raise other.error(count, "the number of atoms must stand here", "Add it")
    found.rows, found.is_loaded = Rows(other, scale=found.rows.scale), True
    for atom in lines[: int(count.text)]:
        found.rows.append(_row(other, found, atom, atom.words() or [atom], False))


def _symmetry(document: Document, found: GeometryBlock, line: Span, words: list[Span]) -> None:
    """Read a line such as `symmetry group c2v print`."""
    group = [word for word in words if word.lower not in ("group", "print", "noprint")]
    if not group or operations(group[0].lower) is None or (group[1:] and group[0].lower != "c1"):
        raise document.error(
            line, "we do not know the frame of this group", "List all atoms, and leave it out"
        )
    found.group, found.autosym = None if group[0].lower == "c1" else group[0], False


def _row(
    document: Document, found: GeometryBlock, line: Span, words: list[Span], internal: bool
) -> Row:
    """Read a line such as `O1 0.0 0.0 0.117 mass 18`, or `H 1 r 2 104.5` in a Z-matrix."""
    tag, *words = words
    number = element_of(tag.text)
    if number is None or tag.lower in ("system", "file", "source", "carfile"):
        raise document.unknown(line, "the geometry")
    end = next((i for i, word in enumerate(words) if word.lower in _ATTRIBUTES), len(words))
    fields, attributes = words[:end], words[end:]
    if not internal:
        if len(fields) not in (3, 6) or not all(is_number(word.text) for word in fields):
            raise document.unknown(line, "the geometry")
        fields = fields[:3]  # Velocities may follow.
    elif len(fields) == 7 and fields[6].text == "0":
        fields = fields[:6]
    if number or tag.lower.startswith("x"):
        row = Row(tag, number or None, fields)
    else:
        row = Row(tag, element_of(tag.text[2:]) or 0, fields, ghost=True)

    for key, value in zip(attributes[::2], [*attributes[1::2], line], strict=False):
        charge = to_float(value.text) if is_number(value.text) else None
        if key.lower == "charge" and charge != number:
            if charge is None or not row.ghost:
                raise document.error(line, "this nucleus has another charge than its element")
            found.point_charges.append((row, charge))
    return row
