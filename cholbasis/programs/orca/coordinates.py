"""ORCA's atoms: between two stars, in %coords or in a file (manual, "Input of Coordinates")."""

from __future__ import annotations

import re

from cholbasis.errors import InputError
from cholbasis.geometries import Source, xyz
from cholbasis.geometries.rows import Row, Rows
from cholbasis.host.cursor import is_number
from cholbasis.host.document import Document, Span
from cholbasis.host.reading import NUMBER, raw_lines
from cholbasis.model.elements import SYMBOLS, atomic_number
from cholbasis.model.molecule import Atom
from cholbasis.programs.orca.parameters import Parameters
from cholbasis.programs.orca.statements import STARTS, BasisStatement, Words

HEAD = re.compile(
    r"""
    \* [ ]* (?P<style> xyzfile | xyz | internal | int | gzmt ) [ ]+
    (?P<state> (?P<charge>[-+]?[0-9]{1,3}) [ ]+ (?P<multiplicity>[0-9]{1,3}) )
    (?: [ ]+ (?P<file>[^\s*]+) )? [ *]*
    """,
    re.IGNORECASE | re.VERBOSE,
).fullmatch
_ATOM = re.compile(
    r"""
    (?P<symbol> [a-z]{1,2} | [0-9]{1,3} ) [ ]*
    (?P<ghost> :? ) (?: \( (?P<fragment>[0-9]{1,6}) \) )? [ ]* (?P<late_ghost> :? )
    (?=[ ]|$)
    """,
    re.IGNORECASE | re.VERBOSE,
).match
_LINE = r"\S(?:[^\n]*\S)?"
_AFTER_ROW = re.compile(rf"(?i)\s({'|'.join(STARTS)}|end)\b").search
_MASS = re.compile(rf"(?i)\sm[ =]+{NUMBER} *$").search
_FIELD = r"\{[^}]*\}|[^\s,$]+"
_DUMMIES = ("da", "x", "xx")
_UNITS = {"angs": False, "bohrs": True}


