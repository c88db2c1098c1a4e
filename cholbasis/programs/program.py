"""The parts that make up our knowledge of one program."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from cholbasis.basis_sets.written_set import WrittenSet
from cholbasis.model.lattice import Vector
from cholbasis.programs.editing import centre, decontracted
from cholbasis.programs.editing.decontracted import DerivedFault
from cholbasis.programs.editing.editor import Editor
from cholbasis.programs.reading.inputs import AnyInput
from cholbasis.programs.writing.specification import Specification
from cholbasis.programs.writing.writer import Writer

Parsed = TypeVar("Parsed", bound=AnyInput)


class Log(NamedTuple):
    """What tells the output of one program. Each pattern is for a line without its indentation."""

    program: str
    extensions: tuple[str, ...]
    """Those of its inputs, the most usual first."""
    banner: str
    """The start of a line that the program prints, and that nobody types."""
    result: str
    """The same for an output without its banner. People do paste these into titles and inputs."""
    complaints: tuple[str, ...] = ()
    """Its words for linear dependence, where they are not just those two words."""


class StandardSet(NamedTuple):
    """A diffuse set that a program knows by name."""

    name: str
    """In our library."""
    elements: str = "H-Rn"
    """Ranges such as `H-He B-Ne`, outside which the program lacks it. So may our library within."""
    with_potential: str = ""
    """The same for its variant with -PP."""
    spelling: str = ""
    """What a user types, if that is not `name`."""
    cartesian: bool = False
    """Its shells are Cartesian, unless the job says otherwise."""


@dataclass(frozen=True, slots=True)
class Program(Generic[Parsed]):
    """Each program's folder has one of these, named `PROGRAM`."""

    writer: type[Writer]
    reader: type[Parsed] | None = None
    editor: Editor[Parsed] | None = None
    """It gives back what the reader has parsed."""
    read_sets: Callable[[str, Sequence[str]], dict[str, WrittenSet] | None] | None = None
    """From the path and lines of an output of ours that is no input, to its basis sets."""
    treat_decontracted: Callable[[Parsed, Specification, bool], DerivedFault | None] = (
        decontracted.check
    )
    """It is called for a job with X2C or DKH, and told whether the basis is the input's own."""
    add_centre: Callable[[Parsed, str, Vector], None] = centre.add_row
    """Adds a labelled centre after the last atom. An input that cannot take one is unchanged."""
    log: Log | None = None
    standard_sets: tuple[StandardSet, ...] = ()
    reduces_cc_sets: bool = False
    """Its copies of the cc sets lack, in each contraction, the primitives that also stand alone."""

    @property
    def solvents(self) -> Mapping[str, float]:
        """Its dielectric constants, by the names that the Minnesota database lacks."""
        return self.reader.solvents if self.reader else {}
