"""From a file of any kind to its molecules, and to its basis sets."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import chain, islice
from typing import Any

from cholbasis.basis_sets.written_set import WrittenSet, numbered
from cholbasis.errors import InputError
from cholbasis.geometries import KINDS, Source
from cholbasis.geometries.spin import with_files_beside
from cholbasis.host.document import Document
from cholbasis.host.reading import MAX_TEXT, NUMBER, cleaned, limited, raw_lines, source_name
from cholbasis.model.molecule import Molecule
from cholbasis.programs import FORMATS, READERS
from cholbasis.storage import result as record
from cholbasis.workflow.reading.logs import Log, log_by_banner, log_by_result, refusal
from cholbasis.workflow.reading.other_programs import refuse_other_program

_HEAD = 20_000
"""The lines by which a file is recognised."""
_COUNT = re.compile(r"(?i)[\"']?[0-9]+[\"']?[,;\s]*(atoms?|au|bohr|ang\w*)?").fullmatch
_ATOM = re.compile(rf"[\w@()]{{1,12}}(?:[\s,;]+{NUMBER}){{3}}").match
_BY_PRECEDENCE = ("cp2k", "pyscf", "qchem", "orca", "psi4", "nwchem", "gaussian")


def _reader(kind: str) -> Any:
    """Import the reader of a kind of geometry file."""
    module, _, name = KINDS[kind].partition(".")
    found = import_module(f"cholbasis.geometries.{module}")
    return getattr(found, name) if name else found


def _program(lines: Sequence[str]) -> str | None:
    """Name the program whose input these stripped lines are, if we read it."""
    text = "\n".join([*lines, ""])
    names = dict.fromkeys([*_BY_PRECEDENCE, *READERS])
    return next((name for name in names if READERS[name].reader().recognises(text)), None)


def _recognised(
    path: str, lines: Iterator[str], kind: str | None = None
) -> tuple[str | Log, Iterator[str]]:
    """Tell a file's kind from its first lines, and return it with all the lines again.

    An XYZ file is known by its count of atoms, so a long trajectory is never held in memory.
    A program's output is told as such even where the user has named a `kind`.
    """
    head = list(islice(lines, 1))
    by_name = None
    if not kind and not path.lower().endswith("xyz"):
        by_name = next((k for k in KINDS if k != "xyz" and _reader(k).recognises(path, [])), None)
    if head and _COUNT(cleaned(head[0])) and not by_name:
        head += islice(lines, 3)
        if not cleaned(head[-1]).endswith("V2000"):
            kind = kind or "xyz"
            # A queue's script may print a number before the program starts.
            if _has_atom(head):
                return kind, chain(head, lines)
    lines, damage = _read_on(head, lines)
    plain = [cleaned(line) for line in head]
    if log := log_by_banner(plain):
        return log, chain(head, lines)
    if not kind:
        if damage:
            raise damage
        limited(head, path)
        kind = _program(plain) or by_name
    if not kind:
        refuse_other_program(source_name(path), plain)
        kind = next(k for k in KINDS if _reader(k).recognises(path, plain))
    is_unknown = kind == "xyz" and not _has_atom([line for line in plain if line][:4])
    return (is_unknown and log_by_result(plain)) or kind, chain(head, lines)


def _has_atom(lines: Sequence[str]) -> bool:
    return any(_ATOM(cleaned(line)) for line in lines)


def _read_on(head: list[str], lines: Iterator[str]) -> tuple[Iterator[str], InputError | None]:
    """Add the first lines to `head`. Return the rest, and any error that has cut them short."""
    size = 0
    try:
        for line in islice(lines, _HEAD):
            head.append(line)
            if (size := size + len(line)) > MAX_TEXT:
                break
    except InputError as error:
        return _raising(error), error
    return lines, None


def _raising(error: InputError) -> Iterator[str]:
    """Put an error off until its line is reached, so that the frames before it can be used."""
    yield from ()
    raise error


@dataclass(frozen=True, slots=True)
class Reading:
    """The options that say how to read a geometry."""

    unit: str | None = None
    frame: int | None = None
    kind: str | None = None

    def frames(self, path: str) -> Iterator[Molecule | InputError]:
        """Yield each geometry of a file in turn, or what is wrong with it."""
        found = None
        try:
            for found in self._read(path):
                yield found
            if found is None:
                raise InputError(f"{source_name(path)}: there are no atoms in it. Check the file.")
        except InputError as error:
            yield error

    def _read(self, path: str) -> Iterator[Molecule | InputError]:
        kind: str | Log = self.kind or (
            "traj" if path.lower().endswith(".traj") and os.path.isfile(path) else ""
        )
        lines = raw_lines(path)
        if kind != "traj":
            kind, lines = _recognised(path, lines, self.kind)
        if isinstance(kind, Log):
            raise refusal(kind, path, lines)
        if kind in READERS:
            whole = limited(lines, path)
            yield READERS[kind].reader()(Document(path, whole)).molecule(whole, self.unit)
            return
        for found in _reader(kind).read(Source(path, lines, self.unit)):
            yield with_files_beside(found, path) if isinstance(found, Molecule) else found

    def molecule(self, path: str) -> Molecule:
        """Read the only geometry of a file, or the chosen one."""
        frames, count, found = self.frames(path), 0, None
        for count, found in enumerate(frames, 1):
            if count == (self.frame or 1):
                if isinstance(found, InputError):
                    raise found
                following = None if self.frame else next(frames, None)
                if isinstance(following, InputError):
                    raise following
                if following:
                    raise InputError(
                        f"{source_name(path)}: it holds more than one geometry. "
                        "Choose one with --frame N, or prune all with 'cholbasis batch'."
                    )
                return found
        if isinstance(found, InputError):
            raise found
        raise InputError(
            f"{source_name(path)}: there is no frame {self.frame}. Choose from 1 to {count}."
        )


def _kind(path: str) -> str | Log | None:
    """Tell a file's kind, if it can be read. A pipe is not looked into."""
    try:
        return _recognised(path, raw_lines(path))[0] if os.path.isfile(path) else None
    except InputError:
        return None