class CoordinateBlock:
    """The atoms of one step, with the statements on basis sets that follow each."""

    def __init__(self, document: Document, head: Span) -> None:
        self.document, self.head = document, head
        self.block = head
        """All its lines."""
        self.style = "xyz"
        """Or `int`, `gzmt` or `xyzfile`."""
        self.rows = Rows(document)
        self.charge, self.multiplicity = 0, 1
        self.state: Span | None = None
        self.in_bohr: bool | None = None
        """None unless %coords states the unit."""
        self.lines: list[Span] = []
        self.statements: list[list[BasisStatement]] = []
        self.fragment_numbers: list[int | None] = []
        """These three have an entry for each atom that is no dummy."""
        self.point_charges: list[Span] = []
        """The lines that start with Q."""
        self.file: str | None = None

    def read_head(self) -> None:
        # * xyz 0 1        * xyzfile 0 1 water.xyz
        found = HEAD(self.head.text)
        if not found or (found["file"] and found["style"].lower() != "xyzfile"):
            raise self.document.error(
                self.head,
                "we read coordinates after * xyz, * int, * gzmt and * xyzfile, each with a charge "
                "and a multiplicity",
                "Write them in one of these forms",
            )
        self.style = found["style"].lower().replace("internal", "int")
        self.state = self.head.group(found, "state")
        self.charge, self.multiplicity = int(found["charge"]), int(found["multiplicity"])
        self.file = found["file"] and found["file"].strip('"')

    def read_file(self) -> tuple[Atom, ...]:
        if not self.file:
            raise self.document.error(self.head, "the file's name is missing", "Add it")
        path = self.document.included(self.head, self.file)
        frames = xyz.read(Source(path, raw_lines(path)))
        first = next(frames, None)
        if isinstance(first, InputError):
            raise first
        if first is None or next(frames, None) or any(not atom.number for atom in first.atoms):
            cause = "its XYZ file must hold one geometry of plain atoms"
            raise self.document.error(self.head, cause, "Give each geometry an input of its own")
        return first.atoms

    def read_block(self, body: Span, parameters: Parameters) -> None:
        """Read what follows `%coords`."""
        words = Words(self.document, body)
        while (name := words.take()).lower != "end":
            if name.lower == "coords":
                words.done = self.read_rows(body, words.done)
                self._expect_end(words)
            elif name.lower in ("pardef", "paras"):
                start = words.done
                while (last := words.take()).lower != "end":
                    pass
                parameters.read(body.part(start, last.start - body.start))
            else:
                self._set(name, words.take())
        if words.peek():
            raise self.document.unknown(words.take(), "the geometry")

    def _expect_end(self, words: Words) -> None:
        if (word := words.take()).lower != "end":
            raise self.document.unknown(word, "the geometry")

    def _set(self, name: Span, value: Span) -> None:
        # CTyp xyz        Charge -1        Mult 2        Units Bohrs
        whole_number = re.fullmatch(r"[-+]?[0-9]{1,3}", value.text)
        if name.lower == "ctyp" and value.lower in ("xyz", "int", "internal"):
            self.style = value.lower[:3]
        elif name.lower == "charge" and whole_number:
            self.charge = int(value.text)
        elif name.lower == "mult" and whole_number:
            self.multiplicity = int(value.text)
        elif name.lower == "units" and value.lower in _UNITS:
            self.in_bohr = _UNITS[value.lower]
        else:
            raise self.document.unknown(self.document.between(name, value), "the geometry")

    def read_rows(self, body: Span, done: int = 0) -> int:
        """Read atoms from an offset up to an `end` or the text's end, and return that offset."""
        words = Words(self.document, body)
        words.done = done
        while words.peek() not in ("", "end") and (line := body.first(_LINE, words.done)):
            # O 0.0 0.0 0.1  NewGTO "aug-cc-pVTZ" end
            if after := _AFTER_ROW(line.text):
                line = line.part(0, after.start())
            is_centre = self._row(line)
            words.done = line.end - body.start
            statements = []
            while words.peek() in STARTS:
                statements.append(words.statement(with_element=False))
            if is_centre:
                self.lines.append(line)
                self.statements.append(statements)
            elif statements:
                raise self.document.unknown(statements[0].span, "the basis")
        return words.done

    def _row(self, line: Span) -> bool:
        """Read one row, and tell whether it is an atom or a ghost."""
        atom = _ATOM(line.text)
        if not atom:
            raise self.document.unknown(line, "the geometry")
        symbol = atom["symbol"].lower()
        mass = _MASS(line.text)
        fields = line.part(atom.end(), mass.start() if mass else None).words(_FIELD)
        # Q -0.834  1.0 0.0 0.0
        if symbol == "q" and self.style == "xyz" and len(fields) == 4:
            if not all(is_number(field.text) for field in fields):
                raise self.document.unknown(line, "the geometry")
            self.point_charges.append(line)
            return False
        number = int(symbol) if symbol.isdigit() else atomic_number(symbol)
        dummy = symbol in _DUMMIES
        if not dummy and not (number and number < len(SYMBOLS)):
            raise self.document.unknown(line, "the geometry")
        if self.style == "int" and len(fields) == 6:
            # H  1 2 3  0.96 104.5 180.0: three atoms, then distance, angle and dihedral
            pairs = [fields[i + j] for i in range(3) for j in (0, 3)]
            fields = pairs[: 2 * min(len(self.rows.rows), 3)]
        elif (len(fields) == 3) != (self.style == "xyz") or self.style == "int":
            raise self.document.unknown(line, "the geometry")
        ghost = bool(atom["ghost"] or atom["late_ghost"])
        self.rows.append(Row(line.group(atom, "symbol"), None if dummy else number, fields, ghost))
        if not dummy:
            self.fragment_numbers.append(int(atom["fragment"]) if atom["fragment"] else None)
        return not dummy

    def expressions(self) -> list[Span]:
        """Return the fields in braces."""
        return [field for row in self.rows.rows for field in row.fields if field.text[0] == "{"]