def is_input(path: str) -> bool:
    """Tell whether a file is a program's input, or an output that was mistaken for one."""
    kind = _kind(path)
    return kind in READERS or isinstance(kind, Log)


def refuse_logs(paths: Sequence[str]) -> None:
    """Raise the error of the first file, if all of them are programs' outputs."""
    if all(isinstance(_kind(path), Log) for path in paths):
        Reading().molecule(paths[0])


def sets_of_output(path: str, lines: Sequence[str]) -> dict[str, WrittenSet] | None:
    """Read the sets in a stored result or a program's input, by the numbers of its atoms."""
    name = os.path.basename(path)
    if record.is_record(path):
        stored = record.load(path)
        pairs = zip(stored.system.bases, stored.kept_shells(), strict=True)
        numbers = [atom.number for atom in stored.system.molecule.atoms]
        return {"": numbered(name, numbers, [replace(b, shells=kept) for b, kept in pairs])}
    program = _program(lines)
    # Our script with a fitting set has it in a variable, which no Mole uses.
    read_sets = FORMATS["pyscf"].program.read_sets if program == "pyscf" else None
    if read_sets and (found := read_sets(path, lines)):
        return found
    if program:
        text = [f"{line}\n" for line in lines]
        if program == "pyscf" and os.path.isfile(path):
            text = limited(raw_lines(path), path)  # Python needs the indentation.
        molecule = READERS[program].reader()(Document(path, text)).molecule(())
        assert molecule.job
        numbers = [atom.number for atom in molecule.atoms]
        sets = {"orbital": molecule.job.bases, "fitting": molecule.job.fitting}
        given = {
            k: bases for k, bases in sets.items() if not all(isinstance(b, str) for b in bases)
        }
        return {
            k: numbered(name, numbers, bases)
            for k, bases in (given or {"": sets["orbital"]}).items()
        }
    readers = (row.program.read_sets for row in FORMATS.values() if row.folder)
    readings = (read(path, lines) for read in readers if read)
    return next(filter(None, readings), None)
